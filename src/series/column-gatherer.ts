import { TEXT } from '../values/types.js';
import { isValid, valueAt, type Vector } from '../values/vector.js';
import type { TaskColumn } from './task.js';

/**
 * Gathers one column of one partition after another. Numbers go into shared memory that is used again: workers read
 * it without a copy, a task can be repeated, and fresh memory would start a full collection for every 64 MB.
 */
export class ColumnGatherer {
  private readonly spare: Float64Array[] = [];
  private numbers: Float64Array = new Float64Array();
  private texts: (string | null)[] = [];
  private nullRows: number[] = [];
  private count = 0;

  constructor(
    private readonly isText: boolean,
    /** A longer partition gets memory of its own. */
    private readonly usualRows: number,
  ) {}

  add(vector: Vector, start: number, end: number): void {
    const at = this.count - start;
    if (vector.layout === 'fixed') {
      this.reserve(at + end);
      this.numbers.set((vector.values as Float64Array).subarray(start, end), this.count);
    } else {
      for (let row = start; row < end; row++) this.texts.push(valueAt(vector, TEXT, row) as string | null);
    }
    for (let row = start; vector.validity && row < end; row++)
      if (!isValid(vector.validity, row)) this.nullRows.push(at + row);
    this.count = at + end;
  }

  take(): Readonly<{ column: TaskColumn; release: () => void }> {
    const { numbers, texts, nullRows, count, isText } = this;
    [this.numbers, this.texts, this.nullRows, this.count] = [new Float64Array(), [], [], 0];
    const nulls = nullRows.length > 0 ? new Uint8Array(count) : undefined;
    for (const row of nullRows) {
      nulls![row] = 1;
      if (!isText) numbers[row] = NaN;
    }
    return {
      column: {
        values: isText
          ? texts
          : numbers.length > this.usualRows
            ? numbers.slice(0, count)
            : numbers.subarray(0, count),
        nulls,
      },
      release: () => void (numbers.length === this.usualRows && this.spare.push(numbers)),
    };
  }

  private reserve(rowCount: number): void {
    const { numbers, usualRows } = this;
    if (rowCount <= numbers.length) return;
    this.numbers =
      rowCount <= usualRows
        ? (this.spare.pop() ??
          new Float64Array(new SharedArrayBuffer(usualRows * Float64Array.BYTES_PER_ELEMENT)))
        : new Float64Array(2 * rowCount);
    this.numbers.set(numbers.subarray(0, this.count));
  }
}
