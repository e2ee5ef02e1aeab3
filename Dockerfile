# docs/service.md says how to run this.
ARG NODE_VERSION=20

FROM node:${NODE_VERSION}-bookworm-slim AS build
WORKDIR /opt/tsql-server
ENV NPM_CONFIG_UPDATE_NOTIFIER=false NPM_CONFIG_AUDIT=false NPM_CONFIG_FUND=false
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:${NODE_VERSION}-bookworm-slim
WORKDIR /opt/tsql-server
COPY --from=build /opt/tsql-server/package.json /opt/tsql-server/NOTICE.md ./
COPY --from=build /opt/tsql-server/node_modules node_modules
COPY --from=build /opt/tsql-server/bin bin
COPY --from=build /opt/tsql-server/data data
COPY --from=build /opt/tsql-server/dist dist
COPY --from=build /opt/tsql-server/r r
RUN ln -s /opt/tsql-server/bin/tsql-server.cjs /usr/local/bin/tsql-server \
    && install -d -o node -g node -m 700 /var/lib/tsql-server /var/backups/tsql-server
USER node
ENV TSQL_DATA_DIR=/var/lib/tsql-server TSQL_HOST=0.0.0.0
VOLUME /var/lib/tsql-server
EXPOSE 5433 10000 4040
HEALTHCHECK --start-period=5m CMD ["node", "-e", "fetch('http://127.0.0.1:4040/readyz').then((answer) => process.exit(answer.ok ? 0 : 1))"]
ENTRYPOINT ["tsql-server"]
