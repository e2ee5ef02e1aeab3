// The engine asks ICU about the zone for every row, which takes ten times as long as the rest of a sum by day. So each
// connection notes on which days its zone has this year's winter or summer offset, and ICU gets only the other days.
import { cast } from '../../../sql/build.js';
import type { Expr } from '../../../sql/tree.js';
import { TIMESTAMP } from '../../../values/types.js';
import { raw, sql, typed } from '../../native.js';

const DAY = 86_400_000_000;
/** From 1995 to 2045, counted from 1970. The days at both ends are never marked, and stand for all beyond them. */
const [FIRST_DAY, LAST_DAY] = [9131, 27_394];
/** With this many days between it and a change of the clocks, a day has its offset whether read as local or as UTC. */
const MARGIN_DAYS = 2;
const SEASONS = ['01-15', '07-15'];

const offsetAt = (micros: string): string =>
  `epoch_us(CAST(make_timestamptz(${micros}) AS TIMESTAMP)) - ${micros}`;

/** Gives a row for each season, with its offset and a 0 or 1 for each day. Run it in the zone. */
export const SEASONS_SQL = `
  WITH seasons AS (
    SELECT day, ${offsetAt("epoch_us(CAST(year(now()) || '-' || day AS DATE))")} AS usual
    FROM unnest([${SEASONS.map((day) => `'${day}'`).join(', ')}]) s(day)
  ), days AS (
    SELECT n, min(own) OVER near AS least, max(own) OVER near AS most
    FROM (SELECT n, ${offsetAt(`n * ${DAY}`)} AS own FROM generate_series(${FIRST_DAY}, ${LAST_DAY}) d(n))
    WINDOW near AS (ORDER BY n ROWS BETWEEN ${MARGIN_DAYS} PRECEDING AND ${MARGIN_DAYS + 1} FOLLOWING)
  )
  SELECT usual, string_agg(CAST(least = usual AND most = usual
    AND n BETWEEN ${FIRST_DAY + MARGIN_DAYS} AND ${LAST_DAY - MARGIN_DAYS - 1} AS INTEGER), '' ORDER BY n)
  FROM seasons, days GROUP BY day, usual ORDER BY day`;

export type Season = [offset: bigint, days: string];

export const noteSeasonsSql = (seasons: readonly Season[]): string =>
  seasons
    .map(([offset, days], i) => `SET VARIABLE offset${i} = ${offset}; SET VARIABLE days${i} = BIT '${days}'`)
    .join('; ');

/** The engine settles this while it plans. */
export const IS_UTC = raw("current_setting('TimeZone') = 'UTC'");

/** In microseconds, for an instant or a wall clock. NULL where only ICU knows. */
function usualOffset(time: Expr): Expr {
  const number = sql`epoch_us(${time}) // ${DAY} - ${FIRST_DAY}`;
  const day = sql`CAST(least(greatest(${number}, 0), ${LAST_DAY - FIRST_DAY}) AS INTEGER)`;
  return sql`CASE WHEN ${IS_UTC} THEN 0 WHEN get_bit(getvariable('days0'), ${day}) = 1 THEN getvariable('offset0')
    WHEN get_bit(getvariable('days1'), ${day}) = 1 THEN getvariable('offset1') END`;
}

const usualClock = (instant: Expr): Expr =>
  sql`make_timestamp(epoch_us(${instant}) + ${usualOffset(instant)})`;

/** The short cut names its argument several times, which only a column makes cheap. */
const isStored = (instant: Expr): boolean => instant.kind === 'column';

/** An instant as the session's clocks show it. */
export function wallClock(instant: Expr): Expr {
  const exact = cast(instant, TIMESTAMP);
  return isStored(instant) ? typed(sql`coalesce(${usualClock(instant)}, ${exact})`, TIMESTAMP) : exact;
}

/** The instant at which the local day, week, month, quarter or year began. */
export function startOfLocal(unit: string, instant: Expr): Expr {
  const exact = sql`date_trunc(${unit}, ${instant})`;
  if (!isStored(instant)) return exact;
  const start = sql`date_trunc(${unit}, ${usualClock(instant)})`;
  const offset = usualOffset(unit === 'day' ? instant : start);
  return sql`coalesce(make_timestamptz(epoch_us(${start}) - ${offset}), ${exact})`;
}
