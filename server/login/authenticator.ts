import type { Protocol } from '../../catalog/history.js';
import type { Role } from '../../catalog/rights/roles.js';
import { DATABASE } from '../../catalog/rights/securables.js';
import { FatalError, messageOf } from '../../src/errors.js';
import type { Identity } from '../activity/activity.js';
import type { Audit } from '../activity/audit.js';
import type { Log } from '../log.js';
import type { Access } from './access.js';
import { Throttle } from './throttle.js';
import type { Users } from './users.js';

/** One login, of any protocol. */
export type Attempt = Readonly<{
  /** What the password must fit. Absent if none is asked for. */
  verifier?: string;
  /** Throws unless the user may come in. */
  finish: (isRight: boolean) => Promise<Identity>;
}>;

export class Authenticator {
  private readonly throttle = new Throttle();

  constructor(
    private readonly access: Access,
    private readonly users: Users,
    private readonly audit: Audit,
    private readonly log: Log,
  ) {}

  /** A role that SQL has made is itself on an open server too, so that its rights can be tried there. */
  async begin(name: string, address: string | undefined, door: Protocol): Promise<Attempt> {
    const { access, users } = this;
    const role = this.findRole(name);
    const { isOpen } = access;
    if (isOpen && !role)
      return { finish: () => Promise.resolve({ name: name || 'anonymous', role: 'admin' }) };
    const verifier =
      role?.verifier ?? (isOpen ? undefined : (await import('./scram.js')).decoyVerifier(name));
    const finish = async (fits: boolean): Promise<Identity> => {
      const isRight = fits && role !== undefined && (verifier === undefined || !hasExpired(role));
      try {
        await this.throttle.answer(address, name, isRight);
        if (!isRight)
          throw new FatalError('invalidPassword', `password authentication failed for user "${name}"`);
        if (!role.canLogin)
          throw new FatalError('invalidAuthorization', `role "${name}" is not permitted to log in`);
        if (!users.actorOf(name).has('connect', DATABASE))
          throw new FatalError('insufficientPrivilege', `permission denied for database "${DATABASE.name}"`);
        return users.identityOf(role);
      } catch (error) {
        // The name is left out, because people type their password into the wrong field.
        this.log.warn(`a login from ${address} failed`);
        const detail = role && (fits && !isRight ? 'the password has expired' : messageOf(error));
        this.audit.record({ event: 'failed login', user: role?.name, address, door, detail });
        throw error;
      }
    };
    return { verifier, finish };
  }

  /** For a login that is kept: who it is now, unless the password has changed or would be refused. */
  renew(name: string, verifier: string | undefined): Identity | undefined {
    const role = this.findRole(name);
    const holds = role?.canLogin && role.verifier === verifier && !hasExpired(role);
    return holds ? this.users.identityOf(role) : undefined;
  }

  findRole(name: string): Role | undefined {
    this.users.refresh();
    const role = this.users.roles.find(name);
    return (role?.id ?? role?.user) ? role : undefined;
  }
}

const hasExpired = ({ validUntil = Infinity }: Role): boolean => validUntil < Date.now();
