// Reads the delimited files of a table, with all workers at once.
//
// The types are guessed from the start of each file, and every cell is held to them. If one does not fit, it narrows the
// evidence, the pass is void, and another follows with wider types. Most files take one.
import { isDeepStrictEqual } from 'node:util';
import { SqlError } from '../../errors.js';
import { LATEST_EDITION } from '../../sql/editions.js';
import type { WorkerPool } from '../../workers/pool.js';
import type { Pass, PassHost, Report } from '../format.js';
import type { SourceFile } from '../local-file.js';
import type { FileBatch } from '../scan.js';
import { detectionsOf, warningsOf } from './findings.js';
import { sqlTypeOf, type CsvOptions } from './options.js';
import { firstCarry, joinTrails, mayFollow, withContext, type Carry } from './rows/carry.js';
import type { Omission, SplitRequest, SplitResult } from './rows/read-split.js';
import type { ByteRange } from './rows/split.js';
import type { Sheet, Survey } from './sheet.js';
import { planTable, type TablePlan } from './table.js';

const SPLIT_BYTES = 2 * 1024 * 1024;
/** Starting again costs what has been read, and going on costs what has not. After these, a pass checks all that is left. */
const RESTARTS_MAX = 3;

const LEFT_OUT = {
  total: ['rows left out as totals of those above them', 'looks like a total of the rows above it'],
  note: ['rows left out as notes below the data', 'is a note below the data'],
  'skipped time': [
    'rows without readings left out, whose times the clocks skip',
    'has a time that the clocks skip',
  ],
} as const;

/** `index` is that of the file. */
type SplitOf = Readonly<{ index: number; range: ByteRange }>;
type Notes = NonNullable<SplitResult['notes']>;

/** Undefined for files that are not plain tables, such as NEM12. */
export async function startPasses(
  files: readonly SourceFile[],
  options: CsvOptions,
  host: PassHost,
): Promise<Iterable<Pass> | undefined> {
  const isLarge = files.some(({ size }) => size > SPLIT_BYTES);
  // The other workers start and warm up meanwhile.
  for (let i = 1; isLarge && i < host.workers.size; i++)
    host.workers
      .run('surveyFiles', { files: files.slice(0, 1), options, assumesUtf8: true })
      .catch(() => undefined);
  const survey = await host.workers.run('surveyFiles', { files, options, assumesUtf8: true });
  return survey && new TableReader(files, survey, options, host).passes();
}

function splitsOf({ file, layout, body }: Sheet, index: number, options: CsvOptions): SplitOf[] {
  // Where a few bytes can stand for many cells, a batch would grow far beyond its split.
  const growth = options.isUnpivoted
    ? layout.names.length / 50
    : layout.names.length / (8 * body.leastFields);
  const size = options.splitBytes ?? Math.ceil(SPLIT_BYTES / Math.max(1, growth));
  return Array.from({ length: Math.max(1, Math.ceil(file.size / size)) }, (_, i) => ({
    index,
    range: [i * size, Math.min(file.size, (i + 1) * size)],
  }));
}

class TableReader {
  private readonly splits: readonly SplitOf[];
  private readonly workers: WorkerPool;
  private plan: TablePlan;
  /** On the repeated hours, by split. They hold for one plan. */
  private verdicts = new Map<SplitOf, Uint8Array>();
  private hourWarnings: string[] = [];
  private restartCount = 0;
  private assumesUtf8 = true;
  /** How many splits have been counted as progress. */
  private doneCount = 0;

  constructor(
    private readonly files: readonly SourceFile[],
    private survey: Survey,
    private readonly options: CsvOptions,
    private readonly host: PassHost,
  ) {
    this.workers = host.workers;
    this.splits = this.sheets.flatMap((sheet, index) => splitsOf(sheet, index, options));
    this.plan = planTable(this.sheets, options, false);
  }

  private get sheets(): Sheet[] {
    return this.survey.sheets;
  }

  *passes(): Generator<Pass> {
    for (;;) {
      const { plan, sheets, options } = this;
      yield {
        // A view that is older than the added columns does not get them with its `*`.
        columns: plan.columns.map(({ name, type, isAdded }) => ({
          name,
          type: sqlTypeOf(type),
          ...(isAdded && !options.isUnpivoted && { edition: LATEST_EDITION }),
        })),
        detections: detectionsOf(sheets, plan, options),
        read: (report) => this.readOrRecode(report),
      };
    }
  }

  /** The first letter that shows a file not to be UTF-8 may come late. */
  private async *readOrRecode(report: Report): AsyncGenerator<FileBatch, boolean> {
    const { files, options } = this;
    try {
      return yield* this.read(report);
    } catch (error) {
      const isEncoding = error instanceof SqlError && error.fields.condition === 'characterNotInRepertoire';
      if (!isEncoding || !this.assumesUtf8 || options.encoding !== undefined) throw error;
      this.assumesUtf8 = false;
      this.survey = (await this.workers.run('surveyFiles', { files, options }))!;
      this.follow(planTable(this.sheets, options, false));
      return false;
    }
  }

