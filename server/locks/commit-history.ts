import { REMEMBERED_ROWS_MAX } from '../../src/limits.js';
import { valueOrNew } from '../../src/names.js';
import type { TableChange } from './lock-set.js';

/** The commits up to `number` are in it. A later one that was under way may be too, and is taken not to be. */
export type Snapshot = Readonly<{ number: number }>;

/** What one transaction committed. The sets hold names of tables. */
export type Commit = Readonly<{
  changes: readonly TableChange[];
  written: ReadonlySet<string>;
  dropped: ReadonlySet<string>;
  /** The names under which an older snapshot has no table, or one with other columns. */
  made: ReadonlySet<string>;
}>;

/** The number of the latest commit that did each of these to a table. */
type TableHistory = {
  written: number;
  dropped: number;
  made: number;
  changedSomeRow: number;
  changedAllRows: number;
  readonly changedId: Map<number, number>;
};

type Entry = Readonly<{ number: number; history: TableHistory; ids: readonly number[] }>;

/** What was committed since the oldest snapshot that is still open. The engine does not tell that reliably. */
export class CommitHistory {
  private latest = 0;
  /** The oldest first. */
  private readonly snapshots = new Set<Snapshot>();
  private readonly tables = new Map<string, TableHistory>();
  /** The oldest first, from `firstEntry` on. */
  private entries: Entry[] = [];
  private firstEntry = 0;
  private idCount = 0;
  /** Unlike `tables`, it is kept while no snapshot is open. */
  private readonly lastWrites = new Map<string, number>();
  private readonly underWay = new Set<Promise<unknown>>();

  /** Call this before the engine takes its snapshot. */
  open(): Snapshot {
    const snapshot = { number: this.latest };
    this.snapshots.add(snapshot);
    return snapshot;
  }

  close(snapshot: Snapshot): void {
    this.snapshots.delete(snapshot);
    const [oldest] = this.snapshots;
    this.forgetWhile(({ number }) => number <= (oldest?.number ?? Infinity));
    if (!oldest) this.tables.clear();
  }

  /** Call this once the engine has committed, and before the locks are freed. */
  record({ changes, written, dropped, made }: Commit): void {
    const number = ++this.latest;
    for (const table of written) this.lastWrites.set(table, (this.historyOf(table).written = number));
    for (const table of dropped) this.historyOf(table).dropped = number;
    for (const table of made) this.historyOf(table).made = number;
    for (const { table, ids, rows } of changes) {
      const history = this.historyOf(table);
      if (rows !== 'none') history.changedSomeRow = number;
      if (rows === 'all') history.changedAllRows = number;
      if (ids.length === 0) continue;
      for (const id of ids) history.changedId.set(id, number);
      this.entries.push({ number, history, ids });
      this.idCount += ids.length;
    }
    this.forgetWhile(() => this.idCount > REMEMBERED_ROWS_MAX);
  }

  /** For all of a commit, from before the engine's to its `record`. */
  async during(commit: Promise<void>): Promise<void> {
    this.underWay.add(commit);
    await commit.finally(() => this.underWay.delete(commit));
  }

  /** It includes every commit that the engine has made by now. */
  async writtenSince(since: Snapshot): Promise<Set<string>> {
    await Promise.allSettled(this.underWay);
    return new Set([...this.tables.keys()].filter((table) => this.has('written', table, since)));
  }

  /** The number of the latest commit that wrote to a table. */
  lastWriteTo(table: string): number {
    return this.lastWrites.get(table) ?? 0;
  }

  has(event: Exclude<keyof TableHistory, 'changedId'>, table: string, since: Snapshot): boolean {
    return (this.tables.get(table)?.[event] ?? 0) > since.number;
  }

  hasChangedAny(table: string, ids: readonly number[], since: Snapshot): boolean {
    const changed = this.tables.get(table)?.changedId;
    return !!changed && ids.some((id) => (changed.get(id) ?? 0) > since.number);
  }

  private historyOf(table: string): TableHistory {
    const untouched = { written: 0, dropped: 0, made: 0, changedSomeRow: 0, changedAllRows: 0 };
    return valueOrNew(this.tables, table, () => ({ ...untouched, changedId: new Map() }));
  }

  /** To a snapshot that is older than a forgotten commit, that commit has changed every row. */
  private forgetWhile(isDue: (entry: Entry) => boolean): void {
    while (this.firstEntry < this.entries.length && isDue(this.entries[this.firstEntry]!)) {
      const { number, history, ids } = this.entries[this.firstEntry++]!;
      for (const id of ids) if (history.changedId.get(id) === number) history.changedId.delete(id);
      history.changedAllRows = Math.max(history.changedAllRows, number);
      this.idCount -= ids.length;
    }
    if (this.firstEntry * 2 > this.entries.length)
      [this.entries, this.firstEntry] = [this.entries.slice(this.firstEntry), 0];
  }
}
