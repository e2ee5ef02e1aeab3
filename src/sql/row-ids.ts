// What a lock names. The engine's own row numbers change with a checkpoint, and with an update of a key or an array,
// so a row's id is a hash of its primary key, or of all its values if the table has none. Two rows with one id only
// ever cause a needless wait.
import { notSupported } from '../errors.js';
import { sameName } from '../names.js';
import { BIGINT, BOOLEAN, DOUBLE, arrayOf, type Column } from '../values/types.js';
import { allOf, call, cast, columnOf, NULL, nullTest, selectOf, stringLiteral } from './build.js';
import type { Key, Relation } from './relation.js';
import { withColumnsReplaced } from './transform.js';
import type { Expr, FromItem, Query, TableEntry } from './tree.js';

/** A bound FROM item that is a table of the catalog. */
export type EntryItem = Extract<FromItem, { kind: 'table' }> &
  Readonly<{ table: Readonly<{ entry: TableEntry; columns: readonly Column[] }> }>;

export const isEntryItem = (item: FromItem): item is EntryItem =>
  item.kind === 'table' && item.table.entry !== undefined;

export const primaryKeyOf = ({ keys }: TableEntry): Key | undefined =>
  keys.find(({ isPrimary }) => isPrimary);

export function storedValue({ table, alias }: EntryItem, name: string): Expr {
  return columnOf(alias!.name, name, table.columns.find((column) => column.name === name)!.type);
}

/** A column of that name hides the engine's number for a row. */
export const hasIdentity = ({ keys = [], columns }: Pick<Relation, 'keys' | 'columns'>): boolean =>
  keys.some(({ isPrimary }) => isPrimary) || !columns.some(({ name }) => sameName(name, 'rowid'));

/** What tells a table's rows apart, within one snapshot: the primary key, or the engine's number for the row. */
export function identityOf(item: EntryItem): Expr[] {
  const { entry, columns } = item.table;
  const key = primaryKeyOf(entry);
  if (key) return key.columns.map((name) => storedValue(item, name));
  if (hasIdentity({ columns })) return [columnOf(item.alias!.name, 'rowid', BIGINT)];
  throw notSupported('this kind of write to a table that has a column "rowid" and no primary key');
}

/** The row in the expressions of a computed key. */
export const KEY_RANGE = '#key';

/** What a key has for a row with these values. */
export const valuesOfKey = ({ columns, computed }: Key, valueOf: (column: string) => Expr): Expr[] =>
  computed
    ? computed.exprs.map((expr) =>
        withColumnsReplaced(expr, (column) => (column.range === KEY_RANGE ? valueOf(column.name) : column)),
      )
    : columns.map(valueOf);

/** NULL if any of the values is, where the key does not constrain such a row. */
export function keyIdOf(keys: readonly Key[], key: Key, valueOf: (column: string) => Expr): Expr {
  const values = valuesOfKey(key, valueOf);
  const id: Expr = { kind: 'row-id', key: keys.indexOf(key), args: values, type: DOUBLE };
  if (key.isPrimary || key.nullsNotDistinct) return id;
  const isWhole = allOf(values.map((value) => nullTest(value, true)))!;
  return { kind: 'case', args: [isWhole, id, { ...NULL, type: DOUBLE }], type: DOUBLE };
}

export function rowIdOf(item: EntryItem, valueOf = (name: string) => storedValue(item, name)): Expr {
  const { entry, columns } = item.table;
  const primary = primaryKeyOf(entry);
  if (primary) return keyIdOf(entry.keys, primary, valueOf);
  return { kind: 'row-id', key: -1, args: columns.map(({ name }) => valueOf(name)), type: DOUBLE };
}

function selectOfIds(ids: readonly number[]): Query {
  const list = cast(stringLiteral(`{${ids.join()}}`), arrayOf(DOUBLE));
  return selectOf([{ ...call('unnest', [list]), type: DOUBLE }]);
}

export function isAmong(id: Expr, ids: readonly number[] | Query): Expr {
  const query = 'body' in ids ? ids : selectOfIds(ids);
  return { kind: 'subquery', form: 'any', operator: '=', args: [id], query, type: BOOLEAN };
}
