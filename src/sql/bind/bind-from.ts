import { SqlError, notSupported } from '../../errors.js';
import { FROM_ITEMS_MAX } from '../../limits.js';
import { namesOf, sameName } from '../../names.js';
import {
  BIGINT,
  INTEGER,
  JSON_TYPE,
  TEXT,
  arrayOf,
  isNumber,
  type Column,
  type SqlType,
} from '../../values/types.js';
import { TEMPORARY_SCHEMA } from '../../version.js';
import { NULL, booleanLiteral, call, cast, columnOf, derived, selectOf, stringLiteral } from '../build.js';
import { TABLE_COLUMN, tableIdOf, unionOfTables } from '../families.js';
import { FILE_COLUMN, type Relation, type RelationColumn } from '../relation.js';
import type { EntryItem } from '../row-ids.js';
import type { Expr, FromItem, Query, TableName } from '../tree.js';
import { refuseAggregateClauses } from './arguments.js';
import { bindFunction } from './bind-from-function.js';
import { bindJoin } from './bind-join.js';
import { bindQuery } from './bind-query.js';
import { bindTransform } from './bind-transform.js';
import { withValues } from './coercion.js';
import type { BindContext } from './context.js';
import { guarded, requireReadable, withLocksMarked } from './guard-table.js';
import { asDerived, introduce, type BoundItem, type Item } from './ranges.js';
import { FILE_NAME, Scope, type ScopeColumn, type Visible } from './scope.js';
import { inWrittenZone } from './written-zone.js';

/** `preceding` is what stands to the left, which only lateral items may use. */
export async function bindFromItem(
  context: BindContext,
  item: FromItem,
  outer: Scope,
  preceding: Visible,
): Promise<BoundItem> {
  if (preceding.ranges.length >= FROM_ITEMS_MAX)
    throw new SqlError('statementTooComplex', `FROM can have at most ${FROM_ITEMS_MAX} tables`);
  context.countNode();
  switch (item.kind) {
    case 'table':
      return bindTable(context, item, outer);
    case 'derived': {
      const scope = item.isLateral ? new Scope(outer, preceding) : outer;
      const bound = await (item.transform
        ? bindTransform(context, item.query, item.transform, scope)
        : bindQuery(context, item.query, scope));
      return asDerived(context, bound, item.isLateral, item.alias, '');
    }
    case 'function':
      if (item.call.kind === 'call') refuseAggregateClauses(item.call);
      return bindFunction(context, item, new Scope(outer, preceding));
    case 'computed':
      throw new Error('a computed table cannot be bound');
    case 'join':
      return bindJoin(context, item, outer, preceding);
  }
}

async function bindTable(context: BindContext, item: Item<'table'>, outer: Scope): Promise<BoundItem> {
  const common = item.table.schema === undefined ? outer.findCommonTable(item.table.name) : undefined;
  if (common) {
    const { alias, visible } = introduce(context, common.columns, item.alias, common.name);
    // The WITH query already has these column names.
    return {
      item: { ...item, table: { name: common.engineName }, alias: { ...alias, columns: [] } },
      visible,
    };
  }
  const relation = await resolveAsWritten(context, item.table);
  context.relations.add(relation);
  requireReadable(context, relation, item.table);
  return guarded(context, relation, item.table, await bindRelation(context, item, relation));
}

