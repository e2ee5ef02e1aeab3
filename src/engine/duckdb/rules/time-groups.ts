// Meters are read at the same times. So for groups by day, month or any other function of the time, the rows are first
// added up by the time itself, and the function is computed once for each of those.
import { derived, queryOf } from '../../../sql/build.js';
import { rewriteSorted, withViewsMerged } from '../../../sql/flatten.js';
import { isRandom, outerColumnsOf } from '../../../sql/inspect.js';
import {
  columnsUsed,
  isLookUp,
  isSortedItem,
  isTimeOf,
  keyValue,
  type SortedItem,
} from '../../../sql/sorted-tables.js';
import type { Query, Select } from '../../../sql/tree.js';
import { inTwoSteps } from '../../two-steps.js';

/** With fewer rows for each time, or more times, the first step costs more than it saves. */
const [ROWS_PER_TIME_MIN, TIMES_MAX] = [20, 200_000];

function byTimeFirst(query: Query): readonly [Query, SortedItem] | undefined {
  const body = query.body as Select;
  const [item, other] = body.from;
  if (other || !isSortedItem(item) || isLookUp(body, item)) return undefined;
  const { timeCount, rowCount } = item.table.sorting;
  const keys = body.groupBy.map((key) => keyValue(body, key));
  if (
    !(timeCount <= Math.min(rowCount / ROWS_PER_TIME_MIN, TIMES_MAX)) ||
    keys.every(({ kind }) => kind === 'column')
  )
    return undefined;
  const range = item.alias.name;
  const steps = inTwoSteps({ ...query, body: { ...body, from: [], where: undefined } }, range);
  if (!steps) return undefined;
  const { rest, parts, names } = steps;
  const [time, more] = columnsUsed(rest, range).filter(({ name }) => !names.includes(name));
  if (more || !isTimeOf(time, item) || isRandom(query) || outerColumnsOf(query).length > 0) return undefined;
  const items = [time!, ...parts].map((expr) => ({ expr }));
  const first: Select = { kind: 'select', items, from: [item], where: body.where, groupBy: [time!] };
  const from = [derived(queryOf(first), range, [time!.name, ...names])];
  return [{ ...rest, body: { ...(rest.body as Select), from } }, item];
}

/** `note` hears of each table that is read so. */
export const withTimeGroups = (root: Query, note?: (table: SortedItem['table']) => void): Query =>
  rewriteSorted(root, (query) => {
    const isGrouped = query.body.kind === 'select' && query.body.groupBy.length > 0;
    const [result, item] = (isGrouped && byTimeFirst(withViewsMerged(query))) || [];
    if (item) note?.(item.table);
    return result;
  });
