// One column of a batch, filled row by row. A row that proves bad is written over by the next.
import { ByteHeap } from '../../../values/growable.js';
import { FIXED_ARRAY_TYPES, allNull, isValid, type Vector } from '../../../values/vector.js';
import { viewOf } from '../cells/cell.js';
import { isNumericName, type ColumnType } from '../options.js';

const WORD = 2 ** 32;

export class ColumnBuilder {
  private validity: Uint8Array = new Uint8Array();
  /** Views of one buffer, which has eight bytes for each row. Text has its starts there, and its ends apart. */
  private bytes = new Uint8Array();
  private words = new Int32Array();
  private doubles = new Float64Array();
  private longs = new BigInt64Array();
  private ends = new Int32Array();
  private readonly heap: ByteHeap;
  private readonly isText: boolean;
  private latestStart = 0;
  private hasNulls = false;

  /** A numeric is given as its text. Unless it `hasValues`, all rows are NULL. */
  constructor(
    private readonly type: ColumnType,
    private readonly hasValues: boolean,
  ) {
    this.isText = type === 'text' || isNumericName(type);
    this.heap = new ByteHeap(0);
  }

  reserve(capacity: number): void {
    const [validity, bytes] = [
      allNull(capacity).fill(this.hasValues ? 0xff : 0),
      new Uint8Array(capacity * (this.isText ? 4 : 8)),
    ];
    const ends = new Int32Array(this.isText ? capacity : 0);
    if (this.isText && this.hasValues) this.heap.reserve(capacity * 4);
    validity.set(this.validity);
    bytes.set(this.bytes);
    ends.set(this.ends);
    [this.validity, this.bytes, this.ends] = [validity, bytes, ends];
    this.words = new Int32Array(bytes.buffer);
    this.doubles = new Float64Array(bytes.buffer, 0, bytes.length >> 3);
    this.longs = new BigInt64Array(bytes.buffer, 0, bytes.length >> 3);
  }

  setNull(row: number): void {
    this.hasNulls = true;
    this.validity[row >>> 3]! &= ~(1 << (row & 7));
  }

  /** Takes back the NULL of a row that proved bad. */
  reset(row: number): void {
    if (this.hasValues) this.validity[row >>> 3]! |= 1 << (row & 7);
    // A NULL of text is left with an empty range.
    if (this.isText) this.words[row] = this.ends[row] = 0;
  }

  setBoolean(row: number, value: number): void {
    this.bytes[row] = value;
  }

  setDays(row: number, days: number): void {
    this.words[row] = days;
  }

  setDouble(row: number, value: number): void {
    this.doubles[row] = value;
  }

  /** The sum of two whole numbers that are exact as doubles, though the sum may not be. */
  setInteger(row: number, large: number, small = 0): void {
    const high = Math.floor(large / WORD);
    const low = large - high * WORD + small;
    this.words[row * 2] = low;
    this.words[row * 2 + 1] = low < WORD ? high : high + 1;
  }

  setBigInteger(row: number, value: bigint): void {
    this.setInteger(row, Number(value >> 32n) * WORD, Number(BigInt.asUintN(32, value)));
  }

  setBytes(row: number, source: Buffer, start: number, end: number): void {
    this.latestStart = this.heap.length;
    this.heap.appendWords(viewOf(source), start, end);
    this.repeatText(row);
  }

  /** Gives the row the text that was set last. */
  repeatText(row: number): void {
    this.words[row] = this.latestStart;
    this.ends[row] = this.heap.length;
  }

  setText(row: number, text: string): void {
    this.latestStart = this.heap.length;
    this.heap.appendText(text);
    this.repeatText(row);
  }

  /** Gives each row from `first` on the value of the row that `origins` names for it. */
  copyRows(origins: Int32Array, first: number): void {
    const { bytes, words, longs, ends, validity, type } = this;
    const count = origins.length;
    if (type === 'boolean') for (let i = 0; i < count; i++) bytes[first + i] = bytes[origins[i]!]!;
    else if (type === 'date' || this.isText)
      for (let i = 0; i < count; i++) words[first + i] = words[origins[i]!]!;
    else for (let i = 0; i < count; i++) longs[first + i] = longs[origins[i]!]!;
    if (this.isText) for (let i = 0; i < count; i++) ends[first + i] = ends[origins[i]!]!;
    if (this.hasNulls)
      for (let i = 0; i < count; i++) if (!isValid(validity, origins[i]!)) this.setNull(first + i);
  }

  finish(rowCount: number): Vector {
    const { heap, type } = this;
    const validity = this.hasNulls || !this.hasValues ? this.validity : undefined;
    if (!this.isText) {
      const values = new FIXED_ARRAY_TYPES[type as keyof typeof FIXED_ARRAY_TYPES]!(this.bytes.buffer);
      return { layout: 'fixed', validity, values: values.subarray(0, rowCount) };
    }
    const [starts, ends] = [this.words.subarray(0, rowCount), this.ends.subarray(0, rowCount)];
    return { layout: 'bytes', validity, bytes: heap.bytes.subarray(0, heap.length), starts, ends };
  }
}
