import {
  batchesOf,
  streamOf,
  type QueryOptions,
  type QueryRunner,
  type ExplainOptions,
  type FileOutput,
  type RowStream,
} from '../engine/engine.js';
import { withoutNeedlessBarriers } from '../sql/barriers.js';
import type { Plan } from '../sql/plan.js';
import type { Query, TableName } from '../sql/tree.js';
import type { TimeZone } from '../values/time-zone.js';
import { rowsOf, type Batch } from '../values/vector.js';
import { hasStages } from '../sql/inspect.js';
import { TEXT } from '../values/types.js';
import { edgeTablesOf } from './sorted/edge-rows.js';
import type { KeyPolicy } from './sorted/key-policies.js';
import { totalsQueriesOf } from './sorted/key-totals.js';
import { LookUpShape, type LookUp } from './sorted/look-up.js';
import type { SortedSegment } from './sorted/sorted-segment.js';
import { StageRun, beginStage, type StageReport, type StageServices } from './stage-run.js';

type RunOptions = Readonly<{ timeZone: TimeZone; signal: AbortSignal; explaining?: ExplainOptions }>;

/** What is left for the engine once the stages have run. */
type Rest = Readonly<{
  query: Query;
  runner: QueryRunner;
  reports: readonly StageReport[];
  /** The stages that the query reads. */
  inputs: readonly number[];
  close: () => Promise<void>;
}>;

const REST_TITLE = 'Rest of the query';

const PLACES = {
  engine: 'in the engine',
  server: 'in the server',
  workers: 'on worker threads',
  processes: 'in child processes',
  cluster: 'on the cluster',
};

const needsStages = (query: Query): boolean =>
  hasStages(query) || edgeTablesOf(query).size > 0 || totalsQueriesOf(query).length > 0;

/** Runs the stages of a plan, and has the engine do the rest. A plan without stages goes straight to the engine. */
export class StagedRunner {
  constructor(
    private readonly services: StageServices,
    private readonly runner: QueryRunner,
    /** Whether tables could change between one stage and the next. */
    private readonly needsSnapshot: boolean,
  ) {}

  run(plan: Plan, timeZone: TimeZone): RowStream {
    const lookUp = LookUpShape.of(plan, timeZone)?.lookUp();
    return lookUp ? this.runLookUp(lookUp, () => plan, timeZone) : this.runInEngine(plan, timeZone);
  }

  /** `planOf` gives the same query, for when the engine must answer. */
  runLookUp(lookUp: LookUp, planOf: () => Plan, timeZone: TimeZone): RowStream {
    let stream: RowStream | undefined;
    let isClosed = false;
    const next = async (signal: AbortSignal): Promise<Batch | undefined> => {
      const batch = stream || isClosed ? undefined : await this.lookUp(lookUp, timeZone, signal);
      if (isClosed) return undefined;
      stream ??= batch ? streamOf(batch) : this.runInEngine(planOf(), timeZone);
      return stream.next(signal);
    };
    return { next, close: () => ((isClosed = true), stream?.close()) };
  }

  /** Undefined if the engine must answer. */
  private async lookUp(
    { table, title, policy, run }: LookUp,
    timeZone: TimeZone,
    signal: AbortSignal,
  ): Promise<Batch | undefined> {
    const [segments, started] = [this.services.sortedSegments(table), performance.now()];
    const passing = segments && policy && (await this.passingKeys(policy, segments, timeZone, signal));
    const batch = segments && (passing ?? !policy) && (await run(segments, passing, signal));
    if (!batch) return undefined;
    const report = beginStage(this.services.stages, title, 'server', []);
    [report.rows, report.milliseconds] = [batch.rowCount, performance.now() - started];
    return batch;
  }

  /** Undefined if the engine must answer, as for a transaction, which may see other rows than those that are committed. */
  private async passingKeys(
    { id, tables, passingIn }: KeyPolicy,
    segments: readonly SortedSegment[],
    timeZone: TimeZone,
    signal: AbortSignal,
  ): Promise<ReadonlySet<string>[] | undefined> {
    const { engine, lastWriteTo } = this.services;
    if (this.runner !== engine) return undefined;
    const read = async (table: TableName, stopping: AbortSignal): Promise<Set<string>> => {
      const [keys, columns] = [new Set<string>(), [{ name: 'key', type: TEXT }]];
      for await (const batch of batchesOf(
        engine.run({ query: passingIn(table), columns }, { timeZone }),
        stopping,
      ))
        for (const [key] of rowsOf(batch, columns)) keys.add(key as string);
      return keys;
    };
    const stamp = [timeZone.id, ...tables.map(lastWriteTo)].join();
    const passing = await Promise.all(
      segments.map((segment) => segment.passingKeys(id, stamp, read, signal)),
    );
    return passing.every((keys) => keys !== undefined) ? passing : undefined;
  }

  private runInEngine(written: Plan, timeZone: TimeZone): RowStream {
    const plan = written.hidesRows ? { ...written, query: withoutNeedlessBarriers(written.query) } : written;
    this.services.noteReads(plan.query);
    if (!needsStages(plan.query)) return this.watched(this.runner.run(plan, this.optionsIn(timeZone)));
    let rest: Rest | undefined;
    let stream: RowStream | undefined;
    let isClosed = false;
    const release = (): Promise<void> | undefined => {
      const closing = rest?.close();
      rest = undefined;
      return closing;
    };
    const next = async (signal: AbortSignal): Promise<Batch | undefined> => {
      if (isClosed) return undefined;
      try {
        if (!stream) {
          rest = await this.runStages(plan.query, { timeZone, signal });
          stream = this.watched(
            rest.runner.run({ ...plan, query: rest.query }, this.optionsIn(timeZone)),
            rest,
          );
        }
        const batch = await stream.next(signal);
        // A transaction has its result whole by now, and its connection is soon wanted for other work.
        if (!batch || rest?.runner !== this.services.engine) await release();
        return batch;
      } catch (error) {
        isClosed = true;
        await release();
        throw error;
      }
    };
    const close = (): void => {
      isClosed = true;
      stream?.close();
      void release();
    };
    return { next, close };
  }

