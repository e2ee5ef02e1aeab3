import { notSupported } from '../../../errors.js';
import { cast, constantText, stringLiteral } from '../../../sql/build.js';
import type { Call, Expr } from '../../../sql/tree.js';
import { isInexact, BIGINT, INTEGER, TEXT } from '../../../values/types.js';
import { clockIn, divideInterval, intervalOf, monthsIn } from './intervals.js';
import { raise } from './calls.js';
import { sql, typed, type Rewrites } from '../../native.js';

const renamed = (call: Call, name: string, args = call.args): Call => ({ ...call, name, args });

/** The engine gives NaN where PostgreSQL finds too little to go on. */
const nullIfUndefined = (call: Call): Expr => sql`nullif(${call}, 'NaN'::DOUBLE)`;

/** The engine has no sum of intervals. */
function fieldByField(interval: Expr, call: Call): Expr {
  if (call.isDistinct) throw notSupported('DISTINCT in a sum or mean of intervals', call.position);
  const total = (field: Expr): Expr => renamed(call, 'sum', [field]);
  return intervalOf(total(monthsIn(interval)), total(sql`day(${interval})`), total(clockIn(interval)));
}

export const AGGREGATE_FUNCTIONS: Rewrites = {
  // Kahan summation keeps a sum of inexact numerics as close as a double can be.
  sum([value], call) {
    if (call.type?.kind === 'interval') return fieldByField(value, call);
    return isInexact(call.type)
      ? renamed(call, 'fsum')
      : call.type?.kind === 'double'
        ? undefined
        : cast(call, call.type!);
  },
  avg: ([value], call) =>
    call.type?.kind === 'interval'
      ? divideInterval(fieldByField(value, call), renamed(call, 'count'))
      : undefined,
  percentile_cont([fraction], call) {
    const key = call.orderBy![0]!.expr;
    if (key.type?.kind !== 'interval') return undefined;
    if (call.type?.kind === 'array')
      throw notSupported('several percentiles of intervals in one call', call.position);
    const isGiven = sql`${key} IS NOT NULL`;
    const sorted = {
      ...renamed(call, 'list', [key]),
      isWithinGroup: false,
      filter: call.filter ? sql`${call.filter} AND ${isGiven}` : isGiven,
    };
    const outside = raise('numericValueOutOfRange', 'percentile value is not between 0 and 1');
    const place = sql`CASE WHEN ${fraction} NOT BETWEEN 0 AND 1 THEN ${outside} ELSE ${fraction} * (len(${sorted}) - 1) END`;
    const [low, high] = [sql`floor(${place})`, sql`ceil(${place})`].map(
      (index) => sql`${sorted}[${cast(index, BIGINT)} + 1]`,
    ) as [Expr, Expr];
    return sql`${low} + (${high} - ${low}) * (${place} - floor(${place}))`;
  },
  every: (_, call) => renamed(call, 'bool_and'),
  'corr regr_slope regr_intercept regr_r2': (_, call) => nullIfUndefined(call),
  regr_count: (_, call) => cast(call, BIGINT),
  ntile: (_, call) => cast(call, INTEGER),
  string_agg([value, separator], call) {
    if (constantText(separator) !== undefined) return undefined;
    // The engine takes only a constant separator. Each value brings its own, and the first one's is cut off.
    const between = sql`coalesce(${separator}, '')`;
    const all = renamed(call, 'string_agg', [sql`${between} || ${value}`, stringLiteral('')]);
    const first = renamed(call, 'any_value', [
      sql`CASE WHEN ${value} IS NOT NULL THEN length(${between}) END`,
    ]);
    return typed(sql`substring(${all}, ${first} + 1)`, TEXT);
  },
};
