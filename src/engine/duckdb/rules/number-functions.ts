import { cast, constantNumber, integerLiteral, operation } from '../../../sql/build.js';
import type { Expr } from '../../../sql/tree.js';
import { isInexact, DOUBLE, INTEGER, NUMERIC, TEXT, isFloat } from '../../../values/types.js';
import { decimalDigits, toDecimal } from './casts.js';
import { raise } from './calls.js';
import { raw, sql, typed, type Rewrites } from '../../native.js';
import { isNearestQuotient } from '../../quotients.js';
import { nonZero, operand, power, rewriteOperator } from './operators.js';

/** 0.29 * 100 must be 29 before it is cut to a whole number, not 28.999999999999996. */
const denoised = (expr: Expr): Expr =>
  isInexact(expr.type) && !isNearestQuotient(expr) ? cast(decimalDigits(expr), DOUBLE) : expr;

export const NUMBER_FUNCTIONS: Rewrites = {
  'round trunc'([x, written], { name, type }) {
    // The engine's cast rounds halves to even, as PostgreSQL's round does for floats.
    if (isFloat(x.type))
      return name === 'round'
        ? sql`CASE WHEN abs(${x}) <= 0.5 THEN ${x} * 0 WHEN abs(${x}) < 4e15 THEN CAST(CAST(${x} AS BIGINT) AS DOUBLE) ELSE ${x} END`
        : undefined;
    const digits = (written as Expr | undefined) ?? integerLiteral(0);
    const constant = constantNumber(digits);
    if (isInexact(type)) return sql`${raw(name)}(${cast(denoised(x), DOUBLE)}, ${digits})`;
    if (!isInexact(x.type)) return cast(sql`${raw(name)}(${operand(x, x.type!)}, ${constant!})`, type!);
    if (name === 'round' && constant! >= 0)
      return toDecimal(x, type!, isNearestQuotient(x) ? cast(x, TEXT) : undefined);
    const unit = sql`CAST(${`1e${constant!}`} AS DOUBLE)`;
    const units = sql`${raw(name)}(${denoised(typed(sql`${x} * ${unit}`, NUMERIC))})`;
    return toDecimal(typed(sql`${units} / ${unit}`, NUMERIC), type!);
  },
  'ceil ceiling floor': ([x], { name, type }) => cast(sql`${raw(name)}(${denoised(x)})`, type!),
  trim_scale: ([x]) => cast(x, DOUBLE),
  sign: ([x], { type }) => cast(sql`sign(${x})`, type!),
  log: ([first, second]) =>
    (second as Expr | undefined) ? sql`ln(${second}) / ${nonZero(sql`ln(${first})`)}` : sql`log10(${first})`,
  'power pow': ([x, y], { type }) => power(operand(x, type!), operand(y, type!)),
  mod: (args, { type }) => rewriteOperator({ ...operation('%', args as readonly Expr[]), type: type! }),
  div([x, y], { type }) {
    const remainder = sql`${x} % ${nonZero(y)}`;
    return cast(sql`round((${x} - ${remainder}) / ${y})`, type!);
  },
  'gcd lcm': ([x, y], { name, type }) => cast(sql`${raw(name)}(${x}, ${y})`, type!),
  width_bucket([x, low, high, count]) {
    const invalid = raise(
      'invalidArgumentForWidthBucket',
      'count must be above zero, and the bounds must differ',
    );
    const share = sql`${cast(sql`${x} - ${low}`, DOUBLE)} * ${count!} / ${cast(sql`${high!} - ${low}`, DOUBLE)}`;
    const position = isFloat(x.type) ? share : cast(decimalDigits(share), DOUBLE);
    return cast(
      sql`CASE WHEN ${count!} <= 0 OR ${low} = ${high!} THEN ${invalid} WHEN ${share} < 0 THEN 0 WHEN ${position} >= ${count!} THEN ${count!} + 1 ELSE floor(${position}) + 1 END`,
      INTEGER,
    );
  },
};