async function bindRelation(
  context: BindContext,
  item: Item<'table'>,
  relation: Relation,
): Promise<BoundItem> {
  const { schema, name, oid, cimAncestry, droppedNumbers } = relation;
  // A plan is plain data, and the catalog's own entry is not.
  const described = { schema, name, oid, cimAncestry, droppedNumbers, columns: relation.columns };
  const view = await bindView(context, relation, item.table.isLocked);
  const width = context.openViews.at(-1)?.view?.widths?.[oid ?? 0] ?? Infinity;
  const columns = (view ?? relation).columns.map((column, index) => ({
    name: column.name,
    type: withValues(column.type),
    origin: { relation: described, index },
    edition: index < width ? column.edition : Infinity,
  }));
  const { alias, visible: plain } = introduce(context, columns, item.alias, name, schema);
  const keyNames = relation.keys?.find(({ isPrimary }) => isPrimary)?.columns;
  const primaryKey = keyNames && plain.columns.filter((_, i) => keyNames.includes(columns[i]!.name));
  const { filePaths } = relation;
  const file = filePaths && ((): ScopeColumn => fileColumn(alias.name, filePaths()));
  const { isOnly, isTarget } = item.table;
  const descendants = (!isOnly && context.environment.descendantsOf?.(relation)) || [];
  // Even without partitions, a partitioned table takes no rows itself.
  const isFamily = descendants.length > 0 || (isTarget && !isOnly && relation.partitionKey !== undefined);
  const ownId = relation.kind === 'table' && oid ? tableIdOf(oid) : undefined;
  const tableId = isFamily ? columnOf(alias.name, TABLE_COLUMN, INTEGER) : ownId;
  const visible = {
    ...plain,
    ranges: plain.ranges.map((range) => ({ ...range, primaryKey, file, tableId })),
  };
  const query = view?.query ?? definitionOf(relation);
  if (query) {
    if (item.sample) throw notSupported('TABLESAMPLE on a view', item.table.position);
    return { item: { kind: 'derived', query, isLateral: false, alias }, visible };
  }
  if (!isFamily || isTarget) return { item: storedItem(item, relation, alias.name, isFamily), visible };
  const tables = [relation, ...descendants];
  const items = tables.map((table) => storedItem(item, table, context.rangeNames.claim(table.name)));
  const union = unionOfTables(items, namesOf(relation.columns), (_, i) => [tableIdOf(tables[i]!.oid!)]);
  const withTableColumn = { ...alias, columns: [...alias.columns, TABLE_COLUMN] };
  return {
    item: { kind: 'derived', query: union, isLateral: false, isFamily, alias: withTableColumn },
    visible,
  };
}

function storedItem(item: Item<'table'>, relation: Relation, range: string, isFamily?: boolean): EntryItem {
  const { schema, name, columns, keys = [], kind, storedAs } = relation;
  const entry = { schema, name, keys, isUsers: kind === 'table', ...(isFamily && { isFamily }) };
  return {
    ...item,
    table: { ...(storedAs ?? { schema, name }), columns, entry },
    alias: { name: range, columns: [] },
  };
}

/** Inside a view, a table that was made later does not take the place of the one that it named. */
async function resolveAsWritten(context: BindContext, table: TableName): Promise<Relation> {
  const { searchPath, environment } = context;
  const open = context.openViews.at(-1);
  const schemas = (open?.dependencies ?? [])
    .filter(({ name }) => sameName(name, table.name))
    .map(({ schema }) => schema);
  const schema =
    table.schema === undefined
      ? [TEMPORARY_SCHEMA, ...searchPath].find((one) => schemas.includes(one))
      : undefined;
  const relation = await environment.relations.resolve(
    schema ? { ...table, schema } : table,
    searchPath,
    context.actor?.name,
  );
  if (open?.view?.seenColumns?.[relation.oid ?? 0]?.some((name, i) => name !== relation.columns[i]?.name))
    throw changedColumns(open.name);
  return relation;
}

const changedColumns = (view: string): SqlError =>
  new SqlError('objectNotInPrerequisiteState', `the tables under view "${view}" have changed their columns`, {
    hint: 'Drop the view and create it again.',
  });

/** Rows have only the number of their file. */
function fileColumn(range: string, paths: readonly (string | undefined)[]): ScopeColumn {
  const list = cast(stringLiteral(JSON.stringify(paths), JSON_TYPE), arrayOf(TEXT));
  const number = cast(columnOf(range, FILE_COLUMN, INTEGER), BIGINT);
  return { name: FILE_NAME, expr: { kind: 'subscript', args: [list, number], type: TEXT } };
}

