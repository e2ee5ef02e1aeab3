// Roles, owners, grants and policies. Each is a small record of the catalog under a key, and part of the stored format.
import { lowerStoredExpression } from '../src/sql/parser.js';
import type { RowExpression } from '../src/sql/relation.js';
import type { Policy, Privilege } from '../src/sql/rights.js';

/** Its members may do anything. */
export const ADMIN_ROLE = 'tsql_admin';
/** Owns what no role has made, and stands for the admins there. Nobody can be it or a member of it. */
export const OWNER_ROLE = 'tsql_owner';
export const READER_ROLE = 'pg_read_all_data';
/** As a grantee: every role. */
export const PUBLIC = 'public';

export const BUILT_IN_ROLES: readonly string[] = [ADMIN_ROLE, OWNER_ROLE, READER_ROLE];

export type Membership = Readonly<{ role: string; mayGrant?: boolean }>;

export type RoleRecord = Readonly<{
  kind: 'role';
  name: string;
  /** Tells it from an earlier one of its name. Without one, it only adds to a user of the command line. */
  id?: string;
  canLogin: boolean;
  inherits: boolean;
  bypassesPolicies: boolean;
  verifier?: string;
  /** For such a user: the verifier that this one replaces. `user add` with a new password then ends this one. */
  replacedVerifier?: string;
  /** In milliseconds since 1970. */
  validUntil?: number;
  connectionLimit?: number;
  memberships: readonly Membership[];
  settings: Readonly<Record<string, string>>;
}>;

export type Grant = Readonly<{
  grantee: string;
  grantor: string;
  privilege: Privilege;
  column?: string;
  mayGrant?: boolean;
}>;

/** Who owns something, and who may use it. */
export type Protection = Readonly<{
  kind: 'protection';
  owner: string;
  /** Absent until the first GRANT or REVOKE, while those of its type hold. The owner's own are among them. */
  grants?: readonly Grant[];
  hasRowSecurity?: boolean;
  /** The policies hold for the owner too. */
  isForced?: boolean;
  policies?: readonly Policy[];
}>;

/** ALTER DEFAULT PRIVILEGES. Those for a schema add to those without one. */
export type Defaults = Readonly<{
  kind: 'defaults';
  owner: string;
  schema?: string;
  type: 'table' | 'sequence' | 'function' | 'schema';
  grants: readonly Grant[];
}>;

export type RightsRecord = RoleRecord | Protection | Defaults;

export type Rights = ReadonlyMap<string, RightsRecord>;

export const roleKey = (name: string): string => `role ${name}`;

export const defaultsKey = ({ owner, schema, type }: Omit<Defaults, 'kind' | 'grants'>): string =>
  `defaults ${JSON.stringify([owner, type, schema])}`;

/** The roles that a record names, apart from the one that it may be. */
export function rolesNamedBy(record: RightsRecord): string[] {
  if (record.kind === 'role') return record.memberships.map(({ role }) => role);
  const granted = record.grants?.flatMap(({ grantee, grantor }) => [grantee, grantor]) ?? [];
  const ofPolicies = (record.kind === 'protection' && record.policies?.flatMap(({ roles }) => roles)) || [];
  return [record.owner, ...granted, ...ofPolicies];
}

/** Like all SQL, a policy is kept as text. */
export const rightsText = (record: RightsRecord): string =>
  JSON.stringify({ kind: 'rights', record }, (key, value: unknown) => (key === 'expr' ? undefined : value));

export async function restoreRights(text: string): Promise<RightsRecord> {
  const { record } = JSON.parse(text) as Readonly<{ record: RightsRecord }>;
  if (record.kind !== 'protection' || !record.policies) return record;
  const withTree = async (part: RowExpression | undefined): Promise<RowExpression | undefined> =>
    part && { ...part, expr: await lowerStoredExpression(part.text) };
  const policies: Policy[] = [];
  for (const policy of record.policies)
    policies.push({ ...policy, using: await withTree(policy.using), check: await withTree(policy.check) });
  return { ...record, policies };
}
