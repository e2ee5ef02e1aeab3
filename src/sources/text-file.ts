import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, writeSync } from 'node:fs';
import { writeFailure } from '../errors.js';
import { decoderFor } from './encoding.js';
import { cannotLoad, readRange, type LocalFile } from './local-file.js';

const CHUNK_BYTES = 1 << 20;

function* chunksOf(file: LocalFile, byteCount = file.size): Generator<Buffer> {
  const memory = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, byteCount));
  for (let offset = 0; offset < Math.min(byteCount, file.size); offset += memory.length) {
    const chunk = memory.subarray(0, Math.min(memory.length, file.size - offset));
    readRange(file, offset, chunk);
    yield chunk;
  }
}

/** A file's text in pieces, without a byte-order mark. With `byteCount`, only about that much of its start. */
export function* readText(file: LocalFile, encoding: string, byteCount = file.size): Generator<string> {
  const decode = decoderFor(file, encoding);
  for (const chunk of chunksOf(file, byteCount)) yield decode(chunk, false);
  if (byteCount >= file.size) yield decode(Buffer.alloc(0), true);
}

/** For a file that marks no encoding: UTF-8 if it all is, else the code page of Western Windows if it looks like that. */
export function guessEncoding(file: LocalFile, byteCount = file.size): string {
  let [hasBadBytes, hasUtf8Letters, hasOtherScript] = [false, false, false];
  let carried: Buffer = Buffer.alloc(0);
  for (const chunk of chunksOf(file, byteCount)) {
    const bytes = Buffer.concat([carried, chunk]);
    // A chunk may end in the middle of a character.
    const cut = bytes.subarray(-4).findLastIndex((byte) => byte < 0x80) + 1 + Math.max(0, bytes.length - 4);
    const end = bytes.subarray(cut).findLastIndex((byte) => byte >= 0xc0);
    const whole = bytes.subarray(0, end < 0 ? bytes.length : cut + end);
    carried = bytes.subarray(whole.length);
    const isValid = isUtf8(whole);
    hasBadBytes ||= !isValid;
    if (!isValid) hasOtherScript ||= /[\x80-\xff]{4}/.test(whole.toString('latin1'));
    hasUtf8Letters ||= /[\u00a0-\u017f\u2010-\u20ac\ufeff]/.test(whole.toString('utf8'));
  }
  if (!hasBadBytes && (byteCount < file.size || isUtf8(carried))) return 'utf-8';
  if (!hasUtf8Letters && !hasOtherScript) return 'windows-1252';
  throw cannotLoad(
    file,
    'characterNotInRepertoire',
    hasUtf8Letters
      ? 'it mixes UTF-8 with bytes that are not'
      : 'it is neither UTF-8 nor Western European text',
    {
      hint: "Save it as UTF-8, or name its code page with the option encoding, such as 'windows-1251'.",
    },
  );
}

/** Writes a file of our own, a line at a time. */
export class LineWriter {
  count = 0;
  private readonly descriptor: number;
  private pending = '';

  constructor(path: string) {
    this.descriptor = openSync(path, 'w');
  }

  write(line: string): void {
    this.count++;
    this.pending += `${line}\n`;
    if (this.pending.length >= CHUNK_BYTES / 16) this.flush();
  }

  close(): void {
    try {
      this.flush();
    } finally {
      closeSync(this.descriptor);
    }
  }

  private flush(): void {
    const bytes = Buffer.from(this.pending);
    this.pending = '';
    try {
      for (let offset = 0; offset < bytes.length;) offset += writeSync(this.descriptor, bytes, offset);
    } catch (error) {
      throw writeFailure('could not write a copy in the temporary folder', error);
    }
  }
}

/** A text field of a normalized file. */
export function quoted(text: string): string {
  return `"${text.includes('"') ? text.replaceAll('"', '""') : text}"`;
}
