// The rows of MERGE, and of INSERT with ON CONFLICT, which is a merge by a unique key.
import { qualifiedName } from '../../catalog/catalog.js';
import type { UserTable } from '../../catalog/entry.js';
import { SqlError } from '../../src/errors.js';
import { namesOf } from '../../src/names.js';
import type { BoundMerge } from '../../src/sql/bind/bind-merge.js';
import type { BoundConflict } from '../../src/sql/bind/bind-modification.js';
import type { Item } from '../../src/sql/bind/ranges.js';
import {
  allOf,
  anyOf,
  booleanLiteral,
  call,
  caseOf,
  cast,
  columnOf,
  derived,
  integerLiteral,
  narrowed,
  nullOf,
  nullTest,
  numberedNames,
  predicate,
  rising,
  rowNumber,
  selectOf,
  stringLiteral,
  subquery,
  withItems,
} from '../../src/sql/build.js';
import { outerColumnsOf } from '../../src/sql/inspect.js';
import type { Key } from '../../src/sql/relation.js';
import {
  identityOf,
  isAmong,
  rowIdOf,
  storedValue,
  valuesOfKey,
  type EntryItem,
} from '../../src/sql/row-ids.js';
import { withColumnsReplaced } from '../../src/sql/transform.js';
import type { Expr, Query, Select } from '../../src/sql/tree.js';
import { BIGINT, BOOLEAN, DOUBLE, INTEGER, TEXT } from '../../src/values/types.js';
import { ChangeSet, allKeysOf, draftOf, pairwise, type Action, type Draft } from './change-set.js';
import { rowClaim } from './locking.js';
import { checkPolicies, requireMet } from './policy-checks.js';
import { checkRows } from './row-checks.js';
import { itemOf, type Writer } from './writer.js';

const ROWS_MAX = 2 ** 31 - 2;

/** A merge's rows, and a query of the ids of those that it updates or deletes. `order` sorts the rows, and is carried. */
export function draftOfMerge(
  table: UserTable,
  { query, clauses: written }: BoundMerge,
  writer: Writer,
  order?: Expr,
): Draft & Readonly<{ changedIds: Query }> {
  const { items, from } = query.body as Select;
  const target = (from[0] as Item<'join'>).right as EntryItem;
  const exprs = items.map(({ expr }) => expr);
  const clauses = written.map((clause, index) => {
    const [condition, ...values] = exprs.splice(0, 1 + clause.columns.length);
    const applies = allOf([nullTest(identityOf(target)[0]!, clause.isMatched), condition!])!;
    return { ...clause, index: integerLiteral(index), applies, values };
  });
  const chosen = caseOf(
    clauses.map(({ applies, action, index }) => [applies, action === 'nothing' ? nullOf(INTEGER) : index]),
    nullOf(INTEGER),
  );

  // A subquery chooses each row's clause, so that a volatile condition is computed once. It takes the table's name.
  const range = target.alias!.name;
  const acting = clauses.filter(({ action }) => action !== 'nothing');
  const own = [...identityOf(target), ...table.columns.map(({ name }) => storedValue(target, name))];
  const needed = [...own, ...acting.flatMap(({ values }) => values), ...(order ? [order] : [])];
  const columns = outerColumnsOf(selectOf(needed));
  const names = columns.map((column, i) => (column.range === range ? column.name : `#source ${i}`));
  const inner = derived(selectOf([...columns, chosen], from), range, [...names, '#clause']);
  const outside = (expr: Expr): Expr =>
    withColumnsReplaced(expr, (column) => {
      const index = columns.findIndex((other) => other.range === column.range && other.name === column.name);
      return index < 0 ? column : { ...column, range, name: names[index]! };
    });
  const clause = columnOf(range, '#clause', INTEGER);
  const byClause = (valueOf: (own: (typeof acting)[number]) => Expr | undefined, otherwise: Expr): Expr =>
    caseOf(
      acting.flatMap((own) => {
        const value = valueOf(own);
        return value ? [[predicate('=', [clause, own.index]), outside(value)] as const] : [];
      }),
      otherwise,
    );
  const valueOf = (name: string): Expr =>
    byClause((own) => own.values[own.columns.indexOf(name)], storedValue(target, name));
  const carried = order ? [outside(order)] : [];
  const body = selectOf([], [inner], nullTest(clause, true)).body;
  return {
    query: { ...query, body, orderBy: carried.map(rising) },
    actions: [...new Set(acting.map(({ action }) => action as Action))],
    action: byClause(({ action }) => stringLiteral(action), nullOf(TEXT)),
    target,
    values: new Map(acting.flatMap((own) => own.columns).map((name) => [name, valueOf(name)])),
    assigned: [...new Set(acting.flatMap((own) => (own.action === 'update' ? own.columns : [])))],
    carried,
    changedIds: narrowed(withItems(query, [rowIdOf(target)]), [
      nullTest(identityOf(target)[0]!, true),
      nullTest(chosen, true),
    ]),
  };
}

