import { XML_ENTITY_BYTES_MAX, XML_ENTITY_DEPTH_MAX } from '../../limits.js';
import { decodeCharacterReference } from './characters.js';
import { XmlError } from './errors.js';

/** The replacement text of each internal entity, as the DOCTYPE declares it. */
export type EntityDeclarations = ReadonlyMap<string, string>;

const PREDEFINED = new Map(Object.entries({ lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" }));

/** Expands references, and counts what declared entities yield, so that a small file cannot fill the memory. */
export class Entities {
  expandedBytes = 0;
  private readonly expansions = new Map<string, string>();

  constructor(
    private readonly declarations: EntityDeclarations,
    private readonly expandedBytesMax: number,
  ) {}

  /** `reference` is what stands between `&` and `;`. */
  expand(reference: string, line: number, isInAttribute: boolean): string {
    const text = this.resolve(reference, line, isInAttribute, []);
    if (this.declarations.has(reference)) {
      this.expandedBytes += Buffer.byteLength(text);
      if (this.expandedBytes > this.expandedBytesMax) {
        throw new XmlError(tooMuchExpansion(this.expandedBytesMax), line, 'programLimitExceeded');
      }
    }
    return text;
  }

  private resolve(reference: string, line: number, isInAttribute: boolean, outer: readonly string[]): string {
    if (reference.startsWith('#')) {
      const character = decodeCharacterReference(reference);
      if (character === undefined)
        throw new XmlError(`"&${reference};" is not a valid character reference`, line);
      return character;
    }
    const key = isInAttribute ? ` ${reference}` : reference;
    const known = PREDEFINED.get(reference) ?? this.expansions.get(key);
    if (known !== undefined) return known;

    const declared = this.declarations.get(reference);
    if (declared === undefined) throw new XmlError(`entity "&${reference};" is not declared`, line);
    if (outer.includes(reference)) throw new XmlError(`entity "&${reference};" refers to itself`, line);
    if (outer.length === XML_ENTITY_DEPTH_MAX) {
      throw new XmlError(
        `entities nest more than ${XML_ENTITY_DEPTH_MAX} deep`,
        line,
        'programLimitExceeded',
      );
    }
    let text = '';
    let byteCount = 0;
    for (const [piece, inner] of declared.matchAll(/&([^;&]*);|[^&<]+|[&<]/g)) {
      if (piece === '&') throw new XmlError(`entity "&${reference};" holds a bare "&"`, line);
      if (piece === '<') {
        throw new XmlError(`entity "&${reference};" holds markup, not text`, line, 'featureNotSupported');
      }
      const literal = isInAttribute ? piece.replace(/[\t\n\r]/g, ' ') : piece;
      const part =
        inner === undefined ? literal : this.resolve(inner, line, isInAttribute, [...outer, reference]);
      byteCount += Buffer.byteLength(part);
      if (byteCount > XML_ENTITY_BYTES_MAX) {
        const message = `entity "&${reference};" expands past the limit of ${XML_ENTITY_BYTES_MAX} bytes`;
        throw new XmlError(message, line, 'programLimitExceeded');
      }
      text += part;
    }
    this.expansions.set(key, text);
    return text;
  }
}

export function tooMuchExpansion(bytesMax: number): string {
  return `entities expand past this file's limit of ${bytesMax} bytes`;
}
