// The three encodings of COPY.
import { SqlError } from '../../src/errors.js';
import { MESSAGE_BYTES_MAX } from '../../src/limits.js';
import type { CopyFormat } from '../../src/sql/statement.js';
import type { Column } from '../../src/values/types.js';
import { readBinary } from './binary-format.js';
import { decodeUtf8 } from '../wire/text.js';

export const BINARY_HEADER = Buffer.from('PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0', 'latin1');
const SIGNATURE_BYTES = 11;
const [LINE_FEED, RETURN] = [0x0a, 0x0d];

const ESCAPES: Readonly<Record<string, string>> = {
  '\b': 'b',
  '\f': 'f',
  '\n': 'n',
  '\r': 'r',
  '\t': 't',
  '\v': 'v',
};
const UNESCAPES = Object.fromEntries(
  Object.entries(ESCAPES).map(([character, letter]) => [letter, character]),
);

const inClass = (character: string): string => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;

/** Gives the function that makes a value, other than NULL, into a field of text or CSV. */
export function fieldEncoder(
  { format, delimiter, quote, escape, nullText }: CopyFormat,
  isAlwaysQuoted: boolean,
): (text: string) => string {
  if (format === 'text') {
    const special = new RegExp(`[\\\\\\x08-\\r${inClass(delimiter)}]`, 'g');
    return (text) => text.replace(special, (character) => `\\${ESCAPES[character] ?? character}`);
  }
  const special = new RegExp(`[\\r\\n${inClass(delimiter)}${inClass(quote)}]`);
  const escaped = new RegExp(`[${inClass(quote)}${inClass(escape)}]`, 'g');
  return (text) =>
    isAlwaysQuoted || text === nullText || text === '\\.' || special.test(text)
      ? quote + text.replace(escaped, (character) => escape + character) + quote
      : text;
}

type Row = (string | null)[];

/** Takes the bytes of COPY FROM in pieces of any size, and gives rows in PostgreSQL's text form. */
export class CopyDecoder {
  private pending: Buffer = Buffer.alloc(0);
  private rowCount = 0;
  private hasEnded = false;
  private needsHeader: boolean;
  /** Whether lines end with a return alone, as the first one tells. */
  private endsWithReturn: boolean | undefined;

  constructor(
    private readonly columns: readonly Column[],
    private readonly format: CopyFormat,
  ) {
    this.needsHeader = format.hasHeader || format.format === 'binary';
  }

  decode(piece: Buffer, isLast: boolean): Row[] {
    const bytes = Buffer.concat([this.pending, piece]);
    const rows: Row[] = [];
    let offset = 0;
    while (offset < bytes.length && !this.hasEnded) {
      const end =
        this.format.format === 'binary'
          ? this.readBinaryRow(bytes, offset, rows)
          : this.readLine(bytes, offset, rows, isLast);
      if (end === undefined) break;
      offset = end;
    }
    if (this.format.format === 'binary') {
      if (this.hasEnded && offset < bytes.length) throw this.malformed('received copy data after EOF marker');
      if (isLast && this.needsHeader) throw this.malformed('COPY file signature not recognized');
    }
    this.pending = this.hasEnded ? Buffer.alloc(0) : bytes.subarray(offset);
    if (isLast && this.pending.length > 0)
      throw this.malformed(
        this.format.format === 'csv' ? 'unterminated CSV quoted field' : 'unexpected end of COPY data',
      );
    if (this.pending.length > MESSAGE_BYTES_MAX)
      throw this.malformed(`a row is longer than the limit of ${MESSAGE_BYTES_MAX} bytes`);
    return rows;
  }

  private malformed(message: string): SqlError {
    return new SqlError('badFileFormat', message, {
      detail: `This is row ${this.rowCount + 1} of the COPY data.`,
    });
  }

  private add(row: Row, rows: Row[]): void {
    const missing = this.columns[row.length];
    if (missing) throw this.malformed(`missing data for column "${missing.name}"`);
    if (row.length > this.columns.length) throw this.malformed('extra data after last expected column');
    this.rowCount++;
    rows.push(row);
  }