export async function refuseRepeatedRows(writer: Writer, rows: ChangeSet): Promise<void> {
  if (rows.rowCount < 2 || rows.actions.every((action) => action === 'insert')) return;
  const query = rows.select([cast(integerLiteral(1), DOUBLE)], rows.does('update', 'delete'));
  const having = predicate('>', [{ ...call('count', []), isStar: true, type: BIGINT }, integerLiteral(1)]);
  const repeated = { ...query, body: { ...(query.body as Select), groupBy: rows.identity, having } };
  if (await writer.read(repeated, 0)) return;
  throw new SqlError('cardinalityViolation', 'MERGE command cannot affect row a second time', {
    hint: 'Ensure that not more than one source row matches any one target row.',
  });
}

const hasSameKey = (key: Key, item: EntryItem, valueOf: (column: string) => Expr): Expr =>
  allOf(
    pairwise(
      key.nullsNotDistinct ? 'is not distinct from' : '=',
      valuesOfKey(key, (name) => storedValue(item, name)),
      valuesOfKey(key, valueOf),
    ),
  )!;

/** The proposed rows that share a key with another, in order: each one's number, and for each key that of its group, or 0. */
async function repeatedRows(
  writer: Writer,
  proposed: ChangeSet,
  keys: readonly Key[],
  where?: Expr,
): Promise<Readonly<{ number: number; groups: readonly number[] }>[]> {
  if (proposed.rowCount < 2 || keys.length === 0) return [];
  const number = proposed.carried(0);
  const groups = keys.map((key) => {
    const partitionBy = valuesOfKey(key, proposed.newValue);
    const over = (name: string): Expr => ({
      ...call(name, [number]),
      over: { partitionBy, orderBy: [] },
      type: BIGINT,
    });
    const isWhole = key.nullsNotDistinct ? [] : partitionBy.map((value) => nullTest(value, true));
    const isShared = allOf([...isWhole, predicate('>', [over('count'), integerLiteral(1)])])!;
    return caseOf([[isShared, over('min')]], cast(integerLiteral(0), BIGINT));
  });
  const [range, items] = [writer.newRange(), [number, ...groups]];
  const fields = items.map((_, i) => cast(columnOf(range, String(i), BIGINT), DOUBLE));
  const isRepeated = anyOf(fields.slice(1).map((group) => predicate('>', [group, integerLiteral(0)])));
  const query = selectOf(
    fields,
    [derived(proposed.select(items, where), range, numberedNames(items))],
    isRepeated,
  );
  const [numbers, ...found] = (await writer.read({ ...query, orderBy: [rising(fields[0]!)] }, ROWS_MAX))!;
  return numbers!.map((own, row) => ({ number: own, groups: found.map((ofKey) => ofKey[row]!) }));
}

/** A row is left out if it meets one of the table, or an earlier one that was not left out. */
async function withoutConflicts(
  writer: Writer,
  proposed: ChangeSet,
  keys: readonly Key[],
): Promise<ChangeSet> {
  const { table, newValue } = proposed;
  const conditions = keys.map((key) => {
    const item = itemOf(table, writer.newRange());
    const conflicts = selectOf([], [item], hasSameKey(key, item, newValue));
    return predicate('not', [subquery('exists', conflicts, BOOLEAN)]);
  });
  const taken = keys.map(() => new Set<number>());
  const omitted: number[] = [];
  for (const { number, groups } of await repeatedRows(writer, proposed, keys, allOf(conditions))) {
    if (groups.some((group, i) => group > 0 && taken[i]!.has(group))) omitted.push(number);
    else groups.forEach((group, i) => taken[i]!.add(group));
  }
  const number = proposed.carried(0);
  if (omitted.length > 0) conditions.push(predicate('not', [isAmong(cast(number, DOUBLE), omitted)]));
  const query = {
    ...proposed.select(namesOf(table.columns).map(newValue), allOf(conditions)),
    orderBy: [rising(number)],
  };
  return ChangeSet.compute(writer, table, draftOf(table, { kind: 'insert', query }, writer));
}

