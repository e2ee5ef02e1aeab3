import { SqlError, notSupported } from '../../errors.js';
import { namesOf } from '../../names.js';
import { didYouMean } from '../../suggest.js';
import { typesOf } from '../../values/types.js';
import {
  cast,
  columnOf,
  DEFAULT,
  derived,
  dottedName,
  isDefault,
  NULL,
  sameExpression,
  selectOf,
} from '../build.js';
import { callsIn, isAggregate, isRandom, isSetCall } from '../inspect.js';
import {
  noSuchKey,
  unevenAssignment,
  type Change,
  type ColumnAssignment,
  type Insert,
  type InsertTarget,
  type OnConflict,
} from '../parse/lower-modification.js';
import type { Key, Relation, RelationColumn } from '../relation.js';
import { partsOf } from '../transform.js';
import type { Expr, ExprOf, FromItem, Query, Select, SelectItem } from '../tree.js';
import { bindExpression } from './bind-expression.js';
import { bindFromItem } from './bind-from.js';
import { policiesFor } from './bind-policies.js';
import { bindQuery } from './bind-query.js';
import { typeCast } from './casts.js';
import { mapInOrder, type BindContext } from './context.js';
import { bindChecks, readsRange, requireRight, withRowsHidden, type PolicyCheck } from './guard-writes.js';
import { typeHiveAssignment } from './hive/conversions.js';
import { packedValues } from './packed-values.js';
import { engineColumnNames, type Item } from './ranges.js';
import { NOTHING_VISIBLE, Scope, columnsNamed, type OutputColumn } from './scope.js';
import { bindComputedKeys } from './unique-indexes.js';

/** A change to the rows of a table, as an engine makes it. */
export type Modification = Readonly<{
  /** Of row security, which the engine knows nothing of. */ checks?: readonly PolicyCheck[];
}> &
  /** The query gives every column of the table. */
  (
    | Readonly<{ kind: 'insert'; query: Query }>
    /** The query is a plain SELECT, whose first FROM item is the table and whose items are the new values. */
    | Readonly<{ kind: 'update' | 'delete'; query: Query; columns: readonly string[] }>
  );

/** In the items, a column of the range `target` is that of the row as the write leaves it, or as it was deleted. */
export type Returning = Readonly<{
  items: readonly Expr[];
  columns: readonly OutputColumn[];
  target: string;
}>;

/** The query is that of an UPDATE, whose second FROM item stands for `excluded`. Without `columns` it does nothing. */
export type BoundConflict = Readonly<{
  /** Undefined for all that the table has. */
  keys: readonly Key[] | undefined;
  query: Query;
  columns?: readonly string[];
  /** For the rows that are proposed, and those that they meet, before any is changed. */
  checks?: readonly PolicyCheck[];
}>;

export type BoundModification = Modification &
  Readonly<{ onConflict?: BoundConflict; returning?: Returning }>;

export function refuseSettingChanges({ settingChanges }: BindContext): void {
  if (settingChanges.length > 0) throw notSupported('set_config in a statement that changes rows');
}

/** Each of a write's expressions is computed for one row. */
export function refuseCallsOverRows(query: Query, place: string): void {
  const [call] = callsIn(
    query,
    (found) => found.over !== undefined || isAggregate(found) || isSetCall(found),
  );
  if (!call) return;
  const [condition, kind] = call.over
    ? (['windowingError', 'window'] as const)
    : isAggregate(call)
      ? (['groupingError', 'aggregate'] as const)
      : (['featureNotSupported', 'set-returning'] as const);
  throw new SqlError(condition, `${kind} functions are not allowed in ${place}`, { position: call.position });
}

export function targetColumns(table: Relation, names: readonly string[]): readonly RelationColumn[] {
  const columns = names.map((name) => {
    const [column] = columnsNamed(table.columns, name);
    if (column) return column;
    throw new SqlError('undefinedColumn', `column "${name}" of relation "${table.name}" does not exist`, {
      hint: didYouMean(name, namesOf(table.columns)),
    });
  });
  const repeated = columns.find((column, i) => columns.indexOf(column) < i);
  if (repeated) throw new SqlError('duplicateColumn', `column "${repeated.name}" specified more than once`);
  return names.length > 0 ? columns : table.columns;
}

