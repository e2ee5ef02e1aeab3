import { SqlError } from '../../src/errors.js';
import { OPERATION_LOG_LINES_MAX } from '../../src/limits.js';
import { DEFAULT_STYLE } from '../../src/values/text.js';
import { TEXT, type Column } from '../../src/values/types.js';
import { tableFromRows } from '../../src/values/vector.js';
import type { Portal } from '../session/portal.js';
import type { HiveSession } from './hive-session.js';
import { Pages, type Page } from './pages.js';
import { RowSet } from './row-set.js';

/** TOperationState. */
export const State = { running: 1, finished: 2, canceled: 3, error: 5, pending: 7, timedOut: 8 } as const;

/** As in Spark, a statement without rows has an empty result: programs written for it send DDL by `executeQuery`. */
const NO_COLUMNS: readonly Column[] = [{ name: 'Result', type: TEXT }];
const LOG_COLUMNS: readonly Column[] = [{ name: 'operation_log', type: TEXT }];

/** One statement or metadata call of a Hive client. It counts as finished once its first rows are there. */
export class Operation {
  state: number = State.pending;
  error: SqlError | undefined;
  readonly startTime = Date.now();
  endTime = 0;
  /** How many rows it wrote, or -1. */
  modifiedRows = -1;
  /** Settles when it has finished or failed, and never rejects. */
  readonly done: Promise<void>;
  private portal: Portal | undefined;
  private pages: Pages | undefined;
  private readonly stopping = new AbortController();
  private isTimedOut = false;
  private readonly logLines: string[] = [];
  private logPosition = 0;

  constructor(
    readonly owner: HiveSession,
    open: (signal: AbortSignal) => Promise<Portal>,
    private readonly timeoutSeconds = 0,
  ) {
    this.done = this.step(async (signal) => {
      this.state = State.running;
      const portal = (this.portal = await open(signal));
      const cursor = await portal.start(signal);
      this.pages = new Pages(cursor, portal.columns ?? NO_COLUMNS, owner.session.settings.textStyle);
      // An error in the first rows is the statement's, and not that of a fetch.
      if (cursor) await cursor.peek({ signal, areBinary: [] });
      else this.modifiedRows = Number(/ (\d+)$/.exec(portal.tagAfter(0))?.[1] ?? -1);
      await owner.session.transaction.endImplicit();
      this.state = State.finished;
    })
      .catch(() => undefined)
      .then(() => void (this.endTime = Date.now()));
  }

  log(line: string): void {
    if (this.logLines.length < OPERATION_LOG_LINES_MAX) this.logLines.push(line);
  }

  async columns(): Promise<readonly Column[]> {
    await this.done;
    if (this.error) throw this.error;
    return this.pages!.columns;
  }

  async fetch(rowsMax: number, isFromStart: boolean): Promise<Page> {
    await this.columns();
    return this.step((signal) => {
      if (isFromStart) this.pages!.rewind();
      return this.pages!.next(rowsMax, signal);
    });
  }

  fetchLog(rowsMax: number, isFromStart: boolean): Page {
    const start = isFromStart ? 0 : this.logPosition;
    const lines = this.logLines.slice(start, start + rowsMax).map((line) => [line]);
    this.logPosition = start + lines.length;
    const rows = new RowSet(LOG_COLUMNS, DEFAULT_STYLE).add(tableFromRows(LOG_COLUMNS, lines));
    return { rows: rows.encode(start), hasMore: false };
  }

  /** Stops it if it runs, and frees its result. */
  stop(reason: SqlError): void {
    this.stopping.abort(reason);
    // The engine may still be working on its rows, so they are freed in the session's next turn.
    void this.owner.turns.take(() => this.fail(reason));
  }

  private async fail(error: SqlError): Promise<void> {
    if (!this.error)
      this.state = this.isTimedOut
        ? State.timedOut
        : this.stopping.signal.aborted
          ? State.canceled
          : State.error;
    this.error ??= error;
    await this.pages?.stop(error);
    this.portal?.close();
    this.portal = this.pages = undefined;
  }

  /** Works in the session's turn, where a cancel and either timeout can stop it. */
  private async step<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const onTimeout = (): void => {
      this.isTimedOut = true;
      this.stopping.abort(new SqlError('queryCanceled', 'canceling statement due to statement timeout'));
    };
    const timer =
      this.timeoutSeconds > 0
        ? setTimeout(onTimeout, Math.min(this.timeoutSeconds * 1000, 2 ** 31 - 1))
        : undefined;
    try {
      return await this.owner.inTurn(this, this.stopping.signal, (signal) => {
        if (this.error) throw this.error;
        return work(signal);
      });
    } catch (error) {
      await this.fail(this.owner.reception.reportable(error));
      throw this.error!;
    } finally {
      clearTimeout(timer);
    }
  }
}
