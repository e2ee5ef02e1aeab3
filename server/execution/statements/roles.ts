import { randomUUID } from 'node:crypto';
import { ADMIN_ROLE, OWNER_ROLE, rolesNamedBy } from '../../../catalog/rights-records.js';
import { newRole } from '../../../catalog/rights/roles.js';
import { DATABASE, securablesOf } from '../../../catalog/rights/securables.js';
import { SqlError, notSupported } from '../../../src/errors.js';
import {
  ROLE_GRAMMAR,
  type AlterRole,
  type CreateRole,
  type DropRole,
  type GrantRole,
  type RenameRole,
  type RoleCommand,
  type RoleOptions,
  type SetForRole,
} from '../../../src/sql/parse/lower-role.js';
import { sessionRoleOf } from '../acting.js';
import type { Handler, StatementContext, StatementDefinition } from '../context.js';
import { command, type Executable } from '../portal.js';
import {
  existingRole,
  nameOfRole,
  refuseReadOnly,
  rewriteRights,
  type Rewrite,
} from '../rights/recording.js';
import {
  changeableRole,
  erasing,
  renaming,
  requireMadeBySql,
  requireNewName,
  rewriteOf,
  withOptions,
} from '../rights/role-changes.js';
import { Settings } from '../settings.js';
import { requireAdmin, requireWritable, writeCommand } from '../writing.js';

const adminCommand = (context: StatementContext, tag: string, perform: () => Promise<void>): Executable =>
  writeCommand(context, tag, () => (requireAdmin(context, tag), perform()));

/** Everyone may change their own password and settings, a read-only user too. */
const ownCommand = (
  context: StatementContext,
  isOwn: () => boolean,
  perform: () => Promise<void>,
): Executable => ({
  ...command('ALTER ROLE', () => {
    if (!isOwn()) requireAdmin(context, 'ALTER ROLE');
    requireWritable(context, 'ALTER ROLE');
    return perform();
  }),
  mayLock: true,
});

async function verifierOf(
  { notices }: StatementContext,
  { password }: RoleOptions,
): Promise<string | undefined> {
  if (password === '') notices.note('empty string is not a valid password, clearing password');
  return password ? (await import('../../login/scram.js')).verifierFrom(password) : undefined;
}

function changeMembership(
  context: StatementContext,
  statement: GrantRole,
  role: string,
  name: string,
): Rewrite[] {
  const { actor, notices } = context;
  const { isGranting, isOfOption } = statement;
  const mayGrant = [...actor.roles.membershipsOf(actor.name)].some((own) =>
    actor.roles.find(own)?.memberships.some((one) => one.role === role && one.mayGrant),
  );
  if (!actor.isAdmin && (!mayGrant || actor.as(role).canBecome(ADMIN_ROLE)))
    throw new SqlError('insufficientPrivilege', `must have admin option on role "${role}"`);
  const member = actor.roles.find(name)!;
  // An admin has every role already.
  if (member.user?.role === 'admin' || name === OWNER_ROLE || name === ADMIN_ROLE) {
    if (!isGranting) notices.warn(`"${name}" keeps the rights of "${role}", like every admin`);
    return [];
  }
  if (role === OWNER_ROLE || (isGranting && actor.roles.find(role)!.user))
    throw new SqlError('invalidGrantOperation', `role "${role}" cannot have members`);
  if (isGranting) refuseReadOnly(context, name, 'a role');
  else requireMadeBySql(member, 'take a role from');
  if (isGranting && actor.roles.membershipsOf(role).has(name))
    throw new SqlError('invalidGrantOperation', `role "${role}" is a member of role "${name}"`);
  const held = member.memberships.find((one) => one.role === role);
  if (!isGranting && !held) notices.warn(`role "${name}" is not a member of role "${role}"`);
  if (isGranting && held && (held.mayGrant ?? !isOfOption))
    notices.note(`role "${name}" is already a member of role "${role}"`);
  const kept = isGranting
    ? [{ role, mayGrant: isOfOption || held?.mayGrant }]
    : held && isOfOption
      ? [{ role }]
      : [];
  const memberships = [...member.memberships.filter((one) => one !== held), ...kept];
  return [rewriteOf({ ...changeableRole(context, name), memberships })];
}

/** One at a time, since each can close a circle with those before. */
async function grantRoles(context: StatementContext, statement: GrantRole): Promise<void> {
  for (const role of statement.roles)
    for (const member of statement.members)
      await rewriteRights(context, () =>
        changeMembership(context, statement, existingRole(context, role), existingRole(context, member)),
      );
}

const planCreate: Handler<CreateRole> = (context, { name, options, grants }) =>
  adminCommand(context, 'CREATE ROLE', async () => {
    const verifier = await verifierOf(context, options);
    await rewriteRights(context, () => {
      requireNewName(context, name);
      const role = withOptions(context, { ...newRole(name), id: randomUUID() }, options, verifier);
      return [...erasing(context, name), rewriteOf(role)];
    });
    for (const grant of grants) await grantRoles(context, grant);
    if (options.canLogin && context.user.roleId === undefined && context.database.users.list.length === 0)
      context.notices.warn(
        'the server has no user yet, so whoever connects under another name is an admin: run "tsql-server user add"',
      );
  });