/** The columns that some pairs of a name and a value are for. */
export function assignedColumns(
  table: Relation,
  pairs: readonly (readonly [string, ...unknown[]])[],
): readonly RelationColumn[] {
  const names = pairs.map(([name]) => name);
  return names.length > 0 ? targetColumns(table, names) : [];
}

export function assigned(value: Expr, column: RelationColumn, isHive?: boolean): ExprOf<'cast'> {
  const given = isDefault(value) ? (column.defaultValue ?? NULL) : value;
  return { ...cast(given, column.type), isAssignment: true, isHive, position: value.position };
}

/** Refuses a value for a column that makes its own. */
function requireAssignable(column: RelationColumn, verb: 'insert' | 'update', overriding?: string): void {
  if (!column.generated && (column.identity !== 'always' || overriding)) return;
  const { name, generated } = column;
  const message =
    verb === 'insert'
      ? `cannot insert a non-DEFAULT value into column "${name}"`
      : `column "${name}" can only be updated to DEFAULT`;
  throw new SqlError('generatedAlways', message, {
    detail: `Column "${name}" is ${generated ? 'a generated column' : 'an identity column defined as GENERATED ALWAYS'}.`,
    hint: !generated && verb === 'insert' ? 'Use OVERRIDING SYSTEM VALUE to override.' : undefined,
  });
}

const isIgnored = (column: RelationColumn, { overriding }: InsertTarget): boolean =>
  overriding === 'user' && column.identity !== undefined;

function requireValueCount(table: Relation, target: InsertTarget, count: number): void {
  if (count > (target.columns.length || table.columns.length))
    throw new SqlError('syntaxError', 'INSERT has more expressions than target columns');
  if (count < target.columns.length)
    throw new SqlError('syntaxError', 'INSERT has more target columns than expressions');
}

/** Converts one row of VALUES. Each value goes to its column's type directly, not by way of one that it shares with other rows. */
export function assignedRow(
  table: Relation,
  targets: readonly RelationColumn[],
  target: InsertTarget & Readonly<{ isHive?: boolean }>,
  row: readonly Expr[],
): Expr[] {
  requireValueCount(table, target, row.length);
  return row.map((value, i) => {
    const column = targets[i]!;
    if (!isDefault(value)) requireAssignable(column, 'insert', target.overriding);
    return assigned(isIgnored(column, target) ? DEFAULT : value, column, target.isHive);
  });
}

/** The new values of an UPDATE, still unbound, and the names of their columns. */
export function assignedValues(
  table: Relation,
  assignments: readonly ColumnAssignment[],
  isHive?: boolean,
): Readonly<{ values: Expr[]; columns: string[] }> {
  const repeated = assignments.find(([name], i) => assignments.findIndex(([other]) => other === name) < i);
  if (repeated) throw new SqlError('syntaxError', `multiple assignments to same column "${repeated[0]}"`);
  const columns = assignedColumns(table, assignments);
  const values = assignments.map(([, value], i) => {
    if (!isDefault(value)) requireAssignable(columns[i]!, 'update');
    return assigned(value, columns[i]!, isHive);
  });
  return { values, columns: namesOf(columns) };
}

/** Checks each `SET (a, b) = (SELECT ...)`. `from` is what its query can see. */
export async function checkRowAssignments(
  context: BindContext,
  assignments: readonly ColumnAssignment[],
  from: readonly FromItem[],
  outer: Scope,
): Promise<void> {
  for (const [, , row] of assignments) {
    if (!row) continue;
    const probe = selectOf(
      [{ kind: 'star', parts: ['#row'], args: [] }],
      [...from, derived(row[0], '#row', [], true)],
    );
    const { query, columns } = await bindQuery(context, probe, outer);
    if (columns.length !== row[1]) throw unevenAssignment();
    // The query runs once for each column.
    if (row[1] > 1 && isRandom(((query.body as Select).from.at(-1) as Item<'derived'>).query))
      throw notSupported('a volatile query as the value of several columns');
  }
}

/** A WITH query does not hide the table that changes. */
export const targetItem = (
  table: Relation,
  { alias, table: { position, isOnly } }: Item<'table'>,
): FromItem => ({
  kind: 'table',
  table: { schema: table.schema, name: table.name, position, isOnly, isTarget: true },
  alias,
});