  private async *read(report: Report): AsyncGenerator<FileBatch, boolean> {
    const { sheets, options, splits } = this;
    const notes = new Map<SplitOf, Notes>();
    const tellsBlocks = this.plan.sheets[0]!.origins.some((origin) => origin?.kind === 'block');
    let isVoid = false;
    /** Without on_error, the first row that is bad under these types. It counts once they are final. */
    let fail: (() => void) | undefined;
    let count = 0;
    for await (const [split, { batch, context, omissions, notes: noted }] of this.results()) {
      const sheet = sheets[split.index]!;
      const isOutdated = !batch || (context.hasBlocks === true && !tellsBlocks);
      sheets[split.index] = withContext(sheet, context);
      if (++count > this.doneCount) this.host.advance(split.range[1] - split.range[0]);
      this.doneCount = Math.max(count, this.doneCount);
      if (isOutdated && count < splits.length / 2 && this.restartCount++ < RESTARTS_MAX) {
        this.follow(planTable(sheets, options, false));
        return false;
      }
      for (const omission of omissions) {
        const tell = (): void => this.tell(report, sheet.file, omission);
        if ('fault' in omission && !omission.isCertain && !options.skipsBadRows) fail ??= tell;
        else tell();
      }
      if (noted && noted.numbers.length > 0) notes.set(split, noted);
      isVoid ||= isOutdated || noted?.needVerdicts === true;
      if (!isVoid && !fail) yield { batch: batch!, fileNumber: sheet.file.number };
    }
    if (this.follow(planTable(sheets, options, false))) return false;
    // What is ambiguous now stays so.
    planTable(sheets, options, true);
    if (isVoid) {
      await this.settleHours(notes);
      return false;
    }
    fail?.();
    [...this.survey.warnings, ...warningsOf(sheets, this.plan, options), ...this.hourWarnings].forEach(
      report.warn,
    );
    return true;
  }

  /** Gives whether the plan has changed. */
  private follow(plan: TablePlan): boolean {
    if (isDeepStrictEqual(plan, this.plan)) return false;
    this.plan = plan;
    this.verdicts = new Map();
    this.hourWarnings = [];
    return true;
  }

  /** In the order of the files. Splits are read ahead, and again in their turn where that was not possible. */
  private async *results(): AsyncGenerator<readonly [SplitOf, SplitResult]> {
    const { splits, sheets, options, plan, verdicts, workers } = this;
    const carries = sheets.map(firstCarry);
    const run = (
      split: SplitOf,
      carry: Pick<SplitRequest, 'context' | 'trail'>,
    ): Promise<SplitResult | undefined> => {
      const { index, range } = split;
      const output = { columns: plan.columns, plan: plan.sheets[index]!, verdicts: verdicts.get(split) };
      const result = workers.run('readSplit', { sheet: sheets[index]!, options, range, output, ...carry });
      result.catch(() => undefined);
      return result;
    };
    const ahead: Readonly<{ assumed: Carry['context']; result: ReturnType<typeof run> }>[] = [];
    for (const [position, split] of splits.entries()) {
      for (const next of splits.slice(position + ahead.length, position + workers.capacity)) {
        const { context, trail } = carries[next.index]!;
        ahead.push({
          assumed: context,
          result: run(next, { context, trail: next.range[0] === 0 ? trail : undefined }),
        });
      }
      const { assumed, result: running } = ahead.shift()!;
      const carry = carries[split.index]!;
      let result = await running;
      if (split.range[0] > 0) {
        result =
          result && mayFollow(carry, assumed)
            ? { ...result, trail: joinTrails(carry.trail, result.trail) }
            : await run(split, carry);
      }
      carries[split.index] = { context: result!.context, trail: result!.trail };
      yield [split, result!];
    }
  }

  private tell(report: Report, file: SourceFile, omission: Omission): void {
    if ('fault' in omission) return report.reject(file, omission, omission.fault);
    const [what, fault] = LEFT_OUT[omission.kind];
    report.tally(what, `line ${omission.line} of "${file.name}": ${omission.text.slice(0, 80)}`);
    if (this.options.skipsBadRows) report.reject(file, omission, fault);
  }

  private async settleHours(notes: ReadonlyMap<SplitOf, Notes>): Promise<void> {
    const { options } = this;
    const waiting = new Set(
      [...notes].flatMap(([{ index }, { needVerdicts }]) => (needVerdicts ? index : [])),
    );
    if (waiting.size === 0) throw new Error('a pass was void, but nothing has changed for the next');
    for (const index of waiting) {
      const parts = [...notes].filter(([split]) => split.index === index);
      const { verdicts, halfCount } = await this.workers.run('settleRepeatedHours', {
        notes: parts.map(([, { numbers }]) => numbers),
        keyCount: parts[0]![1].keyCount,
        areKeysGiven: options.key !== undefined,
      });
      parts.forEach(([split], i) => this.verdicts.set(split, verdicts[i]!));
      if (halfCount > 0)
        this.hourWarnings.push(
          `"${this.sheets[index]!.file.name}": the hour that the clocks repeat in ${options.timeZone} is there only once, so the other one is a gap`,
        );
    }
  }
}
