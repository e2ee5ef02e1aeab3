// PostgreSQL's regular expressions as Java's. Only constants are translated.
import { toRe2 } from '../../../functions/patterns.js';
import { constantText, stringLiteral } from '../../../sql/build.js';
import type { Expr } from '../../../sql/tree.js';

const CLASSES: Readonly<Record<string, string>> = {
  '[:digit:]': '\\d',
  '[:space:]': '\\s',
  '[:blank:]': ' \\t',
  '[:xdigit:]': '\\p{XDigit}',
  '[:punct:]': '\\p{Punct}',
  '[': '\\[',
  '&': '\\&',
};

/** In Java, `$` also matches before a last line end, and brackets and `&&` mean something inside a class. */
export function javaRegex(pattern: Expr, flags: string): Expr | undefined {
  const text = constantText(pattern);
  if (text === undefined || /[^gi]/.test(flags)) return undefined;
  const regex = toRe2(text).replace(
    /\\[^]|\$|\[(\^?\]?(?:\[:\w+:\]|\\[^]|[^\]\\])*)\]/g,
    (whole, members?: string) =>
      members === undefined
        ? whole.replace(/^\$/, '\\z')
        : `[${members.replace(/\\[^]|\[:\w+:\]|[[&]/g, (member) => CLASSES[member] ?? member)}]`,
  );
  return /\[:\w+:\]/.test(regex)
    ? undefined
    : stringLiteral(`(?s${flags.includes('i') ? 'iu' : ''})${regex}`);
}
