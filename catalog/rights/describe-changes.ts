// What a commit changes, in words for the audit log. A query's own text is cut at its first password, and may hold more.
import { TEMPORARY_SCHEMA } from '../../src/version.js';
import { qualifiedName, type Catalog, type CatalogChange } from '../catalog.js';
import { loadOf, objectKindOf, type Entry } from '../entry.js';
import type { Grant, RightsRecord } from '../rights-records.js';

const verbFor = (before: unknown, after: unknown): string =>
  !after ? 'dropped' : before ? 'changed' : 'created';

const labelOf = (entry: Entry): string => `${objectKindOf(entry)} ${entry.schema}.${entry.name}`;

const grantText = ({ privilege, column, grantee, mayGrant }: Grant): string =>
  `${privilege}${column === undefined ? '' : ` (${column})`} to ${grantee}${mayGrant ? ' with grant option' : ''}`;

/** All that a record says, a phrase for each part. */
function factsOf(record: RightsRecord | undefined): string[] {
  if (!record) return [];
  if (record.kind === 'role') {
    const { canLogin, inherits, bypassesPolicies, validUntil, connectionLimit, memberships, settings } =
      record;
    return [
      canLogin && 'login',
      !inherits && 'noinherit',
      bypassesPolicies && 'bypassrls',
      validUntil !== undefined && `valid until ${new Date(validUntil).toISOString()}`,
      connectionLimit !== undefined && `connection limit ${connectionLimit}`,
      ...memberships.map(({ role, mayGrant }) => `member of ${role}${mayGrant ? ' with admin option' : ''}`),
      ...Object.keys(settings).map((name) => `setting ${name}`),
    ].filter((fact) => fact !== false);
  }
  const granted = (record.grants ?? []).filter(({ grantee }) => grantee !== record.owner).map(grantText);
  if (record.kind === 'defaults') return granted;
  const { owner, hasRowSecurity, isForced, policies = [] } = record;
  return [
    `owner ${owner}`,
    ...granted,
    ...(hasRowSecurity ? ['row security'] : []),
    ...(isForced ? ['forced row security'] : []),
    ...policies.map(({ name }) => `policy ${name}`),
  ];
}

function describeRights(before: Catalog, after: Catalog, key: string): string | [] {
  const [old, record] = [before.rights.get(key), after.rights.get(key)];
  const isRole = (old ?? record)?.kind === 'role';
  if (!record) return isRole ? `dropped ${key}` : old?.kind === 'defaults' ? `reset ${key}` : [];
  const entry = key.startsWith('entry ') ? after.withOid(Number(key.slice('entry '.length))) : undefined;
  const [had, has] = [new Set(factsOf(old)), new Set(factsOf(record))];
  const isRekeyed =
    record.kind === 'role' && record.verifier !== (old?.kind === 'role' ? old.verifier : undefined);
  const differences = [
    ...[...has].filter((fact) => !had.has(fact)).map((fact) => `+${fact}`),
    ...[...had].filter((fact) => !has.has(fact)).map((fact) => `-${fact}`),
    ...(isRekeyed ? ['password'] : []),
  ];
  const subject = isRole
    ? `${verbFor(old, record)} ${key}`
    : `changed rights on ${entry ? labelOf(entry) : key}`;
  return differences.length > 0 ? `${subject}: ${differences.join(', ')}` : subject;
}

/** Rows, refreshes and temporary tables are left out. */
export function describeChanges(
  before: Catalog,
  after: Catalog,
  changes: readonly CatalogChange[],
): string[] {
  const seen = new Set<string>();
  return changes.flatMap((change) => {
    if (change.kind === 'add-rows' || change.schema === TEMPORARY_SCHEMA) return [];
    if (change.kind === 'rights')
      return seen.has(change.key) ? [] : (seen.add(change.key), describeRights(before, after, change.key));
    if (change.kind !== 'put' && change.kind !== 'drop')
      return `${verbFor(false, change.kind === 'create-schema')} schema ${change.schema}`;
    const name = { schema: change.schema, name: change.kind === 'put' ? change.entry.name : change.name };
    const [old, entry] = [before.find(name, []), after.find(name, [])];
    const [oldSource, source] = [loadOf(old)?.source, loadOf(entry)?.source];
    const isPart = [oldSource, source].some((own) => own && own.name !== name.name);
    if (seen.has(qualifiedName(name)) || !(old ?? entry) || isPart || (source && source === oldSource))
      return [];
    seen.add(qualifiedName(name));
    return `${verbFor(old, entry)} ${labelOf((entry ?? old)!)}`;
  });
}
