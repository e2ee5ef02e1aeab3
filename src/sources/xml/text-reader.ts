import { ByteHeap } from '../../values/growable.js';
import {
  AMPERSAND,
  CARRIAGE_RETURN,
  GREATER_THAN,
  LESS_THAN,
  LINE_FEED,
  NAME_BYTES,
  NONCHARACTER_LEAD,
  PLAIN_BYTES,
  RIGHT_BRACKET,
  SEMICOLON,
  SPACE,
  TAB,
  isQualifiedName,
  isSpace,
} from './characters.js';
import type { Entities } from './entities.js';
import { XmlEndOfInput, XmlError } from './errors.js';

/** The character level of the scanner: text, references, comments and CDATA, decoded into `heap`. */
export class XmlTextReader {
  position = 0;
  line = 0;
  readonly heap: ByteHeap;
  /** Where the input ends. The NUL byte there stops every loop, which so needs no bounds check. */
  protected readonly end: number;

  /** `bytes` is UTF-8 followed by one NUL byte. */
  constructor(
    readonly bytes: Buffer,
    public entities: Entities,
  ) {
    this.end = bytes.length - 1;
    // Only entities make text longer than its source, and they reserve their own room.
    this.heap = new ByteHeap(bytes.length);
  }

  fail(message: string): never {
    if (this.position >= this.end) this.failAtEnd();
    throw new XmlError(message, this.line);
  }

  protected failAtEnd(): never {
    throw new XmlEndOfInput('the file ends too early', this.line);
  }

  startsWith(ascii: string): boolean {
    return this.bytes.toString('latin1', this.position, this.position + ascii.length) === ascii;
  }

  /** Returns the first byte that is not white space. */
  protected skipSpace(): number {
    const bytes = this.bytes;
    let position = this.position;
    let byte = bytes[position]!;
    while (byte <= SPACE) {
      if (byte === LINE_FEED) this.line++;
      else if (byte === CARRIAGE_RETURN) this.line += bytes[position + 1] === LINE_FEED ? 0 : 1;
      else if (byte !== SPACE && byte !== TAB) break;
      byte = bytes[++position]!;
    }
    this.position = position;
    return byte;
  }

  protected endOfName(start: number): number {
    let position = start;
    while (NAME_BYTES[this.bytes[position]!] === 1) position++;
    return position;
  }

  /** Copies up to `terminator`: the closing quote of an attribute value, or the `<` that ends text. */
  protected copyUntil(terminator: number): void {
    const { bytes, heap } = this;
    const isInAttribute = terminator !== LESS_THAN;
    for (;;) {
      const output = heap.bytes;
      let from = this.position;
      let to = heap.length;
      let byte = bytes[from]!;
      while (PLAIN_BYTES[byte] === 1) {
        output[to++] = byte;
        byte = bytes[++from]!;
      }
      this.position = from;
      heap.length = to;
      if (byte === terminator) return;
      if (byte === AMPERSAND) {
        this.copyReference(isInAttribute);
        continue;
      }
      if (byte === LESS_THAN) this.fail('an attribute value holds "<"');
      if (!isInAttribute && byte === RIGHT_BRACKET && this.startsWith(']]>')) this.fail('text holds "]]>"');
      byte = this.takeByte();
      output[heap.length++] = isInAttribute && isSpace(byte) ? SPACE : byte;
    }
  }

  /** Consumes one byte, checking that XML allows it. Any line end comes back as one line feed. */
  private takeByte(): number {
    const { bytes, position } = this;
    const byte = bytes[position]!;
    const isNoncharacter =
      byte === NONCHARACTER_LEAD && bytes[position + 1] === 0xbf && bytes[position + 2]! >= 0xbe;
    if (isNoncharacter || (byte < SPACE && !isSpace(byte))) {
      const code = bytes.toString('utf8', position, position + 3).charCodeAt(0);
      this.fail(`character U+${code.toString(16).toUpperCase().padStart(4, '0')} is not allowed in XML`);
    }
    this.position += byte === CARRIAGE_RETURN && bytes[position + 1] === LINE_FEED ? 2 : 1;
    if (byte !== LINE_FEED && byte !== CARRIAGE_RETURN) return byte;
    this.line++;
    return LINE_FEED;
  }

  private copyReference(isInAttribute: boolean): void {
    const start = this.position + 1;
    this.position = this.endOfName(start + 1);
    if (this.bytes[this.position] !== SEMICOLON) this.fail('"&" must be written as "&amp;"');
    const reference = this.bytes.toString('utf8', start, this.position++);
    this.heap.appendText(this.entities.expand(reference, this.line, isInAttribute));
    this.heap.reserve(this.end - this.position);
  }

  /** Consumes everything up to and including `terminator`. */
  private passUntil(terminator: string, what: string, isCopied: boolean): void {
    const stop = this.bytes.indexOf(terminator, this.position, 'latin1');
    if (stop < 0) throw new XmlEndOfInput(`${what} is never closed`, this.line);
    while (this.position < stop) {
      const byte = this.takeByte();
      if (isCopied) this.heap.bytes[this.heap.length++] = byte;
    }
    this.position += terminator.length;
  }

  /** Skips a comment or processing instruction, if one starts here. */
  protected skipRemark(): boolean {
    if (this.startsWith('<!--')) {
      this.position += 4;
      this.passUntil('--', 'a comment', false);
      if (this.bytes[this.position] !== GREATER_THAN) this.fail('a comment holds "--"');
      this.position++;
      return true;
    }
    if (!this.startsWith('<?')) return false;
    const start = this.position + 2;
    this.position = this.endOfName(start);
    const target = this.bytes.toString('utf8', start, this.position);
    if (target.toLowerCase() === 'xml') this.fail('an XML declaration must be at the start of the file');
    const isDelimited = isSpace(this.bytes[this.position]) || this.startsWith('?>');
    if (!isQualifiedName(target) || target.includes(':') || !isDelimited) {
      this.fail('a processing instruction is malformed');
    }
    this.passUntil('?>', 'a processing instruction', false);
    return true;
  }

  /** Skips white space, comments and processing instructions. Returns whether any input is left. */
  skipRemarks(): boolean {
    do this.skipSpace();
    while (this.skipRemark());
    return this.position < this.end;
  }

  skipDeclaration(): void {
    if (this.startsWith('<?xml') && isSpace(this.bytes[this.position + 5])) {
      this.passUntil('?>', 'the XML declaration', false);
    }
  }

  protected copyCharacterData(): void {
    if (!this.startsWith('<![CDATA[')) this.fail('"<!" starts neither a comment nor a CDATA section');
    this.position += 9;
    this.passUntil(']]>', 'a CDATA section', true);
  }
}
