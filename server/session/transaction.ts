import { qualifiedName, type Catalog, type CatalogChange, type Table } from '../../catalog/catalog.js';
import { loadsOf, type Load } from '../../catalog/sources/source.js';
import type { EngineRunner, EngineTransaction } from '../../src/engine/engine.js';
import { SqlError } from '../../src/errors.js';
import type { Relation } from '../../src/sql/relation.js';
import { TEMPORARY_SCHEMA } from '../../src/version.js';
import type { Database } from '../database.js';
import { latestPortalNumber } from './portal.js';
import type { Settings, SettingsSnapshot } from './settings.js';

export type TransactionStatus = 'idle' | 'open' | 'failed';

/** A point that a rollback can return to. */
type Mark = Readonly<{ name?: string; settings: SettingsSnapshot; writeCount: number; portalNumber: number }>;

/** Closes the portals with a higher number, and with `isEnd` also those that are not held. */
type ClosePortals = (after: number, isEnd: boolean) => void;

/** A schema that another transaction has dropped while these changes fill it, or filled while they drop it. */
function contestedSchema(shared: Catalog, changes: readonly CatalogChange[]): string | undefined {
  const catalog = shared.copy();
  return changes.find((change) => {
    if (change.schema === TEMPORARY_SCHEMA) return false;
    const tables = catalog.findSchema(change.schema)?.tables;
    if (change.kind === 'put' ? !tables : change.kind === 'drop-schema' && tables?.size) return true;
    catalog.apply(change);
    return false;
  })?.schema;
}

/**
 * The transaction state of one connection. Outside a block, each query is a transaction of its own. The engine
 * is involved only from the first write, or from the first query where the isolation level asks for a snapshot.
 */
