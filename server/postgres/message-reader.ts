import { isUtf8 } from 'node:buffer';
import type { Socket } from 'node:net';
import { SqlError, type Condition } from '../../src/errors.js';
import { MESSAGE_BYTES_MAX, STARTUP_BYTES_MAX } from '../../src/limits.js';

/** A fault after which the next message cannot be found, so the connection must end. */
export class FatalError extends SqlError {}

export function decodeUtf8(bytes: Buffer): string {
  if (!isUtf8(bytes) || bytes.includes(0))
    throw new SqlError('characterNotInRepertoire', 'invalid byte sequence for encoding "UTF8"');
  return bytes.toString('utf8');
}

/** Reads the fields of one message, or of one binary value. */
export class FieldReader {
  private offset = 0;

  constructor(
    private readonly body: Buffer,
    private readonly condition: Condition = 'protocolViolation',
  ) {}

  get remaining(): number {
    return this.body.length - this.offset;
  }

  bytes(count: number): Buffer {
    if (count < 0 || count > this.remaining)
      throw new SqlError(this.condition, 'insufficient data left in message');
    return this.body.subarray(this.offset, (this.offset += count));
  }

  byte(): number {
    return this.bytes(1)[0]!;
  }

  int16(): number {
    return this.bytes(2).readInt16BE();
  }

  int32(): number {
    return this.bytes(4).readInt32BE();
  }

  int64(): bigint {
    return this.bytes(8).readBigInt64BE();
  }

  /** A 16-bit count, then that many items. */
  list<T>(readItem: () => T): T[] {
    return Array.from({ length: this.int16() & 0xffff }, readItem);
  }

  /** A 32-bit length, which is -1 for NULL, then that many bytes. */
  value(): Buffer | null {
    const length = this.int32();
    return length === -1 ? null : this.bytes(length);
  }

  string(): string {
    const end = this.body.indexOf(0, this.offset);
    if (end < 0) throw new SqlError(this.condition, 'invalid string in message');
    return decodeUtf8(this.bytes(end + 1 - this.offset).subarray(0, -1));
  }

  expectEnd(): void {
    if (this.remaining > 0) throw new SqlError(this.condition, 'invalid message format');
  }
}

export type Message = Readonly<{ type: string; fields: FieldReader }>;

/** The socket is read ahead this far while a statement runs, which is how a vanished client is noticed. */
const READ_AHEAD_BYTES = 64 * 1024;
const MESSAGE_TYPES = 'BCDEFHPQSXcdfp';

/** Cuts a socket's bytes into messages. */
export class MessageReader {
  private chunks: Buffer[] = [];
  private byteCount = 0;
  private wanted = 0;
  private isEnded = false;
  private wake: (() => void) | undefined;

  constructor(private socket: Socket) {
    socket.on('data', this.onData).on('close', this.end);
  }

  /** Stops reading the present socket, and reads the one that `wrap` makes of it. */
  moveTo(wrap: (socket: Socket) => Socket): void {
    this.socket = wrap(this.socket.off('data', this.onData)).on('data', this.onData).on('close', this.end);
  }

  get hasUnreadBytes(): boolean {
    return this.byteCount > 0;
  }

  /** Makes the pending read, and every later one, give undefined. */
  readonly end = (): void => {
    this.isEnded = true;
    this.wake?.();
  };

  /** The first message has no type. */
  async readStartup(): Promise<FieldReader | undefined> {
    if (!(await this.fill(4))) return undefined;
    const length = this.peek(4).readInt32BE();
    if (length < 8 || length > STARTUP_BYTES_MAX) {
      throw new FatalError('protocolViolation', 'invalid length of startup packet', {
        hint: 'This port speaks the PostgreSQL protocol.',
      });
    }
    return (await this.fill(length)) ? new FieldReader(this.take(length).subarray(4)) : undefined;
  }

  async read(bytesMax = MESSAGE_BYTES_MAX): Promise<Message | undefined> {
    if (!(await this.fill(5))) return undefined;
    const header = this.peek(5);
    const type = String.fromCharCode(header[0]!);
    const length = header.readUInt32BE(1);
    if (!MESSAGE_TYPES.includes(type))
      throw new FatalError('protocolViolation', `invalid frontend message type ${header[0]}`);
    if (length < 4) throw new FatalError('protocolViolation', `invalid message length ${length}`);
    if (length > bytesMax)
      throw new FatalError(
        'protocolViolation',
        `message of ${length} bytes is over the limit of ${bytesMax}`,
      );
    return (await this.fill(length + 1))
      ? { type, fields: new FieldReader(this.take(length + 1).subarray(5)) }
      : undefined;
  }

  private readonly onData = (chunk: Buffer): void => {
    if (this.isEnded) return;
    this.chunks.push(chunk);
    this.byteCount += chunk.length;
    if (this.byteCount >= this.wanted) this.wake?.();
    if (this.byteCount >= this.wanted + READ_AHEAD_BYTES) this.socket.pause();
  };

  private async fill(count: number): Promise<boolean> {
    while (this.byteCount < count && !this.isEnded) {
      this.wanted = count;
      this.socket.resume();
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
    this.wanted = 0;
    return !this.isEnded;
  }

  private peek(count: number): Buffer {
    if (this.chunks[0]!.length < count) this.chunks = [Buffer.concat(this.chunks)];
    return this.chunks[0]!;
  }

  private take(count: number): Buffer {
    const first = this.peek(count);
    if (first.length === count) this.chunks.shift();
    else this.chunks[0] = first.subarray(count);
    this.byteCount -= count;
    return first.subarray(0, count);
  }
}
