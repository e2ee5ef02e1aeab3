// A query that only adds up whole keys, by themselves or by what they are joined to, reads each segment's totals by key.
import { inTwoSteps, type TwoSteps } from '../../engine/two-steps.js';
import { rewriteSorted, withViewsMerged } from '../../sql/flatten.js';
import { callsIn, isAggregate, isRandom } from '../../sql/inspect.js';
import { columnsUsed, isKeyOf, isSortedItem, keysOf, type SortedItem } from '../../sql/sorted-tables.js';
import { containsNode, leavesOf } from '../../sql/transform.js';
import type { Call, Expr, Query } from '../../sql/tree.js';

/** `rest` has `item` among its own FROM items, and reads of it only the `key` and the parts. */
export type TotalsQuery = TwoSteps & Readonly<{ item: SortedItem; key: Expr }>;

function totalsQueryOf(written: Query): TotalsQuery | undefined {
  if (written.locking || callsIn(written, isAggregate).length === 0) return undefined;
  const query = withViewsMerged(written);
  if (query.body.kind !== 'select' || isRandom(query)) return undefined;
  // The right side of such a join has no columns to add up.
  if (containsNode(query, { from: (item) => item.kind === 'join' && /^(semi|anti)$/.test(item.joinType) }))
    return undefined;
  for (const item of query.body.from.flatMap(leavesOf).filter(isSortedItem)) {
    const range = item.alias.name;
    const isOfColumn = ({ args, filter }: Call): boolean =>
      !filter && args.every((arg) => arg.kind === 'column' && arg.range === range);
    const steps = item.table.sorting.segmentCount > 0 ? inTwoSteps(query, range) : undefined;
    if (!steps?.parts.every(isOfColumn)) continue;
    const [key, other] = columnsUsed(steps.rest, range).filter(({ name }) => !steps.names.includes(name));
    if (isKeyOf(key, item) && !other) return { ...steps, item, key: key! };
  }
  return undefined;
}

/** Puts what `replace` gives for each such part of a query. */
export function mapTotalsQueries(root: Query, replace: (found: TotalsQuery) => Query | undefined): Query {
  let mayPickKeys: boolean | undefined;
  return rewriteSorted(root, (query) => {
    // Totals are made from all rows, where a few partitions may do.
    mayPickKeys ??= containsNode(root, {
      expr: (expr) =>
        expr.type?.kind === 'boolean' && keysOf(expr, ({ kind }) => kind === 'column') !== undefined,
    });
    const found = mayPickKeys ? undefined : totalsQueryOf(query);
    return found && replace(found);
  });
}

export function totalsQueriesOf(root: Query): TotalsQuery[] {
  const queries: TotalsQuery[] = [];
  mapTotalsQueries(root, (found) => void queries.push(found));
  return queries;
}
