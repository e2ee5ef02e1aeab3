// A chart's times in the result's zone. uPlot's own go through the browser's zone, and are an hour off when that changes its clocks.
import type Plot from 'uplot';

const [MINUTE, HOUR, DAY] = [60, 3600, 86_400];
const [MONTH, YEAR] = [28 * DAY, 365 * DAY];
const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');

/** In seconds, from a text such as `-03:30`. */
export const parseOffset = (text: string): number =>
  text
    .slice(1)
    .split(':')
    .reduce((sum, part, i) => sum + Number(part) * 60 ** (2 - i), 0) * (text.startsWith('-') ? -1 : 1);

/** A `clock` is what the zone's clocks show, in seconds as if that were UTC. */
export class TimeAxis {
  private readonly format: Intl.DateTimeFormat;

  /** The zone is empty for times that have none. */
  constructor(private readonly timeZone: string) {
    this.format = new Intl.DateTimeFormat('en-US', {
      timeZone: timeZone || 'UTC',
      timeZoneName: 'longOffset',
    });
  }

  /** As the table has it. The offset tells the two passes of a repeated hour apart. */
  textOf(seconds: number): string {
    const offset = this.timeZone && (this.offsetAt(seconds) || '+00').replace(/:00$/, '');
    return this.partsOf(seconds).join(' ') + offset;
  }

  ticks(least: number, most: number, step: number): number[] {
    const [first, last] = [this.clockAt(least), this.clockAt(most)];
    const multiples = (from: number, to: number, unit: number): number[] =>
      Array.from(
        { length: Math.ceil((to - from) / unit) + 2 },
        (_, i) => (Math.floor(from / unit) + i) * unit,
      );
    const monthOf = (clock: number, date = new Date(clock * 1000)): number =>
      12 * date.getUTCFullYear() + date.getUTCMonth();
    const ticks =
      step <= HOUR
        ? multiples(first, first + most - least, step).map((clock) => clock - Math.round(first - least))
        : step < MONTH
          ? multiples(first, last, step).map((clock) => this.instantOf(clock))
          : multiples(monthOf(first), monthOf(last), Math.round((12 * step) / YEAR)).map((month) =>
              this.instantOf(new Date(0).setUTCFullYear(0, month) / 1000),
            );
    return ticks.filter((tick) => tick >= least && tick <= most);
  }

  /** A label's second line is left out where the one before has the same. */
  labels(ticks: readonly number[], step: number): string[] {
    const lines = ticks.map((tick): [string, string?] => {
      const [date, time] = this.partsOf(tick);
      const [year, month] = [date.slice(0, -6), MONTHS[Number(date.slice(-5, -3)) - 1]!];
      if (step < DAY) return [step < MINUTE ? time : time.slice(0, 5), date];
      return step >= YEAR ? [year] : [step >= MONTH ? month : `${Number(date.slice(-2))} ${month}`, year];
    });
    return lines.map(([main, rest], i) => (rest === lines[i - 1]?.[1] ? main : `${main}\n${rest}`));
  }

  get options(): Plot.Axis {
    return {
      splits: (_plot, _axis, least, most, step) => this.ticks(least, most, step),
      values: (_plot, ticks, _axis, _space, step) => this.labels(ticks, step),
    };
  }

  private offsetAt(seconds: number): string {
    return this.format.format(seconds * 1000).split('GMT')[1]!;
  }

  private clockAt(seconds: number): number {
    return seconds + parseOffset(this.offsetAt(seconds));
  }

  /** A time that the clocks skip gives the one after the gap. */
  private instantOf(clock: number): number {
    const guess = 2 * clock - this.clockAt(clock);
    const better = guess + clock - this.clockAt(guess);
    return this.clockAt(better) === clock ? better : Math.max(guess, better);
  }

  private partsOf(seconds: number): [date: string, time: string] {
    const text = new Date(Math.round(this.clockAt(seconds) * 1000)).toISOString();
    return text.replace(/\.?0{0,3}Z$/, '').split('T') as [string, string];
  }
}
