import type { RowStream } from '../../src/engine/engine.js';
import type { OutputColumn } from '../../src/sql/bind/scope.js';
import type { Batch } from '../../src/values/vector.js';

export type Outcome = Readonly<{
  rows?: RowStream;
  /** The command tag. A function gets the number of rows that were sent. */
  tag: string | ((rowCount: number) => string);
}>;

/** A statement that is ready to run. Making one changes nothing. */
export type Executable = Readonly<{
  /** Absent if it returns no rows. */
  columns?: readonly OutputColumn[];
  start: (signal: AbortSignal) => Outcome | Promise<Outcome>;
}>;

/** Takes the rows of a batch from `start` to before `end`. The next rows are computed once its promise settles. */
export type RowSink = (batch: Batch, start: number, end: number) => void | Promise<void>;

/** A statement with its parameter values, and how far its result has been read. */
export class Portal {
  private outcome: Outcome | undefined;
  private batch: Batch | undefined;
  private nextRow = 0;

  constructor(private readonly executable: Executable) {}

  get columns(): readonly OutputColumn[] | undefined {
    return this.executable.columns;
  }

  /** Sends up to `rowLimit` rows. Gives the command tag, or undefined if it stopped at the limit. */
  async run(rowLimit: number, sink: RowSink, signal: AbortSignal): Promise<string | undefined> {
    const { rows, tag } = (this.outcome ??= await this.executable.start(signal));
    let rowCount = 0;
    while (rows) {
      if (rowCount === rowLimit) return undefined;
      if (!this.batch || this.nextRow === this.batch.rowCount) {
        this.batch = await rows.next(signal);
        this.nextRow = 0;
        if (!this.batch) break;
      }
      const start = this.nextRow;
      this.nextRow = Math.min(this.batch.rowCount, start + rowLimit - rowCount);
      rowCount += this.nextRow - start;
      await sink(this.batch, start, this.nextRow);
    }
    return typeof tag === 'string' ? tag : tag(rowCount);
  }

  close(): void {
    this.outcome?.rows?.close();
  }
}
