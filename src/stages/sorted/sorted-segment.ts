import { once } from 'node:events';
import type { TableStore } from '../../engine/engine.js';
import type { AttachedSegment, EdgeRows, SortedReader, Summary } from '../../engine/segments.js';
import { valueOrNew } from '../../names.js';
import { integerLiteral, itemsOf, queryOf, tableItem } from '../../sql/build.js';
import type { Partitioning } from '../../sql/relation.js';
import type { Call, Expr, ExprOf, TableName } from '../../sql/tree.js';
import { TEXT, type Column } from '../../values/types.js';
import { valueAt, type Vector } from '../../values/vector.js';
import { boundOf, numbersOf } from './numbers.js';
import { PackedColumn } from './packed-column.js';

/** A column with more different texts than this is left to the engine. */
const TEXTS_MAX = 256;
/** A look-up waits while so few rows are packed. Otherwise the engine answers meanwhile. */
const AWAITED_ROWS_MAX = 500_000;
const KEY_BYTES = 100;
/** Past these shares of a segment, and this many rows, its first and last rows or its totals save too little. */
const [EDGES_SHARE_MAX, TOTALS_SHARE_MAX, SUMMARY_ROWS_FREE] = [0.25, 0.02, 10_000];
/** So many lists of aggregates are kept. Further ones read the rows. */
const TOTALS_MAX = 8;
/** So many policies keep their answers, which for the usual kind is one for each role. */
const POLICIES_MAX = 256;

/** The memory that all packed columns take together. */
export type PackingBudget = { usedBytes: number; readonly bytesMax: number };

/** Where each key's rows lie, from the first to before the second number, and the columns that were asked for. */
export type PackedRows = Readonly<{
  runs: ReadonlyMap<string, readonly [start: number, end: number]>;
  columns: readonly PackedColumn[];
}>;

/** Work that is done once, in the background. If it fails or gives nothing, queries go on without it. */
class Made<T> {
  value: T | undefined;
  isSettled = false;
  readonly settled: Promise<unknown>;

  constructor(work: Promise<T | undefined>) {
    this.settled = work
      .then(
        (value) => (this.value = value),
        () => undefined,
      )
      .finally(() => (this.isSettled = true));
  }
}

/** The work goes on for others if this statement is cancelled. */
async function waitFor(works: readonly Made<unknown>[], signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  if (works.every(({ isSettled }) => isSettled)) return;
  const done = new AbortController();
  const aborted = once(signal, 'abort', { signal: done.signal }).catch(() => undefined);
  await Promise.race([Promise.all(works.map(({ settled }) => settled)), aborted]);
  done.abort();
  signal.throwIfAborted();
}

/** What the fast paths keep of one segment of a partitioned table. Each part is made when a query first wants it. */
export class SortedSegment {
  private readonly freed = new AbortController();
  private readonly reader: SortedReader;
  private runs: Made<PackedRows['runs']> | undefined;
  private readonly columns = new Map<string, Made<PackedColumn>>();
  private edges: Made<EdgeRows> | undefined;
  private readonly totalsByParts = new Map<string, Made<Summary>>();
  private readonly passing = new Map<string, Readonly<{ stamp: string; keys: Made<ReadonlySet<string>> }>>();
  private byteCount = 0;

  constructor(
    readonly attached: AttachedSegment,
    private readonly partitioning: Partitioning,
    private readonly store: TableStore,
    private readonly budget: PackingBudget,
  ) {
    this.reader = store.segments.sortedReader(this.freed.signal);
  }

  /** Undefined while they are being packed, and if one of them cannot be. */
  async packed(wanted: readonly Column[], signal: AbortSignal): Promise<PackedRows | undefined> {
    const runs = (this.runs ??= this.charged((charge) => this.readRuns(charge)));
    const columns = wanted.map((column) =>
      valueOrNew(this.columns, column.name, () => this.charged((charge) => this.pack(column, charge))),
    );
    if (this.attached.rowCount <= AWAITED_ROWS_MAX) await waitFor([runs, ...columns], signal);
    const values = columns.map(({ value }) => value);
    return runs.value && values.every((value) => value !== undefined)
      ? { runs: runs.value, columns: values }
      : undefined;
  }

  /** Undefined if there are too many. Finding them takes less time than a query without them. */
  async edgeRows(signal: AbortSignal): Promise<EdgeRows | undefined> {
    this.edges ??= this.summarized(EDGES_SHARE_MAX, (attachment, limit) =>
      this.reader.copyEdges(this.attached, this.partitioning, attachment, limit),
    );
    await waitFor([this.edges], signal);
    return this.edges.value;
  }

