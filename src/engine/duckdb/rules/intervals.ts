// An interval's three fields: months, days and microseconds.
import { cast } from '../../../sql/build.js';
import type { Expr } from '../../../sql/tree.js';
import { BIGINT, INTEGER } from '../../../values/types.js';
import { sql } from '../../native.js';

export const monthsIn = (interval: Expr): Expr => sql`year(${interval}) * 12 + month(${interval})`;

export const clockIn = (interval: Expr): Expr =>
  sql`(hour(${interval}) * 60 + minute(${interval})) * 60000000 + microsecond(${interval})`;

/** What intervals are compared by: a month counts as 30 days, and a day as 24 hours. */
export const spanOf = (interval: Expr): Expr =>
  sql`CAST(${monthsIn(interval)} * 30 + day(${interval}) AS HUGEINT) * 86400000000 + ${clockIn(interval)}`;

export function intervalOf(months: Expr, days: Expr, microseconds: Expr): Expr {
  return sql`to_months(${cast(months, INTEGER)}) + to_days(${cast(days, INTEGER)}) + to_microseconds(${cast(microseconds, BIGINT)})`;
}

/** Fractions of a month spill into days, and fractions of a day into the time. The engine loses precision there. */
export function divideInterval(interval: Expr, divisor: Expr): Expr {
  const [months, days] = [sql`${monthsIn(interval)} / ${divisor}`, sql`day(${interval}) / ${divisor}`];
  const monthDays = sql`round((${months} - trunc(${months})) * 30, 6)`;
  const seconds = sql`round((${days} - trunc(${days}) + ${monthDays} - trunc(${monthDays})) * 86400, 6)`;
  const carried = sql`trunc(${seconds} / 86400)`;
  const time = sql`${clockIn(interval)} / ${divisor} + (${seconds} - ${carried} * 86400) * 1000000`;
  return intervalOf(sql`trunc(${months})`, sql`trunc(${days}) + trunc(${monthDays}) + ${carried}`, time);
}
