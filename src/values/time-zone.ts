const SECONDS_PER_DAY = 86_400;
/** Intl takes no instant beyond these many days from 1970. */
const DAYS_MAX = 99_000_000;
const CACHED_DAYS_MAX = 100_000;

/** A zone of the tz database. */
export class TimeZone {
  private static readonly known = new Map<string, TimeZone>();
  static readonly UTC = new TimeZone('UTC', 'UTC', undefined);
  /** The offset at the start of each day asked about. */
  private readonly dayOffsets = new Map<number, number>();

  private constructor(
    /** As SHOW reports it. */
    readonly name: string,
    /** As the tz database has it. */
    readonly id: string,
    private readonly format: Intl.DateTimeFormat | undefined,
  ) {}

  /** Also takes whole hours as PostgreSQL reads them: `2` is east of Greenwich, but `UTC+2` and `+02:00` are west. */
  static find(name: string): TimeZone | undefined {
    if (/^(utc|etc\/utc|gmt|z|zulu)$/i.test(name)) return TimeZone.UTC;
    const cached = TimeZone.known.get(name.toLowerCase());
    if (cached) return cached;
    const [, prefix, sign = '+', hours, minutes] = /^(utc|gmt)?([+-])?(\d\d?)(:00)?$/i.exec(name) ?? [];
    const isWest = (sign === '+') === Boolean(prefix ?? minutes);
    const id = hours === undefined ? name : `Etc/GMT${isWest ? '+' : '-'}${Number(hours)}`;
    if (/^[+-]/.test(id)) return undefined;
    let format: Intl.DateTimeFormat;
    try {
      format = new Intl.DateTimeFormat('en-US', { timeZone: id, timeZoneName: 'longOffset' });
    } catch {
      return undefined;
    }
    const resolved = format.resolvedOptions().timeZone;
    const zone = new TimeZone(
      resolved.toLowerCase() === name.toLowerCase() ? resolved : name,
      resolved,
      format,
    );
    TimeZone.known.set(name.toLowerCase(), zone);
    return zone;
  }

  /** Seconds east of UTC at an instant given in seconds since 1970. */
  offsetAt(seconds: number): number {
    if (!this.format) return 0;
    const day = Math.max(-DAYS_MAX, Math.min(Math.floor(seconds / SECONDS_PER_DAY), DAYS_MAX));
    const offset = this.offsetOfDay(day);
    // Intl is slow, so it is asked about an instant only on the days when the clocks change.
    return offset === this.offsetOfDay(day + 1) ? offset : this.lookUp(seconds);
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
      this.format!.format(seconds * 1000),
    )!;
    return (
      (sign === '+' || sign === undefined ? 1 : -1) *
      (Number(hours) * 3600 + Number(minutes) * 60 + Number(rest))
    );
  }
}