  export(plan: Plan, output: FileOutput, timeZone: TimeZone, signal: AbortSignal): Promise<number> {
    return this.withStages(plan.query, { timeZone, signal }, (query, runner) =>
      runner.export({ ...plan, query }, output, this.optionsIn(timeZone), signal),
    );
  }

  /** A look-up comes first, and then what the engine does while its columns are not packed. */
  async explain(
    plan: Plan,
    timeZone: TimeZone,
    options: ExplainOptions,
    signal: AbortSignal,
  ): Promise<string[]> {
    const lookUp = LookUpShape.of(plan, timeZone)?.lookUp();
    const batch = lookUp && options.isAnalyzed ? await this.lookUp(lookUp, timeZone, signal) : undefined;
    const report = batch && this.services.stages.at(-1);
    const lines = await this.explainInEngine(plan, timeZone, options, signal);
    if (!lookUp || options.format === 'json') return lines;
    const figures = report
      ? ` (rows=${report.rows} time=${report.milliseconds.toFixed(1)} ms)`
      : ' (not this time)';
    const own = `${lookUp.title}, in the server${options.isAnalyzed ? figures : ''}. Otherwise, in the engine:`;
    const start = lines.findIndex((line) => !line.startsWith('Partitions of '));
    return lines.toSpliced(start, 0, own);
  }

  private explainInEngine(
    plan: Plan,
    timeZone: TimeZone,
    options: ExplainOptions,
    signal: AbortSignal,
  ): Promise<string[]> {
    const runOptions = { timeZone, signal, explaining: options };
    return this.withStages(plan.query, runOptions, async (query, runner, reports) => {
      const started = performance.now();
      const details = await runner.explain({ ...plan, query }, this.optionsIn(timeZone), options, signal);
      if (reports.length === 0) return details;
      const milliseconds = performance.now() - started;
      const last = { title: REST_TITLE, place: 'engine', details, tasks: 1, milliseconds } as const;
      return describeStages([...reports, last], options);
    });
  }

  /** Gives the work a query without stages, whose tables last until the work is done. */
  async withStages<T>(
    query: Query,
    runOptions: RunOptions,
    work: (query: Query, runner: QueryRunner, reports: readonly StageReport[]) => Promise<T>,
  ): Promise<T> {
    this.services.noteReads(query);
    const rest = needsStages(query) ? await this.runStages(query, runOptions) : undefined;
    const [report, started] = [this.lastStage(rest), performance.now()];
    try {
      const result = await work(rest?.query ?? query, rest?.runner ?? this.runner, rest?.reports ?? []);
      // A write gives its number of rows.
      [report.rows, report.finishedTasks] = [typeof result === 'number' ? result : 0, 1];
      return result;
    } finally {
      report.milliseconds = performance.now() - started;
      await rest?.close();
    }
  }

  private lastStage(rest: Rest | undefined): StageReport {
    return beginStage(this.services.stages, rest ? REST_TITLE : 'Query', 'engine', rest?.inputs ?? []);
  }

  private watched(stream: RowStream, rest?: Rest): RowStream {
    const report = this.lastStage(rest);
    return {
      async next(signal, areBinary) {
        const asked = performance.now();
        const batch = await stream
          .next(signal, areBinary)
          .finally(() => (report.milliseconds += performance.now() - asked));
        if (batch) report.rows += batch.rowCount;
        else report.finishedTasks = 1;
        return batch;
      },
      close: () => stream.close(),
    };
  }

  private optionsIn(timeZone: TimeZone): QueryOptions {
    return { timeZone, notice: this.services.notice };
  }

  private async runStages(query: Query, { timeZone, signal, explaining }: RunOptions): Promise<Rest> {
    const { runStages } = await import('./planner.js');
    const snapshot = this.needsSnapshot ? await this.services.engine.begin() : undefined;
    const runner = snapshot ?? this.runner;
    const run = new StageRun(runner, { ...this.services, timeZone, signal }, explaining);
    const close = async (): Promise<void> => {
      await run.close();
      await snapshot?.end(false);
    };
    try {
      const rest = await runStages(run, query);
      return { query: rest, runner, reports: run.reports, inputs: run.inputsOf(rest), close };
    } catch (error) {
      await close();
      throw error;
    }
  }
}

function describeStages(
  reports: readonly (Omit<StageReport, 'rows' | 'inputs' | 'finishedTasks'> & { rows?: number })[],
  { format, isAnalyzed }: ExplainOptions,
): string[] {
  if (format === 'json') {
    const stages = reports.map(({ title, place, details, rows, tasks, milliseconds }, i) => ({
      stage: i + 1,
      title,
      place,
      ...(isAnalyzed && { rows, tasks, milliseconds }),
      plan: details.length > 0 ? (JSON.parse(details[0]!) as unknown) : undefined,
    }));
    return [JSON.stringify(stages, undefined, 2)];
  }
  return reports.flatMap(({ title, place, details, rows, tasks, milliseconds }, i) => {
    const figures = ` (${rows === undefined ? '' : `rows=${rows} `}tasks=${tasks} time=${milliseconds.toFixed(1)} ms)`;
    return [
      `Stage ${i + 1}: ${title}, ${PLACES[place]}${isAnalyzed ? figures : ''}`,
      ...details.map((line) => `  ${line}`),
    ];
  });
}
