// CREATE, ALTER and DROP ROLE, and GRANT and REVOKE of a role.
import type * as pg from '@pgsql/types';
import { SqlError, notSupported } from '../../errors.js';
import type { Grammar } from './grammar.js';
import { ROLE_FIELDS, ROLE_SPEC } from './lower-grant.js';
import { lowerOptions, optionText } from './lower-options.js';
import { IDLE, read } from './node-fields.js';
import { listItems, nodesOf } from './postgres-grammar.js';
import { SETTING_GRAMMAR, lowerSet, type SettingCommand } from './settings.js';

/** Each is absent unless it is written. A `password` of null is PASSWORD NULL. */
export type RoleOptions = Readonly<{
  canLogin?: boolean;
  isSuperuser?: boolean;
  inherits?: boolean;
  bypassesPolicies?: boolean;
  password?: string | null;
  validUntil?: string;
  connectionLimit?: number;
}>;

export type GrantRole = Readonly<{
  kind: 'grant-role';
  isGranting: boolean;
  roles: readonly pg.RoleSpec[];
  members: readonly pg.RoleSpec[];
  /** WITH ADMIN OPTION, or ADMIN OPTION FOR. */
  isOfOption: boolean;
}>;

/** `grants` are its clauses IN ROLE, ROLE and ADMIN. */
export type CreateRole = Readonly<{
  kind: 'create-role';
  name: string;
  options: RoleOptions;
  grants: readonly GrantRole[];
}>;
export type AlterRole = Readonly<{ kind: 'alter-role'; role: pg.RoleSpec; options: RoleOptions }>;
export type SetForRole = Readonly<{
  kind: 'set-for-role';
  role: pg.RoleSpec;
  database?: string;
  command: SettingCommand;
}>;
export type RenameRole = Readonly<{ kind: 'rename-role'; name: string; newName: string }>;
export type DropRole = Readonly<{ kind: 'drop-role'; roles: readonly pg.RoleSpec[]; mayBeMissing: boolean }>;

export type RoleCommand = GrantRole | CreateRole | AlterRole | SetForRole | RenameRole | DropRole;

const LACKING = { createdb: 'CREATEDB', createrole: 'CREATEROLE', isreplication: 'REPLICATION' };

export const roleSpec = (rolename: string): pg.RoleSpec => ({ roletype: 'ROLESPEC_CSTRING', rolename });

function lowerRoleOptions(nodes: readonly pg.Node[] = []): RoleOptions {
  const options = lowerOptions(nodes);
  if (options.size < nodes.length) throw new SqlError('syntaxError', 'conflicting or redundant options');
  const flag = (name: string): boolean | undefined =>
    options.has(name) ? options.get(name) === 'true' : undefined;
  for (const [name, word] of Object.entries(LACKING))
    if (flag(name))
      throw notSupported(
        `a role with ${word}`,
        undefined,
        'Only admins manage roles, and there is one database.',
      );
  const limit = options.get('connectionlimit');
  if (Number(limit) < -1) throw new SqlError('invalidParameterValue', `invalid connection limit: ${limit}`);
  return {
    canLogin: flag('canlogin'),
    isSuperuser: flag('superuser'),
    inherits: flag('inherit'),
    bypassesPolicies: flag('bypassrls'),
    password: options.has('password') ? (options.get('password') ?? null) : undefined,
    validUntil: options.get('validUntil'),
    connectionLimit: limit === undefined ? undefined : Number(limit),
  };
}

const rolesIn = (options: readonly pg.Node[] | undefined, name: string): pg.RoleSpec[] =>
  nodesOf('DefElem', options).flatMap(({ defname, arg }) =>
    defname === name ? nodesOf('RoleSpec', listItems(arg)) : [],
  );

const granting = (
  roles: readonly pg.RoleSpec[],
  members: readonly pg.RoleSpec[],
  isOfOption = false,
): GrantRole => ({
  kind: 'grant-role',
  isGranting: true,
  roles,
  members,
  isOfOption,
});

function lowerGrantRole(node: pg.GrantRoleStmt): GrantRole {
  const options = nodesOf('DefElem', node.opt);
  const isGranting = node.is_grant ?? false;
  const other = options.find(
    ({ defname, arg }) => defname !== 'admin' || (isGranting && optionText(arg) !== 'true'),
  );
  if (other) throw notSupported(`this use of the ${other.defname!.toUpperCase()} option of a membership`);
  const roles = nodesOf('AccessPriv', node.granted_roles).map(({ priv_name: name, cols }) => {
    if (cols)
      throw new SqlError('invalidGrantOperation', 'column names cannot be included in GRANT/REVOKE ROLE');
    return roleSpec(name!);
  });
  return { ...granting(roles, nodesOf('RoleSpec', node.grantee_roles), options.length > 0), isGranting };
}

export const ROLE_GRAMMAR: Grammar<RoleCommand> = {
  nodes: {
    CreateRoleStmt({ role: name = '', stmt_type: type, options: nodes }) {
      const [options, own] = [lowerRoleOptions(nodes), [roleSpec(name)]];
      const grants = [
        granting(rolesIn(nodes, 'addroleto'), own),
        granting(own, rolesIn(nodes, 'rolemembers')),
        granting(own, rolesIn(nodes, 'adminmembers'), true),
      ];
      return {
        kind: 'create-role',
        name,
        options: { ...options, canLogin: options.canLogin ?? type === 'ROLESTMT_USER' },
        grants,
      };
    },
    AlterRoleStmt({ role, options, action }) {
      const members = rolesIn(options, 'rolemembers');
      if (members.length === 0)
        return { kind: 'alter-role', role: role!, options: lowerRoleOptions(options) };
      if (options!.length > 1) throw notSupported('a list of members beside other options');
      return { ...granting([role!], members), isGranting: action === 1 };
    },
    AlterRoleSetStmt({ role, database, setstmt }) {
      if (!role) throw notSupported('ALTER ROLE ALL');
      return { kind: 'set-for-role', role, database, command: lowerSet(setstmt!) };
    },
    RenameStmt: ({ renameType, subname, newname }) =>
      renameType === 'OBJECT_ROLE' ? { kind: 'rename-role', name: subname!, newName: newname! } : undefined,
    DropRoleStmt: ({ roles, missing_ok: mayBeMissing = false }) => ({
      kind: 'drop-role',
      roles: nodesOf('RoleSpec', roles),
      mayBeMissing,
    }),
    GrantRoleStmt: lowerGrantRole,
  },
  fields: {
    ...ROLE_FIELDS,
    ...SETTING_GRAMMAR.fields,
    CreateRoleStmt: read('stmt_type role options'),
    AlterRoleStmt: { ...read('options action'), role: ROLE_SPEC },
    AlterRoleSetStmt: { ...read('database'), role: ROLE_SPEC, setstmt: { holds: 'VariableSetStmt' } },
    RenameStmt: read('renameType relationType subname newname behavior'),
    DropRoleStmt: read('roles missing_ok'),
    // A membership does not depend on who has granted it.
    GrantRoleStmt: { ...read('granted_roles grantee_roles is_grant opt'), behavior: IDLE, grantor: IDLE },
    AccessPriv: read('priv_name cols'),
  },
};
