import { randomBytes } from 'node:crypto';
import { SqlError } from '../../src/errors.js';
import { binary, struct, type Fields, type Sent } from './thrift.js';

const PART_BYTES = 16;

export class InvalidHandle extends SqlError {}

type Entry<T> = { readonly item: T; readonly key: string; timer?: NodeJS.Timeout; calls: number };

type Policy<T> = Readonly<{
  /** `Session` or `Operation`. Clients look for Hive's words in the error, and then open a new session. */
  what: string;
  /** 0 is for ever. */
  idleMilliseconds: (item: T) => number;
  expire: (item: T) => void;
}>;

/** Things that a client names by a THandleIdentifier, and that go once it has not named them for a while. */
export class Handles<T> {
  private readonly byKey = new Map<string, Entry<T>>();
  private readonly byItem = new Map<T, Entry<T>>();

  constructor(private readonly policy: Policy<T>) {}

  /** The one that has gone longest without a call is first. */
  get items(): T[] {
    return [...this.byItem.keys()];
  }

  isInUse(item: T): boolean {
    return this.byItem.get(item)!.calls > 0;
  }

  add(item: T): Sent {
    const bytes = randomBytes(2 * PART_BYTES);
    const entry: Entry<T> = { item, key: bytes.toString('hex'), calls: 0 };
    this.byKey.set(entry.key, entry);
    this.markIdle(entry);
    return struct({ 1: binary(bytes.subarray(0, PART_BYTES)), 2: binary(bytes.subarray(PART_BYTES)) });
  }

  /** The handle's first field is its identifier. */
  find(handle: Fields, isAllowed: (item: T) => boolean): T {
    const key = [1, 2].map((id) => handle.struct(1).bytes(id)?.toString('hex')).join('');
    const entry = this.byKey.get(key);
    if (entry && isAllowed(entry.item)) return entry.item;
    const { what } = this.policy;
    throw new InvalidHandle(
      'invalidCursorName',
      `Invalid ${what}Handle: it was closed, or was not used for hive_idle_timeout`,
    );
  }

  /** It does not expire while the work goes on. */
  async using<Result>(item: T, work: () => Result | Promise<Result>): Promise<Result> {
    const entry = this.byItem.get(item)!;
    entry.calls++;
    clearTimeout(entry.timer);
    try {
      return await work();
    } finally {
      if (--entry.calls === 0 && this.byItem.has(item)) this.markIdle(entry);
    }
  }

  delete(item: T): void {
    const entry = this.byItem.get(item);
    if (!entry) return;
    clearTimeout(entry.timer);
    this.byKey.delete(entry.key);
    this.byItem.delete(item);
  }

  private markIdle(entry: Entry<T>): void {
    this.byItem.delete(entry.item);
    this.byItem.set(entry.item, entry);
    const milliseconds = this.policy.idleMilliseconds(entry.item);
    if (milliseconds > 0)
      entry.timer = setTimeout(() => this.policy.expire(entry.item), milliseconds).unref();
  }
}
