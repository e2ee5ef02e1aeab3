// The character rules of XML 1.0 (fifth edition) and of Namespaces in XML.

/** An enum, because the compiler inlines it. An imported constant is loaded again at each use. */
export const enum Byte {
  Tab = 0x09,
  LineFeed = 0x0a,
  CarriageReturn = 0x0d,
  Space = 0x20,
  ExclamationMark = 0x21,
  DoubleQuote = 0x22,
  Ampersand = 0x26,
  SingleQuote = 0x27,
  Slash = 0x2f,
  Semicolon = 0x3b,
  LessThan = 0x3c,
  Equals = 0x3d,
  GreaterThan = 0x3e,
  QuestionMark = 0x3f,
  RightBracket = 0x5d,
  /** The first byte of U+FFFE and U+FFFF, which XML forbids. */
  NoncharacterLead = 0xef,
}

function byteSet(isMember: (byte: number) => boolean): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => Number(isMember(byte)));
}

/** Bytes that may be part of a name. Non-ASCII ones are checked once per distinct name. */
export const NAME_BYTES = byteSet((byte) => byte >= 0x80 || /[\w:.-]/.test(String.fromCharCode(byte)));

/** Bytes that stand for themselves in both text and attribute values. */
export const PLAIN_BYTES = byteSet(
  (byte) =>
    byte >= Byte.Space && byte !== Byte.NoncharacterLead && !`<&]"'`.includes(String.fromCharCode(byte)),
);

export function isSpace(byte: number | undefined): boolean {
  return byte === Byte.Space || byte === Byte.LineFeed || byte === Byte.CarriageReturn || byte === Byte.Tab;
}

const NAME_START =
  'A-Z_a-z\\u00C0-\\u00D6\\u00D8-\\u00F6\\u00F8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u200C-\\u200D' +
  '\\u2070-\\u218F\\u2C00-\\u2FEF\\u3001-\\uD7FF\\uF900-\\uFDCF\\uFDF0-\\uFFFD\\u{10000}-\\u{EFFFF}';
const NAME_PART = `[${NAME_START}][\\u0300-\\u036F${NAME_START}0-9.\\u00B7\\u203F\\u2040-]*`;
const QUALIFIED_NAME = new RegExp(`^(?:${NAME_PART}:)?${NAME_PART}$`, 'u');

export function isQualifiedName(name: string): boolean {
  return QUALIFIED_NAME.test(name);
}

/** Decodes the inside of `&#38;` or `&#x26;`. Undefined if it is malformed or names a forbidden character. */
export function decodeCharacterReference(reference: string): string | undefined {
  if (!/^#(\d+|x[\da-fA-F]+)$/.test(reference)) return undefined;
  const code = Number(`0${reference.slice(1)}`);
  const isAllowed =
    isSpace(code) ||
    (code >= Byte.Space && code <= 0xd7ff) ||
    (code >= 0xe000 && code <= 0xfffd) ||
    (code >= 0x10000 && code <= 0x10ffff);
  return isAllowed ? String.fromCodePoint(code) : undefined;
}

/** A line ends at LF, CRLF or a lone CR. */
export function countLines(bytes: Uint8Array, start: number, end: number): number {
  let lines = 0;
  for (let i = start; i < end; i++) {
    if (bytes[i] === Byte.LineFeed || (bytes[i] === Byte.CarriageReturn && bytes[i + 1] !== Byte.LineFeed))
      lines++;
  }
  return lines;
}
