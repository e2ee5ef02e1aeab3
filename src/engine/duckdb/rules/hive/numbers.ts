import { booleanLiteral, cast, constantNumber } from '../../../../sql/build.js';
import type { Expr } from '../../../../sql/tree.js';
import { BIGINT, DOUBLE, exactScale, isInteger } from '../../../../values/types.js';
import { decimalDigits, isInexact } from '../casts.js';
import { hosted, raw, sql } from '../native.js';
import type { Rewrites } from '../rewrite.js';

const NAN = sql`'NaN'::DOUBLE`;

/** NULL at and below 0. */
const logarithm = (name: string, value: Expr): Expr =>
  sql`${raw(name)}(CASE WHEN ${value} > 0 THEN ${value} END)`;

export const NUMBER_REWRITES: Rewrites = {
  nonzero: ([value]) => sql`CASE WHEN ${value} <> 0 THEN ${value} END`,
  divide: ([left, right]) => sql`${left} / ${right}`,
  remainder: ([left, right]) => sql`${left} % ${right}`,
  pmod([left, right], { type }) {
    const rest = sql`${left} % CASE WHEN ${right} <> 0 THEN ${right} END`;
    return cast(sql`CASE WHEN ${rest} < 0 THEN (${rest} + ${right}) % ${right} ELSE ${rest} END`, type!);
  },
  'ceil floor': ([value], { name, type }) =>
    cast(
      isInteger(value.type)
        ? value
        : sql`${raw(name)}(${isInexact(value.type) ? cast(decimalDigits(value), DOUBLE) : value})`,
      type!,
    ),
  // Java rounds the digits that a double is printed with: 2.675 is a little less in binary, but gives 2.68.
  'round bround'([value, digits], { name, type }) {
    const exactly = cast(hosted('hive_round', [value, digits, booleanLiteral(name === 'bround')]), type!);
    const count = constantNumber(digits);
    if (name === 'round' && exactScale(value.type) !== undefined && count !== undefined)
      return cast(sql`round(${value}, ${count})`, type!);
    if (type!.kind !== 'double' || count === undefined || count < 0 || count > 15) return exactly;
    const scaled = sql`abs(${value}) * ${10 ** count}`;
    return sql`CASE WHEN ${scaled} > 1e9 OR abs(${scaled} % 1 - 0.5) < 1e-5 THEN ${exactly} ELSE round(${value}, ${count}) + 0 END`;
  },
  sqrt: ([value]) => sql`sqrt(CASE WHEN ${value} < 0 THEN ${NAN} ELSE ${value} END)`,
  'asin acos': ([value], { name }) =>
    sql`${raw(name)}(CASE WHEN abs(${value}) > 1 THEN ${NAN} ELSE ${value} END)`,
  'ln log10 log2': ([value], { name }) => logarithm(name, value),
  log1p: ([value]) =>
    sql`CASE WHEN abs(${value}) < 1e-5 THEN ${value} * (1 - ${value} / 2 + ${value} * ${value} / 3) ELSE ${logarithm('ln', sql`1 + ${value}`)} END`,
  log: ([base, value]) => sql`${logarithm('ln', value)} / ${logarithm('ln', base)}`,
  pow: ([base, exponent]) => sql`pow(${base}, ${exponent})`,
  hypot: ([a, b]) => sql`sqrt(${a} * ${a} + ${b} * ${b})`,
  sign: ([value]) => sql`CASE WHEN isnan(${value}) THEN ${value} ELSE sign(${value}) END`,
  isnan: ([value]) => sql`coalesce(isnan(${value}), false)`,
  nanvl: ([value, other]) => sql`CASE WHEN isnan(${value}) THEN ${other} ELSE ${value} END`,
  e: () => sql`exp(1::DOUBLE)`,
  factorial: ([count]) => cast(sql`factorial(CASE WHEN ${count} BETWEEN 0 AND 20 THEN ${count} END)`, BIGINT),
  hex: ([value]) => sql`hex(${isInteger(value.type) ? cast(value, BIGINT) : value})`,
  bin: ([value]) => sql`bin(${value})`,
  'conv format_number': (args, { name }) =>
    hosted(name === 'conv' ? 'hive_conv' : 'hive_format_number', args as readonly Expr[]),
};
