import type { Catalog } from '../../catalog/catalog.js';
import type { Metastore, User } from '../../catalog/metastore.js';
import type { RoleRecord } from '../../catalog/rights-records.js';
import { RoleActor } from '../../catalog/rights/actor.js';
import { Roles, type Role } from '../../catalog/rights/roles.js';
import { FatalError } from '../../src/errors.js';
import type { Identity } from '../activity/activity.js';

/** The id of every user of the command line, whose removal takes long enough to be noticed. */
const USER_ID = 'user';

/** The users of the command line, who may change at any time, and who is who among them and the roles. */
export class Users {
  /** As they were when last read. It is another array after each change. */
  list: readonly User[] = [];
  private changeCount: number | undefined;

  constructor(
    private readonly metastore: Metastore | undefined,
    private readonly catalog: Catalog,
  ) {
    this.refresh();
  }

  /** Those that are committed. */
  get roles(): Roles {
    return new Roles(this.catalog.rights, this.list);
  }

  /** Throws if the metastore is damaged. */
  refresh(): void {
    const changeCount = this.metastore?.changeCount;
    if (changeCount === this.changeCount) return;
    this.list = this.metastore!.users;
    this.changeCount = changeCount;
  }

  refreshQuietly(): void {
    try {
      this.refresh();
    } catch {
      // Those who are connected go on, and each login reports the damage.
    }
  }

  /** The roles whose names `user add` has taken. */
  get hiddenRoles(): RoleRecord[] {
    return this.list.flatMap(({ name }) => this.roles.recordOf(name) ?? []).filter(({ id }) => id);
  }

  actorOf(name: string): RoleActor {
    return new RoleActor(this.catalog, this.roles, name);
  }

  identityOf({ name, id = USER_ID, user }: Role): Identity {
    return { name, role: user?.role ?? (this.actorOf(name).isAdmin ? 'admin' : 'restricted'), roleId: id };
  }

  /** Why a connection must end, if its user is gone or is no admin any more. */
  lapseOf({ name, role, roleId }: Identity): FatalError | undefined {
    if (roleId === undefined) return undefined;
    this.refreshQuietly();
    const found = this.roles.find(name);
    const isThere = found && (found.id ?? USER_ID) === roleId && (found.id ?? found.user);
    if (isThere && (role !== 'admin' || this.identityOf(found).role === role)) return undefined;
    const cause = isThere ? 'is no longer an admin' : 'has been removed';
    return new FatalError('adminShutdown', `terminating connection because user "${name}" ${cause}`);
  }
}
