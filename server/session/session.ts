import type { Catalog } from '../../catalog/catalog.js';
import type { Protocol } from '../../catalog/history.js';
import { Holds } from '../../catalog/holds.js';
import type { RoleActor } from '../../catalog/rights/actor.js';
import { SqlError, toSqlError, type FatalError } from '../../src/errors.js';
import type { ParameterValue, Parameters } from '../../src/sql/bind/context.js';
import { parse } from '../../src/sql/parser.js';
import type { Statement } from '../../src/sql/statement.js';
import type { SqlType } from '../../src/values/types.js';
import type { BackendState, Identity } from '../activity/activity.js';
import { cancelReason, stopReason, type Job } from '../activity/job.js';
import type { Database } from '../database.js';
import { Acting } from '../execution/acting.js';
import { unlockAll } from '../execution/advisory-locks.js';
import { type CopyStreams, type StatementContext } from '../execution/context.js';
import { knownNames } from '../execution/environment.js';
import { hiveVariable } from '../execution/hive-settings.js';
import { joinedInserts, type Binding } from '../execution/insert-runs.js';
import { Notices, type NoticeSink } from '../execution/notices.js';
import { Portal, command, type Executable, type ResultColumn, type RowSink } from '../execution/portal.js';
import { Portals } from '../execution/portals.js';
import { PreparedStatements, type PreparedStatement } from '../execution/prepared-statements.js';
import { callSequences } from '../execution/sequence-calls.js';
import { Settings } from '../execution/settings.js';
import { requireSameColumns } from '../execution/stale-statement.js';
import { GRAMMARS, planStatement } from '../execution/statements/index.js';
import { dropTemporaryTables } from '../execution/tables.js';
import { Transaction } from '../execution/transaction.js';
import { IdleTimer } from './idle-timer.js';

/** Takes the results of a query's statements, one after the other. */
export interface ResultSink {
  /** Only Postgres clients get binary values, and only from a BINARY cursor. */
  begin(columns: readonly ResultColumn[], areBinary: readonly boolean[]): RowSink;
  complete(tag: string): void | Promise<void>;
  /** How many rows of the latest batch it had no room for. With any, the result ends there. */
  surplus?(): number;
}

/** What a session needs from the protocol that its client speaks. */
export interface Client {
  readonly protocol: Protocol;
  readonly address?: string;
  readonly notify: NoticeSink;
  /** Closes the session and tells the client why. Absent where nobody is waited for. */
  end?(reason: FatalError): void;
  readonly copy?: CopyStreams;
}

/**
 * Runs one statement's work, which a cancel or `statement_timeout` can stop. With `commits`, a transaction that is no
 * block ends before the result is given, so that a client is never told of a write that is then lost.
 */
export type Step = <T>(work: (signal: AbortSignal) => Promise<T>, commits?: boolean) => Promise<T>;

const NEVER_ABORTED = new AbortController().signal;
let sessionCount = 0;

/** One client's settings, transaction, prepared statements and portals. It does one thing at a time. */
export class Session implements StatementContext {
  readonly processId = ++sessionCount;
  readonly startedAt = Date.now();
  readonly settings: Settings;
  readonly transaction: Transaction;
  readonly notices: Notices;
  readonly idleTimer: IdleTimer;
  readonly portals = new Portals();
  readonly prepared = new PreparedStatements((statement, parameters) => this.plan(statement, parameters));
  readonly copy: CopyStreams | undefined;
  isInBatch = false;
  holds = new Holds();
  job: Job | undefined;
  private readonly acting = new Acting(this);
  private running: AbortController | undefined;
  private endReason: SqlError | undefined;

  constructor(
    readonly database: Database,
    readonly user: Identity,
    private readonly client: Client,
  ) {
    this.settings = new Settings(user.name, (key, role) => this.acting.requireRole(key, role));
    this.transaction = new Transaction(database, this.settings, this.portals, this);
    this.notices = new Notices(this.settings, client.notify);
    this.idleTimer = new IdleTimer(this.settings, this.transaction, (reason) => client.end?.(reason));
    this.copy = client.copy;
    database.sequenceCallers.set(this.processId, (call) => callSequences(this, call));
  }

  get catalog(): Catalog {
    return this.transaction.catalog;
  }

  get actor(): RoleActor {
    return this.acting.actor;
  }

  get searchPath(): string[] {
    const { settings, catalog, actor } = this;
    const names = settings.searchPath.map((name) => (name === '$user' ? settings.currentRole : name));
    const found = new Set(names.flatMap((name) => catalog.findSchema(name)?.name ?? []));
    return [...found].filter((name) => actor.mayUseSchema(name));
  }

