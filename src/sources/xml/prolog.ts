import { Byte, countLines } from './characters.js';
import { readDoctype } from './doctype.js';
import { Entities, type EntityDeclarations } from './entities.js';
import { XML_NAMESPACE, type ExpandedName, type Namespaces } from './names.js';
import { XmlScanner } from './scanner.js';

/** Everything up to and including the root's start tag: what a worker needs to start in mid-file. */
export type Prolog = Readonly<{
  root: ExpandedName;
  isRootEmpty: boolean;
  namespaces: Namespaces;
  base: string | undefined;
  entities: EntityDeclarations;
  byteLength: number;
  lineCount: number;
}>;

const UTF8_BOM = Buffer.from([0xef, 0xbb, 0xbf]);

/** `bytes` is the start of a document, followed by one NUL byte. */
export function readProlog(bytes: Buffer, entityBytesMax: number): Prolog {
  let entities: EntityDeclarations = new Map();
  const scanner = new XmlScanner(bytes, new Entities(entities, 0));
  if (bytes.subarray(0, 3).equals(UTF8_BOM)) scanner.position = 3;
  // Strictly, nothing may precede the declaration, but a pasted file often starts with a blank line.
  const declarationAt = bytes.indexOf(Byte.LessThan);
  if (declarationAt > 0 && bytes.toString('latin1', scanner.position, declarationAt).trim() === '') {
    scanner.line = countLines(bytes, 0, declarationAt);
    scanner.position = declarationAt;
  }
  scanner.skipDeclaration();
  scanner.skipRemarks();
  if (scanner.startsWith('<!DOCTYPE')) {
    const rest = bytes.toString('utf8', scanner.position);
    const doctype = readDoctype(rest, scanner.line);
    const end = scanner.position + Buffer.byteLength(rest.slice(0, doctype.length));
    scanner.line += countLines(bytes, scanner.position, end);
    scanner.position = end;
    entities = doctype.entities;
    scanner.entities = new Entities(entities, entityBytesMax);
    scanner.skipRemarks();
  }
  if (bytes[scanner.position] !== Byte.LessThan) scanner.fail('text stands before the root element');

  const root = scanner.openElement();
  const baseIndex = scanner.attributeNames.findIndex(
    (name) => name.namespace === XML_NAMESPACE && name.local === 'base',
  );
  return {
    root,
    isRootEmpty: scanner.isEmptyElement,
    namespaces: scanner.namespaces,
    base: baseIndex < 0 ? undefined : scanner.attributeText(baseIndex),
    entities,
    byteLength: scanner.position,
    lineCount: scanner.line,
  };
}
