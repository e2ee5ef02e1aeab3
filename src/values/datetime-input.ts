// Reads dates, times and intervals as PostgreSQL does with DateStyle MDY, and gives one plain spelling of each.
import { SqlError } from '../errors.js';
import { MICROSECONDS_PER_DAY, daysFromValidCivil } from './calendar.js';
import { formatDate, formatTime } from './datetime-text.js';
import { dateTimeUnit } from './datetime-units.js';
import { TimeZone } from './time-zone.js';
import type { Interval } from './types.js';

export const MONTH_NAMES =
  'January February March April May June July August September October November December'.split(' ');

/** PostgreSQL reads these as fixed offsets, in hours east, where the tz database has summer time or nothing. */
export const ZONE_ABBREVIATIONS: ReadonlyMap<string, number> = new Map(
  Object.entries({
    z: 0,
    utc: 0,
    gmt: 0,
    wet: 0,
    west: 1,
    bst: 1,
    cet: 1,
    met: 1,
    cest: 2,
    eet: 2,
    eest: 3,
    ist: 2,
    sast: 2,
    eat: 3,
    msk: 3,
    hkt: 8,
    sgt: 8,
    awst: 8,
    kst: 9,
    jst: 9,
    aest: 10,
    aedt: 11,
    nzst: 12,
    nzdt: 13,
    art: -3,
    ast: -4,
    adt: -3,
    act: -5,
    est: -5,
    edt: -4,
    cst: -6,
    cdt: -5,
    mst: -7,
    mdt: -6,
    pst: -8,
    pdt: -7,
    akst: -9,
    akdt: -8,
    hst: -10,
    uct: 0,
  }),
);

/** Intl has abbreviations of its own, such as NST for New Zealand, which PostgreSQL reads otherwise or not at all. */
export function zoneNamed(name: string): TimeZone | undefined {
  return /^[a-z]{2}t$/i.test(name) ? undefined : TimeZone.find(name);
}

const DATE_FORMS = [
  /^(?<year>\d{3,6})[-/.](?<month>\d\d?|[a-z]{3,9})[-/.](?<day>\d\d?)(?!\d)/,
  /^(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)(?!\d)/,
  /^(?<month>\d\d?)[-/.](?<day>\d\d?)[-/.](?<year>\d{4}|\d\d)(?!\d)/,
  /^(?<month>[a-z]{3,9})[- ]+(?<day>\d\d?),?[- ]+(?<year>\d{4})/,
  /^(?<day>\d\d?)[- ]+(?<month>[a-z]{3,9}),?[- ]+(?<year>\d{4})/,
];
const CLOCK = /^[ t]*(?:(\d\d?):(\d\d?)(?::(\d\d?)(\.\d*)?)?|(\d\d)(\d\d)(\d\d)(\.\d*)?)\s*(?:(am|pm)\b)?/;
const OFFSET = /^([+-])(\d\d?)(?::?(\d\d)(?::(\d\d))?)?$/;

type Kind = 'date' | 'time' | 'timestamp' | 'timestamptz';

/** The words `now`, `today`, `tomorrow` and `yesterday` are returned as they are. */
export function normalizeDateTime(written: string, kind: Kind): string {
  const invalid = (): SqlError =>
    new SqlError('invalidDatetimeFormat', `invalid input syntax for type ${kind}: "${written}"`);
  const outOfRange = (): SqlError =>
    new SqlError('datetimeFieldOverflow', `date/time field value out of range: "${written}"`);
  let rest = written
    .trim()
    .toLowerCase()
    .replace(/^(sun|mon|tue|wed|thu|fri|sat)[a-z]*,? +/, '');
  if (kind !== 'time' && /^(-?infinity|epoch|now|today|tomorrow|yesterday)$/.test(rest)) return rest;
  const isBc = / bc\b/.test(rest);
  rest = rest.replace(/ (bc|ad)\b/, '');

  const date = DATE_FORMS.map((form) => form.exec(rest)).find(Boolean);
  if (!date && kind !== 'time') throw invalid();
  let days = 0;
  if (date) {
    const { year, month, day } = date.groups as Record<'year' | 'month' | 'day', string>;
    const monthNumber =
      Number(month) || MONTH_NAMES.findIndex((name) => name.toLowerCase().startsWith(month)) + 1;
    const yearNumber = Number(year) + (year.length > 2 ? 0 : Number(year) < 70 ? 2000 : 1900);
    if (monthNumber === 0 && /\D/.test(month)) throw invalid();
    const valid = daysFromValidCivil(isBc ? 1 - yearNumber : yearNumber, monthNumber, Number(day));
    if (valid === undefined || yearNumber === 0) throw outOfRange();
    [days, rest] = [valid, rest.slice(date[0].length)];
  }

  const clock = CLOCK.exec(rest);
  if (!clock && kind === 'time') throw invalid();
  let microseconds = 0;
  if (clock) {
    const [hour, minute, second, fraction] = [1, 2, 3, 4].map((i) =>
      Number(`0${clock[i] ?? clock[i + 4] ?? ''}`),
    ) as [number, number, number, number];
    const hours = clock[9] ? (hour % 12) + (clock[9] === 'pm' ? 12 : 0) : hour;
    microseconds = ((hours * 60 + minute) * 60 + second) * 1e6 + Math.round(fraction * 1e6);
    if (minute > 59 || second > 60 || (clock[9] && hour > 12) || microseconds > MICROSECONDS_PER_DAY)
      throw outOfRange();
    rest = rest.slice(clock[0].length);
  }
  const zone = zoneSuffix(rest.trim());
  if (zone === undefined) throw invalid();

  const time = formatTime(BigInt(microseconds));
  const day = formatDate(days).replace(' BC', ' (BC)');
  // Only a timestamp with time zone heeds the zone.
  return { date: day, time, timestamp: `${day} ${time}`, timestamptz: `${day} ${time}${zone}` }[kind];
}

