// Whether a transaction's changes to the catalog can still commit. The engine sees conflicts only between users' tables.
import { qualifiedName, type Catalog, type CatalogChange } from '../../catalog/catalog.js';
import { loadOf, type Entry } from '../../catalog/entry.js';
import type { User } from '../../catalog/metastore.js';
import { PUBLIC, rolesNamedBy } from '../../catalog/rights-records.js';
import { Roles } from '../../catalog/rights/roles.js';
import { SqlError } from '../../src/errors.js';
import { TEMPORARY_SCHEMA } from '../../src/version.js';

/** What a name stood for when a transaction first changed it. `isAmended` means that the change was made to a copy of that entry. */
type Baseline = Readonly<{ schema: string; name: string; entry: Entry | undefined; isAmended: boolean }>;

/** By qualified name. */
export type Replaced = Map<string, Baseline>;

/** Rows that others have added are no conflict, and nor is a comment on what is dropped. */
function hasChanged(shared: Catalog, { entry, isAmended, ...name }: Baseline): boolean {
  const current = shared.find(name, []);
  if (current?.oid !== entry?.oid || loadOf(current) !== loadOf(entry)) return true;
  return isAmended && (current?.columns !== entry?.columns || current?.comment !== entry?.comment);
}

/** A schema that another transaction has dropped while these changes fill it, or filled while they drop it. */
function contestedSchema(shared: Catalog, changes: readonly CatalogChange[]): string | undefined {
  const catalog = shared.copy();
  return changes.find((change) => {
    if (change.kind === 'rights' || change.schema === TEMPORARY_SCHEMA) return false;
    const entries = catalog.findSchema(change.schema)?.entries;
    if (change.kind === 'put' ? !entries : change.kind === 'drop-schema' && entries?.size) return true;
    catalog.apply(change);
    return false;
  })?.schema;
}

/** Whether another transaction has changed the same rights, or has dropped a role that these name, or the reverse. */
function hasContestedRights(
  shared: Catalog,
  changes: readonly CatalogChange[],
  users: readonly User[],
): boolean {
  const own = changes.filter((change) => change.kind === 'rights');
  if (own.length === 0) return false;
  const rights = new Map(shared.rights);
  const touched = new Set<string>();
  for (const { key, before, record } of own) {
    if (rights.get(key) !== before) return true;
    const named = new Set(before && rolesNamedBy(before));
    for (const name of record ? rolesNamedBy(record) : []) if (!named.has(name)) touched.add(name);
    if (before?.kind === 'role' && before.id && !record) touched.add(before.name);
    if (record) rights.set(key, record);
    else rights.delete(key);
  }
  const roles = new Roles(rights, users);
  const missing = new Set([...touched].filter((name) => name !== PUBLIC && !roles.find(name)));
  return missing.size > 0 && [...rights.values()].flatMap(rolesNamedBy).some((name) => missing.has(name));
}

export function requireNoConflict(
  shared: Catalog,
  changes: readonly CatalogChange[],
  replaced: Replaced,
  users: readonly User[],
): void {
  if (hasContestedRights(shared, changes, users))
    throw new SqlError('serializationFailure', 'these roles or rights were changed by another transaction');
  const conflict =
    [...replaced.values()].find((baseline) => hasChanged(shared, baseline))?.name ??
    contestedSchema(shared, changes);
  if (conflict !== undefined)
    throw new SqlError('serializationFailure', `"${conflict}" was changed by another transaction`);
}

const shapeOf = (entry: Entry | undefined): string | undefined =>
  entry?.kind === 'table'
    ? JSON.stringify(entry.columns.map(({ name, type }) => [name, type.kind]))
    : undefined;

/** The names that these changes give to a table, and that so far no table with such columns has had. */
export function tablesMadeBy(changes: readonly CatalogChange[], shared: Catalog): Set<string> {
  const entries = changes.flatMap((change) =>
    change.kind === 'put' && change.schema !== TEMPORARY_SCHEMA ? change.entry : [],
  );
  const made = entries.filter(
    (entry) => entry.kind === 'table' && shapeOf(entry) !== shapeOf(shared.find(entry, [])),
  );
  return new Set(made.map(qualifiedName));
}
