import { setImmediate } from 'node:timers/promises';
import { notSupported } from '../../src/errors.js';
import { FETCH_BYTES_MAX, REWIND_BYTES_MAX } from '../../src/limits.js';
import type { TextStyle } from '../../src/values/text.js';
import type { Column } from '../../src/values/types.js';
import { sliceBatch, type Batch } from '../../src/values/vector.js';
import type { Cursor } from '../session/cursor.js';
import { RowSet } from './row-set.js';
import type { Sent } from './thrift.js';

export type Page = Readonly<{ rows: Sent; hasMore: boolean }>;

type Filled = Readonly<{ rowsMax: number; rows: RowSet; batches: readonly Batch[] }>;

/** Cuts a result into the pages that a client fetches. The next is made while the client reads the last. */
export class Pages {
  private readonly reading = new AbortController();
  private ahead: Promise<Filled> | undefined;
  /** Rows that were read for a larger page than the client then asked for. */
  private readonly unsent: Batch[] = [];
  private latest: RowSet | undefined;
  private sentRows = 0;
  private sentBytes = 0;
  /** All pages so far, while they are small. */
  private kept: Page[] | undefined = [];
  private replayed: Page[] = [];

  constructor(
    private cursor: Cursor | undefined,
    readonly columns: readonly Column[],
    private readonly style: TextStyle,
  ) {}

  rewind(): void {
    if (!this.kept)
      throw notSupported(`going back to the first row after more than ${REWIND_BYTES_MAX} bytes`);
    this.replayed = [...this.kept];
  }

  async next(rowsMax: number, signal: AbortSignal): Promise<Page> {
    if (this.replayed.length > 0) return { ...this.replayed.shift()!, hasMore: true };
    const stop = (): void => this.reading.abort(signal.reason);
    signal.addEventListener('abort', stop);
    const { rows } = await this.take(rowsMax).finally(() => signal.removeEventListener('abort', stop));
    const page = {
      rows: rows.encode(this.sentRows),
      hasMore: this.cursor !== undefined || this.unsent.length > 0,
    };
    this.sentRows += rows.rowCount;
    if ((this.sentBytes += rows.byteLength) > REWIND_BYTES_MAX) this.kept = undefined;
    if (rows.rowCount > 0) this.kept?.push(page);
    // The reply goes out first. An error waits for the next fetch.
    this.ahead = page.hasMore ? setImmediate().then(() => this.fill(rowsMax)) : undefined;
    this.ahead?.catch(() => undefined);
    return page;
  }

  /** Settles once the engine is no longer working on its rows. */
  async stop(reason: unknown): Promise<void> {
    this.reading.abort(reason);
    await this.ahead?.catch(() => undefined);
  }

  private async take(rowsMax: number): Promise<Filled> {
    const ready = await this.ahead;
    if (ready?.rowsMax === rowsMax) return ready;
    this.unsent.unshift(...(ready?.batches ?? []));
    return this.fill(rowsMax);
  }

  private async fill(rowsMax: number): Promise<Filled> {
    const rows = (this.latest = new RowSet(this.columns, this.style, this.latest));
    const batches: Batch[] = [];
    while (rows.rowCount < rowsMax && rows.byteLength < FETCH_BYTES_MAX) {
      const wanted = rowsMax - rows.rowCount;
      const batch =
        this.unsent.shift() ??
        (await this.cursor?.forward(wanted, { signal: this.reading.signal, areBinary: [] }));
      if (!batch) {
        this.cursor = void this.cursor?.close();
        break;
      }
      if (batch.rowCount > wanted) this.unsent.unshift(sliceBatch(batch, wanted, batch.rowCount));
      batches.push(sliceBatch(batch, 0, Math.min(wanted, batch.rowCount)));
      rows.add(batches.at(-1)!);
    }
    return { rowsMax, rows, batches };
  }
}
