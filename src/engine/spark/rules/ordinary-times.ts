// Spark has no infinite times, and takes them for days in a far year. It also numbers and prints years before 1 and
// after 9999 in its own way. It can compare and sort all of these, but must not compute with them.
import { COMPARISONS } from '../../../sql/bind/operators.js';
import { call } from '../../../sql/build.js';
import type { Rule } from '../../../sql/transform.js';
import type { Expr } from '../../../sql/tree.js';
import { isDateOrTimestamp } from '../../../values/types.js';
import { raw, sql } from '../../native.js';
import { sparkTypeName } from '../types.js';
import { giveUp } from './values.js';

/** A call of our own, which gives its argument or gives up. */
export const ORDINARY_TIME = '#ordinary_time';

const PASSES_ON =
  /^(coalesce|nullif|greatest|least|count|min|max|mode|grouping|lag|lead|first|last|\w+_value|array_\w+|arg_?m\w+|m(in|ax)_by|percentile_disc|#.*)$/;

const isTimestamp = ({ type }: Expr): boolean => /^timestamp/.test(type?.kind ?? '');

function computes(expr: Expr, isUtc: boolean): boolean {
  if (expr.kind === 'call') return !PASSES_ON.test(expr.name);
  if (expr.kind === 'cast') return !(isUtc && isTimestamp(expr) && isTimestamp(expr.args[0]!));
  return expr.kind === 'operator' && /^[+-]$/.test(expr.operator);
}

const isChecked = (expr: Expr | undefined): boolean => expr?.kind === 'call' && expr.name === ORDINARY_TIME;

export function ordinaryTime(time: Expr): Expr {
  const keyword = sparkTypeName(time.type!);
  const end = keyword === 'DATE' ? '' : ' 23:59:59.999999';
  const range = raw(`${keyword} '0001-01-01' AND ${keyword} '9999-12-31${end}'`);
  return sql`if(${time} NOT BETWEEN ${range}, ${giveUp('a time outside the years 1 to 9999')}, ${time})`;
}

/** A far day compares with a constant as an infinite one does, and a bare cast lets Spark skip rows of a file. */
const unchecked = (expr: Expr, isUtc: boolean): Expr =>
  expr.kind === 'cast' &&
  expr.type.kind === 'date' &&
  isChecked(expr.args[0]) &&
  (isUtc || expr.args[0]!.type!.kind === 'timestamp')
    ? { ...expr, args: expr.args[0]!.args }
    : expr;

export const ordinaryTimes = (isUtc: boolean): Rule => ({
  expr(expr) {
    const isComparison = expr.kind === 'operator' && COMPARISONS.has(expr.operator);
    if (isComparison && expr.args.some(({ kind }) => kind === 'literal'))
      return { ...expr, args: expr.args.map((arg) => unchecked(arg, isUtc)) };
    if (!computes(expr, isUtc)) return expr;
    const checked = (arg: Expr): Expr =>
      isDateOrTimestamp(arg.type) && arg.kind !== 'literal' && !computes(arg, isUtc)
        ? { ...call(ORDINARY_TIME, [arg]), type: arg.type! }
        : arg;
    return { ...expr, args: expr.args.map(checked) };
  },
});
