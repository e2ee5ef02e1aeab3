// A policy that looks only at a table's key is answered once for all keys, and a look-up then asks that answer.
import { valueOrNew } from '../../names.js';
import { isBarrier, opened } from '../../sql/barriers.js';
import { allOf, cast, columnOf, derived, selectOf, tableItem } from '../../sql/build.js';
import { isSeriesCall, isVolatile } from '../../sql/inspect.js';
import { isEntryItem } from '../../sql/row-ids.js';
import { conditionsOf, isSortedItem, type SortedItem } from '../../sql/sorted-tables.js';
import { replaceOutermost, visit } from '../../sql/transform.js';
import type { Expr, Query, Select, TableEntry, TableName } from '../../sql/tree.js';
import { TEXT } from '../../values/types.js';

export type KeyPolicy = Readonly<{
  /** The same for equal policies. */
  id: string;
  /** The users' tables that it reads, whose writes outdate its answer. Those of others are in the id. */
  tables: readonly TableEntry[];
  /** The keys that pass, as text, out of a table that has the key's column. */
  passingIn: (keys: TableName) => Query;
}>;

/** The users' tables that a condition reads. Undefined if its answer depends on more than those and the key. */
function tablesBehind(condition: Expr, { alias, table }: SortedItem): TableEntry[] | undefined {
  const tables: TableEntry[] = [];
  let isOfKey = true;
  visit(selectOf([condition]), {
    expr(expr) {
      const isOther =
        expr.kind === 'column' && expr.range === alias.name && expr.name !== table.partitioning.column;
      isOfKey &&= !isOther && !isVolatile(expr) && !isSeriesCall(expr);
    },
    from(item) {
      isOfKey &&= item.kind !== 'computed' && !(item.kind === 'table' && item.sample);
      if (isEntryItem(item) && item.table.entry.isUsers) tables.push(item.table.entry);
    },
  });
  return isOfKey ? tables : undefined;
}

/** The binder gives each statement the same conditions again. */
const known = new WeakMap<Expr, Readonly<{ id: string; tables: readonly TableEntry[] | undefined }>>();

function keysPassing(keys: TableName, condition: Expr, { alias, table }: SortedItem): Query {
  const key = table.columns!.find(({ name }) => name === table.partitioning.column)!;
  const all = selectOf(
    [columnOf('#keys', key.name, key.type)],
    [tableItem({ ...keys, columns: [key] }, '#keys')],
  );
  const distinct = { ...all, body: { ...(all.body as Select), distinct: [] } };
  const text = cast(columnOf(alias.name, key.name, key.type), TEXT);
  return selectOf([text], [derived(distinct, alias.name, [key.name])], condition);
}

/** The server's own arithmetic raises no error, so a look-up needs no barrier. Those in a policy's subqueries stay. */
export function withoutBarriers(root: Query): Readonly<{ query: Query; policy?: KeyPolicy }> {
  let policy: KeyPolicy | undefined;
  const open = (written: Query): Query => {
    const commonTables = written.commonTables.map((table) => ({ ...table, query: open(table.query) }));
    const [query, { body }] = [{ ...written, commonTables }, written];
    const [item, other] = body.kind === 'select' ? body.from : [];
    if (body.kind !== 'select' || item?.kind !== 'derived' || other) return query;
    const inside = item.query.body as Select;
    const source = isBarrier(item) ? inside.from[0] : undefined;
    if (!isSortedItem(source)) {
      const inner = { ...item, query: open(item.query) };
      return { ...query, body: { ...body, from: [isBarrier(inner) ? opened(inner) : inner] } };
    }
    const conditions = conditionsOf(inside);
    const findings = conditions.slice(0, item.barrier!.steadyCount).map((condition) =>
      valueOrNew(known, condition, () => ({
        id: JSON.stringify(condition),
        tables: tablesBehind(condition, source),
      })),
    );
    const isOfKey = (_: Expr, i: number): boolean => findings[i]?.tables !== undefined;
    const ofKey = allOf(conditions.filter(isOfKey));
    policy = ofKey && {
      id: findings.reduce((whole, { id }) => whole + id, ''),
      tables: findings.flatMap(({ tables = [] }) => tables),
      passingIn: (keys) => keysPassing(keys, ofKey, source),
    };
    // The table takes the barrier's place and range, since their columns have the same names.
    const range = item.alias!.name;
    const outside = (expr: Expr): Expr | undefined =>
      expr.kind === 'column' ? { ...expr, range } : undefined;
    const rest = conditions
      .filter((one, i) => !isOfKey(one, i))
      .map((condition) => replaceOutermost(condition, outside));
    const from = [{ ...source, alias: { name: range, columns: [] } }];
    return { ...query, body: { ...body, from, where: allOf([...rest, ...conditionsOf(body)]) } };
  };
  const query = open(root);
  return { query, policy };
}
