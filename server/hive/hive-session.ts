import { streamOf } from '../../src/engine/engine.js';
import { SqlError } from '../../src/errors.js';
import { PORTALS_MAX } from '../../src/limits.js';
import { Mutex } from '../../src/mutex.js';
import { use } from '../../src/sql/parse/settings.js';
import type { TableData } from '../../src/values/vector.js';
import type { Identity } from '../activity/activity.js';
import type { ConnectionGate } from '../connection-gate.js';
import { Cursor, Session, setAsHive, type Portal, type Settings, type Step } from '../session/index.js';
import { Operation, State, type Result, type Task } from './operation.js';

/** A session of the Hive protocol. Its client may start many statements, which run one at a time. */
export class HiveSession {
  readonly session: Session;
  readonly operations = new Set<Operation>();
  private readonly mutex = new Mutex();
  private current: Operation | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    readonly gate: ConnectionGate,
    user: Identity,
    address: string | undefined,
    /** Otherwise it ends with its socket. */
    readonly isOverHttp: boolean,
  ) {
    this.session = new Session(gate.admit(user), user, {
      protocol: 'hive',
      address,
      end: (reason) => void this.close(reason),
      notify: ({ message }, severity) =>
        this.current?.log(`${severity === 'WARNING' ? 'WARN' : 'INFO'}  : ${message}`),
    });
    this.session.settings.setDefault('dialect', 'hive');
    this.session.applyRoleSettings();
    gate.enter(this.session);
  }

  get idleMilliseconds(): number {
    return this.session.settings.milliseconds('hive_idle_timeout');
  }

  /** Takes the keys of OpenSession, such as `use:database` and `set:hiveconf:name`. */
  async configure(configuration: ReadonlyMap<string, string>): Promise<void> {
    for (const [key, value] of configuration) {
      if (key === 'use:database') await (await this.session.open(use(value))).start(this.session.signal);
      else if (!key.startsWith('use:')) setAsHive(this.session.settings, key.replace(/^set:/, ''), value);
    }
    await this.session.sync();
  }

  execute(statement: string, overlay: ReadonlyMap<string, string>, timeoutSeconds: number): Operation {
    const { session } = this;
    const run = async (operation: Operation, stopping: AbortSignal): Promise<Result> => {
      this.current = operation;
      operation.state = State.running;
      try {
        // A rollback returns to the settings as they were here, without the overlay.
        session.transaction.ensureStarted();
        const work = (step: Step): Promise<Result> =>
          withOverlay(session.settings, overlay, () => runStatement(session, statement, step));
        return await session.execute(operation.job!, work, stopping);
      } finally {
        this.current = undefined;
      }
    };
    return this.start({
      statement,
      timeoutMilliseconds: timeoutSeconds * 1000,
      run: (operation, stopping) => this.mutex.run(() => run(operation, stopping), stopping),
    });
  }

  /** It does not wait for the running statement: a driver makes one call at a time, so while it waited nobody could cancel the statement. */
  browse(list: (session: Session) => TableData | Promise<TableData>): Operation {
    return this.start({
      run: async () => {
        const table = await list(this.session);
        const cursor = new Cursor(streamOf(table), 'never');
        return { columns: table.columns, cursor, style: this.session.settings.textStyle };
      },
    });
  }

  close(reason: SqlError): Promise<void> {
    this.session.interrupt(reason);
    return (this.closing ??= Promise.all(
      [...this.operations].map((operation) => operation.stop(reason)),
    ).then(() =>
      // An operation that was closed earlier may still be running.
      this.mutex.run(() => this.gate.dismiss(this.session)),
    ));
  }

  private start(task: Task): Operation {
    if (this.operations.size >= PORTALS_MAX)
      throw new SqlError('programLimitExceeded', `a session can have at most ${PORTALS_MAX} open operations`);
    const operation = new Operation(this, task);
    this.operations.add(operation);
    return operation;
  }
}

/** These settings hold for one statement, even in a transaction that goes on. */
async function withOverlay<T>(
  settings: Settings,
  overlay: ReadonlyMap<string, string>,
  work: () => Promise<T>,
): Promise<T> {
  const before = settings.snapshot.local;
  let during = before;
  try {
    for (const [name, value] of overlay) {
      setAsHive(settings, name, value, true);
      during = settings.snapshot.local;
    }
    return await work();
  } finally {
    const local = new Map(settings.snapshot.local);
    for (const [key, value] of during) {
      if (local.get(key) !== value) continue;
      if (before.has(key)) local.set(key, before.get(key)!);
      else local.delete(key);
    }
    settings.snapshot = { ...settings.snapshot, local };
  }
}

/** Runs it as far as its first rows, so that an error in those is the statement's and not that of a fetch. */
async function runStatement(session: Session, text: string, step: Step): Promise<Result> {
  let portal: Portal | undefined;
  const start = async (signal: AbortSignal): Promise<Result> => {
    const statement = await session.parseOne(text);
    portal = await session.open(statement);
    const cursor = await portal.start(signal);
    await cursor?.peek({ signal, areBinary: [] });
    const tag = cursor ? '' : portal.tagAfter(0);
    // The tag is all that tells a Postgres client, and Hive has none.
    if (statement?.ends === 'commit' && tag === 'ROLLBACK')
      throw new SqlError('inFailedTransaction', 'the transaction had failed, so it was rolled back');
    return {
      columns: portal.columns,
      cursor,
      modifiedRows: Number(/ (\d+)$/.exec(tag)?.[1] ?? -1),
      style: session.settings.textStyle,
      timeoutMilliseconds: session.settings.milliseconds('statement_timeout'),
    };
  };
  try {
    return await step(start, true);
  } catch (error) {
    portal?.close();
    throw error;
  }
}