/** Binds the clauses of an UPDATE together, so that they share their ranges. */
async function bindClauses(
  context: BindContext,
  clauses: Readonly<{
    values?: readonly Expr[];
    from: readonly FromItem[];
    where?: Expr;
    returning?: readonly SelectItem[];
  }>,
  outer: Scope,
): Promise<Readonly<{ query: Query; returning?: Returning }>> {
  const { values = [], from, where, returning } = clauses;
  const bound = await bindQuery(context, selectOf([...values, ...(returning ?? [])], from, where), outer);
  const body = bound.query.body as Select;
  const query = { ...bound.query, body: { ...body, items: body.items.slice(0, values.length) } };
  refuseCallsOverRows(query, values.length > 0 ? 'UPDATE' : 'WHERE');
  if (!returning) return { query };
  const items = body.items.slice(values.length).map(({ expr }) => expr);
  refuseCallsOverRows(selectOf(items), 'RETURNING');
  const columns = bound.columns.slice(values.length);
  return { query, returning: { items, columns, target: body.from[0]!.alias!.name } };
}

function namedKey({ name, keys = [], checks = [], foreignKeys = [] }: Relation, constraint: string): Key {
  const key = keys.find((other) => other.name === constraint && !other.isIndex);
  if (key) return key;
  throw [...checks, ...foreignKeys].some((other) => other.name === constraint)
    ? new SqlError('wrongObjectType', 'constraint in ON CONFLICT clause has no associated index')
    : new SqlError('undefinedObject', `constraint "${constraint}" for table "${name}" does not exist`);
}

/** The keys that have just the targets. A partial index counts if the clause repeats each of its conditions. */
async function inferredKeys(
  context: BindContext,
  table: Relation,
  target: Item<'table'>,
  { targets, indexCondition }: OnConflict,
): Promise<Key[]> {
  // All are bound for one range, so that they can be compared.
  const { visible } = await bindFromItem(context, target, new Scope(), NOTHING_VISIBLE);
  const bind = (exprs: readonly Expr[]): Promise<Expr[]> =>
    mapInOrder(exprs, (expr) => bindExpression(context, expr, new Scope(undefined, visible)));
  const conditionsOf = (where: Expr | undefined): Promise<Expr[]> => bind(where ? partsOf(where, 'and') : []);
  const includes = (all: readonly Expr[], some: readonly Expr[]): boolean =>
    some.every((expr) => all.some((other) => sameExpression(other, expr)));
  const [wanted, given] = [await bind(targets!), await conditionsOf(indexCondition)];
  const keys: Key[] = [];
  for (const key of [...(table.keys ?? []), ...(await bindComputedKeys(context, table))]) {
    const unique = key.computed && table.indexes!.find(({ name }) => name === key.name)!.unique;
    const parts = await bind(
      unique?.parts.map(({ expr }) => expr) ?? key.columns.map((name) => dottedName([name])),
    );
    if (
      includes(parts, wanted) &&
      includes(wanted, parts) &&
      includes(given, await conditionsOf(unique?.where?.expr))
    )
      keys.push(key);
  }
  if (keys.length === 0) throw noSuchKey();
  // One that takes NULL for a value finds all that the others find.
  return keys.toSorted((a, b) => Number(b.nullsNotDistinct ?? false) - Number(a.nullsNotDistinct ?? false));
}

async function bindConflict(
  context: BindContext,
  table: Relation,
  target: Item<'table'>,
  clause: OnConflict,
  outer: Scope,
): Promise<BoundConflict> {
  const { assignments, where, targets, constraint } = clause;
  const found =
    constraint === undefined
      ? targets && (await inferredKeys(context, table, target, clause))
      : [namedKey(table, constraint)];
  const keys = assignments ? found!.slice(0, 1) : found;
  const from = [target, { ...target, alias: { name: assignments ? 'excluded' : '#excluded', columns: [] } }];
  const { values, columns } = assignedValues(table, assignments ?? []);
  if (assignments) requireRight(context, 'update', table, columns);
  if (found)
    requireRight(
      context,
      'select',
      table,
      found.flatMap((key) => key.columns),
    );
  await checkRowAssignments(context, assignments ?? [], from, outer);
  const { query } = await bindClauses(context, { values, from, where }, outer);
  return { keys, query, columns: assignments && columns };
}

