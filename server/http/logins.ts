import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { CONSOLE_IDLE_MILLISECONDS, CONSOLE_LOGINS_MAX } from '../../src/limits.js';
import type { Identity } from '../activity/activity.js';
import { basicCredentials, checkPassword, type Credentials } from '../login/password.js';
import type { ConnectionGate } from '../connection-gate.js';

type Login = {
  readonly name: string;
  readonly verifier: string | undefined;
  readonly isTrusted: boolean;
  usedAt: number;
};

export const tokenOf = ({ headers }: IncomingMessage): string =>
  /^Bearer (\S+)$/.exec(headers.authorization ?? '')?.[1] ?? '';

/** The page keeps a token, and sends it itself. A cookie would also go to every other port of the machine. */
export class Logins {
  /** The one that was used last is last. */
  private readonly logins = new Map<string, Login>();

  constructor(private readonly gate: ConnectionGate) {}

  async logIn({ socket }: IncomingMessage, credentials: Credentials): Promise<string> {
    const { name, roleId } = await checkPassword(this.gate, socket, credentials, 'console');
    this.gate.database.audit.record({
      event: 'login',
      user: name,
      address: socket.remoteAddress,
      door: 'console',
    });
    const ofUser = [...this.logins].filter(([, login]) => login.name === name);
    if (ofUser.length >= CONSOLE_LOGINS_MAX) this.logins.delete(ofUser[0]![0]);
    const token = randomBytes(32).toString('base64url');
    this.logins.set(token, {
      name,
      verifier: this.gate.authenticator.findRole(name)?.verifier,
      isTrusted: roleId === undefined,
      usedAt: Date.now(),
    });
    return token;
  }

  logOut(request: IncomingMessage): void {
    this.logins.delete(tokenOf(request));
  }

  /** Programs may send a password with each request instead. A login ends when its user is changed or removed. */
  async userOf(request: IncomingMessage): Promise<Identity | undefined> {
    const { gate, logins } = this;
    const credentials = basicCredentials(request.headers.authorization ?? '');
    const token = tokenOf(request);
    const login = logins.get(token);
    if (credentials || (gate.access.isOpen && (login?.isTrusted ?? true)))
      return checkPassword(gate, request.socket, credentials ?? { name: '', password: '' }, 'console');
    const user = login && !login.isTrusted ? gate.authenticator.renew(login.name, login.verifier) : undefined;
    logins.delete(token);
    if (!user || Date.now() - login!.usedAt > CONSOLE_IDLE_MILLISECONDS) return undefined;
    logins.set(token, { ...login!, usedAt: Date.now() });
    return user;
  }
}
