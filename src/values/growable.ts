/** Bytes appended end to end, addressed by offset. Growing replaces `bytes`, and offsets stay valid. */
export class ByteHeap {
  bytes: Buffer<ArrayBuffer>;
  view: DataView;
  length = 0;

  constructor(capacity = 1024) {
    // Unpooled, so that the memory can be transferred to another thread.
    this.bytes = Buffer.allocUnsafeSlow(capacity);
    this.view = new DataView(this.bytes.buffer);
  }

  reserve(extra: number): void {
    if (this.length + extra <= this.bytes.length) return;
    this.resize(Math.max(this.length + extra, Math.min(this.bytes.length * 2, 2 ** 31 - 1)));
  }

  /** The only way to replace `bytes`, since `view` must follow. */
  resize(capacity: number): void {
    const bytes = Buffer.allocUnsafeSlow(capacity);
    this.bytes.copy(bytes, 0, 0, this.length);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }

  append(source: Uint8Array, start = 0, end = source.length): void {
    this.reserve(end - start);
    // A loop beats the native copy, with its temporary view, on short values.
    if (end - start > 64) this.bytes.set(source.subarray(start, end), this.length);
    else
      for (let from = start, to = this.length, bytes = this.bytes; from < end;) bytes[to++] = source[from++]!;
    this.length += end - start;
  }

  /** Like `append`, four bytes at a time. It pays where one source gives many ids or names. */
  appendWords(source: DataView, start: number, end: number): void {
    this.reserve(end - start);
    const { view } = this;
    let from = start;
    let to = this.length;
    for (; from + 4 <= end; from += 4, to += 4) view.setInt32(to, source.getInt32(from, true), true);
    while (from < end) view.setUint8(to++, source.getUint8(from++));
    this.length = to;
  }

  appendText(text: string): void {
    this.reserve(text.length * 3);
    this.length += this.bytes.write(text, this.length);
  }

  text(start: number, end: number): string {
    return this.bytes.toString('utf8', start, end);
  }
}

/** Records of `width` integers each, in one array. A record is addressed by the index of its first field. */
export class IntRecords {
  fields: Int32Array<ArrayBuffer>;
  length = 0;

  constructor(
    readonly width: number,
    capacity = 256,
  ) {
    this.fields = new Int32Array(width * capacity);
  }

  get count(): number {
    return this.length / this.width;
  }

  /** Adds a record of zeros. This may replace `fields`. */
  add(): number {
    if (this.length === this.fields.length) {
      const grown = new Int32Array(this.length * 2);
      grown.set(this.fields);
      this.fields = grown;
    }
    this.length += this.width;
    return this.length - this.width;
  }

  get used(): Int32Array<ArrayBuffer> {
    return this.fields.subarray(0, this.length);
  }
}

export function concatenate(a: Int32Array, b: Int32Array): Int32Array {
  const both = new Int32Array(a.length + b.length);
  both.set(a);
  both.set(b, a.length);
  return both;
}
