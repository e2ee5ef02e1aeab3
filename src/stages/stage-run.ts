import {
  batchesOf,
  type ComputeContext,
  type QueryRunner,
  type ExplainOptions,
  type Scratch,
  type SeriesScan,
} from '../engine/engine.js';
import { readIds, type Ids } from '../engine/read-ids.js';
import { integerLiteral } from '../sql/build.js';
import type { Computation } from '../sql/computation.js';
import type { Plan } from '../sql/plan.js';
import { visit } from '../sql/transform.js';
import type { LockStrength, Locking, Query, TableEntry, TableName } from '../sql/tree.js';
import type { Column, Value } from '../values/types.js';
import { rowsOf, type Batches, type Batch } from '../values/vector.js';
import type { SortedSegment } from './sorted/sorted-segment.js';
import type { TableFunction } from './table-functions.js';

/** Rows of a table to lock. Without ids, they are too many to name. */
export type LockRequest = Omit<Locking, 'ranges'> &
  Readonly<{ table: TableEntry; ids: readonly number[] | undefined }>;

/** Locks rows for the transaction that runs the statement. */
export interface RowLocker {
  /** Throws unless the user and the transaction may lock rows of these tables. */
  requireRight(tables: readonly TableEntry[], clause: string): void;
  lockedByOthers(table: TableEntry, strength: LockStrength): readonly number[] | 'all';
  /** False if a row that was to be skipped is locked by now. Throws if one has changed since the snapshot. */
  lock(requests: readonly LockRequest[], signal: AbortSignal): Promise<boolean>;
  /** Throws if the statement must see what was committed since its snapshot, and would find other rows. `ids` has an item for each request. */
  requireLatestRows(ids: Query, requests: readonly LockRequest[], signal: AbortSignal): Promise<void>;
}

export type StageServices = Omit<ComputeContext, 'timeZone' | 'signal'> &
  Readonly<{
    /** Gets the stages of the client's query as they begin. */
    stages: StageReport[];
    locker: RowLocker;
    tableFunction: (call: Extract<Computation, { kind: 'call' }>) => TableFunction;
    /** Grows with each commit that writes to the table. */
    lastWriteTo: (table: TableEntry) => number;
    /** Those of a table that the statement holds, unless some have rows that no longer count. */
    sortedSegments: (table: TableName) => readonly SortedSegment[] | undefined;
    /** Is shown each query, whole, before it runs. */
    noteReads: (query: Query) => void;
  }>;

/** One line of EXPLAIN. Its figures grow while it runs. */
export type StageReport = {
  readonly title: string;
  /** Where it runs. This is the one meaning of the word, which `tsql.stages` and EXPLAIN show. */
  readonly place: 'engine' | 'server' | 'workers' | 'processes' | 'cluster';
  /** The stages that it reads, numbered from 1. */
  readonly inputs: readonly number[];
  /** The engine's own plan. */
  details: readonly string[];
  rows: number;
  tasks: number;
  finishedTasks: number;
  milliseconds: number;
};

export function beginStage(
  stages: StageReport[],
  title: string,
  place: StageReport['place'],
  inputs: readonly number[],
): StageReport {
  const tasks = Number(place === 'engine' || place === 'cluster');
  const report = { title, place, inputs, details: [], rows: 0, tasks, finishedTasks: 0, milliseconds: 0 };
  stages.push(report);
  return report;
}

export const PLAN_AS_JSON: ExplainOptions = { isAnalyzed: false, isVerbose: false, format: 'json' };

/** A node of the engine's own plan. */
export type Operator = Readonly<{ name: string; children: readonly Operator[] }>;

const keyOf = ({ schema, name }: TableName): string => JSON.stringify([schema, name]);

/** Runs the stages of one statement, and holds their results until it is closed. */
export class StageRun {
  readonly reports: StageReport[] = [];
  private rangeCount = 0;
  /** By the name of a table that a stage has made: the number of that stage. */
  private readonly makers = new Map<string, number>();
  private latestScan = 0;
  private readonly scratches: Pick<Scratch, 'drop'>[] = [];

  constructor(
    private readonly runner: QueryRunner,
    readonly context: ComputeContext & StageServices,
    private readonly explaining?: ExplainOptions,
  ) {}

  /** For EXPLAIN without ANALYZE nothing is computed, and every table is left empty. */
  get isDry(): boolean {
    return this.explaining?.isAnalyzed === false;
  }

  /** A name for a FROM item that nothing else in the statement has. */
  newRange(): string {
    return `#stage ${++this.rangeCount}`;
  }

  /** For constants, which are no stage of their own. */
  async firstRow(plan: Plan): Promise<Value[]> {
    const rows: Value[][] = [];
    for await (const batch of batchesOf(this.runner.run(plan, this.context), this.context.signal))
      rows.push(...rowsOf(batch, plan.columns));
    return rows[0]!;
  }

