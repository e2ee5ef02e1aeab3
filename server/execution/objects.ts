// Finding what ALTER, DROP and COMMENT name.
import { objectKindOf, type Entry, type EntryOf, type UserTable } from '../../catalog/entry.js';
import { SqlError } from '../../src/errors.js';
import { sameName } from '../../src/names.js';
import { unconstrained } from '../../src/sql/bind/coercion.js';
import { undefinedType } from '../../src/sql/bind/enums.js';
import type { FunctionName } from '../../src/sql/parse/lower-function.js';
import type { ObjectKind } from '../../src/sql/statement.js';
import type { TableName } from '../../src/sql/tree.js';
import { typeName, type SqlType } from '../../src/values/types.js';
import { TEMPORARY_SCHEMA } from '../../src/version.js';
import { indexNamesOf } from './constraints.js';
import type { StatementContext } from './context.js';
import { owned } from './rights/ownership.js';
import { usersRelation } from './writing.js';

export const wrongKind = ({ name }: Readonly<{ name: string }>, what: string, hint?: string): SqlError =>
  new SqlError('wrongObjectType', `"${name}" is not ${what === 'index' ? 'an' : 'a'} ${what}`, { hint });

/** One that the role owns. As in PostgreSQL, ALTER TABLE also takes the other kinds. */
export function usersObject(
  context: StatementContext,
  what: ObjectKind,
  name: TableName,
  check = owned<Entry>,
): Entry {
  const found = context.catalog.find(name, context.searchPath);
  const entry = found?.kind === 'sequence' ? found : usersRelation(context, name);
  if (what !== 'table' && what !== objectKindOf(entry)) throw wrongKind(entry, what);
  return check(context, entry);
}

/** The table that has the index of this name. */
export function findIndexed(
  { catalog, searchPath }: StatementContext,
  { schema, name }: TableName,
): UserTable | undefined {
  return (schema === undefined ? [TEMPORARY_SCHEMA, ...searchPath] : [schema])
    .flatMap((searched) => [...(catalog.findSchema(searched)?.entries.values() ?? [])])
    .filter((entry) => entry.kind === 'table')
    .find((table) => indexNamesOf(table).some((index) => sameName(index, name)));
}

export function indexedTable(context: StatementContext, name: TableName): UserTable {
  const table = findIndexed(context, name);
  if (table) return owned(context, table);
  if (context.catalog.find(name, context.searchPath)) throw wrongKind(name, 'index');
  throw new SqlError('undefinedObject', `index "${name.name}" does not exist`);
}

/** For IF EXISTS: whether there is nothing of this name, which it then tells the client. */
export function isSkipped(
  context: StatementContext,
  what: ObjectKind,
  name: TableName,
  mayBeMissing: boolean,
): boolean {
  const { catalog, searchPath, notices } = context;
  if (!mayBeMissing) return false;
  const found = what === 'schema' ? catalog.findSchema(name.name) : catalog.find(name, searchPath);
  if (found ?? (what === 'index' && findIndexed(context, name))) return false;
  notices.note(`${what} "${name.name}" does not exist, skipping`);
  return true;
}

export function enumNamed({ catalog, searchPath }: StatementContext, name: TableName): EntryOf<'enum'> {
  const entry = catalog.find(name, searchPath);
  if (entry?.kind === 'enum') return entry;
  throw undefinedType(name.name);
}

export const signatureOf = (name: string, types: readonly SqlType[]): string =>
  `${name}(${types.map((type) => typeName(unconstrained(type))).join(', ')})`.toLowerCase();

export function functionsNamed(
  { catalog, searchPath }: StatementContext,
  { schema, name, types }: FunctionName,
): EntryOf<'function'>[] {
  const all = catalog.findFunctions(schema === undefined ? searchPath : [schema], name.toLowerCase());
  return types ? all.filter((entry) => entry.name === signatureOf(name, types)).slice(0, 1) : all;
}

export function functionNamed(context: StatementContext, name: FunctionName): EntryOf<'function'> {
  const [found, other] = functionsNamed(context, name);
  if (other) throw new SqlError('ambiguousFunction', `function name "${name.name}" is not unique`);
  if (found) return found;
  throw new SqlError(
    'undefinedFunction',
    `function ${name.types ? signatureOf(name.name, name.types) : name.name} does not exist`,
  );
}
