import type { Catalog, CatalogChange } from '../../catalog/catalog.js';
import { isUsers, type Entry } from '../../catalog/entry.js';
import type { QueryRunner } from '../../src/engine/engine.js';
import { FatalError, SqlError, toSqlError } from '../../src/errors.js';
import type { Planned } from '../../src/sql/plan.js';
import type { Statement } from '../../src/sql/statement.js';
import type { TableRead } from '../../src/sql/table-reads.js';
import type { Query } from '../../src/sql/tree.js';
import type { Backend, TransactionStatus } from '../activity/activity.js';
import type { Database } from '../database.js';
import { CatalogChanges, type ChangeMark } from './catalog-changes.js';
import { DeferredChecks } from './deferred-checks.js';
import { Isolation, StaleSnapshot } from './isolation.js';
import { JournaledTransaction } from './journal.js';
import { latestPortalNumber } from './portal.js';
import type { Portals } from './portals.js';
import type { Settings, SettingsSnapshot } from './settings.js';
import { readsSameRows, requireLatestRows, requireSameReads, type FoundRows } from './stale-reads.js';

/** A point that a rollback can return to. */
type Mark = Readonly<{
  name?: string;
  settings: SettingsSnapshot;
  writeCount: number;
  /** In the engine's journal. */
  position: number;
  changes: ChangeMark;
  deferred: DeferredChecks;
  lockCount: number;
  portalNumber: number;
}>;

const NEVER_ABORTED = new AbortController().signal;

/**
 * The transaction state of one connection. Outside a block, each query is a transaction of its own. The engine
 * has a transaction from the first write, or from the first query where the isolation level asks for a snapshot.
 * Locks are held until the end, and so can outlast a snapshot.
 */
