// Which role a connection acts as.
import type { Entry } from '../../catalog/entry.js';
import { OWNER_ROLE } from '../../catalog/rights-records.js';
import { RoleActor } from '../../catalog/rights/actor.js';
import { Roles } from '../../catalog/rights/roles.js';
import { SqlError } from '../../src/errors.js';
import { TEMPORARY_SCHEMA } from '../../src/version.js';
import type { Identity } from '../activity/activity.js';
import type { StatementContext } from './context.js';

export const noSuchRole = (name: string): SqlError =>
  new SqlError('undefinedObject', `role "${name}" does not exist`);

/** An admin who was taken on trust is none of the roles, even if one has that name. */
export const sessionRoleOf = ({ user, settings }: StatementContext): string => {
  const name = settings.get('session_authorization');
  return user.roleId === undefined && name === user.name ? OWNER_ROLE : name;
};

/** Keeps the last one for as long as it holds, since every statement asks. */
export class Acting {
  private known: Readonly<{ actor: RoleActor; state: readonly unknown[] }> | undefined;

  constructor(private readonly context: StatementContext) {}

  get actor(): RoleActor {
    const { catalog, database, settings } = this.context;
    const role = settings.imposedRole ?? settings.get('role');
    const name = role === 'none' ? sessionRoleOf(this.context) : role;
    const state = [name, catalog, catalog.version, database.users.list];
    if (this.known?.state.every((part, i) => part === state[i])) return this.known.actor;
    this.known = { actor: this.actorOf(name), state };
    return this.known.actor;
  }

  /** For SET ROLE and SET SESSION AUTHORIZATION. */
  requireRole(setting: string, name: string): void {
    const { user } = this.context;
    const isRole = setting === 'role';
    if (name === (isRole ? 'none' : user.name)) return;
    const asker = isRole ? sessionRoleOf(this.context) : user.roleId === undefined ? OWNER_ROLE : user.name;
    const actor = this.actorOf(asker);
    if (!actor.roles.find(name)) throw new SqlError('invalidParameterValue', noSuchRole(name).message);
    if (!(isRole ? actor.canBecome(name) : actor.isAdmin))
      throw new SqlError(
        'insufficientPrivilege',
        `permission denied to set ${setting.replace('_', ' ')} "${name}"`,
      );
  }

  private actorOf(name: string): RoleActor {
    const { catalog, database } = this.context;
    return new RoleActor(catalog, new Roles(catalog.rights, database.users.list), name);
  }
}

/** Who a connection is to the lists of statements and connections, where an admin after SET ROLE sees less. */
export const viewerOf = ({ user, settings, actor: own }: StatementContext, actor = own): Identity => ({
  name: actor === own ? (settings.imposedRole ?? user.name) : actor.name,
  role: actor.isAdmin ? 'admin' : actor.isReadOnly ? 'read-only' : 'restricted',
});

/** For the query of a materialized view, and the expressions of a table that a foreign key's action reaches. */
export async function asOwnerOf<T>(
  { actor, settings }: StatementContext,
  entry: Entry,
  work: () => Promise<T>,
): Promise<T> {
  const [owner, before] = [actor.ownerOf(entry), settings.imposedRole];
  if (entry.schema === TEMPORARY_SCHEMA || (owner.isAdmin && actor.isAdmin)) return work();
  settings.imposedRole = owner.name;
  return work().finally(() => (settings.imposedRole = before));
}
