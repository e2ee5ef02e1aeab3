// A policy that looks only at a table's key is answered once for all keys, and a look-up then asks that answer.
import { isBarrier, opened } from '../../sql/barriers.js';
import { allOf, cast, columnOf, derived, selectOf, tableItem } from '../../sql/build.js';
import { hasStages, isRandom, outerColumnsOf, queryOfExpr } from '../../sql/inspect.js';
import { isEntryItem } from '../../sql/row-ids.js';
import { conditionsOf, isKeyOf, isSortedItem } from '../../sql/sorted-tables.js';
import { visit } from '../../sql/transform.js';
import type { Expr, FromItem, Query, Select, TableEntry, TableName } from '../../sql/tree.js';
import { TEXT, type Column } from '../../values/types.js';

export type KeyPolicy = Readonly<{
  /** The same for equal policies. */
  id: string;
  /** The users' tables that it reads, whose writes outdate its answer. Those of others are in the id. */
  tables: readonly TableEntry[];
  /** The keys that pass, as text, out of a table that has the key's column. */
  passingIn: (keys: TableName) => Query;
}>;

function keyPolicyOf(condition: Expr, range: string, key: Column): KeyPolicy {
  const tables: TableEntry[] = [];
  visit(queryOfExpr(condition), {
    from: (item) => isEntryItem(item) && item.table.entry.isUsers && tables.push(item.table.entry),
  });
  const passingIn = (keys: TableName): Query => {
    const all = selectOf(
      [columnOf('#keys', key.name, key.type)],
      [tableItem({ ...keys, columns: [key] }, '#keys')],
    );
    const distinct = { ...all, body: { ...(all.body as Select), distinct: [] } };
    const text = cast(columnOf(range, key.name, key.type), TEXT);
    return selectOf([text], [derived(distinct, range, [key.name])], condition);
  };
  return { id: JSON.stringify(condition), tables, passingIn };
}

/** The server's own arithmetic raises no error, so a look-up needs no barrier. */
export function withoutBarriers(root: Query): Readonly<{ query: Query; policy?: KeyPolicy }> {
  let policy: KeyPolicy | undefined;
  const from = (item: FromItem): FromItem => {
    if (!isBarrier(item)) return item;
    const body = item.query.body as Select;
    const [source] = body.from;
    if (!isSortedItem(source)) return opened(item);
    const isOfKey = (condition: Expr, i: number): boolean => {
      const query = queryOfExpr(condition);
      return (
        i < item.barrier!.steadyCount &&
        outerColumnsOf(query).every((column) => isKeyOf(column, source)) &&
        !isRandom(query) &&
        !hasStages(query)
      );
    };
    const ofKey = conditionsOf(body).filter(isOfKey);
    if (ofKey.length === 0) return opened(item);
    const { columns, partitioning } = source.table;
    const key = columns!.find(({ name }) => name === partitioning.column)!;
    policy = keyPolicyOf(allOf(ofKey)!, source.alias.name, key);
    const where = allOf(conditionsOf(body).filter((condition) => !ofKey.includes(condition)));
    return opened({ ...item, query: { ...item.query, body: { ...body, where } } });
  };
  // The barriers inside a policy's own subqueries stay.
  const inFrom = (query: Query): Query => {
    const { body } = query;
    const commonTables = query.commonTables.map((table) => ({ ...table, query: inFrom(table.query) }));
    if (body.kind !== 'select') return query;
    const items = body.from.map((item) =>
      item.kind === 'derived' ? from({ ...item, query: inFrom(item.query) }) : item,
    );
    return { ...query, commonTables, body: { ...body, from: items } };
  };
  const query = inFrom(root);
  return { query, policy };
}
