const ALIASES = {
  microseconds: 'us usec usecs microsecond',
  milliseconds: 'ms msec msecs millisecond',
  second: 's sec secs seconds',
  minute: 'm min mins minutes',
  hour: 'h hr hrs hours',
  day: 'd days',
  week: 'w weeks',
  month: 'mon mons months',
  quarter: 'qtr',
  year: 'y yr yrs years',
  decade: 'decades',
  century: 'centuries',
  millennium: 'millennia',
};
const OTHERS = 'dow doy isodow isoyear epoch julian timezone timezone_hour timezone_minute'.split(' ');

const UNITS = new Map([
  ...Object.entries(ALIASES).flatMap(([unit, aliases]) =>
    [unit, ...aliases.split(' ')].map((alias) => [alias, unit] as const),
  ),
  ...OTHERS.map((unit) => [unit, unit] as const),
]);

/** The main name of a unit of EXTRACT, date_trunc or an interval. */
export function dateTimeUnit(name: string): string | undefined {
  return UNITS.get(name.toLowerCase());
}
