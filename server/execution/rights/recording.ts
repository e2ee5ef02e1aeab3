// What the statements about rights have in common.
import type * as pg from '@pgsql/types';
import { OWNER_ROLE, PUBLIC, type Protection, type RightsRecord } from '../../../catalog/rights-records.js';
import type { Securable } from '../../../catalog/rights/securables.js';
import { SqlError } from '../../../src/errors.js';
import { noSuchRole, sessionRoleOf } from '../acting.js';
import type { StatementContext } from '../context.js';

/** A new record under a key, or none. */
export type Rewrite = readonly [key: string, record: RightsRecord | undefined];

/** `rewrite` is called once nothing can come between its reading and the change. */
export async function rewriteRights(
  context: StatementContext,
  rewrite: () => readonly Rewrite[],
): Promise<void> {
  const { transaction } = context;
  await transaction.writer();
  const [rewrites, rights] = [rewrite(), new Map(context.catalog.rights)];
  for (const [key, record] of rewrites) {
    const before = rights.get(key);
    if (before === record) continue;
    transaction.record({ kind: 'rights', key, record, before });
    if (record) rights.set(key, record);
    else rights.delete(key);
  }
}

export const protect = (
  context: StatementContext,
  securable: Securable,
  change: (protection: Protection) => Protection,
): Promise<void> =>
  rewriteRights(context, () => [[securable.key, change(context.actor.protectionOf(securable))]]);

/** The name as it is written, or what a word such as CURRENT_USER stands for. */
export function nameOfRole(context: StatementContext, { roletype, rolename = '' }: pg.RoleSpec): string {
  const { actor, user } = context;
  if (roletype === 'ROLESPEC_PUBLIC') return PUBLIC;
  if (roletype === 'ROLESPEC_SESSION_USER') return sessionRoleOf(context);
  if (roletype !== 'ROLESPEC_CSTRING') return actor.name;
  return user.roleId === undefined && rolename === user.name && !actor.roles.find(rolename)
    ? OWNER_ROLE
    : rolename;
}

export function existingRole(context: StatementContext, spec: pg.RoleSpec, mayBePublic = false): string {
  const name = nameOfRole(context, spec);
  if (name === PUBLIC ? mayBePublic : context.actor.roles.find(name)) return name;
  throw noSuchRole(name);
}

/** A grant that could have no effect is refused. */
export function refuseReadOnly({ actor }: StatementContext, name: string, what: string): void {
  if (actor.roles.find(name)?.user?.role !== 'read-only') return;
  throw new SqlError('invalidGrantOperation', `read-only user "${name}" cannot be given ${what}`, {
    hint: 'Such a user reads everything and writes nothing. Remove the user, and make one with CREATE ROLE.',
  });
}