function zoneSuffix(zone: string): string | undefined {
  if (zone === '') return '';
  const abbreviated = ZONE_ABBREVIATIONS.get(zone);
  const offset = OFFSET.exec(
    abbreviated === undefined ? zone : `${abbreviated < 0 ? '' : '+'}${abbreviated}`,
  );
  if (offset)
    return `${offset[1]}${offset[2]!.padStart(2, '0')}:${offset[3] ?? '00'}${offset[4] ? `:${offset[4]}` : ''}`;
  const named = /^[a-z]/.test(zone) ? zoneNamed(zone) : undefined;
  return named && ` ${named.id}`;
}

/** Each unit in months, days or microseconds. */
const UNITS: Readonly<Record<string, readonly [keyof Interval, number]>> = {
  microseconds: ['microseconds', 1],
  milliseconds: ['microseconds', 1e3],
  second: ['microseconds', 1e6],
  minute: ['microseconds', 6e7],
  hour: ['microseconds', 36e8],
  day: ['days', 1],
  week: ['days', 7],
  month: ['months', 1],
  year: ['months', 12],
  decade: ['months', 120],
  century: ['months', 1200],
  millennium: ['months', 12_000],
};
const INTERVAL_PART =
  /\s*(?:([+-]?)(\d+):(\d+)(?::(\d+(?:\.\d+)?))?|([+-]?)(\d+)-(\d+)|([+-]? ?(?:\d+\.?\d*|\.\d+))\s*([a-z]*)),?/gy;

export function parseInterval(written: string): Interval {
  const invalid = (): SqlError =>
    new SqlError('invalidDatetimeFormat', `invalid input syntax for type interval: "${written}"`);
  const lowerCase = written.trim().toLowerCase();
  const [isoDate, isoTime = ''] = lowerCase.slice(1).split('t') as [string, string?];
  const text = lowerCase.startsWith('p')
    ? `${isoDate.replace('m', 'mon')}${isoTime}`
    : lowerCase.replace(/^@\s*| ago$/g, '');
  const total = { months: 0, days: 0, microseconds: 0n };
  // A fraction spills into the next smaller field: a month counts 30 days, and a day 24 hours.
  const add = (field: keyof Interval, amount: number): void => {
    if (!(Math.abs(amount) < (field === 'microseconds' ? 2 ** 62 : 2 ** 31))) {
      throw new SqlError('datetimeFieldOverflow', `interval field value out of range: "${written}"`);
    }
    if (field === 'microseconds') return void (total.microseconds += BigInt(Math.round(amount)));
    total[field] += Math.trunc(amount);
    if (field === 'months') add('days', Number(((amount % 1) * 30).toFixed(9)));
    else add('microseconds', (amount % 1) * Number(MICROSECONDS_PER_DAY));
  };
  const parts = [...text.matchAll(INTERVAL_PART)];
  if (parts.length === 0 || parts.map(([part]) => part).join('') !== text) throw invalid();
  parts.forEach(([, clockSign, hours, minutes, seconds = 0, yearSign, years, months, amount, unit], i) => {
    if (hours)
      return add(
        'microseconds',
        Number(`${clockSign}1`) * ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1e6,
      );
    if (years) return add('months', Number(`${yearSign}1`) * (Number(years) * 12 + Number(months)));
    // A bare number before a clock counts days.
    const [field, size] = UNITS[dateTimeUnit(unit || (parts[i + 1]?.[2] ? 'day' : 'second')) ?? ''] ?? [];
    if (!field) throw invalid();
    const scaled = Number(amount!.replace(' ', '')) * size!;
    add(field, field === 'months' && size! > 1 ? Math.round(scaled) : scaled);
  });
  return lowerCase.endsWith(' ago')
    ? { months: -total.months, days: -total.days, microseconds: -total.microseconds }
    : total;
}