  /** Gives the offset after the row, or undefined if it is not all there yet. */
  private readBinaryRow(bytes: Buffer, start: number, rows: Row[]): number | undefined {
    if (this.needsHeader) {
      if (bytes.length < BINARY_HEADER.length) return undefined;
      if (bytes.compare(BINARY_HEADER, 0, SIGNATURE_BYTES, 0, SIGNATURE_BYTES) !== 0)
        throw this.malformed('COPY file signature not recognized');
      // The upper half of the flags announces another layout.
      if (bytes.readUInt16BE(SIGNATURE_BYTES) !== 0)
        throw this.malformed('unrecognized critical flags in COPY file header');
      const end = BINARY_HEADER.length + bytes.readUInt32BE(BINARY_HEADER.length - 4);
      this.needsHeader = end > bytes.length;
      return this.needsHeader ? undefined : end;
    }
    if (start + 2 > bytes.length) return undefined;
    const count = bytes.readInt16BE(start);
    if ((this.hasEnded = count === -1)) return start + 2;
    if (count !== this.columns.length)
      throw this.malformed(`row field count is ${count}, expected ${this.columns.length}`);
    const row: Row = [];
    let offset = start + 2;
    for (const { type } of this.columns) {
      if (offset + 4 > bytes.length) return undefined;
      const length = bytes.readInt32BE(offset);
      if (length < -1) throw this.malformed('invalid field size');
      const end = offset + 4 + Math.max(length, 0);
      if (end > bytes.length) return undefined;
      row.push(length < 0 ? null : readBinary(type, bytes.subarray(offset + 4, end)));
      offset = end;
    }
    this.add(row, rows);
    return offset;
  }

  private readLine(bytes: Buffer, start: number, rows: Row[], isLast: boolean): number | undefined {
    const isCsv = this.format.format === 'csv';
    const [delimiter, quote, escape] = [
      this.format.delimiter,
      this.format.quote,
      isCsv ? this.format.escape : '\\',
    ].map((character) => character.charCodeAt(0));
    const ends: number[] = [];
    let [offset, isQuoted] = [start, false];
    for (; offset < bytes.length; offset++) {
      const byte = bytes[offset];
      if (!isQuoted && (byte === LINE_FEED || byte === RETURN)) break;
      const isEscape =
        byte === escape &&
        (!isCsv ||
          (isQuoted && escape !== quote && (bytes[offset + 1] === quote || bytes[offset + 1] === escape)));
      if (isEscape) offset++;
      else if (isCsv && byte === quote) isQuoted = !isQuoted;
      else if (byte === delimiter && !isQuoted) ends.push(offset);
    }
    if (offset >= bytes.length && (!isLast || isQuoted)) return undefined;
    const next = offset + (bytes[offset] === RETURN && bytes[offset + 1] === LINE_FEED ? 2 : 1);
    // What follows tells whether a return stands alone, and whether a marker is the last line.
    if (next >= bytes.length && !isLast) return undefined;
    if (offset < bytes.length) this.checkLineEnd(bytes[next - 1] === RETURN);
    ends.push(offset);
    const fields = ends.map((end, i) => decodeUtf8(bytes.subarray(i === 0 ? start : ends[i - 1]! + 1, end)));
    // In CSV the marker is a value, but psql before version 18 sends one as its last line.
    if (fields.length === 1 && fields[0] === '\\.' && (!isCsv || next >= bytes.length)) this.hasEnded = true;
    else if (this.needsHeader) this.needsHeader = false;
    else
      this.add(
        fields.map((field) =>
          field === this.format.nullText ? null : isCsv ? this.unquote(field) : unescape(field),
        ),
        rows,
      );
    return next;
  }

  /** A stray return or line feed was meant as data, and would make two rows of one. */
  private checkLineEnd(isReturn: boolean): void {
    if ((this.endsWithReturn ??= isReturn) === isReturn) return;
    const how = this.format.format === 'csv' ? 'unquoted' : 'literal';
    throw this.malformed(`${how} ${isReturn ? 'carriage return' : 'newline'} found in data`);
  }

  private unquote(field: string): string {
    const { quote, escape } = this.format;
    if (!field.includes(quote)) return field;
    let [text, isQuoted] = ['', false];
    for (let i = 0; i < field.length; i++) {
      if (isQuoted && field[i] === escape && (field[i + 1] === quote || field[i + 1] === escape))
        text += field[++i];
      else if (field[i] === quote) isQuoted = !isQuoted;
      else text += field[i];
    }
    return text;
  }
}

function unescape(field: string): string {
  if (!field.includes('\\')) return field;
  // An escape stands for a byte, and several may make one character.
  const bytes = Buffer.from(field)
    .toString('latin1')
    .replace(
      /\\(?:([0-7]{1,3})|x([\da-fA-F]{1,2})|([^]))/g,
      (_, octal?: string, hex?: string, other?: string) =>
        other === undefined
          ? String.fromCharCode(parseInt(octal ?? hex!, octal ? 8 : 16) & 0xff)
          : (UNESCAPES[other] ?? other),
    );
  return decodeUtf8(Buffer.from(bytes, 'latin1'));
}
