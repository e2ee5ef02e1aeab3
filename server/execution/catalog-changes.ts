import { qualifiedName, type Catalog, type CatalogChange } from '../../catalog/catalog.js';
import { loadsOf } from '../../catalog/entry.js';
import { describeChanges } from '../../catalog/rights/describe-changes.js';
import type { Load } from '../../catalog/source.js';
import type { CatalogPart } from '../../catalog/stored-catalog.js';
import { TEMPORARY_SCHEMA } from '../../src/version.js';
import type { Backend } from '../activity/activity.js';
import { callerOf } from '../activity/audit.js';
import type { Database } from '../database.js';
import { requireNoConflict, tablesMadeBy, type Replaced } from './catalog-conflicts.js';
import { isShared, type Isolation } from './isolation.js';
import type { JournaledTransaction } from './journal.js';

/** A point among the changes. Later inserts are added to the `last`. */
export type ChangeMark = Readonly<{ count: number; last: CatalogChange | undefined; replacedCount: number }>;

/** The changes of a transaction that is ending. Unless they are `ofRows`, such ends must come one at a time. */
export type Ending = Readonly<{
  areOfRows: boolean;
  end: (engine: JournaledTransaction, isCommitted: boolean) => Promise<void>;
}>;

const loadsPutBy = (changes: readonly CatalogChange[]): Set<Load> =>
  loadsOf(changes.flatMap((change) => (change.kind === 'put' ? [change.entry] : [])));

/** What one connection has changed in the catalog, and others do not see: in its transaction, or in its temporary schema. */
export class CatalogChanges {
  private changes: CatalogChange[] = [];
  private replaced: Replaced = new Map();
  /** The committed changes to this connection's temporary tables. */
  private temporary: CatalogChange[] = [];
  private view: Readonly<{ catalog: Catalog; version: number }> | undefined;
  /** The query that made each, for the audit log. */
  private readonly queries = new WeakMap<CatalogChange, string>();

  constructor(
    private readonly database: Database,
    private readonly isolation: Isolation,
    private readonly backend: Backend,
  ) {}

  /** The catalog as this connection sees it. */
  get catalog(): Catalog {
    const shared = this.database.catalog;
    if (this.view?.version !== shared.version)
      this.view = { catalog: shared.with([...this.temporary, ...this.changes]), version: shared.version };
    return this.view.catalog;
  }

  get mark(): ChangeMark {
    return { count: this.changes.length, last: this.changes.at(-1), replacedCount: this.replaced.size };
  }

  record(change: CatalogChange): void {
    if (change.kind === 'put' || change.kind === 'drop') {
      const name = { schema: change.schema, name: change.kind === 'put' ? change.entry.name : change.name };
      if (!this.replaced.has(qualifiedName(name)))
        this.replaced.set(qualifiedName(name), {
          ...name,
          entry: this.database.catalog.find(name, []),
          isAmended: 'keepsRows' in change,
        });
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
    if (change.kind !== 'add-rows' && this.backend.job) this.queries.set(change, this.backend.job.text);
    this.view = undefined;
  }

  undoTo({ count, last, replacedCount }: ChangeMark): void {
    const undone = this.changes.splice(count);
    if (last) this.changes[count - 1] = last;
    this.replaced = new Map([...this.replaced].slice(0, replacedCount));
    this.view = undefined;
    const made = loadsPutBy(undone);
    const kept = made.size > 0 ? new Set([...this.committedLoads(), ...loadsPutBy(this.changes)]) : made;
    for (const load of made) if (!kept.has(load)) this.database.parts.loader.retire(load);
  }

  /** The connection no longer sees them from here on, unless they commit. */
  take(): Ending {
    const { changes, replaced } = this;
    [this.changes, this.replaced, this.view] = [[], new Map() as Replaced, undefined];
    const areOfRows = changes.every(({ kind }) => kind === 'add-rows');
    const end: Ending['end'] = async (engine, isCommitted) => {
      if (!areOfRows) return this.end(engine, changes, replaced, isCommitted);
      await engine.end(isCommitted);
      if (isCommitted) this.apply(changes);
    };
    return { areOfRows, end };
  }

  private async end(
    engine: JournaledTransaction,
    changes: readonly CatalogChange[],
    replaced: Replaced,
    isCommitted: boolean,
  ): Promise<void> {
    const { catalog, parts, users, audit } = this.database;
    const loadsBefore = this.committedLoads();
    try {
      if (!isCommitted) return await engine.end(false);
      const after = catalog.with(changes);
      const keys = new Set(changes.flatMap((change) => (change.kind === 'rights' ? change.key : [])));
      const partOf = (version: Catalog): CatalogPart => ({
        entries: [...replaced.values()].flatMap(
          ({ schema, name }) => version.find({ schema, name }, []) ?? [],
        ),
        rights: new Map([...version.rights].filter(([key]) => keys.has(key))),
      });
      try {
        requireNoConflict(catalog, changes, replaced, users.list);
        await parts.stored?.write(engine, partOf(catalog), partOf(after));
      } catch (error) {
        await engine.end(false);
        throw error;
      }
      const described = describeChanges(catalog, after, changes);
      await engine.end(true);
      this.apply(changes);
      if (described.length > 0) {
        const query = [...new Set(changes.flatMap((change) => this.queries.get(change) ?? []))].join('\n');
        audit.record({ event: 'change', ...callerOf(this.backend), detail: described.join('; '), query });
      }
      await parts.stored?.pruneIfDue();
    } finally {
      const kept = this.committedLoads();
      const made = loadsPutBy(changes);
      for (const load of new Set([...loadsBefore, ...made])) if (!kept.has(load)) parts.loader.retire(load);
    }
  }

  private committedLoads(): Set<Load> {
    return loadsOf(this.database.catalog.with(this.temporary).entries);
  }

  /** Tells the other connections of a commit. */
  private apply(changes: readonly CatalogChange[]): void {
    const dropped = changes.flatMap((change) =>
      change.kind === 'drop' && isShared(change) ? qualifiedName(change) : [],
    );
    this.isolation.closeSnapshot({
      dropped: new Set(dropped),
      made: tablesMadeBy(changes, this.database.catalog),
    });
    for (const change of changes) if (change.schema !== TEMPORARY_SCHEMA) this.database.catalog.apply(change);
    const temporary = changes.filter(({ schema }) => schema === TEMPORARY_SCHEMA);
    if (temporary.length > 0) {
      const entries =
        this.database.catalog
          .with([...this.temporary, ...temporary])
          .findSchema(TEMPORARY_SCHEMA)
          ?.entries.values() ?? [];
      this.temporary = [...entries].map((entry) => ({ kind: 'put', schema: TEMPORARY_SCHEMA, entry }));
    }
    this.view = undefined;
  }
}