async function bindInsertedRows(
  context: BindContext,
  table: Relation,
  statement: InsertTarget & Pick<Insert, 'query' | 'isHive'>,
  outer: Scope,
): Promise<Query> {
  const { isHive } = statement;
  const targets = targetColumns(table, statement.columns);
  const mayPack = !isHive && context.environment.session.setting('enable_fast_paths') === 'on';
  const written =
    (mayPack && packedValues(statement.query, typesOf(targets), context.parameters)) || statement.query;
  const rows = written.body.kind === 'values' ? written.body.rows : undefined;
  const converted = rows?.map((row) =>
    assignedRow(table, targets, statement, row.length > 0 ? row : [DEFAULT]),
  );
  const query: Query = converted ? { ...written, body: { kind: 'values', rows: converted } } : written;
  const source = await bindQuery(context, query, outer, typesOf(targets));
  requireValueCount(table, statement, source.columns.length);
  const hasValues = !rows || rows[0]!.length > 0;
  requireRight(
    context,
    'insert',
    table,
    hasValues ? namesOf(targets.slice(0, source.columns.length)) : 'any',
  );
  const alias = { name: context.rangeNames.claim('source'), columns: engineColumnNames(source.columns) };
  const items = await mapInOrder(table.columns, async (column) => {
    const index = targets.indexOf(column);
    const given = source.columns[index];
    if (!given || (!rows && isIgnored(column, statement)))
      return bindExpression(context, assigned(DEFAULT, column, isHive), new Scope());
    if (!rows) requireAssignable(column, 'insert', statement.overriding);
    const value = columnOf(alias.name, alias.columns[index]!, given.type);
    return (isHive ? typeHiveAssignment : typeCast)(context, assigned(value, column));
  });
  return selectOf(items, [derived(source.query, alias.name, alias.columns)]);
}

export async function bindInsert(
  context: BindContext,
  table: Relation,
  statement: Omit<Insert, 'kind' | 'table'>,
  outer = new Scope(),
): Promise<BoundModification> {
  const query = await bindInsertedRows(context, table, statement, outer);
  const { schema, name, partitionKey } = table;
  const target: Item<'table'> = {
    kind: 'table',
    table: { schema, name, isOnly: !partitionKey, isTarget: true },
    alias: statement.alias,
  };
  const onConflict =
    statement.onConflict && (await bindConflict(context, table, target, statement.onConflict, outer));
  const returning =
    statement.returning &&
    (await bindClauses(context, { from: [target], returning: statement.returning }, outer)).returning;
  refuseSettingChanges(context);
  const policies = policiesFor(context, table);
  if (!policies) return { kind: 'insert', query, onConflict, returning };
  const isRead =
    onConflict?.keys !== undefined ||
    (!!returning && readsRange(selectOf(returning.items), returning.target));
  const checksOf = (action: PolicyCheck['action'], row: PolicyCheck['row']): Promise<PolicyCheck[]> =>
    bindChecks(context, table, policies, action, row, isRead);
  const inserted = await checksOf('insert', 'new');
  if (!onConflict) return { kind: 'insert', query, returning, checks: inserted };
  const [met, updated] = onConflict.columns
    ? [await checksOf('update', 'old'), await checksOf('update', 'new')]
    : [[], []];
  const checked = { ...onConflict, checks: [...inserted, ...met] };
  return { kind: 'insert', query, onConflict: checked, returning, checks: updated };
}

export async function bindChange(
  context: BindContext,
  table: Relation,
  statement: Change,
  outer = new Scope(),
): Promise<BoundModification> {
  const { assignments = [], isHive = undefined } = statement.kind === 'update' ? statement : {};
  const { values, columns } = assignedValues(table, assignments, isHive);
  const from = [targetItem(table, statement.from[0] as Item<'table'>), ...statement.from.slice(1)];
  const { kind } = statement;
  requireRight(context, kind, table, kind === 'update' ? columns : undefined);
  await checkRowAssignments(context, assignments, from, outer);
  const bound = await bindClauses(context, { ...statement, values, from }, outer);
  refuseSettingChanges(context);
  const policies = policiesFor(context, table);
  if (!policies) return { kind, ...bound, columns };
  const range = (bound.query.body as Select).from[0]!.alias!.name;
  const isRead = [bound.query, selectOf(bound.returning?.items ?? [])].some((part) =>
    readsRange(part, range),
  );
  const query = await withRowsHidden(
    context,
    table,
    bound.query,
    policies,
    isRead ? [kind, 'select'] : [kind],
  );
  const checks =
    kind === 'update' ? await bindChecks(context, table, policies, kind, 'new', isRead) : undefined;
  return { kind, ...bound, query, columns, checks };
}