export class Transaction {
  status: TransactionStatus = 'idle';
  /** Why the last rollback to a savepoint could not be done, until one is done or the transaction ends. */
  refusal: SqlError | undefined;
  private start: (Mark & Readonly<{ time: bigint }>) | undefined;
  private savepoints: Mark[] = [];
  private engine: EngineTransaction | undefined;
  private writeCount = 0;
  private changes: CatalogChange[] = [];
  /** What each name that it defines stood for in the shared catalog, when it first changed that. */
  private replaced = new Map<string, Readonly<{ schema: string; name: string; table: Table | undefined }>>();
  /** The committed changes to this connection's temporary tables. */
  private temporary: CatalogChange[] = [];
  private view: Readonly<{ catalog: Catalog; version: number }> | undefined;

  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
    private readonly closePortals: ClosePortals,
  ) {}

  /** The catalog as this connection sees it. */
  get catalog(): Catalog {
    const shared = this.database.catalog;
    if (this.view?.version !== shared.version)
      this.view = { catalog: shared.with([...this.temporary, ...this.changes]), version: shared.version };
    return this.view.catalog;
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
    this.start ??= { ...this.mark(), time: BigInt(Date.now()) * 1000n };
    return this.start.time;
  }

  begin(): void {
    this.ensureStarted();
    this.status = 'open';
  }

  /** Loaded tables are outside all snapshots, so a query of those alone can stream from anywhere. */
  async runnerFor(relations: ReadonlySet<Relation>): Promise<EngineRunner> {
    if (this.status === 'open' && !this.settings.get('transaction_isolation').startsWith('read '))
      this.engine ??= await this.database.engine.begin();
    return this.engine && [...relations].some(({ isUsers }) => isUsers) ? this.engine : this.database.engine;
  }

  /** Call this before each change. */
  async writer(): Promise<EngineTransaction> {
    this.ensureStarted();
    this.engine ??= await this.database.engine.begin();
    this.writeCount++;
    return this.engine;
  }

  record(change: CatalogChange): void {
    if (change.kind === 'put' || change.kind === 'drop') {
      const name = { schema: change.schema, name: change.kind === 'put' ? change.table.name : change.name };
      if (!this.replaced.has(qualifiedName(name)))
        this.replaced.set(qualifiedName(name), { ...name, table: this.database.catalog.find(name, []) });
    }
    const last = this.changes.at(-1);
    // A batch of single-row inserts must not leave a change each.
    if (
      change.kind === 'add-rows' &&
      last?.kind === 'add-rows' &&
      last.schema === change.schema &&
      last.name === change.name
    ) {
      this.changes[this.changes.length - 1] = { ...last, count: last.count + change.count };
    } else {
      this.changes.push(change);
    }
    this.view = undefined;
  }

  setSavepoint(name: string): void {
    this.savepoints.push({ ...this.mark(), name });
  }

  releaseSavepoint(name: string): void {
    this.savepoints.length = this.indexOfSavepoint(name);
  }

  /** The engine has no savepoints. It can undo all writes or none, and after an error of its own only all. */
  async rollBackTo(name: string): Promise<void> {
    const index = this.indexOfSavepoint(name);
    const savepoint = this.savepoints[index]!;
    if (this.writeCount > savepoint.writeCount || this.engine?.isBroken) {
      const keepsSnapshot = !this.settings.get('transaction_isolation').startsWith('read ');
      if (savepoint.writeCount > 0 || keepsSnapshot) {
        this.refusal = new SqlError(
          'featureNotSupported',
          `cannot roll back to savepoint "${name}" without losing ${keepsSnapshot ? "the transaction's snapshot" : 'the writes before it'}`,
          {
            hint: 'Roll back the whole transaction.',
          },
        );
        throw this.refusal;
      }
      await this.endWrites(false);
    }
    this.savepoints.length = index + 1;
    this.settings.snapshot = savepoint.settings;
    this.closePortals(savepoint.portalNumber, false);
    [this.status, this.refusal] = ['open', undefined];
  }

  async end(isCommitted: boolean): Promise<void> {
    const { start } = this;
    let isKept = false;
    try {
      if (this.engine) await this.endWrites(isCommitted);
      isKept = isCommitted;
    } finally {
      if (!isKept && start) this.settings.snapshot = start.settings;
      this.settings.dropLocalValues();
      this.closePortals(isKept || !start ? Infinity : start.portalNumber, true);
      [this.status, this.start, this.savepoints, this.refusal] = ['idle', undefined, [], undefined];
    }
  }

  /** Call this after any error. */
  async fail(): Promise<void> {
    if (this.status === 'idle') await this.end(false);
    else this.status = 'failed';
  }

  /** Call this when the client's query, or its batch of messages, is done. */
  async endImplicit(): Promise<void> {
    if (this.status === 'idle') await this.end(true);
  }

  private async endWrites(isCommitted: boolean): Promise<void> {
    const { engine, changes, replaced, database } = this;
    [this.engine, this.changes, this.writeCount, this.view] = [undefined, [], 0, undefined];
    this.replaced = new Map();
    if (changes.every(({ kind }) => kind === 'add-rows')) {
      await engine?.end(isCommitted);
      return isCommitted ? this.apply(changes) : undefined;
    }
    await database.commits.take(async () => {
      // The engine sees conflicts between users' tables, but knows nothing of the names of loaded ones.
      const conflict =
        [...replaced.values()].find(({ table, ...name }) => {
          const current = database.catalog.find(name, []);
          return current?.oid !== table?.oid || current?.load !== table?.load;
        })?.name ?? contestedSchema(database.catalog, changes);
      const before = this.committedLoads();
      try {
        if (isCommitted && conflict === undefined) return await this.commit(engine, changes, before);
        await engine?.end(false);
        if (isCommitted)
          throw new SqlError('serializationFailure', `"${conflict}" was changed by another transaction`);
      } finally {
        const after = this.committedLoads();
        const made = loadsOf(changes.flatMap((change) => (change.kind === 'put' ? [change.table] : [])));
        for (const load of new Set([...before, ...made]))
          if (!after.has(load)) database.parts.loader.places.release(load);
      }
    });
  }

  /** Either file may refuse the write. The sources go first, since only they can be taken back. */
  private async commit(
    engine: EngineTransaction | undefined,
    changes: readonly CatalogChange[],
    before: ReadonlySet<Load>,
  ): Promise<void> {
    const { database } = this;
    const after = loadsOf(database.catalog.with([...this.temporary, ...changes]).tables);
    try {
      database.keepSources(before, after);
    } catch (error) {
      await engine?.end(false);
      throw error;
    }
    try {
      await engine?.end(true);
    } catch (error) {
      database.keepSources(after, before);
      throw error;
    }
    this.apply(changes);
  }

  private committedLoads(): Set<Load> {
    return loadsOf(this.database.catalog.with(this.temporary).tables);
  }

  private apply(changes: readonly CatalogChange[]): void {
    for (const change of changes) if (change.schema !== TEMPORARY_SCHEMA) this.database.catalog.apply(change);
    const own = changes.filter(({ schema }) => schema === TEMPORARY_SCHEMA);
    if (own.length > 0) {
      const tables =
        this.database.catalog
          .with([...this.temporary, ...own])
          .findSchema(TEMPORARY_SCHEMA)
          ?.tables.values() ?? [];
      this.temporary = [...tables].map((table) => ({ kind: 'put', schema: TEMPORARY_SCHEMA, table }));
    }
    this.view = undefined;
  }

  private mark(): Mark {
    return {
      settings: this.settings.snapshot,
      writeCount: this.writeCount,
      portalNumber: latestPortalNumber(),
    };
  }

  private indexOfSavepoint(name: string): number {
    const index = this.savepoints.findLastIndex((savepoint) => savepoint.name === name);
    if (index < 0) throw new SqlError('invalidSavepoint', `savepoint "${name}" does not exist`);
    return index;
  }
}