  get signal(): AbortSignal {
    return this.running?.signal ?? NEVER_ABORTED;
  }

  get protocol(): Protocol {
    return this.client.protocol;
  }

  get state(): BackendState {
    const { client, transaction } = this;
    return {
      protocol: client.protocol,
      address: client.address,
      applicationName: this.settings.get('application_name'),
      transactionStatus: transaction.status,
      transactionStart: transaction.startedAt,
      blockers: this.database.locks.blockersOf(transaction.isolation.owner).map(({ processId }) => processId),
    };
  }

  /** Those of ALTER ROLE ... SET. A client's own come after them. */
  applyRoleSettings(): void {
    const { name, roleId } = this.user;
    const role = roleId === undefined ? undefined : this.database.users.roles.find(name);
    for (const [setting, value] of Object.entries(role?.settings ?? {})) {
      try {
        this.settings.setDefault(setting, value);
      } catch (error) {
        // It may name a role that is gone.
        this.notices.warn(toSqlError(error));
      }
    }
  }

  /** The caller ends it. While the server stops, one outside a transaction is cancelled from the start. */
  beginJob(text: string): Job {
    const { activity } = this.database;
    const job = activity.begin(
      { pid: this.processId, user: this.user.name, door: this.client.protocol },
      text,
    );
    if (activity.isStopping && this.transaction.status === 'idle') job.cancel(stopReason());
    return job;
  }

  /**
   * Every statement of every protocol runs through here. An error ends the job and fails the transaction. Otherwise the
   * job goes on until the caller ends it, since a client may have rows left to read.
   */
  async execute<T>(job: Job, work: (step: Step) => Promise<T>, stopping = job.signal): Promise<T> {
    const step: Step = async (part, commits = false) => {
      const result = await this.cancellably(() => part(this.signal), stopping);
      if (commits) await this.transaction.endImplicit();
      return result;
    };
    this.job = job;
    try {
      const lapse = this.database.users.lapseOf(this.user);
      if (lapse) throw lapse;
      return await job.working(() => work(step));
    } catch (error) {
      job.end(error);
      await this.transaction.fail();
      throw error;
    }
  }

  /** Runs every statement of a query, up to the first that fails. Gives how many there were. */
  runQuery(text: string, sink: ResultSink): Promise<number> {
    const job = this.beginJob(text);
    return this.execute(job, async (step) => {
      const statements = await this.parse(text);
      this.isInBatch = statements.length > 1;
      try {
        for (const [index, lower] of statements.entries()) {
          const isLast = index === statements.length - 1;
          await sink.complete(await step((signal) => this.runStatement(lower(), sink, signal), isLast));
        }
      } finally {
        this.isInBatch = false;
      }
      job.end();
      return statements.length;
    });
  }

  /** Undefined for an empty query. */
  async parseOne(text: string): Promise<Statement | undefined> {
    const [lower, second] = await this.parse(text);
    if (second)
      throw new SqlError('syntaxError', 'cannot insert multiple commands into a prepared statement', {
        hint: 'Send one statement at a time.',
      });
    return lower?.();
  }

  plan(statement: Statement, parameters: Parameters): Promise<Executable> {
    this.transaction.admit(statement);
    return planStatement(this, statement, parameters);
  }

  /** Plans a statement. Nothing runs until the portal is started. The caller closes it. */
  async open(
    statement: Statement | undefined,
    types: readonly SqlType[] = [],
    values: readonly ParameterValue[] = [],
  ): Promise<Portal> {
    const holds = (this.holds = new Holds());
    try {
      const executable = statement
        ? await this.plan(statement, { types: [...types], values })
        : command('', () => undefined);
      const start: Executable['start'] = (signal) => {
        this.holds = holds;
        return executable.start(signal);
      };
      return new Portal({ ...executable, start }, { holds });
    } catch (error) {
      holds.release();
      throw error;
    }
  }

  prepare(name: string, text: string, types: readonly (SqlType | undefined)[]): Promise<PreparedStatement> {
    const holds = (this.holds = new Holds());
    return this.withoutJob(text, () =>
      this.cancellably(async () => this.prepared.add(name, await this.parseOne(text), types)),
    ).finally(() => holds.release());
  }

