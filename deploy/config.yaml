# The keys are the flags of docs/command-line.md. A relative path starts at this file's folder.
data-dir: /var/lib/tsql-server
host: 0.0.0.0
tls-cert: server.crt
tls-key: server.key
log-level: info
# allow-read:
#   - /srv/deliveries
# watch: true
# memory: 8GB
