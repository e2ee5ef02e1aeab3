import {
  batchesOf,
  type EngineRunner,
  type ExplainOptions,
  type Scratch,
  type SeriesScan,
} from '../engine/engine.js';
import { integerLiteral } from '../sql/build.js';
import type { Batches, ComputeContext } from '../sql/computation.js';
import type { Plan } from '../sql/plan.js';
import type { Query, TableName } from '../sql/tree.js';
import type { Column, Value } from '../values/types.js';
import { rowsOf, type Batch } from '../values/vector.js';

export type StageServices = Omit<ComputeContext, 'timeZone' | 'signal'>;

/** One line of EXPLAIN. Its figures grow while it runs. */
export type StageReport = {
  readonly title: string;
  readonly place: 'engine' | 'server' | 'workers' | 'processes' | 'cluster';
  /** The engine's own plan. */
  details: readonly string[];
  rows: number;
  tasks: number;
  milliseconds: number;
};

/** A node of the engine's own plan. */
export type Operator = Readonly<{ name: string; children: readonly Operator[] }>;

/** Runs the stages of one statement, and holds their results until it is closed. */
export class StageRun {
  readonly reports: StageReport[] = [];
  private rangeCount = 0;
  private readonly scratches: Pick<Scratch, 'drop'>[] = [];

  constructor(
    private readonly runner: EngineRunner,
    readonly context: ComputeContext,
    private readonly explaining?: ExplainOptions,
  ) {}

  /** For EXPLAIN without ANALYZE nothing is computed, and every table is left empty. */
  private get isDry(): boolean {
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

  async planOf(query: Query): Promise<Operator> {
    const options = { isAnalyzed: false, isVerbose: false, format: 'json' } as const;
    const [text] = await this.runner.explain(
      { query, columns: [] },
      this.context,
      options,
      this.context.signal,
    );
    return (JSON.parse(text!) as Operator[])[0]!;
  }

  report(title: string, place: StageReport['place']): StageReport {
    const report = { title, place, details: [], rows: 0, tasks: 0, milliseconds: 0 };
    this.reports.push(report);
    return report;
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
    const { context } = this;
    const report = await this.engineReport(title, plan.query);
    const { runner } = this;
    return (async function* () {
      let asked = performance.now();
      for await (const batch of batchesOf(runner.scan(plan, context), context.signal)) {
        report.rows += batch.rowCount;
        report.milliseconds += performance.now() - asked;
        yield batch;
        asked = performance.now();
      }
    })();
  }

  /** Has the engine compute series on the machines that hold their rows. Undefined if it leaves that to the server. */
  async remoteSeries(title: string, scan: SeriesScan): Promise<TableName | undefined> {
    const started = performance.now();
    const stage = await this.runner.remote?.series(scan, this.context, !this.isDry);
    if (!stage) return undefined;
    const report = this.report(title, 'cluster');
    report.tasks = 1;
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
    return scratch.table;
  }

  private async engineReport(title: string, query: Query): Promise<StageReport> {
    const { context } = this;
    const report = this.report(title, 'engine');
    report.tasks = 1;
    if (this.explaining)
      report.details = await this.runner.explain(
        { query, columns: [] },
        context,
        { ...this.explaining, isAnalyzed: false },
        context.signal,
      );
    return report;
  }
}
