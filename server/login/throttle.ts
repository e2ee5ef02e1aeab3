import { setTimeout as sleep } from 'node:timers/promises';
import { FatalError } from '../../src/errors.js';
import { LOGIN_PAUSE_MILLISECONDS_MAX, LOGIN_WAIT_MILLISECONDS_MAX } from '../../src/limits.js';

const FIRST_PAUSE_MILLISECONDS = 100;
const FORGOTTEN_AFTER_MILLISECONDS = 15 * 60_000;
const KEYS_MAX = 100_000;

/** `turnAt` is when the next answer may be given, by `performance.now`. */
type Failures = Readonly<{ count: number; turnAt: number }>;

/** Spaces the answers to one name from one address, twice as far after each wrong password. Others are not held up. */
export class Throttle {
  /** The one that failed last is last. */
  private readonly failures = new Map<string, Failures>();

  /** A right password waits too. Otherwise a guesser would take any delay for a no, and not wait for it. */
  async answer(address: string | undefined, name: string, isRight: boolean): Promise<void> {
    const { failures } = this;
    const [key, now] = [JSON.stringify([address, name.slice(0, 100)]), performance.now()];
    const known = failures.get(key);
    const { count, turnAt } =
      known && now - known.turnAt < FORGOTTEN_AFTER_MILLISECONDS ? known : { count: 0, turnAt: 0 };
    if (turnAt - now > LOGIN_WAIT_MILLISECONDS_MAX)
      throw new FatalError('invalidAuthorization', 'too many failed logins: try again later');
    failures.delete(key);
    if (!isRight) {
      const pause = Math.min(FIRST_PAUSE_MILLISECONDS * 2 ** count, LOGIN_PAUSE_MILLISECONDS_MAX);
      if (failures.size === KEYS_MAX) failures.delete(failures.keys().next().value!);
      failures.set(key, { count: count + 1, turnAt: Math.max(turnAt, now) + pause });
    }
    if (turnAt > now) await sleep(turnAt - now, undefined, { ref: false });
  }
}
