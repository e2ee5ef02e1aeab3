import { ByteHeap } from '../../values/growable.js';
import { Byte, NAME_BYTES, PLAIN_BYTES, isQualifiedName, isSpace } from './characters.js';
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
    while (byte <= Byte.Space) {
      if (byte === Byte.LineFeed) this.line++;
      else if (byte === Byte.CarriageReturn) this.line += bytes[position + 1] === Byte.LineFeed ? 0 : 1;
      else if (byte !== Byte.Space && byte !== Byte.Tab) break;
      byte = bytes[++position]!;
    }
    this.position = position;
    return byte;
  }

  protected endOfName(start: number): number {
    const bytes = this.bytes;
    const isName = NAME_BYTES;
    let position = start;
    while (isName[bytes[position]!] === 1) position++;
    return position;
  }

  /** Copies up to `terminator`: the closing quote of an attribute value, or the `<` that ends text. */
  protected copyUntil(terminator: number): void {
    const { bytes, heap } = this;
    const isPlain = PLAIN_BYTES;
    const isInAttribute = terminator !== Byte.LessThan;
    for (;;) {
      const output = heap.bytes;
      let from = this.position;
      let to = heap.length;
      let byte = bytes[from]!;
      while (isPlain[byte] === 1) {
        output[to++] = byte;
        byte = bytes[++from]!;
      }
      this.position = from;
      heap.length = to;
      if (byte === terminator) return;
      if (byte === Byte.Ampersand) {
        this.copyReference(isInAttribute);
        continue;
      }
      if (byte === Byte.LessThan) this.fail('an attribute value holds "<"');
      if (!isInAttribute && byte === Byte.RightBracket && this.startsWith(']]>'))
        this.fail('text holds "]]>"');
      byte = this.takeByte();
      output[heap.length++] = isInAttribute && isSpace(byte) ? Byte.Space : byte;
    }
  }

  /** Consumes one byte, checking that XML allows it. Any line end comes back as one line feed. */
  private takeByte(): number {
    const { bytes, position } = this;
    const byte = bytes[position]!;
    const isNoncharacter =
      byte === Byte.NoncharacterLead && bytes[position + 1] === 0xbf && bytes[position + 2]! >= 0xbe;
    if (isNoncharacter || (byte < Byte.Space && !isSpace(byte))) {
      const code = bytes.toString('utf8', position, position + 3).charCodeAt(0);
      this.fail(`character U+${code.toString(16).toUpperCase().padStart(4, '0')} is not allowed in XML`);
    }
    this.position += byte === Byte.CarriageReturn && bytes[position + 1] === Byte.LineFeed ? 2 : 1;
    if (byte !== Byte.LineFeed && byte !== Byte.CarriageReturn) return byte;
    this.line++;
    return Byte.LineFeed;
  }

  private copyReference(isInAttribute: boolean): void {
    const start = this.position + 1;
    this.position = this.endOfName(start + 1);
    if (this.bytes[this.position] !== Byte.Semicolon) this.fail('"&" must be written as "&amp;"');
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
      if (this.bytes[this.position] !== Byte.GreaterThan) this.fail('a comment holds "--"');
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
