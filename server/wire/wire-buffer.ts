import { ByteHeap } from '../../src/values/growable.js';

/** Bytes in network order, on their way to a client. */
export class WireBuffer extends ByteHeap {
  byte(value: number): this {
    this.reserve(1);
    this.bytes[this.length++] = value;
    return this;
  }

  int16(value: number): this {
    this.reserve(2);
    this.view.setInt16(this.length, value);
    this.length += 2;
    return this;
  }

  int32(value: number): this {
    this.reserve(4);
    this.putInt32(this.length, value);
    this.length += 4;
    return this;
  }

  int64(value: bigint): this {
    this.reserve(8);
    this.length = this.bytes.writeBigInt64BE(value, this.length);
    return this;
  }

  /** For numbers and dates, where a loop beats a native call. */
  ascii(text: string): this {
    this.reserve(text.length);
    const { bytes, length } = this;
    for (let i = 0; i < text.length; i++) bytes[length + i] = text.charCodeAt(i);
    this.length += text.length;
    return this;
  }

  /** A NUL inside would end the string early, and put the client out of step. */
  string(text: string): this {
    this.appendText(text.replaceAll('\0', '\ufffd'));
    return this.byte(0);
  }

  /** Leaves room for a length. Give the result to `endValue` or `endMessage`. */
  begin(): number {
    this.reserve(4);
    return (this.length += 4);
  }

  endValue(start: number): void {
    this.putInt32(start - 4, this.length - start);
  }

  /** Unlike a value's length, a message's counts itself. */
  endMessage(start: number): void {
    this.putInt32(start - 4, this.length - start + 4);
  }

  putInt32(offset: number, value: number): void {
    this.view.setInt32(offset, value);
  }
}