async function withUpdates(writer: Writer, proposed: ChangeSet, conflict: BoundConflict): Promise<ChangeSet> {
  const { table } = proposed;
  const { items, from, where = booleanLiteral(true) } = conflict.query.body as Select;
  const [target, range] = [from[0] as EntryItem, from[1]!.alias!.name];
  const names = namesOf(table.columns);
  const given = proposed.select([...names.map(proposed.newValue), proposed.carried(0)]);
  const excluded = (name: string): Expr => columnOf(range, name, proposed.newValue(name).type);
  const join = {
    kind: 'join',
    joinType: 'left',
    left: derived(given, range, [...names, '#number']),
    right: target,
    condition: hasSameKey(conflict.keys![0]!, target, excluded),
  } as const;
  const exprs = [where, ...items.map(({ expr }) => expr), booleanLiteral(true), ...names.map(excluded)];
  const clauses = [
    { isMatched: true, action: 'update', columns: conflict.columns! },
    { isMatched: false, action: 'insert', columns: names },
  ] as const;
  const number = columnOf(range, '#number', BIGINT);
  // The number is an item too, so that it is not dropped on the way from a cluster.
  const written = { ...conflict.query, body: selectOf([...exprs, number], [join]).body };
  const rows = await writer.prepared(written, true, (query) =>
    ChangeSet.compute(writer, table, draftOfMerge(table, { kind: 'merge', query, clauses }, writer, number)),
  );

  const repeated = await repeatedRows(writer, proposed, conflict.keys!);
  if (repeated.length === 0) return rows;
  const acting = new Set((await writer.read(rows.select([cast(rows.carried(0), DOUBLE)]), ROWS_MAX))![0]);
  const lastOfGroup = new Map(repeated.map((row) => [row.groups[0], row.number]));
  if (repeated.every((row) => !acting.has(row.number) || lastOfGroup.get(row.groups[0]) === row.number))
    return rows;
  throw new SqlError(
    'cardinalityViolation',
    'ON CONFLICT DO UPDATE command cannot affect row a second time',
    {
      hint: 'Ensure that no rows proposed for insertion within the same command have duplicate constrained values.',
    },
  );
}

/** WHERE must see each row as it is, also one that it then leaves alone. */
async function lockConflicts(writer: Writer, proposed: ChangeSet, key: Key): Promise<void> {
  if (!proposed.isLockedByRow) return;
  const item = itemOf(proposed.table, writer.newRange());
  const query = selectOf([rowIdOf(item)], [item, proposed.item], hasSameKey(key, item, proposed.newValue));
  const claim = rowClaim(qualifiedName(proposed.table), (await writer.read(query))?.[0], 'no key update');
  await writer.context.transaction.isolation.lock([claim], writer.signal);
}

/** The keys of all proposed rows are locked first, so that the snapshot has each of them as it is. */
export async function upsertedRows(
  writer: Writer,
  table: UserTable,
  inserted: Query,
  conflict: BoundConflict,
): Promise<ChangeSet> {
  const proposed = await writer.prepared(inserted, false, (query) => {
    const draft = draftOf(table, { kind: 'insert', query }, writer);
    return ChangeSet.compute(writer, table, { ...draft, carried: [rowNumber()] });
  });
  await checkPolicies(writer, proposed, conflict.checks);
  await checkRows(writer, proposed, true);
  await proposed.lock(true);
  // This comes before the statement's own expressions, which must not meet a hidden row.
  for (const check of conflict.checks?.filter(({ row }) => row === 'old') ?? []) {
    const item = itemOf(table, writer.newRange());
    await requireMet(writer, table, check, {
      from: [item, proposed.item],
      where: hasSameKey(conflict.keys![0]!, item, proposed.newValue),
      valueOf: (column) => storedValue(item, column),
    });
  }
  if (!conflict.columns)
    return withoutConflicts(writer, proposed, conflict.keys ?? (await allKeysOf(writer.context, table)));
  if ((conflict.query.body as Select).where) await lockConflicts(writer, proposed, conflict.keys![0]!);
  const rows = await withUpdates(writer, proposed, conflict);
  await rows.lock();
  await checkRows(writer, rows);
  return rows;
}