export class Transaction {
  status: TransactionStatus = 'idle';
  /** Why the last rollback to a savepoint could not be done, until one is done or the transaction ends. */
  refusal: SqlError | undefined;
  readonly isolation: Isolation;
  deferred = new DeferredChecks();
  /** Runs the deferred checks. It is set with the first of them. */
  beforeCommit: (() => Promise<void>) | undefined;
  /** Does what ON COMMIT asks of temporary tables. It is set with the first of them, and stays. */
  atEachCommit: (() => Promise<void>) | undefined;
  /** Outside a block: whether further statements are on their way, so that its writes are journaled as in one. */
  isPipelined = false;
  private start: (Mark & Readonly<{ time: bigint }>) | undefined;
  private savepoints: Mark[] = [];
  private engine: JournaledTransaction | undefined;
  private writeCount = 0;
  private isAttempting = false;
  private readonly changes: CatalogChanges;

  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
    private readonly portals: Portals,
    backend: Backend,
  ) {
    this.isolation = new Isolation(database, settings, backend.processId);
    this.changes = new CatalogChanges(database, this.isolation, backend);
  }

  /** The catalog as this connection sees it. */
  get catalog(): Catalog {
    return this.changes.catalog;
  }

  /** In milliseconds since 1970. */
  get startedAt(): number | undefined {
    return this.start && Number(this.start.time / 1000n);
  }

  get hasWrites(): boolean {
    return this.writeCount > 0;
  }

  /** Gives the time at which the transaction started, in microseconds since 1970. */
  ensureStarted(): bigint {
    this.start ??= Object.assign(this.mark(), { time: BigInt(Date.now()) * 1000n });
    return this.start.time;
  }

  /** In a failed transaction, only what ends the failure can run. */
  admit(statement: Statement | undefined): void {
    this.ensureStarted();
    if (this.status === 'failed' && !statement?.ends)
      throw new SqlError(
        'inFailedTransaction',
        'current transaction is aborted, commands ignored until end of transaction block',
      );
  }

  begin(): void {
    this.ensureStarted();
    this.status = 'open';
  }

  /** Loaded tables are outside all snapshots, so a query of those alone can stream from anywhere. */
  async runnerFor({ relations, locksRows }: Planned<unknown>): Promise<QueryRunner> {
    const readsUsers = [...relations].some(isUsers);
    if (readsUsers) this.settings.fixIsolation();
    if (this.keepsSnapshot ? readsUsers || this.status === 'open' : readsUsers && locksRows)
      await this.inEngine();
    return (readsUsers && this.engine) || this.database.engine;
  }

  /** Takes the snapshot, if there is none yet. Whoever writes through it calls `noteWrite`. */
  async inEngine(): Promise<JournaledTransaction> {
    if (this.engine) return this.engine;
    this.ensureStarted();
    this.settings.fixIsolation();
    this.isolation.openSnapshot();
    try {
      const inner = await this.database.engine.begin();
      return (this.engine = new JournaledTransaction(
        inner,
        () => this.status === 'open' || this.isPipelined,
      ));
    } catch (error) {
      this.isolation.closeSnapshot();
      throw error;
    }
  }

  /** Call this before each change to the catalog. */
  async writer(): Promise<JournaledTransaction> {
    const engine = await this.inEngine();
    this.writeCount++;
    return engine;
  }

  /** Throws unless a statement has chosen its rows as it would by what is committed now. */
  async requireLatestRows(query: Query, found: readonly FoundRows[], signal: AbortSignal): Promise<void> {
    const { database, isolation, engine: inside, settings } = this;
    if (inside)
      await requireLatestRows({ database, isolation, inside, signal }, query, found, settings.textStyle);
  }

  /** Whether a read would give the same rows by what is committed now, but for the transaction's own changes. */
  async readsSameRows(read: TableRead, signal: AbortSignal): Promise<boolean> {
    const { database, isolation, settings } = this;
    return readsSameRows(
      { database, isolation, inside: await this.inEngine(), signal },
      read,
      settings.textStyle,
    );
  }

  noteWrite(table: Entry): void {
    this.writeCount++;
    this.isolation.noteWrite(table);
  }

  /**
   * Runs a statement that takes locks. Under READ COMMITTED a transaction that has written nothing has no snapshot to
   * keep, so the statement starts again until it has found its rows as they are.
   */
  async attempt<T>(run: (isFirst: boolean) => T | Promise<T>, signal: AbortSignal): Promise<T> {
    // A statement that is a part of another starts again with the whole.
    if (this.isAttempting) return run(true);
    const { isolation, database } = this;
    const { owner } = isolation;
    const lockCount = owner.grants.length;
    [this.isAttempting, isolation.mayRestart] = [true, !this.keepsSnapshot && !this.hasWrites];
    try {
      for (let isFirst = true; ; isFirst = false) {
        try {
          return await run(isFirst);
        } catch (error) {
          if (!(error instanceof StaleSnapshot && isolation.mayRestart)) throw error;
          await this.endWrites(false);
          signal.throwIfAborted();
          database.locks.reserveAfter(owner, lockCount);
        }
      }
    } finally {
      if (isolation.mayRestart && !this.hasWrites) await this.endWrites(false);
      database.locks.releaseTo(owner, owner.grants.length);
      [this.isAttempting, isolation.mayRestart] = [false, false];
    }
  }

  record(change: CatalogChange): void {
    this.changes.record(change);
  }

  setSavepoint(name: string): void {
    this.settings.fixIsolation();
    this.savepoints.push({ ...this.mark(), name });
  }

  releaseSavepoint(name: string): void {
    this.savepoints.length = this.indexOfSavepoint(name);
  }

  async rollBackTo(name: string, signal: AbortSignal): Promise<void> {
    const index = this.indexOfSavepoint(name);
    const savepoint = this.savepoints[index]!;
    if (this.needsUndo(savepoint)) {
      try {
        await this.undoWrites(savepoint, signal);
      } catch (error) {
        throw (this.refusal = toSqlError(error));
      }
    }
    this.database.locks.releaseTo(this.isolation.owner, savepoint.lockCount);
    this.savepoints.length = index + 1;
    this.settings.snapshot = savepoint.settings;
    this.portals.closeAll(({ number }) => number > savepoint.portalNumber);
    [this.refusal, this.deferred] = [undefined, savepoint.deferred];
    if (this.status === 'failed') this.status = 'open';
  }

  /** Whether what is written next can be taken back alone. */
  get canUndo(): boolean {
    return this.status !== 'failed' && (!this.engine || this.engine.canReturnTo(this.engine.position));
  }

  /** If the work fails by a fault of its own, it is taken back, and the error is given and not thrown. */
  async tentatively(work: () => Promise<void>, signal: AbortSignal): Promise<SqlError | undefined> {
    this.ensureStarted();
    const mark = this.mark();
    try {
      return void (await work());
    } catch (error) {
      if (
        !(error instanceof SqlError) ||
        error instanceof FatalError ||
        /^(40|53|55|57)/.test(error.sqlState)
      )
        throw error;
      if (this.needsUndo(mark)) await this.undoWrites(mark, signal).catch(() => Promise.reject(error));
      this.database.locks.releaseTo(this.isolation.owner, mark.lockCount);
      this.deferred = mark.deferred;
      return error;
    }
  }

  async end(isCommitted: boolean): Promise<void> {
    const { start } = this;
    let isKept = false;
    try {
      if (isCommitted)
        await this.prepareCommit().catch(async (error: unknown) => {
          await this.endWrites(false);
          throw error;
        });
      if (this.engine) await this.endWrites(isCommitted);
      isKept = isCommitted;
    } finally {
      this.database.locks.releaseTo(this.isolation.owner, 0);
      if (!isKept && start) this.settings.snapshot = start.settings;
      this.settings.dropLocalValues();
      const lastKept = isKept || !start ? Infinity : start.portalNumber;
      this.portals.closeAll(({ number, options }) => number > lastKept || !options.isHeld);
      [this.status, this.start, this.savepoints, this.refusal] = ['idle', undefined, [], undefined];
      [this.deferred, this.beforeCommit, this.isPipelined] = [new DeferredChecks(), undefined, false];
    }
  }

  /** Call this after any error. Locks that no rollback to a savepoint could keep are freed at once, since others wait. */
  async fail(): Promise<void> {
    if (this.status === 'idle') return this.end(false);
    this.status = 'failed';
    const kept = this.savepoints.at(-1);
    if (!kept) await this.endWrites(false);
    else if (this.needsUndo(kept)) await this.engine!.end(false);
    this.database.locks.releaseTo(this.isolation.owner, kept?.lockCount ?? 0);
  }

  /** Call this when the client's query, or its batch of messages, is done. */
  async endImplicit(): Promise<void> {
    if (this.status === 'idle') await this.end(true);
  }

  private get keepsSnapshot(): boolean {
    return this.isolation.level !== 'read committed';
  }

  private async prepareCommit(): Promise<void> {
    await this.beforeCommit?.();
    await this.atEachCommit?.();
  }

  private needsUndo({ writeCount, position }: Mark): boolean {
    const { engine } = this;
    return !!engine && (this.writeCount > writeCount || engine.position > position || engine.isBroken);
  }

  private async undoWrites(savepoint: Mark, signal: AbortSignal): Promise<void> {
    const { database, isolation } = this;
    const { name, writeCount, position } = savepoint;
    if (writeCount === 0 && !this.keepsSnapshot) return this.endWrites(false);
    const engine = this.engine!;
    if (!engine.canReturnTo(position))
      throw new SqlError(
        'featureNotSupported',
        `cannot roll back to savepoint "${name}" without losing the writes before it`,
        {
          detail: 'They were too large to keep, or could not be repeated.',
          hint: 'Roll back the whole transaction.',
        },
      );
    try {
      await engine.returnTo(position, database.engine, (begin) => isolation.moveSnapshot(begin), signal);
    } catch (error) {
      // Each write has worked before, so another transaction has taken a key, or has refreshed or dropped a table.
      const { condition } = toSqlError(error).fields;
      throw /^(uniqueViolation|undefinedTable|datatypeMismatch)$/.test(condition)
        ? new StaleSnapshot()
        : error;
    }
    this.writeCount = writeCount;
    this.changes.undoTo(savepoint.changes);
  }

  private async endWrites(isCommitted: boolean): Promise<void> {
    const { engine, database, isolation } = this;
    if (!engine) return;
    [this.engine, this.writeCount] = [undefined, 0];
    const { areOfRows, end } = this.changes.take();
    const finish = (isKept: boolean): Promise<void> => database.history.during(end(engine, isKept));
    const isChecked = isCommitted && isolation.needsCheckAtCommit;
    try {
      if (areOfRows && !isChecked) return await finish(isCommitted);
      await database.commitMutex.run(async () => {
        try {
          if (isChecked)
            await requireSameReads({ database, isolation, inside: engine, signal: NEVER_ABORTED });
        } catch (error) {
          await finish(false);
          throw error;
        }
        await finish(isCommitted);
      });
    } finally {
      isolation.closeSnapshot();
    }
  }

  private mark(): Mark {
    return {
      settings: this.settings.snapshot,
      writeCount: this.writeCount,
      position: this.engine?.position ?? 0,
      changes: this.changes.mark,
      deferred: this.deferred,
      lockCount: this.isolation.owner.grants.length,
      portalNumber: latestPortalNumber(),
    };
  }

  private indexOfSavepoint(name: string): number {
    const index = this.savepoints.findLastIndex((savepoint) => savepoint.name === name);
    if (index < 0) throw new SqlError('invalidSavepoint', `savepoint "${name}" does not exist`);
    return index;
  }
}
