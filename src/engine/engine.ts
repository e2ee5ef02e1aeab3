import type { ScriptContext } from '../scripts/script-folder.js';
import type { TaskCall } from '../series/task.js';
import type { LakeFiles } from '../sources/lake.js';
import type { FileBatch, FileScan } from '../sources/scan.js';
import type { Modification } from '../sql/bind/bind-modification.js';
import type { EngineFunctions } from '../sql/function-registry.js';
import type { Plan } from '../sql/plan.js';
import type { Key, Partitioning, RelationColumn } from '../sql/relation.js';
import type { CopyFormat } from '../sql/statement.js';
import type { Query, SortKey, TableName } from '../sql/tree.js';
import type { TimeZone } from '../values/time-zone.js';
import type { Column, SqlType } from '../values/types.js';
import type { Batch, Batches } from '../values/vector.js';
import type { SegmentStore } from './segments.js';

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

/** A piece of the stored catalog. Of those with one key only the highest version counts, and one without text deletes the key. */
export type CatalogRecord = Readonly<{ key: string; version: number; text: string | undefined }>;

/** What an engine's file holds. Records are in the order of their versions. Views and comments are of formats 1 to 3. */
export type StoredObjects = Readonly<{
  schemas: readonly string[];
  relations: readonly Readonly<{ name: StoredName; comment: string | undefined; rowCount?: number }>[];
  records: readonly CatalogRecord[];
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

export type ExplainOptions = Readonly<{ isAnalyzed: boolean; isVerbose: boolean; format: 'text' | 'json' }>;

export type Definition =
  | Readonly<{ kind: 'create-schema' | 'drop-schema'; schema: string }>
  | Readonly<{
      kind: 'create-table';
      name: StoredName;
      columns: readonly RelationColumn[];
      keys?: readonly Key[];
    }>
  | Readonly<{ kind: 'drop-table' | 'drop-view'; name: StoredName }>
  /** Within its schema. The transaction must not have changed rows that were there before it. */
  | Readonly<{ kind: 'rename-table'; name: StoredName; newName: string }>
  | Readonly<{ kind: 'add-records'; records: readonly CatalogRecord[] }>
  /** Deletes the records that no longer count. */
  | Readonly<{ kind: 'prune-records' }>;

/** A function of sequences, for some rows of a connection's statement. A row has the name or id, and setval's arguments. */
export type SequenceCall = Readonly<{
  processId: number;
  name: 'nextval' | 'currval' | 'lastval' | 'setval';
  rows: readonly (readonly [sequence: string | null, value: bigint | null, isCalled: boolean | null])[];
}>;

export type CallSequences = (call: SequenceCall) => (bigint | null)[];

/** A table that one statement makes for its own use. */
export type Scratch = Readonly<{
  table: StoredName & Pick<TableName, 'columns'>;
  rowCount: number;
  drop: () => Promise<void>;
}>;

/** A copy of a scratch table that outlasts its transaction. Only the engine that made it knows what is in it. */
export type SavedRows = Readonly<{ byteCount: number }>;

/** What an engine must know of the connection that a query is run for. */
export type QueryOptions = Readonly<{ timeZone: TimeZone; notice?: (message: string) => void }>;

/** All that the server's own code may use while it computes a stage. */
export type ComputeContext = ScriptContext & Readonly<{ engine: Engine }>;

/** One scan of rows, group by group, for calls that run outside the engine. */
export type SeriesScan = Readonly<{
  /** Gives the keys, the inputs, and then what the rows of a group are ordered by. */
  rows: Query;
  keys: readonly Column[];
  inputs: readonly Column[];
  order: readonly SortKey[];
  calls: readonly TaskCall[];
  /** The keys, and then the results of each call. */
  results: readonly Column[];
}>;

export type RemoteStage = Readonly<{ sql: string; scratch: Scratch }>;

/** What only an engine has whose tables are on other machines. Without `isComputed`, the tables that it makes are empty. */
export interface RemoteWork {
  /** Runs queries of the tables that are in this server. */
  readonly local: QueryRunner;
  /** Undefined if the rows are in this server, or must come here. */
  series(scan: SeriesScan, context: ComputeContext, isComputed: boolean): Promise<RemoteStage | undefined>;
  /**
   * Gives a query that reads only tables in this server. `purpose` is what needs them here. With `keepsItems`, it
   * stays a SELECT over the same FROM items.
   */
  bringHere(
    query: Query,
    purpose: string,
    context: ComputeContext,
    isComputed: boolean,
    keepsItems?: boolean,
  ): Promise<Readonly<{ query: Query; drop: () => Promise<void> }>>;
}

export interface QueryRunner {
  readonly remote?: RemoteWork;
  run(plan: Plan, queryOptions: QueryOptions): RowStream;
  /**
   * Rows for a stage. Nothing else is asked of this runner until the stream is closed, and a batch is not read once
   * the next has been asked for.
   */
  scan(plan: Plan, queryOptions: QueryOptions): RowStream;
  /** The lines of the engine's own plan. */
  explain(
    plan: Plan,
    queryOptions: QueryOptions,
    options: ExplainOptions,
    signal: AbortSignal,
  ): Promise<string[]>;
  /** Gives the number of rows written. */
  export(plan: Plan, output: FileOutput, queryOptions: QueryOptions, signal: AbortSignal): Promise<number>;
  /** Computes a query's rows once, for this runner's later queries. Given `types`, it may store them as those. */
  keep(
    query: Query,
    queryOptions: QueryOptions,
    signal: AbortSignal,
    types?: readonly SqlType[],
  ): Promise<Scratch>;
}

/** Sees the users' tables as they were when it began, with its own changes. */
export interface EngineTransaction extends QueryRunner {
  /** After an error in the engine, it can only be rolled back. */
  readonly isBroken: boolean;
  define(definition: Definition): Promise<void>;
  /** Gives the number of rows that changed. The query reads only tables in this server. */
  modify(
    name: StoredName,
    modification: Modification,
    queryOptions: QueryOptions,
    signal: AbortSignal,
  ): Promise<number>;
  end(isCommitted: boolean): Promise<void>;
}

/** One that the server begins, which has what a journal needs. */
export interface BaseTransaction extends EngineTransaction {
  /** For a table that `keep` has made in this server. Undefined if the copy would be larger than that. */
  save(scratch: Scratch, bytesMax: number, signal: AbortSignal): Promise<SavedRows | undefined>;
  /** Makes the table again, under the name that it had. */
  restore(rows: SavedRows): Promise<Pick<Scratch, 'drop'>>;
}

export type TableShape = Readonly<{ name: StoredName; columns: readonly Column[] }>;

/** A view that `isPlain` only lines up columns and constants of tables, so that no rule has to look at it. */
export type ViewShape = Readonly<{ name: StoredName; plan: Plan; isPlain?: boolean }>;

/** Files whose columns are known, and whose rows are still to be read. `sql` is the engine's own, and adds each file's number. */
export type OpenFiles = Readonly<{ scan: FileScan; columns: readonly Column[]; sql: string }>;

/** A table that others have made in the engine. */
export type ExternalTable = Readonly<{
  name: StoredName;
  listedAs: StoredName;
  isView: boolean;
  comment: string | undefined;
  columns: readonly RelationColumn[];
}>;

/** The storage of an engine that runs on other machines. */
export interface Lake {
  /** Makes a table of files where they lie. Gives the reason instead, if the engine cannot be trusted to read them. */
  register(
    name: StoredName,
    files: LakeFiles,
    signal: AbortSignal,
  ): Promise<Readonly<{ columns: readonly Column[]; rowCount: number }> | string>;
  /** Hands the tables of one attached database to those machines, all or none. Without `keepsCopy`, their rows leave this server. */
  publish(tables: readonly TableShape[], keepsCopy: boolean, signal: AbortSignal): Promise<void>;
  /** Frees the tables of an attached database, once no query reads them. */
  detach(attachment: string): Promise<void>;
  listExternal(signal: AbortSignal): Promise<ExternalTable[]>;
}

/** Holds the loaded tables, in attached databases that are outside all transactions. */
export interface TableStore {
  readonly segments: SegmentStore;
  /** Gives the schema by which the tables of a new database are named. */
  attach(storage: Storage): Promise<string>;
  /** The same for a file that outlasts its attachment. One that `isSmall` has small blocks, since each table takes some. */
  attachFile(path: string, options: Readonly<{ isReadOnly: boolean; isSmall?: boolean }>): Promise<string>;
  /** Completes a file that was written, and detaches it. */
  closeFile(attachment: string): Promise<void>;
  /** Queries that are running go on to their end. */
  detach(attachment: string): Promise<void>;
  /** Makes a table of named byte arrays. */
  writeBlobs(name: StoredName, blobs: ReadonlyMap<string, Uint8Array>): Promise<void>;
  /** Gives those that are wanted, or all. They are not aligned for wider arrays. */
  readBlobs(name: StoredName, wanted?: readonly string[]): Promise<Map<string, Uint8Array>>;
  createTables(tables: readonly TableShape[]): Promise<void>;
  createViews(views: readonly ViewShape[]): Promise<void>;
  /** Takes each batch when the one before it has been handed over, so that only one is in memory. */
  append(batches: Iterable<Readonly<{ name: StoredName; batch: Batch }>>): Promise<void>;
  openFiles(scan: FileScan, signal: AbortSignal): Promise<OpenFiles>;
  /** Gives the number of rows. */
  createTableFromFiles(
    name: StoredName,
    files: OpenFiles,
    partitioning: Partitioning | undefined,
    signal: AbortSignal,
  ): Promise<number>;
  /** The same, but if the batches end with false, it makes no table and gives undefined. It may empty the batches. */
  createTableFromBatches(
    table: Pick<TableShape, 'name' | 'columns'>,
    batches: AsyncIterator<FileBatch, boolean>,
    partitioning: Partitioning | undefined,
    signal: AbortSignal,
  ): Promise<number | undefined>;
  /** Copies tables from one attached database to another, in one commit. */
  copyTables(names: readonly string[], from: string, to: string): Promise<void>;
  /** How much of this server's memory holds the rows of tables, the users' included. */
  memoryBytes(): Promise<number>;
}

/**
 * Runs the relational part of a plan, giving PostgreSQL's answers. Users' tables are reached through a transaction,
 * loaded ones through `store`, and those on other machines through `lake`.
 */
export interface Engine extends QueryRunner {
  readonly store: TableStore;
  readonly lake?: Lake;
  begin(): Promise<BaseTransaction>;
  describe(query: Query): Promise<readonly Column[]>;
  /** By name: the functions that the engine has of its own. */
  listFunctions(): Promise<EngineFunctions>;
  listStored(): Promise<StoredObjects>;
  /** Makes a table of rows from outside the engine. Every runner sees it. */
  receive(columns: readonly Column[], batches: Batches): Promise<Scratch>;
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
