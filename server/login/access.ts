import { readFileSync } from 'node:fs';
import { BlockList, isIP } from 'node:net';
import { createSecureContext, type SecureContext } from 'node:tls';
import type { Metastore } from '../../catalog/metastore.js';
import { SqlError, messageOf } from '../../src/errors.js';

export type AccessOptions = Readonly<{ host: string; dataDir?: string; tlsCert?: string; tlsKey?: string }>;

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

export function isLoopback(host: string): boolean {
  return (
    host === 'localhost' || (isIP(host) !== 0 && LOOPBACK.check(host, isIP(host) === 6 ? 'ipv6' : 'ipv4'))
  );
}

/** Who may connect, by any protocol. */
export class Access {
  tls: SecureContext | undefined;
  /** Once there has been a user, removing the last one must not open the server to all. */
  private needsLogin = false;

  constructor(
    { host, dataDir, tlsCert, tlsKey }: AccessOptions,
    private readonly metastore: Metastore | undefined,
  ) {
    this.tls = loadTls(tlsCert, tlsKey);
    if (this.isOpen && !isLoopback(host)) {
      const folder = dataDir ?? 'DIR';
      throw new SqlError(
        'insufficientPrivilege',
        `cannot listen on ${host} without a user, since anyone could connect`,
        {
          hint: `Run "tsql-server user add NAME --data-dir ${folder}", then start the server with --data-dir ${folder}.`,
        },
      );
    }
  }

  /** Without users, whoever reaches the loopback address is an admin. Users added meanwhile count at once. */
  get isOpen(): boolean {
    this.needsLogin ||= (this.metastore?.users.length ?? 0) > 0;
    return !this.needsLogin;
  }

  /** For later connections. If it throws, the old certificate stays. */
  reloadTls({ tlsCert, tlsKey }: Pick<AccessOptions, 'tlsCert' | 'tlsKey'>): void {
    const tls = loadTls(tlsCert, tlsKey);
    if (!tls !== !this.tls)
      throw new SqlError('invalidParameterValue', 'encryption can only be switched on or off by a restart');
    this.tls = tls;
  }

  /** With a certificate, only a client on this machine may do without it. */
  needsTls(clientAddress: string): boolean {
    return this.tls !== undefined && !isLoopback(clientAddress);
  }
}

function loadTls(certPath: string | undefined, keyPath: string | undefined): SecureContext | undefined {
  if (certPath === undefined && keyPath === undefined) return undefined;
  if (certPath === undefined || keyPath === undefined)
    throw new SqlError('invalidParameterValue', '--tls-cert and --tls-key go together');
  try {
    return createSecureContext({
      cert: readFileSync(certPath),
      key: readFileSync(keyPath),
      minVersion: 'TLSv1.2',
    });
  } catch (error) {
    throw new SqlError(
      'invalidParameterValue',
      `could not use the certificate "${certPath}" with the key "${keyPath}": ${messageOf(error)}`,
    );
  }
}
