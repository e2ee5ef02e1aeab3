import { decodeCharacterReference } from './characters.js';
import type { EntityDeclarations } from './entities.js';
import { XmlEndOfInput, XmlError } from './errors.js';

const OPENING = /<!DOCTYPE\s+[^\s[>]+\s*(SYSTEM|PUBLIC|\[|>)/y;
const CLOSING = /\]\s*>/y;
const IGNORED = /\s+|<!--[^]*?-->|<\?[^]*?\?>|<!(?:ELEMENT|ATTLIST)\s[^>"']*>/y;
const INTERNAL_ENTITY = /<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)')\s*>/y;
const REFUSED: readonly (readonly [RegExp, string])[] = [
  [/<!ENTITY\s+(?:%\s+)?\S+\s+(?:SYSTEM|PUBLIC)/y, 'external entities are refused'],
  [/<!ENTITY\s+%|%/y, 'parameter entities are not supported'],
  [/<!ATTLIST[^>"']*["']/y, 'default attribute values in a DOCTYPE are not supported'],
];

/** Reads the DOCTYPE at the start of `text`, which begins on `line`. Nothing outside the file is ever opened. */
export function readDoctype(text: string, line: number): { length: number; entities: EntityDeclarations } {
  const entities = new Map<string, string>();
  let position = 0;
  const lineHere = (): number => line + (text.slice(0, position).match(/\r\n?|\n/g)?.length ?? 0);
  const peek = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = position;
    return pattern.exec(text);
  };
  const take = (pattern: RegExp): RegExpExecArray | null => {
    const match = peek(pattern);
    if (match) position = pattern.lastIndex;
    return match;
  };
  const decodeCharacter = (whole: string, reference: string): string => {
    const character = decodeCharacterReference(reference);
    if (character === undefined)
      throw new XmlError(`"${whole}" is not a valid character reference`, lineHere());
    return character;
  };

  const opening = take(OPENING)?.[1];
  if (opening === '>') return { length: position, entities };
  if (opening === 'SYSTEM' || opening === 'PUBLIC') {
    throw new XmlError(
      'the DOCTYPE names an external file, and external entities are refused',
      line,
      'insufficientPrivilege',
    );
  }
  while (opening === '[') {
    if (take(CLOSING)) return { length: position, entities };
    if (take(IGNORED)) continue;
    const entity = take(INTERNAL_ENTITY);
    if (!entity) break;
    const value = (entity[2] ?? entity[3]!).replace(/\r\n?/g, '\n').replace(/&(#[^;&]*);/g, decodeCharacter);
    // The first declaration of a name is the binding one.
    if (!entities.has(entity[1]!)) entities.set(entity[1]!, value);
  }
  const refusal = REFUSED.find(([pattern]) => peek(pattern));
  if (refusal) throw new XmlError(refusal[1], lineHere(), 'featureNotSupported');
  throw new XmlEndOfInput('the DOCTYPE is malformed', lineHere());
}