/** The query that stands in for a relation that the engine has no table for. */
function definitionOf({ columns, contents, isEmptyClass }: Relation): Query | undefined {
  if (isEmptyClass)
    return selectOf(
      columns.map(({ type }) => ({ expr: { ...NULL, type } })),
      [],
      booleanLiteral(false),
    );
  if (contents) {
    const valuesOf = (type: SqlType, i: number): Expr => {
      // Unnesting takes apart every level of an array, so a column of arrays comes as JSON.
      const carried = type.kind === 'array' ? JSON_TYPE : type;
      const values = {
        ...call('unnest', [cast(stringLiteral(contents[i]!, JSON_TYPE), arrayOf(carried))]),
        type: carried,
      };
      return carried === type ? values : cast(values, type);
    };
    return selectOf(columns.map(({ type }, i) => ({ expr: valuesOf(type, i) })));
  }
  return undefined;
}

/** A table that is fed with files may widen a type or gain a column. The view then widens too, and keeps its columns. */
async function bindView(
  context: BindContext,
  relation: Relation,
  isLocked = false,
): Promise<Readonly<{ query: Query; columns: readonly RelationColumn[] }> | undefined> {
  const { name, columns, view } = relation;
  if (!view) return undefined;
  if (context.openViews.includes(relation))
    throw new SqlError('invalidRecursion', `view "${name}" refers to itself`);
  context.openViews.push(relation);
  const reader = context.actor?.readerIn(relation);
  const written = await context.actingAs(reader === 'invoker' ? context.environment.actor : reader, () =>
    bindQuery(context, isLocked ? withLocksMarked(view.query) : view.query, new Scope()),
  );
  context.openViews.pop();
  const bound = { ...written, query: inWrittenZone(written.query, view.timeZone) };
  const indexes = indexesAmong(bound.columns, view.outputNames);
  const fits = (column: Column, i: number): boolean =>
    isAlike(bound.columns[indexes![i]!]!.type, column.type);
  if (indexes && columns.every(fits)) {
    const current = columns.map((column, i) => ({ ...column, type: bound.columns[indexes[i]!]!.type }));
    if (indexes.length === bound.columns.length) return { query: bound.query, columns: current };
    const range = context.rangeNames.claim(name);
    const names = bound.columns.map((_, i) => `#${i}`);
    const items = indexes.map((index, i) => ({ expr: columnOf(range, names[index]!, current[i]!.type) }));
    return { query: selectOf(items, [derived(bound.query, range, names)]), columns: current };
  }
  throw changedColumns(name);
}

/** Where the names stand among the columns, if they are all there and in this order. */
function indexesAmong(columns: readonly Column[], names: readonly string[]): number[] | undefined {
  let index = -1;
  const indexes = names.map(
    (name) => (index = columns.findIndex((column, i) => i > index && sameName(column.name, name))),
  );
  // Among repeated names, an added one could pass for the view's own.
  const isUnclear =
    columns.length > names.length && new Set(columns.map(({ name }) => name)).size < columns.length;
  return indexes.includes(-1) || isUnclear ? undefined : indexes;
}

function isAlike(a: SqlType, b: SqlType): boolean {
  const isLocalTime = ({ kind }: SqlType): boolean => kind === 'date' || kind === 'timestamp';
  // Inside an array or row too, a scale may have changed. Earlier versions stored neither records nor the precision of times.
  const shapeOf = (type: SqlType): string =>
    JSON.stringify(type, (key, value: unknown) =>
      /^(scale|shownScale|precision|isRecord)$/.test(key) ? undefined : value,
    );
  return shapeOf(a) === shapeOf(b) || [a, b].every(isNumber) || [a, b].every(isLocalTime);
}