const planAlter: Handler<AlterRole> = (context, { role, options }) => {
  const isOfPassword = Object.entries(options).every(
    ([name, value]) => value === undefined || name === 'password',
  );
  return ownCommand(
    context,
    () => isOfPassword && nameOfRole(context, role) === context.actor.name,
    async () => {
      const verifier = await verifierOf(context, options);
      await rewriteRights(context, () => [
        rewriteOf(
          withOptions(context, changeableRole(context, nameOfRole(context, role)), options, verifier),
        ),
      ]);
    },
  );
};

/** The settings of a role after SET or RESET, as SHOW would give them. */
function settingsAfter(
  context: StatementContext,
  own: Readonly<Record<string, string>>,
  change: SetForRole['command'],
): Record<string, string> {
  if (change.kind !== 'set') return {};
  const { assignments, fromCurrent } = change;
  const settings = new Map(Object.entries(own));
  const trial = new Settings('', () => undefined);
  for (const [written, value] of fromCurrent
    ? [[fromCurrent, context.settings.get(fromCurrent)]]
    : assignments) {
    const name = trial.spelling(written);
    if (/^(session_authorization|transaction_(isolation|read_only|deferrable))$/.test(name))
      throw notSupported(`${name} as a setting of a role`);
    if (value === undefined) settings.delete(name);
    else settings.set(name, (trial.setDefault(name, value), trial.get(name)));
  }
  return Object.fromEntries(settings);
}

const planSet: Handler<SetForRole> = (context, { role: spec, database = DATABASE.name, command: change }) =>
  ownCommand(
    context,
    () => nameOfRole(context, spec) === context.actor.name && !context.actor.isReadOnly,
    () =>
      rewriteRights(context, () => {
        if (database !== DATABASE.name)
          throw new SqlError('invalidCatalogName', `database "${database}" does not exist`);
        const role = changeableRole(context, nameOfRole(context, spec));
        return [rewriteOf({ ...role, settings: settingsAfter(context, role.settings, change) })];
      }),
  );

function requireUnused(context: StatementContext, name: string, verb: 'dropped' | 'renamed'): void {
  requireMadeBySql(changeableRole(context, name), verb === 'dropped' ? 'drop' : 'rename');
  const isOwn = context.user.roleId !== undefined && context.user.name === name;
  if (isOwn || [context.actor.name, sessionRoleOf(context)].includes(name))
    throw new SqlError(
      verb === 'dropped' ? 'objectInUse' : 'featureNotSupported',
      `current user cannot be ${verb}`,
    );
}

const planRename: Handler<RenameRole> = (context, { name, newName }) =>
  adminCommand(context, 'ALTER ROLE', async () => {
    requireUnused(context, name, 'renamed');
    requireNewName(context, newName);
    await rewriteRights(context, () => erasing(context, newName));
    await rewriteRights(context, () => renaming(context, name, newName));
  });

function requireNothingHeld({ catalog }: StatementContext, name: string): void {
  const held = securablesOf(catalog).flatMap(({ key, kind, name: thing }) => {
    const record = catalog.rights.get(key);
    if (record?.kind !== 'protection' || !rolesNamedBy(record).includes(name)) return [];
    const isGranted = record.grants?.some(({ grantee, grantor }) => grantee === name || grantor === name);
    return `${record.owner === name ? 'owner of' : isGranted ? 'privileges for' : 'target of a policy on'} ${kind} ${thing}`;
  });
  if (
    [...catalog.rights.values()].some(
      (record) => record.kind === 'defaults' && rolesNamedBy(record).includes(name),
    )
  )
    held.push('default privileges');
  if (held.length > 0)
    throw new SqlError(
      'dependentObjectsStillExist',
      `role "${name}" cannot be dropped because some objects depend on it`,
      {
        detail: held.slice(0, 100).join('\n'),
        hint: `Run REASSIGN OWNED and DROP OWNED first. To end its access now, write ALTER ROLE ... NOLOGIN.`,
      },
    );
}

const planDrop: Handler<DropRole> = (context, { roles, mayBeMissing }) =>
  adminCommand(context, 'DROP ROLE', async () => {
    for (const spec of roles)
      await rewriteRights(context, () => {
        const name = nameOfRole(context, spec);
        if (mayBeMissing && !context.actor.roles.find(name))
          return (context.notices.note(`role "${name}" does not exist, skipping`), []);
        requireUnused(context, name, 'dropped');
        requireNothingHeld(context, name);
        return erasing(context, name);
      });
  });

export const ROLES: StatementDefinition<RoleCommand> = {
  ...ROLE_GRAMMAR,
  handlers: {
    'create-role': planCreate,
    'alter-role': planAlter,
    'set-for-role': planSet,
    'rename-role': planRename,
    'drop-role': planDrop,
    'grant-role': (context, statement) =>
      writeCommand(context, statement.isGranting ? 'GRANT ROLE' : 'REVOKE ROLE', () =>
        grantRoles(context, statement),
      ),
  },
};
