import type { Modification } from '../sql/bind/bind-modification.js';
import type { Key, Partitioning, RelationColumn } from '../sql/relation.js';
import type { Plan } from '../sql/plan.js';
import type { Query } from '../sql/tree.js';
import type { FileScan } from '../sources/scan.js';
import type { CopyFormat } from '../sql/statement.js';
import type { TimeZone } from '../values/time-zone.js';
import type { Column } from '../values/types.js';
import type { Batch } from '../values/vector.js';

export type StoredName = Readonly<{ schema: string; name: string }>;

/** The hidden column of a partitioned table, with each row's partition. */
export const PARTITION_COLUMN = '#partition';

export type Storage = 'memory' | 'disk';

export type FileOutput = Readonly<{
  /** A folder if there are columns to partition by. */
  path: string;
  /** Absent for Parquet. */
  csv?: CopyFormat;
  compression: string;
  partitionBy: readonly number[];
  escapesFormulas: boolean;
}>;

/** What an engine's file holds. A note is the text of the last `annotate`. */
export type StoredObjects = Readonly<{
  schemas: readonly string[];
  relations: readonly Readonly<{ name: StoredName; note: string; rowCount?: number }>[];
}>;

/** Rows that are computed as they are asked for. Whoever opens one closes it. */
export interface RowStream {
  /**
   * Undefined after the last batch. Aborting the signal stops the work and throws its reason. `areBinary` is for
   * columns of foreign types, which come already encoded; the first call settles it.
   */
  next(signal: AbortSignal, areBinary?: readonly boolean[]): Promise<Batch | undefined>;
  close(): void;
}

export type EngineFunction = Readonly<{
  kind: 'scalar' | 'aggregate' | 'macro' | 'table';
  parameters: string;
  description: string | undefined;
}>;

export type ExplainOptions = Readonly<{ isAnalyzed: boolean; isVerbose: boolean; format: 'text' | 'json' }>;

export type Definition =
  | Readonly<{ kind: 'create-schema' | 'drop-schema'; schema: string }>
  | Readonly<{
      kind: 'create-table';
      name: StoredName;
      columns: readonly RelationColumn[];
      keys?: readonly Key[];
    }>
  | Readonly<{ kind: 'create-view'; name: StoredName }>
  | Readonly<{ kind: 'annotate'; name: StoredName; isView: boolean; note: string }>
  | Readonly<{ kind: 'drop'; name: StoredName; isView: boolean }>;

/** A table that one statement makes for its own use. */
export type Scratch = Readonly<{ table: StoredName; rowCount: number; drop: () => Promise<void> }>;

export interface QueryRunner {
  /**
   * `isExclusive` promises that nothing else is asked of this runner until the stream is closed, and that a batch
   * is not read once the next has been asked for.
   */
  run(plan: Plan, timeZone: TimeZone, isExclusive?: boolean): RowStream;
  /** The lines of the engine's own plan. */
  explain(plan: Plan, timeZone: TimeZone, options: ExplainOptions, signal: AbortSignal): Promise<string[]>;
  /** Gives the number of rows written. */
  export(plan: Plan, output: FileOutput, timeZone: TimeZone, signal: AbortSignal): Promise<number>;
}

export interface EngineRunner extends QueryRunner {
  /** Computes a query's rows once, for this runner's later queries. */
  keep(query: Query, timeZone: TimeZone, signal: AbortSignal): Promise<Scratch>;
}

/** Sees the users' tables as they were when it began, with its own changes. */
export interface EngineTransaction extends EngineRunner {
  /** After an error in the engine, it can only be rolled back. */
  readonly isBroken: boolean;
  define(definition: Definition): Promise<void>;
  /** Gives the number of rows that changed. */
  modify(
    name: StoredName,
    modification: Modification,
    timeZone: TimeZone,
    signal: AbortSignal,
  ): Promise<number>;
  append(name: StoredName, batch: Batch): Promise<void>;
  end(isCommitted: boolean): Promise<void>;
}

/** Holds the tables and runs the relational part of a plan, giving PostgreSQL's answers. */
export interface Engine extends EngineRunner {
  begin(): Promise<EngineTransaction>;
  describe(query: Query): Promise<readonly Column[]>;

  /** By name: the functions that the engine has of its own. */
  listFunctions(): Promise<ReadonlyMap<string, EngineFunction>>;

  listStored(): Promise<StoredObjects>;

  /** Gives the name of a new schema for loaded tables. It is outside all transactions, and is never kept. */
  createPlace(storage: Storage): Promise<string>;
  /** Queries that are running go on to their end. */
  dropPlace(place: string): Promise<void>;
  createTables(tables: readonly Readonly<{ name: StoredName; columns: readonly Column[] }>[]): Promise<void>;
  /** Takes each batch when the one before it has been handed over, so that only one is in memory. */
  append(batches: Iterable<Readonly<{ name: StoredName; batch: Batch }>>): Promise<void>;
  /** Makes a table of rows from outside the engine. Every runner sees it. */
  receive(columns: readonly Column[], batches: AsyncIterable<Batch>): Promise<Scratch>;
  /** `partitioningOf` is asked once the columns are known. */
  createTableFromFiles(
    name: StoredName,
    scan: FileScan,
    partitioningOf: (columns: readonly Column[]) => Partitioning | undefined,
    signal: AbortSignal,
  ): Promise<Readonly<{ columns: readonly Column[]; rowCount: number; partitioning?: Partitioning }>>;
  copyTable(from: StoredName, to: StoredName, signal: AbortSignal): Promise<void>;
  createViews(views: readonly Readonly<{ name: StoredName; plan: Plan }>[]): Promise<void>;

  /** Stops what is running, waits for it, and frees everything. */
  close(): Promise<void>;
}

/** Closes the stream, however the loop over it ends. */
export async function* batchesOf(stream: RowStream, signal: AbortSignal): AsyncGenerator<Batch> {
  try {
    for (let batch = await stream.next(signal); batch; batch = await stream.next(signal)) yield batch;
  } finally {
    stream.close();
  }
}

export function streamOf(batch: Batch): RowStream {
  let pending = batch.rowCount > 0 ? batch : undefined;
  return {
    next() {
      const next = pending;
      pending = undefined;
      return Promise.resolve(next);
    },
    close: () => (pending = undefined),
  };
}
