import { SqlError } from '../../errors.js';
import { CIM_TEXT_BYTES_MAX } from '../../limits.js';
import { ByteHeap } from '../../values/growable.js';

/** Every id and value of a model, end to end. Facts, ids and vectors all refer to ranges of it. */
export class ModelText extends ByteHeap {
  constructor(capacity: number) {
    super(Math.min(capacity, CIM_TEXT_BYTES_MAX));
  }

  override reserve(extra: number): void {
    if (this.length + extra <= this.bytes.length) return;
    if (this.length + extra > CIM_TEXT_BYTES_MAX) {
      const message = `could not load the model: its ids and values pass the limit of ${CIM_TEXT_BYTES_MAX} bytes`;
      throw new SqlError('programLimitExceeded', message);
    }
    super.reserve(extra);
  }

  /** Appends text and gives its range. */
  add(text: string): readonly [start: number, end: number] {
    const start = this.length;
    this.appendText(text);
    return [start, this.length];
  }

  /** Orders two ranges by their bytes. */
  compare(a: number, aEnd: number, b: number, bEnd: number): number {
    const { bytes } = this;
    for (; a < aEnd && b < bEnd; a++, b++) if (bytes[a] !== bytes[b]) return bytes[a]! - bytes[b]!;
    return aEnd - a - (bEnd - b);
  }

  areEqual(a: number, b: number, length: number): boolean {
    const { view } = this;
    let i = 0;
    for (; i + 4 <= length; i += 4)
      if (view.getInt32(a + i, true) !== view.getInt32(b + i, true)) return false;
    for (; i < length; i++) if (view.getUint8(a + i) !== view.getUint8(b + i)) return false;
    return true;
  }
}
