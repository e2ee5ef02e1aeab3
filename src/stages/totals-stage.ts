// Has the queries that `sorted/key-totals.ts` finds read the totals that segments keep.
import type { Summary } from '../engine/segments.js';
import { columnOf, derived, selectOf, tableItem, unionOf } from '../sql/build.js';
import { withItemReplaced } from '../sql/transform.js';
import type { Query, Select } from '../sql/tree.js';
import { mapTotalsQueries, totalsQueriesOf } from './sorted/key-totals.js';
import type { StageRun } from './stage-run.js';

export async function withKeyTotals(run: StageRun, root: Query): Promise<Query> {
  const { sortedSegments, signal } = run.context;
  const [totalsByRange, started] = [new Map<string, Summary[]>(), performance.now()];
  for (const { item, key, parts } of totalsQueriesOf(root)) {
    const totals = await Promise.all(
      (sortedSegments(item.table) ?? []).map((segment) =>
        segment.totals(item.alias.name, key, parts, signal),
      ),
    );
    if (totals.length > 0 && totals.every((own) => own !== undefined))
      totalsByRange.set(item.alias.name, totals);
  }
  return mapTotalsQueries(root, ({ item, key, parts, names, rest }) => {
    const range = item.alias.name;
    const totals = totalsByRange.get(range);
    if (!totals) return undefined;
    const report = run.report(`Totals of each key in ${item.table.name}`, 'server', selectOf([]));
    report.rows = totals.reduce((sum, { rowCount }) => sum + rowCount, 0);
    report.milliseconds = performance.now() - started;
    const allNames = [item.table.partitioning.column, ...names];
    const columns = [key, ...parts].map(({ type }, i) => columnOf(range, allNames[i]!, type));
    const union = unionOf(totals.map(({ table }) => selectOf(columns, [tableItem(table, range, allNames)])));
    const body = rest.body as Select;
    return {
      ...rest,
      body: { ...body, from: withItemReplaced(body.from, item, derived(union, range, allNames)) },
    };
  });
}
