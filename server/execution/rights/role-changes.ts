// Changes to a role's record, and to the records that name it.
import {
  ADMIN_ROLE,
  BUILT_IN_ROLES,
  OWNER_ROLE,
  PUBLIC,
  defaultsKey,
  roleKey,
  rolesNamedBy,
  type RoleRecord,
} from '../../../catalog/rights-records.js';
import { withRoleRenamed, withoutRole } from '../../../catalog/rights/access-lists.js';
import type { Role } from '../../../catalog/rights/roles.js';
import { SqlError } from '../../../src/errors.js';
import type { RoleOptions } from '../../../src/sql/parse/lower-role.js';
import { normalizeInput } from '../../../src/values/input.js';
import { formatOffset } from '../../../src/values/time-zone.js';
import { TIMESTAMPTZ } from '../../../src/values/types.js';
import { noSuchRole } from '../acting.js';
import type { StatementContext } from '../context.js';
import type { Rewrite } from './recording.js';

const NAME_BYTES_MAX = 63;

export function requireNewName({ actor }: StatementContext, name: string): void {
  if (/^(pg_|tsql_guest$)/.test(name) || [PUBLIC, ...BUILT_IN_ROLES].includes(name))
    throw new SqlError('reservedName', `role name "${name}" is reserved`);
  if (Buffer.byteLength(name) > NAME_BYTES_MAX || /\p{Cc}/u.test(name))
    throw new SqlError(
      'invalidName',
      `a role's name has 1 to ${NAME_BYTES_MAX} bytes, and no control characters`,
    );
  if (actor.roles.find(name)) throw new SqlError('duplicateObject', `role "${name}" already exists`);
}

export function changeableRole({ actor }: StatementContext, name: string): Role {
  const role = actor.roles.find(name);
  if (!role) throw noSuchRole(name);
  if (role.id ?? role.user) return role;
  throw new SqlError('reservedName', `role "${name}" is built in, and cannot be changed`);
}

export function requireMadeBySql({ name, user }: Role, what: string): void {
  if (user)
    throw new SqlError(
      'featureNotSupported',
      `SQL cannot ${what} "${name}", who is a user of the command line`,
      {
        hint: 'Use "tsql-server user add" or "tsql-server user remove".',
      },
    );
}

/** Of a user of the command line, only what SQL adds is kept. */
export function rewriteOf({ user, ...role }: Role): Rewrite {
  const record: RoleRecord = user ? { ...role, memberships: [], replacedVerifier: user.verifier } : role;
  return [roleKey(role.name), record];
}

function instantOf({ settings }: StatementContext, written: string): number | undefined {
  const text = normalizeInput(written, TIMESTAMPTZ);
  if (text.endsWith('infinity')) return text.startsWith('-') ? 0 : undefined;
  const [, local = '', offset] = /^(\d{4}-\d\d-\d\d [\d:.]+)([-+][\d:]+)?$/.exec(text) ?? [];
  if (!local)
    throw new SqlError('invalidDatetimeFormat', `VALID UNTIL needs a date or a time, not "${written}"`);
  const zone = offset ?? formatOffset(settings.textStyle.timeZone.offsetAtLocal(local));
  return Date.parse(local.replace(' ', 'T') + `${zone}:00`.slice(0, 6));
}

/** `verifier` is that of the options' password. */
export function withOptions(
  context: StatementContext,
  role: Role,
  options: RoleOptions,
  verifier: string | undefined,
): Role {
  const { isSuperuser, password, validUntil, connectionLimit } = options;
  if ((isSuperuser ?? options.bypassesPolicies ?? options.inherits) !== undefined)
    requireMadeBySql(role, 'change the rights of');
  const others = role.memberships.filter((membership) => membership.role !== ADMIN_ROLE);
  return {
    ...role,
    canLogin: options.canLogin ?? role.canLogin,
    inherits: options.inherits ?? role.inherits,
    bypassesPolicies: options.bypassesPolicies ?? role.bypassesPolicies,
    ...(isSuperuser !== undefined && {
      memberships: isSuperuser ? [...others, { role: ADMIN_ROLE }] : others,
    }),
    ...(password !== undefined && { verifier }),
    ...(validUntil !== undefined && { validUntil: instantOf(context, validUntil) }),
    ...(connectionLimit !== undefined && {
      connectionLimit: connectionLimit < 0 ? undefined : connectionLimit,
    }),
  };
}

/** Takes a name out of all records, so that no later role of that name gets what was meant for an earlier one. */
export function erasing({ catalog }: StatementContext, name: string): Rewrite[] {
  return [...catalog.rights].flatMap(([key, record]): Rewrite[] => {
    if (key === roleKey(name) || (record.kind === 'defaults' && record.owner === name))
      return [[key, undefined]];
    if (!rolesNamedBy(record).includes(name)) return [];
    const isOwner = record.kind === 'protection' && record.owner === name;
    return [[key, isOwner ? withRoleRenamed(record, name, OWNER_ROLE) : withoutRole(record, name)]];
  });
}

export function renaming({ catalog }: StatementContext, from: string, to: string): Rewrite[] {
  return [...catalog.rights].flatMap(([key, record]): Rewrite[] => {
    if (record.kind === 'role' && record.name === from)
      return [
        [key, undefined],
        [roleKey(to), { ...record, name: to }],
      ];
    if (!rolesNamedBy(record).includes(from)) return [];
    const renamed = withRoleRenamed(record, from, to);
    return renamed.kind === 'defaults'
      ? [
          [key, undefined],
          [defaultsKey(renamed), renamed],
        ]
      : [[key, renamed]];
  });
}
