// Sheets with one row per day and one column per interval.
import type { TimeZone } from '../../values/time-zone.js';
import { instantsOf, plainTimestamp, secondsOf } from './local-times.js';

const DAY_SECONDS = 86_400;
export const INTERVALS_PER_DAY = [24, 48, 96, 144, 288];

/** The columns of a sheet that are its intervals, from `start` to before `end`. */
export type IntervalColumns = Readonly<{ start: number; end: number; perDay: number }>;

/** They are the longest run of numeric columns. A sheet may have an hour more, for the day when clocks go back. */
export function findIntervalColumns(
  isNumeric: readonly boolean[],
  names: readonly string[],
): IntervalColumns | undefined {
  const runsOf = (fits: (column: number) => boolean): IntervalColumns[] =>
    [
      ...isNumeric
        .map((_, i) => (fits(i) ? 'x' : ' '))
        .join('')
        .matchAll(/x+/g),
    ].flatMap(({ index: start, 0: run }) => {
      const perDay = INTERVALS_PER_DAY.find(
        (count) => run.length === count || run.length === count + count / 24,
      );
      return perDay ? [{ start, end: start + run.length, perDay }] : [];
    });
  // A total or a meter number may stand right beside them, but has no digit in its name.
  return runsOf((i) => isNumeric[i]! && /\d/.test(names[i]!))[0] ?? runsOf((i) => isNumeric[i]!)[0];
}

export type IntervalReading = readonly [interval: number, start: string, value: string];

/** Gives each value of a day the start of its interval, or says why that cannot be done. Empty means missing. */
export function spreadDay(
  date: string,
  written: readonly string[],
  perDay: number,
  zone: TimeZone | undefined,
): IntervalReading[] | Readonly<{ fault: string }> {
  const step = DAY_SECONDS / perDay;
  const midnight = secondsOf(date);
  const startOf = (day: number): number =>
    zone ? (instantsOf(day, zone)[0] ?? day - zone.offsetAt(day - DAY_SECONDS)) : day;
  const first = startOf(midnight);
  const count = (startOf(midnight + DAY_SECONDS) - first) / step;
  const filled = written.findLastIndex((value) => value !== '') + 1;
  if (filled <= count && written.length >= count) {
    return written
      .slice(0, count)
      .map((value, i) => [i + 1, plainTimestamp(first + i * step, zone !== undefined), value]);
  }
  if (!zone)
    return {
      fault: `has ${Math.max(filled, Math.min(written.length, count))} values instead of ${perDay}; for the days when clocks change, give the option time_zone`,
    };
  const mismatch = { fault: `has ${filled} values, but ${date} has ${count} intervals in ${zone.id}` };
  if (count >= perDay || filled > perDay || written.length < perDay) return mismatch;

  // The sheet has a column for every time on the clock, and those that the day lacks must be empty or zero.
  const slots = written
    .slice(0, perDay)
    .map((value, i) => ({ value, instant: instantsOf(midnight + i * step, zone)[0] }));
  if (slots.some(({ value, instant }) => instant === undefined && Number(value) !== 0)) return mismatch;
  return slots
    .filter(({ instant }) => instant !== undefined)
    .map(({ value, instant }, i) => [i + 1, plainTimestamp(instant!, true), value]);
}
