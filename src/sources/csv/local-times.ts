import { formatTimestamp } from '../../values/datetime-text.js';
import type { TimeZone } from '../../values/time-zone.js';

const DAY_SECONDS = 86_400;

/** Seconds since 1970 of a plain date or timestamp, read as if it were in UTC. */
export function secondsOf(plain: string): number {
  return Date.parse(`${plain.slice(0, 10)}T${plain.slice(11, 19) || '00:00:00'}Z`) / 1000;
}

export function plainTimestamp(seconds: number, isInstant: boolean): string {
  return formatTimestamp(BigInt(seconds) * 1_000_000n) + (isInstant ? '+00:00' : '');
}

/** The instants at which a zone's clocks show a time: none when they skip it, two when they repeat it. */
export function instantsOf(wallClock: number, zone: TimeZone): number[] {
  const offsets = new Set([zone.offsetAt(wallClock - DAY_SECONDS), zone.offsetAt(wallClock + DAY_SECONDS)]);
  return [...offsets]
    .map((offset) => wallClock - offset)
    .filter((instant) => instant + zone.offsetAt(instant) === wallClock);
}

/** Turns one column's wall-clock times into instants. Which of two equal times is meant follows from the order of the rows. */
export class LocalTimes {
  private previous = NaN;
  private previousInstant = NaN;
  /** How many rows in a row have had this time, and the time before it. */
  private runLength = 0;
  private previousRunLength = 1;
  private state: 'outside' | 'first pass' | 'second pass' = 'outside';
  private isFalling = false;

  constructor(private readonly zone: TimeZone) {}

  /** Gives the instant in plain notation, or says why there is none. */
  resolve(plain: string): string | Readonly<{ fault: string }> {
    const wallClock = secondsOf(plain);
    const instants = instantsOf(wallClock, this.zone);
    if (instants.length === 0)
      return { fault: `${plain} does not exist in ${this.zone.id}, where the clocks skip it` };
    const isRepeat = wallClock === this.previous;
    if (instants.length === 1) {
      this.state = 'outside';
    } else if (this.state === 'outside') {
      // Only a neighbour shows from which side the rows come.
      if (!(Math.abs(wallClock - this.previous) <= 2 * 3600))
        return {
          fault: `${plain} happens twice in ${this.zone.id}, and the rows before it do not tell which is meant`,
        };
      [this.state, this.isFalling] = ['first pass', wallClock < this.previous];
    } else if (
      isRepeat ? this.runLength >= this.previousRunLength : wallClock < this.previous !== this.isFalling
    ) {
      if (this.state === 'second pass' && !isRepeat)
        return { fault: `${plain} happens twice in ${this.zone.id}, but the rows have it more often` };
      this.state = 'second pass';
    }
    const instant =
      instants[instants.length > 1 && (this.state === 'second pass') !== this.isFalling ? 1 : 0]!;
    if (instant !== this.previousInstant) [this.previousRunLength, this.runLength] = [this.runLength || 1, 0];
    this.runLength++;
    [this.previous, this.previousInstant] = [wallClock, instant];
    return `${plainTimestamp(instant, false)}${plain.slice(19)}+00:00`;
  }
}