  readIds(query: Query): Promise<Ids> {
    return readIds(this.runner, query, this.context, this.context.signal);
  }

  async planOf(query: Query): Promise<Operator> {
    const [text] = await this.explain(query, PLAN_AS_JSON);
    return (JSON.parse(text!) as Operator[])[0]!;
  }

  /** A stage reads the tables in its query. One without a query reads the latest scan. */
  report(title: string, place: StageReport['place'], query?: Query): StageReport {
    const inputs = query ? this.inputsOf(query) : [this.latestScan];
    return this.reports[this.reports.push(beginStage(this.context.stages, title, place, inputs)) - 1]!;
  }

  inputsOf(query: Query): number[] {
    const inputs = new Set<number | undefined>();
    visit(query, { from: (item) => item.kind === 'table' && inputs.add(this.makers.get(keyOf(item.table))) });
    return [...inputs].filter((input) => input !== undefined).sort((a, b) => a - b);
  }

  /** Has the engine compute a query once, into a table. */
  async keep(title: string, query: Query): Promise<TableName> {
    const { context } = this;
    const report = await this.engineReport(title, query);
    const started = performance.now();
    const scratch = await this.runner.keep(
      this.isDry ? { ...query, limit: integerLiteral(0), withTies: false } : query,
      context,
      context.signal,
    );
    return this.adopt(scratch, report, started);
  }

  /** The rows of a query, which are computed as they are asked for. */
  async scan(title: string, plan: Plan): Promise<Batches> {
    const { context, runner } = this;
    const report = await this.engineReport(title, plan.query);
    this.latestScan = this.numberOf(report);
    return (async function* () {
      let asked = performance.now();
      for await (const batch of batchesOf(runner.scan(plan, context), context.signal)) {
        report.rows += batch.rowCount;
        report.milliseconds += performance.now() - asked;
        yield batch;
        asked = performance.now();
      }
      report.finishedTasks = 1;
    })();
  }

  /** Has the engine compute series on the machines that hold their rows. Undefined if it leaves that to the server. */
  async remoteSeries(title: string, scan: SeriesScan): Promise<TableName | undefined> {
    const started = performance.now();
    if (!this.runner.remote) return undefined;
    // Reported now, so that the console shows it running, and withdrawn if there turns out to be no stage.
    const report = this.report(title, 'cluster', scan.rows);
    const stage = await this.runner.remote.series(scan, this.context, !this.isDry);
    if (!stage) return void [this.reports.pop(), this.context.stages.pop()];
    if (this.explaining?.isVerbose && this.explaining.format === 'text')
      report.details = [`Engine SQL: ${stage.sql}`];
    return this.adopt(stage.scratch, report, started);
  }

  /** The same query over tables that are all in this server. */
  async broughtHere(query: Query, purpose: string): Promise<Query> {
    const brought = await this.runner.remote?.bringHere(query, purpose, this.context, !this.isDry);
    if (brought) this.scratches.push(brought);
    return brought?.query ?? query;
  }

  /** Makes a table of what our own code computes. */
  async receive(
    report: StageReport,
    columns: readonly Column[],
    compute: () => AsyncIterable<Batch>,
  ): Promise<TableName> {
    const { engine, signal } = this.context;
    const started = performance.now();
    const { isDry } = this;
    async function* watched(): AsyncGenerator<Batch> {
      for await (const batch of isDry ? [] : compute()) {
        signal.throwIfAborted();
        yield batch;
      }
    }
    return this.adopt(await engine.receive(columns, watched()), report, started);
  }

  async close(): Promise<void> {
    // Dropping fails only while the engine closes, which frees the tables too.
    for (const { drop } of this.scratches.splice(0)) await drop().catch(() => undefined);
  }

  private adopt(scratch: Scratch, report: StageReport, started: number): TableName {
    this.scratches.push(scratch);
    [report.rows, report.milliseconds] = [scratch.rowCount, performance.now() - started];
    report.finishedTasks = report.tasks;
    this.makers.set(keyOf(scratch.table), this.numberOf(report));
    return scratch.table;
  }

  private numberOf(report: StageReport): number {
    return this.context.stages.lastIndexOf(report) + 1;
  }

  private async engineReport(title: string, query: Query): Promise<StageReport> {
    const report = this.report(title, 'engine', query);
    if (this.explaining)
      report.details = await this.explain(query, { ...this.explaining, isAnalyzed: false });
    return report;
  }

  private explain(query: Query, options: ExplainOptions): Promise<string[]> {
    return this.runner.explain({ query, columns: [] }, this.context, options, this.context.signal);
  }
}
