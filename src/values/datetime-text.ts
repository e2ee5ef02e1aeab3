// Dates, times and intervals as PostgreSQL prints them with DateStyle ISO and IntervalStyle postgres.
import {
  DATE_INFINITY,
  MICROSECONDS_PER_DAY,
  MICROSECONDS_PER_SECOND,
  TIMESTAMP_INFINITY,
  civilFromDays,
} from './calendar.js';
import type { TimeZone } from './time-zone.js';
import type { Interval } from './types.js';

const TWO_DIGITS = Array.from({ length: 100 }, (_, number) => String(number).padStart(2, '0'));
const DAY = Number(MICROSECONDS_PER_DAY);

const twoDigits = (number: number): string => TWO_DIGITS[number] ?? String(number);

/** Readings come in runs of one day, so the last date's text is kept. */
let latest = { days: NaN, date: '', era: '' };

function dateParts(days: number): typeof latest {
  if (days !== latest.days) {
    const { year, month, day } = civilFromDays(days);
    const date = `${String(year > 0 ? year : 1 - year).padStart(4, '0')}-${twoDigits(month)}-${twoDigits(day)}`;
    latest = { days, date, era: year > 0 ? '' : ' BC' };
  }
  return latest;
}

export function formatDate(days: number): string {
  if (Math.abs(days) === DATE_INFINITY) return days > 0 ? 'infinity' : '-infinity';
  const { date, era } = dateParts(days);
  return date + era;
}

function formatClock(seconds: number, microseconds: number): string {
  const clock = `${twoDigits(Math.floor(seconds / 3600))}:${twoDigits(Math.floor(seconds / 60) % 60)}:${twoDigits(seconds % 60)}`;
  return microseconds === 0 ? clock : `${clock}.${String(microseconds).padStart(6, '0').replace(/0+$/, '')}`;
}

export function formatTime(microseconds: bigint): string {
  return formatClock(
    Number(microseconds / MICROSECONDS_PER_SECOND),
    Number(microseconds % MICROSECONDS_PER_SECOND),
  );
}

/** With a zone, the value is an instant and is shown in that zone with its offset. */
export function formatTimestamp(microseconds: bigint, zone?: TimeZone): string {
  let days = 0;
  let rest = Number(microseconds);
  if (!Number.isSafeInteger(rest)) {
    if (microseconds === TIMESTAMP_INFINITY || microseconds === -TIMESTAMP_INFINITY)
      return rest > 0 ? 'infinity' : '-infinity';
    [days, rest] = [Number(microseconds / MICROSECONDS_PER_DAY), Number(microseconds % MICROSECONDS_PER_DAY)];
  }
  const fraction = ((rest % 1e6) + 1e6) % 1e6;
  const instant = days * (DAY / 1e6) + (rest - fraction) / 1e6;
  const offset = zone?.offsetAt(instant) ?? 0;
  const day = Math.floor((instant + offset) / 86_400);
  const { date, era } = dateParts(day);
  return `${date} ${formatClock(instant + offset - day * 86_400, fraction)}${zone ? formatOffset(offset) : ''}${era}`;
}

export function formatOffset(seconds: number): string {
  if (seconds === 0) return '+00';
  return (seconds < 0 ? '-' : '+') + formatClock(Math.abs(seconds), 0).replace(/(:00)+$/, '');
}

export function formatInterval({ months, days, microseconds }: Interval): string {
  const parts: string[] = [];
  // After a negative field, a positive one shows its sign.
  let followsNegative = false;
  for (const [count, unit] of [
    [Math.trunc(months / 12), 'year'],
    [months % 12, 'mon'],
    [days, 'day'],
  ] as const) {
    if (count === 0) continue;
    parts.push(`${followsNegative && count > 0 ? '+' : ''}${count} ${unit}${count === 1 ? '' : 's'}`);
    followsNegative = count < 0;
  }
  if (microseconds < 0n) parts.push(`-${formatTime(-microseconds)}`);
  else if (microseconds > 0n || parts.length === 0)
    parts.push(`${followsNegative ? '+' : ''}${formatTime(microseconds)}`);
  return parts.join(' ');
}
