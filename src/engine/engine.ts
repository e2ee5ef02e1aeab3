import type { Modification } from '../sql/bind/bind-modification.js';
import type { Key, RelationColumn } from '../sql/relation.js';
import type { Plan } from '../sql/plan.js';
import type { Query } from '../sql/tree.js';
import type { DelimitedFile } from '../sources/csv/layout.js';
import type { TimeZone } from '../values/time-zone.js';
import type { Column } from '../values/types.js';
import type { Batch } from '../values/vector.js';

export type StoredName = Readonly<{ schema: string; name: string }>;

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
  | Readonly<{ kind: 'create-view'; name: StoredName }>
  | Readonly<{ kind: 'drop'; name: StoredName; isView: boolean }>;

export interface QueryRunner {
  run(plan: Plan, timeZone: TimeZone): RowStream;
  /** The lines of the engine's own plan. */
  explain(plan: Plan, timeZone: TimeZone, options: ExplainOptions, signal: AbortSignal): Promise<string[]>;
}

/** Sees the users' tables as they were when it began, with its own changes. */
export interface EngineTransaction extends QueryRunner {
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
export interface Engine extends QueryRunner {
  begin(): Promise<EngineTransaction>;
  describe(query: Query): Promise<readonly Column[]>;

  createTables(tables: readonly Readonly<{ name: StoredName; columns: readonly Column[] }>[]): Promise<void>;
  /** Takes each batch when the one before it has been handed over, so that only one is in memory. */
  append(batches: Iterable<Readonly<{ name: StoredName; batch: Batch }>>): Promise<void>;
  createTableFromDelimited(
    name: StoredName,
    files: readonly DelimitedFile[],
  ): Promise<Readonly<{ columns: readonly Column[]; rowCount: number }>>;
  createViews(views: readonly Readonly<{ name: StoredName; plan: Plan }>[]): Promise<void>;

  /** Stops what is running, waits for it, and frees everything. */
  close(): Promise<void>;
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
