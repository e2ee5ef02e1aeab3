import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { FatalError } from '../../src/errors.js';
import type { Reception } from '../reception.js';
import type { Identity } from './hive-session.js';

/** Every transport of Hive carries the password itself. */
export type Credentials = Readonly<{ name: string; password: string }>;

export async function logIn(
  reception: Reception,
  socket: Socket,
  { name, password }: Credentials,
): Promise<Identity> {
  const { access } = reception;
  if (!(socket instanceof TLSSocket) && access.needsTls(socket.remoteAddress ?? '')) {
    throw new FatalError('invalidAuthorization', 'this server takes only encrypted connections', {
      hint: 'Connect with ssl=true.',
    });
  }
  if (access.isOpen) return { name: name || 'anonymous', role: 'admin' };
  const { decoyVerifier, fitsVerifier } = await import('../login/scram.js');
  const user = access.findUser(name);
  if ((await fitsVerifier(user?.verifier ?? decoyVerifier(name), password)) && user)
    return { name, role: user.role };
  reception.noteFailedLogin(socket.remoteAddress);
  throw new FatalError('invalidPassword', `password authentication failed for user "${name}"`);
}
