// HiveQL has the meaning that Spark gives it without ANSI mode. Our sessions are in that mode, so where it would raise
// an error, these keep the answer that HiveQL has.
import { constantNumber, constantText } from '../../../sql/build.js';
import type { Expr } from '../../../sql/tree.js';
import {
  isInexact,
  TEXT,
  TIMESTAMPTZ,
  exactScale,
  isDateOrTimestamp,
  isFloat,
  isInteger,
  isNumber,
  type SqlType,
} from '../../../values/types.js';
import { joined, raw, sql, typed, type Rewrite, type Rewrites } from '../../native.js';
import { sparkTypeName } from '../types.js';
import { matchesWhole } from './casts.js';
import { firstInstantOf, microsecondsOf, wallClockOf } from './clocks.js';
import { as } from './values.js';

const own: Rewrite = (_, { name, args, type }) =>
  as(sql`${raw(name)}(${args.length > 0 ? joined(args) : raw('')})`, type!);

/** Letters that mean the same whatever the zone of Spark's session is. */
const isZoneless = (pattern: Expr | undefined): boolean =>
  !pattern || /^([yMdHhmsSaEDQ]|[^a-zA-Z']|'[^']*')*$/.test(constantText(pattern) ?? 'z');

function convert(value: Expr, to: SqlType, zone: Expr): Expr | undefined {
  const from = value.type!;
  const tried = (text: Expr): Expr => sql`try_cast(${text} AS ${raw(sparkTypeName(to))})`;
  if (to.kind === 'text' && to.length === undefined) {
    if (from.kind === 'timestamptz') return as(wallClockOf(value, zone), TEXT);
    return exactScale(from) !== undefined || /^(boolean|date|timestamp|text)$/.test(from.kind)
      ? as(value, TEXT)
      : undefined;
  }
  if (from.kind === 'text') {
    if (isInteger(to))
      return tried(
        sql`CASE WHEN ${matchesWhole(value, String.raw`\s*[+-]?\d+\.\d*\s*`)} THEN substring_index(${value}, '.', 1) ELSE ${value} END`,
      );
    return isNumber(to) || to.kind === 'date' || to.kind === 'boolean' ? tried(value) : undefined;
  }
  if (isDateOrTimestamp(from) && isDateOrTimestamp(to))
    return to.kind === 'timestamptz' ? firstInstantOf(value, zone) : as(wallClockOf(value, zone), to);
  if (from.kind.startsWith('timestamp') && (isInteger(to) || to.kind === 'double'))
    return as(firstInstantOf(value, zone), to);
  const isPlain = (type: SqlType): boolean => type.kind === 'boolean' || (isNumber(type) && !isInexact(type));
  return isPlain(from) && isPlain(to) && !(isFloat(from) && to.kind === 'numeric')
    ? as(value, to)
    : undefined;
}

export const hiveFunctions = (zone: Expr): Rewrites => ({
  cast: ([value], { type }) => convert(value, type!, zone),
  nonzero: ([value]) => sql`nullif(${value}, 0)`,
  divide: ([left, right], { type }) => (type?.kind === 'double' ? sql`${left} / ${right}` : undefined),
  remainder: ([left, right], { type }) => as(sql`${left} % ${right}`, type!),
  pmod: ([left, right], { type }) => as(sql`pmod(${left}, nullif(${right}, 0))`, type!),
  'round bround': (args, call) =>
    constantNumber(args[1]) === undefined || isInexact(args[0].type) ? undefined : own(args, call),
  'ceil floor': (args, call) => (isInexact(args[0].type) ? undefined : own(args, call)),
  mean: ([sum, count], { type }) =>
    as(
      sql`try_divide(${as(sum, { kind: 'numeric', precision: 28, scale: exactScale(sum.type) })}, ${count})`,
      type!,
    ),
  'sin cos tan cot asin acos sqrt ln log10 log2 log1p log pow hypot sign isnan nanvl e rint expm1': own,
  'shiftleft shiftright shiftrightunsigned width_bucket hex bin': own,
  'substr left right substring_index locate find_in_set replace space startswith endswith contains': own,
  'concat concat_ws reverse split rlike regexp_extract regexp_extract_all regexp_count regexp_substr': own,
  'regexp_replace md5 sha1 sha2 crc32 upper lower initcap levenshtein soundex get_json_object': own,
  'trim ltrim rtrim': own,
  'array_contains array_position array_size array_join array_distinct array_remove sort_array': own,
  'array_min array_max map_keys map_values': own,
  size: ([value]) => sql`coalesce(size(${value}), -1)`,
  or_null: ([array], { type }) =>
    sql`CASE WHEN size(${array}) > 0 THEN ${array} ELSE ${as(sql`array(NULL)`, type!)} END`,
  'year month day quarter dayofyear weekofyear hour minute second': ([time], { name }) =>
    isDateOrTimestamp(time.type) ? sql`${raw(name)}(${wallClockOf(time, zone)})` : undefined,
  'dayofweek weekday last_day add_months date_add date_sub datediff': (args, call) =>
    args[0].type?.kind === 'date' ? own(args, call) : undefined,
  trunc: (args, call) =>
    /^(year|yyyy|yy|quarter|month|mm|mon|week)$/i.test(constantText(args[1]) ?? '')
      ? own(args, call)
      : undefined,
  date_trunc([unit, time], { type }) {
    const isCalendar = /^(year|quarter|month|week|day)$/i.test(constantText(unit) ?? '');
    if (!isCalendar && !/^(hour|minute|second)$/i.test(constantText(unit) ?? '')) return undefined;
    const clock = wallClockOf(time, zone);
    const start = as(sql`date_trunc(${unit}, ${clock})`, clock.type!);
    if (type!.kind !== 'timestamptz') return start;
    return isCalendar
      ? firstInstantOf(start, zone)
      : sql`timestamp_micros(${microsecondsOf(time)} - ${microsecondsOf(clock)} + ${microsecondsOf(start)})`;
  },
  date_format: ([time, pattern]) =>
    isZoneless(pattern) ? sql`date_format(${wallClockOf(time, zone)}, ${pattern})` : undefined,
  from_unixtime([seconds, pattern]) {
    const clock = wallClockOf(typed(sql`timestamp_seconds(${seconds})`, TIMESTAMPTZ), zone);
    return isZoneless(pattern) ? sql`date_format(${clock}, ${pattern ?? 'yyyy-MM-dd HH:mm:ss'})` : undefined;
  },
  unix_timestamp: ([time]) =>
    isDateOrTimestamp(time.type) ? sql`${microsecondsOf(firstInstantOf(time, zone))} div 1000000` : undefined,
  'unix_seconds unix_millis unix_micros': ([time], { name }) =>
    sql`${raw(name)}(${firstInstantOf(time, zone)})`,
});