  async bind(prepared: PreparedStatement, text: string, values: readonly ParameterValue[]): Promise<Portal> {
    const { statement, parameterTypes, columns } = prepared;
    const portal = await this.withoutJob(text, () =>
      this.cancellably(() => this.open(statement, parameterTypes, values)),
    );
    try {
      // A FETCH may have been prepared before its cursor was declared.
      if (statement?.kind !== 'fetch') requireSameColumns(columns, portal.columns);
      return portal;
    } catch (error) {
      portal.close();
      throw error;
    }
  }

  /** Runs one plain INSERT for each binding, all at once. If it gives false, nothing has changed, and they must run in turn. */
  async insertTogether(statement: Statement, text: string, bindings: readonly Binding[]): Promise<boolean> {
    const joined = this.transaction.canUndo && joinedInserts(this, statement, bindings);
    if (!joined) return false;
    const job = this.beginJob(text);
    const insert = async (signal: AbortSignal): Promise<void> => {
      const portal = await this.open(joined.statement, joined.types, joined.values);
      job.countTag(
        (await portal
          .run(Infinity, () => undefined, { signal, areBinary: [] })
          .finally(() => portal.close()))!,
      );
    };
    const fault = await this.execute(job, (step) =>
      step((signal) => this.transaction.tentatively(() => insert(signal), signal)),
    );
    job.end(fault);
    return !fault;
  }

  /** For a protocol whose client says where a transaction ends that is no block. */
  sync(): Promise<void> {
    return this.withoutJob('COMMIT', () => this.transaction.endImplicit());
  }

  cancel(): void {
    this.running?.abort(cancelReason());
  }

  end(reason: FatalError): void {
    this.interrupt(reason);
    this.client.end?.(reason);
  }

  /** Stops the running statement and refuses later ones. */
  interrupt(reason: SqlError): void {
    this.endReason ??= reason;
    this.running?.abort(reason);
  }

  /** Rolls back what is open, and frees all that the session holds. */
  async close(): Promise<void> {
    this.idleTimer.stop();
    this.database.sequenceCallers.delete(this.processId);
    this.portals.closeAll();
    await this.transaction.end(false);
    unlockAll(this);
    await dropTemporaryTables(this);
    await this.transaction.end(true);
  }

  /** The history gets only the failure of such work. */
  private async withoutJob<T>(text: string, work: () => Promise<T>): Promise<T> {
    const { activity } = this.database;
    activity.unlistedCount++;
    try {
      return await work();
    } catch (error) {
      (this.job = this.beginJob(text)).end(error);
      throw error;
    } finally {
      activity.unlistedCount--;
    }
  }

  /** The work finds its signal in `this.signal`, which is made only if it asks. */
  private async cancellably<T>(work: () => Promise<T>, stopping?: AbortSignal): Promise<T> {
    if (this.endReason) throw this.endReason;
    stopping?.throwIfAborted();
    const running = (this.running = new AbortController());
    const timeout = this.settings.milliseconds('statement_timeout');
    const onTimeout = (): void =>
      running.abort(new SqlError('queryCanceled', 'canceling statement due to statement timeout'));
    const timer = timeout > 0 ? setTimeout(onTimeout, timeout) : undefined;
    const onStop = (): void => running.abort(stopping!.reason);
    stopping?.addEventListener('abort', onStop);
    try {
      return await work();
    } finally {
      stopping?.removeEventListener('abort', onStop);
      clearTimeout(timer);
      this.running = undefined;
    }
  }

  private parse(text: string): ReturnType<typeof parse> {
    const { settings } = this;
    return parse(text, {
      grammars: GRAMMARS,
      dialect: settings.dialect,
      names: knownNames(this),
      hasFastPaths: settings.hasFastPaths,
      variable: (name) => hiveVariable(settings, name),
    });
  }

  private async runStatement(statement: Statement, sink: ResultSink, signal: AbortSignal): Promise<string> {
    const portal = await this.open(statement);
    try {
      // An error in the first rows is reported instead of a result, not after its header.
      let rows: RowSink | undefined;
      const { areBinary } = portal;
      const begun = (): RowSink => (rows ??= sink.begin(portal.columns!, areBinary));
      const job = this.job!;
      const counted: RowSink = async (batch) => {
        job.rows += batch.rowCount;
        await begun()(batch);
        const surplus = sink.surplus?.() ?? 0;
        job.rows -= surplus;
        if (surplus > 0) portal.close();
      };
      const tag = (await portal.run(Infinity, counted, {
        signal,
        areBinary,
        mayStopEarly: sink.surplus !== undefined,
      }))!;
      if (portal.columns) begun();
      else job.countTag(tag);
      return tag;
    } finally {
      portal.close();
    }
  }
}
