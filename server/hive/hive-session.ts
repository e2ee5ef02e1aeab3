import type { Role } from '../../catalog/metastore.js';
import { SqlError } from '../../src/errors.js';
import { PORTALS_MAX } from '../../src/limits.js';
import { Turns } from '../../src/turns.js';
import type { Reception } from '../reception.js';
import { Portal, command } from '../session/portal.js';
import { Session } from '../session/session.js';
import { parseMilliseconds } from '../session/setting-definitions.js';
import { setAsHive } from '../session/statements/hive-settings.js';
import { placed } from './error-text.js';
import { Operation } from './operation.js';

export type Identity = Readonly<{ name: string; role: Role }>;

/** A session of the Hive door. Its client may start many operations, which take turns. */
export class HiveSession {
  readonly session: Session;
  readonly turns = new Turns();
  readonly operations = new Set<Operation>();
  private current: Operation | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    readonly reception: Reception,
    user: Identity,
  ) {
    this.session = new Session(reception.admit(), user, {
      notify: ({ message }, severity) =>
        this.current?.log(`${severity === 'WARNING' ? 'WARN' : 'INFO'}  : ${message}`),
    });
    this.session.settings.setDefault('dialect', 'hive');
    reception.sessions.add(this.session);
  }

  get idleMilliseconds(): number {
    return parseMilliseconds(this.session.settings.get('hive_idle_timeout'))!;
  }

  /** Takes the keys of OpenSession, such as `use:database` and `set:hiveconf:name`. */
  async configure(configuration: ReadonlyMap<string, string>): Promise<void> {
    for (const [key, value] of configuration) {
      if (key === 'use:database')
        await (await this.session.open({ kind: 'use', schema: value }, [], [])).start(this.session.signal);
      else if (!key.startsWith('use:')) setAsHive(this.session.settings, key.replace(/^set:/, ''), value);
    }
    await this.session.transaction.endImplicit();
  }

  execute(text: string, overlay: ReadonlyMap<string, string>, timeoutSeconds: number): Operation {
    const { session } = this;
    return this.start(async () => {
      // These hold for one statement. Starting the transaction first lets its end take them back.
      session.transaction.ensureStarted();
      for (const [name, value] of overlay) setAsHive(session.settings, name, value, true);
      try {
        const statement = await session.parseOne(text);
        return statement ? await session.open(statement, [], []) : new Portal(command('', () => undefined));
      } catch (error) {
        throw placed(error, text);
      }
    }, timeoutSeconds);
  }

  start(open: (signal: AbortSignal) => Promise<Portal>, timeoutSeconds?: number): Operation {
    if (this.operations.size >= PORTALS_MAX)
      throw new SqlError('programLimitExceeded', `a session can have at most ${PORTALS_MAX} open operations`);
    const operation = new Operation(this, open, timeoutSeconds);
    this.operations.add(operation);
    return operation;
  }

  inTurn<T>(
    operation: Operation,
    stopping: AbortSignal,
    work: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    return this.turns.take(async () => {
      this.current = operation;
      try {
        return await this.session.cancellably(work, stopping);
      } catch (error) {
        await this.session.transaction.fail();
        throw error;
      } finally {
        this.current = undefined;
      }
    }, stopping);
  }

  close(reason: SqlError): Promise<void> {
    this.session.interrupt(reason);
    for (const operation of this.operations) operation.stop(reason);
    return (this.closing ??= this.turns.take(() => this.reception.dismiss(this.session)));
  }
}