  /** Each key with these aggregates of its columns, which belong to `range`. Undefined if there are too many keys. */
  async totals(
    range: string,
    key: Expr,
    parts: readonly Call[],
    signal: AbortSignal,
  ): Promise<Summary | undefined> {
    const { totalsByParts, attached } = this;
    const id = JSON.stringify(
      parts.map(({ name, args }) => [name, (args[0] as ExprOf<'column'> | undefined)?.name]),
    );
    if (!totalsByParts.has(id) && totalsByParts.size === TOTALS_MAX) return undefined;
    const totals = valueOrNew(totalsByParts, id, () =>
      this.summarized(TOTALS_SHARE_MAX, (attachment, limit) => {
        const from = [tableItem({ schema: attached.attachment, name: attached.name }, range)];
        const query = queryOf({ kind: 'select', items: itemsOf([key, ...parts]), from, groupBy: [key] });
        return this.reader.copyResult({ ...query, limit: integerLiteral(limit) }, attachment);
      }),
    );
    await waitFor([totals], signal);
    return totals.value;
  }

  /** The keys that a policy lets through. `read` finds them among those of a table, again whenever the `stamp` changes. */
  async passingKeys(
    id: string,
    stamp: string,
    read: (keys: TableName, signal: AbortSignal) => Promise<ReadonlySet<string>>,
    signal: AbortSignal,
  ): Promise<ReadonlySet<string> | undefined> {
    const { passing, attached } = this;
    let known = passing.get(id);
    if (known?.stamp !== stamp) {
      if (!passing.delete(id) && passing.size === POLICIES_MAX) passing.delete(passing.keys().next().value!);
      const table = { schema: attached.attachment, name: attached.name };
      passing.set(id, (known = { stamp, keys: new Made(read(table, this.freed.signal)) }));
    }
    if (!known.keys.isSettled) await waitFor([known.keys], signal);
    return known.keys.value;
  }

  free(): void {
    this.freed.abort();
    this.budget.usedBytes -= this.byteCount;
    for (const made of [this.edges, ...this.totalsByParts.values()])
      void made?.settled.then(() => made.value && this.detach(made.value.table.schema));
  }

  /** `charge` takes the work's bytes so far, and throws if there is no room for them. */
  private charged<T>(work: (charge: (bytes: number) => void) => Promise<T | undefined>): Made<T> {
    const { budget, freed } = this;
    let own = 0;
    const settle = (bytes: number): void => {
      if (freed.signal.aborted) return;
      budget.usedBytes += bytes - own;
      this.byteCount += bytes - own;
      own = bytes;
    };
    const made = new Made(
      work((bytes) => {
        settle(bytes);
        if (budget.usedBytes > budget.bytesMax) throw new Error('there is no room to pack a column');
      }),
    );
    void made.settled.then(() => made.value ?? settle(0));
    return made;
  }

  private async readRuns(charge: (bytes: number) => void): Promise<PackedRows['runs'] | undefined> {
    const runs = new Map<string, readonly [number, number]>();
    let byteCount = 0;
    for await (const { rowCount, vectors } of this.reader.keyRuns(this.attached, this.partitioning.column)) {
      const [keys, ...numbers] = vectors as Vector[];
      const [firsts, lasts, counts] = numbers.map((vector) => numbersOf(vector, rowCount, Infinity)!);
      for (let row = 0; row < rowCount; row++) {
        const [key, start, end] = [valueAt(keys!, TEXT, row) as string, firsts![row]!, lasts![row]! + 1];
        if (end - start !== counts![row] || end > this.attached.rowCount) return undefined;
        runs.set(key, [start, end]);
        byteCount += KEY_BYTES + key.length;
      }
      charge(byteCount);
    }
    return runs;
  }

  private async pack(column: Column, charge: (bytes: number) => void): Promise<PackedColumn | undefined> {
    const { reader, attached } = this;
    const texts =
      column.type.kind === 'text' ? await reader.distinctTexts(attached, column.name, TEXTS_MAX + 1) : [];
    if (texts.length > TEXTS_MAX) return undefined;
    const [packed, bound] = [new PackedColumn(texts), boundOf(column.type)!];
    for await (const { rowCount, vectors } of reader.numbers(attached, column, texts)) {
      const numbers = numbersOf(vectors[0]!, rowCount, bound);
      if (!numbers) return undefined;
      packed.add(numbers);
      charge(packed.byteCount);
    }
    packed.finish();
    charge(packed.byteCount);
    return packed;
  }

  /** `copy` stops at `limit` rows, and is then of no use. */
  private summarized<T extends Summary>(
    shareMax: number,
    copy: (attachment: string, limit: number) => Promise<T>,
  ): Made<T> {
    const limit = Math.ceil(Math.max(SUMMARY_ROWS_FREE, this.attached.rowCount * shareMax));
    const work = async (): Promise<T | undefined> => {
      const attachment = await this.store.attach('memory');
      const summary = await copy(attachment, limit).catch(() => undefined);
      if (summary && summary.rowCount < limit) return summary;
      await this.detach(attachment);
      return undefined;
    };
    return new Made(work());
  }

  /** It fails only while the engine closes, which frees the table too. */
  private detach(attachment: string): Promise<void> {
    return this.store.detach(attachment).catch(() => undefined);
  }
}
