import { cast, constantText } from '../../../../sql/build.js';
import type { Expr } from '../../../../sql/tree.js';
import { javaOffset } from '../../../../values/hive-input.js';
import { TIMESTAMP, TIMESTAMPTZ } from '../../../../values/types.js';
import { sql, typed } from '../../../native.js';

const SESSION_ZONE = sql`current_setting('TimeZone')`;

const offsetOf = (zone: Expr): number | undefined => javaOffset(constantText(zone) ?? '');

/** Of a local time that comes twice, Java takes the first, and the engine the second. */
export function instantOf(time: Expr, zone = SESSION_ZONE): Expr {
  if (time.type?.kind === 'timestamptz') return time;
  const wall = cast(time, TIMESTAMP);
  const shifted = (seconds: number): Expr => sql`make_timestamptz(epoch_us(${wall}) - ${seconds * 1e6})`;
  if (offsetOf(zone) !== undefined) return typed(shifted(offsetOf(zone)!), TIMESTAMPTZ);
  const earlier = sql`timezone(${zone}, ${wall}) - INTERVAL 1 HOUR`;
  return typed(
    sql`CASE WHEN ${zone} = 'UTC' THEN ${shifted(0)} WHEN timezone(${zone}, ${earlier}) = ${wall} THEN ${earlier} ELSE timezone(${zone}, ${wall}) END`,
    TIMESTAMPTZ,
  );
}

/** What the clocks of a zone show at an instant. */
export function wallClockOf(instant: Expr, zone = SESSION_ZONE): Expr {
  const shifted = (seconds: number): Expr => sql`make_timestamp(epoch_us(${instant}) + ${seconds * 1e6})`;
  const offset = offsetOf(zone);
  return typed(
    offset === undefined
      ? sql`CASE WHEN ${zone} = 'UTC' THEN ${shifted(0)} ELSE timezone(${zone}, ${instant}) END`
      : shifted(offset),
    TIMESTAMP,
  );
}
