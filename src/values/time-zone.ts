const SECONDS_PER_DAY = 86_400;
/** Intl takes no instant beyond these many days from 1970. */
const DAYS_MAX = 99_000_000;
const CACHED_DAYS_MAX = 100_000;

/** An offset east, as Java reads it. As a POSIX zone it would have too many hours. */
const OFFSET_ID = /^GMT([+-])(\d\d)(\d\d)(\d\d)?$/;
const POSIX_ZONE = /^(?:<([^<>]*)>|([a-z]*))([+-]?)(\d\d?)(?::(\d\d?)(?::(\d\d?))?)?$/i;

const secondsIn = (hours = '0', minutes = '0', seconds = '0'): number =>
  Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);

/** `+05`, `+05:30` or `+05:30:15`. */
export function formatOffset(seconds: number): string {
  if (seconds === 0) return '+00';
  const size = Math.abs(seconds);
  const parts = [size / 3600, (size / 60) % 60, size % 60].map((part) =>
    String(Math.floor(part)).padStart(2, '0'),
  );
  return (seconds < 0 ? '-' : '+') + parts.join(':').replace(/(:00)+$/, '');
}

/** The name that PostgreSQL gives an offset east of Greenwich: `<+02>-02`. */
export const offsetName = (seconds: number): string =>
  `<${formatOffset(seconds)}>${seconds === 0 ? '-00' : formatOffset(-seconds)}`;

/** Seconds east of UTC, if it is the id of an offset that no zone of the tz database has. */
export function offsetOfId(id: string): number | undefined {
  const [, sign, ...clock] = OFFSET_ID.exec(id) ?? [];
  return sign ? Number(`${sign}1`) * secondsIn(...clock) : undefined;
}

/** Seconds east of UTC for a POSIX zone without summer time, in which `UTC+2` and `+02:00` are west. */
export function posixOffset(name: string): number | undefined {
  const [, , , sign, hours, minutes, seconds] = POSIX_ZONE.exec(name) ?? [];
  if (hours === undefined || Number(minutes) > 59 || Number(seconds) > 59) return undefined;
  return (sign === '-' ? 1 : -1) * secondsIn(hours, minutes, seconds) + 0;
}

/** A zone of the tz database, or a fixed offset. */
export class TimeZone {
  private static readonly known = new Map<string, TimeZone>();
  static readonly UTC = new TimeZone('UTC', 'UTC', 0, 'UTC');
  /** The offset at the start of each day asked about. */
  private readonly dayOffsets = new Map<number, number>();

  private constructor(
    /** As SHOW reports it. */
    readonly name: string,
    /** As the tz database has it, or such as `GMT+0530`. `find` takes it too. */
    readonly id: string,
    /** Seconds east of UTC, or what knows them for each instant. */
    private readonly rules: Intl.DateTimeFormat | number,
    /** Known only where it never changes. */
    readonly abbreviation?: string,
  ) {}

  /** Reads a name as the setting does: the hours `2` and `5.5` are east of Greenwich, but `UTC+2` and `+02:00` are west. */
  static find(name: string): TimeZone | undefined {
    if (/^(utc|etc\/utc|gmt|z|zulu)$/i.test(name)) return TimeZone.UTC;
    const key = name.toLowerCase();
    const zone = TimeZone.known.get(key) ?? TimeZone.fixed(name) ?? TimeZone.named(name);
    // There is no end to the names of offsets.
    if (zone && !zone.isFixed) TimeZone.known.set(key, zone);
    return zone;
  }

  private static fixed(name: string): TimeZone | undefined {
    const isHours = /^[+-]?(\d+\.?\d*|\.\d+)$/.test(name);
    const east = isHours ? Math.trunc(Number(name) * 3600) : offsetOfId(name);
    const seconds = east ?? posixOffset(name);
    if (seconds === undefined || Math.abs(seconds) >= SECONDS_PER_DAY) return undefined;
    const hours = seconds / 3600;
    const id =
      Number.isInteger(hours) && hours >= -12 && hours <= 14
        ? `Etc/GMT${hours > 0 ? '-' : '+'}${Math.abs(hours)}`
        : `GMT${formatOffset(seconds).replaceAll(':', '').padEnd(5, '0')}`;
    const shown = east === undefined ? name.toUpperCase() : offsetName(seconds);
    const [, bracketed, plain] = POSIX_ZONE.exec(shown)!;
    return new TimeZone(shown, seconds === 0 ? 'UTC' : id, seconds, bracketed ?? plain);
  }

  private static named(name: string): TimeZone | undefined {
    if (!/^[a-z]/i.test(name)) return undefined;
    let format: Intl.DateTimeFormat;
    try {
      format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
    } catch {
      return undefined;
    }
    const resolved = format.resolvedOptions().timeZone;
    return new TimeZone(resolved.toLowerCase() === name.toLowerCase() ? resolved : name, resolved, format);
  }

  /** Whether it was given as an offset. */
  get isFixed(): boolean {
    return typeof this.rules === 'number';
  }

  get postgresName(): string {
    return OFFSET_ID.test(this.id) ? offsetName(this.offsetAt(0)) : this.id;
  }

  /** For R, which reads a name as POSIX does. */
  get posixName(): string {
    return OFFSET_ID.test(this.id) ? `<${this.id.slice(3)}>${formatOffset(-this.offsetAt(0))}` : this.id;
  }

  /** Seconds east of UTC at an instant given in seconds since 1970. */
  offsetAt(seconds: number): number {
    if (typeof this.rules === 'number') return this.rules;
    const day = Math.max(-DAYS_MAX, Math.min(Math.floor(seconds / SECONDS_PER_DAY), DAYS_MAX));
    const offset = this.offsetOfDay(day);
    // Intl is slow, so it is asked about an instant only on the days when the clocks change.
    return offset === this.offsetOfDay(day + 1) ? offset : this.lookUp(seconds);
  }

  /** For a time on the zone's own clock, such as `2024-03-01 12:00:00`. */
  offsetAtLocal(text: string): number {
    const seconds = Date.parse(`${text.replace(' ', 'T')}Z`) / 1000;
    return this.offsetAt(seconds - this.offsetAt(seconds));
  }

  private offsetOfDay(day: number): number {
    let offset = this.dayOffsets.get(day);
    if (offset === undefined) {
      if (this.dayOffsets.size === CACHED_DAYS_MAX) this.dayOffsets.clear();
      this.dayOffsets.set(day, (offset = this.lookUp(day * SECONDS_PER_DAY)));
    }
    return offset;
  }

  private lookUp(seconds: number): number {
    const [, sign, hours = 0, minutes = 0, rest = 0] = /GMT(?:(.)(\d+):(\d+)(?::(\d+))?)?$/.exec(
      (this.rules as Intl.DateTimeFormat).format(seconds * 1000),
    )!;
    return (
      (sign === '+' || sign === undefined ? 1 : -1) *
      (Number(hours) * 3600 + Number(minutes) * 60 + Number(rest))
    );
  }
}
