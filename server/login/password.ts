// The login of the protocols whose clients send the password itself.
import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import type { Protocol } from '../../catalog/history.js';
import { FatalError } from '../../src/errors.js';
import type { Identity } from '../activity/activity.js';
import type { Access } from './access.js';
import type { Authenticator } from './authenticator.js';

export type Credentials = Readonly<{ name: string; password: string }>;

/** What a login needs of the server. */
type Gate = Readonly<{ access: Access; authenticator: Authenticator }>;

export function requireTls({ access }: Gate, socket: Socket, hint: string): void {
  if (!(socket instanceof TLSSocket) && access.needsTls(socket.remoteAddress ?? ''))
    throw new FatalError('invalidAuthorization', 'this server takes only encrypted connections', { hint });
}

/** For Hive's transports. */
export function logInByPassword(gate: Gate, socket: Socket, credentials: Credentials): Promise<Identity> {
  requireTls(gate, socket, 'Connect with ssl=true.');
  return checkPassword(gate, socket, credentials, 'hive');
}

/** From the header Authorization of HTTP. */
export function basicCredentials(header: string): Credentials | undefined {
  const [, encoded] = /^basic +(\S*)$/i.exec(header) ?? [];
  const [, name, password] = /^([^:]*):(.*)$/s.exec(Buffer.from(encoded ?? '', 'base64').toString()) ?? [];
  return name === undefined ? undefined : { name, password: password! };
}

export async function checkPassword(
  { authenticator }: Gate,
  socket: Socket,
  { name, password }: Credentials,
  door: Protocol,
): Promise<Identity> {
  const { verifier, finish } = await authenticator.begin(name, socket.remoteAddress, door);
  return finish(
    verifier === undefined || (await (await import('./scram.js')).fitsVerifier(verifier, password)),
  );
}
