// Deviations and regressions. Over NaN or an infinity PostgreSQL's are NaN, and the engine's fail.
// So the engine gets zeros in their place, and a second aggregate tells whether there were any.
import type { Call, Expr } from '../../../sql/tree.js';
import { isFloat, isInexact } from '../../../values/types.js';
import { sql, type Rewrites } from '../../native.js';
import { sharing } from './shared-arguments.js';

const NAN = sql`'NaN'::DOUBLE`;

const isFloating = ({ type }: Expr): boolean => isFloat(type) || isInexact(type);

const finite = (value: Expr): Expr =>
  sharing([value], ([x]) => sql`CASE WHEN NOT isfinite(${x!}) THEN 0 ELSE ${x!} END`);

const overFinite = (call: Call, name = call.name): Call => ({ ...call, name, args: call.args.map(finite) });

/** Zero, or NaN if the value is not finite in a row that counts. */
function taint(call: Call, value: Expr): Expr {
  const zeros = call.args.map((arg) =>
    arg === value ? sql`${arg} * 0::DOUBLE` : sql`CASE WHEN ${arg} IS NOT NULL THEN 0 END`,
  );
  return { ...call, name: 'sum', args: [zeros.reduce((sum, zero) => sql`${sum} + ${zero}`)] };
}

const taintOfBoth = (call: Call): Expr => ({
  ...call,
  name: 'sum',
  args: [sql`${call.args[0]!} * 0::DOUBLE + ${call.args[1]!} * 0::DOUBLE`],
});

const squaresOfY = (call: Call): Expr => sql`${overFinite(call, 'regr_syy')} + ${taint(call, call.args[0]!)}`;
const squaresOfX = (call: Call): Expr => sql`${overFinite(call, 'regr_sxx')} + ${taint(call, call.args[1]!)}`;

/** The engine gives NaN where PostgreSQL finds too little to go on. */
const nullIfUndefined = (call: Call): Expr => sql`nullif(${call}, ${NAN})`;

/** An x that never varies gives NULL, even beside a y that is not finite. */
function ofPairs(call: Call, ifTainted: Expr): Expr {
  if (call.isDistinct) return nullIfUndefined(call);
  return sql`CASE WHEN ${taintOfBoth(call)} = 0 THEN ${nullIfUndefined(overFinite(call))} WHEN ${squaresOfX(call)} <> 0 THEN ${ifTainted} END`;
}

export const STATISTICS: Rewrites = {
  // Under DISTINCT, the zeros would change the count.
  'stddev stddev_samp stddev_pop variance var_samp var_pop': ([value], call) =>
    isFloating(value) && !call.isDistinct ? sql`${overFinite(call)} + ${taint(call, value)}` : undefined,
  regr_sxx: (_, call) => (call.isDistinct ? undefined : squaresOfX(call)),
  regr_syy: (_, call) => (call.isDistinct ? undefined : squaresOfY(call)),
  'covar_pop covar_samp regr_sxy': (_, call) =>
    call.isDistinct ? undefined : sql`${call} + ${taintOfBoth(call)}`,
  corr: (_, call) => ofPairs(call, sql`CASE WHEN ${squaresOfY(call)} <> 0 THEN ${NAN} END`),
  regr_r2: (_, call) => ofPairs(call, sql`CASE WHEN ${squaresOfY(call)} = 0 THEN 1 ELSE ${NAN} END`),
  'regr_slope regr_intercept': (_, call) => ofPairs(call, NAN),
};
