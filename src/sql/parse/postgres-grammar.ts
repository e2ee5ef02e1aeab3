import type { Node } from '@pgsql/types';
import { hasSqlDetails, loadModule, parseSync } from 'libpg-query';
import { SqlError } from '../../errors.js';
import { STATEMENT_DEPTH_MAX } from '../../limits.js';
import type { Token } from './tokens.js';

/** PostgreSQL's lexer cuts names to this length, but a CSV header can be longer. */
const NAME_BYTES = 63;
const LONG_NAME_MARK = '\u007f';

/** One statement as PostgreSQL's own parser reads it. */
export type RawStatement = Readonly<{
  node: Node;
  text: string;
  /** The tokens of `text`, with indexes into the whole query. */
  tokens: readonly Token[];
  /** Parses some of the tokens as a statement of their own. */
  part: (tokens: readonly Token[]) => RawStatement;
  /** Turns a node's `location` into the position that errors report. */
  locate: (location: number | undefined) => number | undefined;
}>;

/** Also replaces the parser after a statement has overflowed its stack. */
export const loadGrammar: () => Promise<void> = loadModule;

export function parseRaw(
  query: string,
  tokens: readonly Token[],
  positionOf: (index: number) => number,
): RawStatement {
  const start = tokens[0]!.start;
  const text = query.slice(start, tokens.at(-1)!.end);
  const { masked, longNames } = maskLongNames(text, tokens, start);
  let node: Node;
  try {
    node = parseSync(masked).stmts![0]!.stmt!;
  } catch (error) {
    if (!hasSqlDetails(error) || /memory exhausted|stack depth/.test(error.message)) throw tooDeep();
    const position = positionOf(start) + error.sqlDetails!.cursorPosition;
    const hint = tokens.some((token) => query[token.start] === '`')
      ? 'Quote names with " instead of `.'
      : undefined;
    throw new SqlError('syntaxError', error.message, { position, hint });
  }
  finishTree(node, longNames, 0);
  const indexOfByte = byteIndexer(masked);
  return {
    node,
    text,
    tokens,
    part: (own) => parseRaw(query, own, positionOf),
    locate: (location = 0) => (location < 0 ? undefined : positionOf(start + indexOfByte(location))),
  };
}

/** Swaps each long name for a short one, padded to the same length so that positions hold. */
function maskLongNames(
  text: string,
  tokens: readonly Token[],
  start: number,
): { masked: string; longNames: string[] } {
  const longNames: string[] = [];
  let masked = '';
  for (const { kind, value, start: from, end } of tokens) {
    const isName = kind === 'quoted' || (kind === 'word' && !/^\d/.test(value));
    if (!isName || value.length * 3 <= NAME_BYTES || Buffer.byteLength(value) <= NAME_BYTES) continue;
    const number = longNames.push(kind === 'word' ? value.toLowerCase() : value) - 1;
    masked += text.slice(masked.length, from - start) + `"${LONG_NAME_MARK}${number}"`.padEnd(end - from);
  }
  return { masked: masked + text.slice(masked.length), longNames };
}

/** Puts long names back, and checks the depth before any recursive walk depends on it. */
function finishTree(node: object, longNames: readonly string[], depth: number): void {
  if (depth > STATEMENT_DEPTH_MAX) throw tooDeep();
  const fields = node as Record<string, unknown>;
  for (const key in fields) {
    const value = fields[key];
    if (key === 'A_Const') continue;
    if (typeof value === 'object' && value !== null) {
      // Node types start with a capital. A set operation holds its sides without that wrapper.
      const isLevel = key < 'a' && key >= 'A' ? key !== 'String' : key === 'larg' && 'op' in fields;
      finishTree(value, longNames, depth + Number(isLevel));
    } else if (typeof value === 'string' && value.startsWith(LONG_NAME_MARK)) {
      fields[key] = longNames[Number(value.slice(1))] ?? value;
    }
  }
}

function byteIndexer(text: string): (offset: number) => number {
  const byteLength = Buffer.byteLength(text);
  if (byteLength === text.length) return (offset) => offset;
  const indexes = new Int32Array(byteLength + 1);
  let [offset, index] = [0, 0];
  for (const character of text) {
    indexes[offset] = index;
    offset += Buffer.byteLength(character);
    index += character.length;
  }
  return (byte) => indexes[byte] ?? 0;
}

function tooDeep(): SqlError {
  return new SqlError('statementTooComplex', `statement nests more than ${STATEMENT_DEPTH_MAX} levels deep`);
}

/** The strings of a list of String nodes, such as the parts of a name. */
export function strings(nodes: readonly Node[] | undefined): string[] {
  return (nodes ?? []).map((node) => ('String' in node ? (node.String.sval ?? '') : ''));
}

export function listItems(node: Node | undefined): Node[] {
  return node && 'List' in node ? (node.List.items ?? []) : [];
}

export function nodeKind(node: Node): string {
  return Object.keys(node)[0]!;
}
