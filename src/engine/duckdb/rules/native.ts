// The means by which rules write the engine's own SQL.
import type { Condition } from '../../../errors.js';
import { stringLiteral } from '../../../sql/build.js';
import type { Expr } from '../../../sql/tree.js';
import { raisedPrefix } from '../errors.js';

/** Engine SQL with expressions in it. A string is put in as a literal, so it never becomes syntax. */
export function sql(pieces: TemplateStringsArray, ...parts: readonly (Expr | string | number)[]): Expr {
  const args = parts.map((part) =>
    typeof part === 'string' ? stringLiteral(part) : typeof part === 'number' ? raw(`(${part})`) : part,
  );
  const bracketed = pieces.raw.map(
    (piece, i) => (i === 0 ? '(' : '') + piece + (i === parts.length ? ')' : ''),
  );
  return { kind: 'native', pieces: bracketed, args };
}

/** Only for text of our own, such as a keyword or a type's name. */
export function raw(text: string): Expr {
  return { kind: 'native', pieces: [text], args: [] };
}

export function raise(condition: Condition, message: Expr | string): Expr {
  return sql`error(${raisedPrefix(condition)} || ${message})`;
}

/** Lets a replacement stand in for the node that it was made from. */
export function replacing(original: Expr, replacement: Expr | undefined): Expr {
  return replacement
    ? ({ ...replacement, type: original.type ?? replacement.type, position: original.position } as Expr)
    : original;
}
