// The means by which rules write the engine's own SQL.
import type { Condition } from '../../../errors.js';
import type { HostedName } from '../../../functions/hosted.js';
import { cast, stringLiteral } from '../../../sql/build.js';
import type { Expr } from '../../../sql/tree.js';
import { JSON_TYPE, TEXT, arrayOf, type SqlType } from '../../../values/types.js';
import { raisedPrefix } from '../errors.js';
import { HOSTED_CALL, type HostedCall } from '../hosted-call.js';

type Part = Expr | string | number;

/** Engine SQL with expressions in it. A string is put in as a literal, so it never becomes syntax. */
export function sql(pieces: TemplateStringsArray, ...parts: readonly Part[]): Expr {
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

/** Expressions with one of our own separators between them. */
export function joined(exprs: readonly Expr[], separator = ', '): Expr {
  return { kind: 'native', pieces: ['', ...exprs.slice(1).map(() => separator), ''], args: exprs };
}

export function typed(expr: Expr, type: SqlType): Expr {
  return { ...expr, type };
}

export function raise(condition: Condition, message: Expr | string): Expr {
  return sql`error(${raisedPrefix(condition)} || ${message})`;
}

/** Lets a replacement stand in for the node that it was made from. */
export function replacing(original: Expr, replacement: Expr | undefined): Expr {
  if (!replacement) return original;
  // A cast, literal or array prints its own type, which must not change.
  const wrapped = ['cast', 'literal', 'array'].includes(replacement.kind) ? sql`${replacement}` : replacement;
  return { ...wrapped, type: original.type, position: original.position } as Expr;
}

/** Applies a function to each element of a list. */
export function eachOf(list: Expr, element: SqlType, transform: (item: Expr) => Expr): Expr {
  // Named after the nesting, so that equal expressions print alike, as GROUP BY needs.
  const depthOf = (expr: Expr): number =>
    Number(
      /^"#item(\d+)"$/.exec(expr.kind === 'native' ? expr.pieces[0]! : '')?.[1] ??
        expr.args.reduce((most, arg) => Math.max(most, depthOf(arg)), 0),
    );
  const item = typed(raw(`"#item${depthOf(list) + 1}"`), element);
  return sql`list_transform(${list}, lambda ${item}: ${transform(item)})`;
}

/** Calls a function of src/functions/hosted.ts. */
export function hosted(name: HostedName, args: readonly Expr[], resultType: SqlType = TEXT): Expr {
  const argumentTypes = args.map((arg) => arg.type ?? TEXT);
  const call: HostedCall = { name, argumentTypes, resultType };
  const values = args.map((arg, i) =>
    cast(
      arg,
      withLeaves(argumentTypes[i]!, (leaf) =>
        leaf.kind === 'struct' || leaf.kind === 'map' ? JSON_TYPE : leaf,
      ),
    ),
  );
  const text = typed(
    sql`${raw(HOSTED_CALL)}(${JSON.stringify(call)}, current_setting('TimeZone'), ${joined(values)})`,
    TEXT,
  );
  if (resultType.kind === 'text') return text;
  return cast(
    resultType.kind === 'array'
      ? cast(
          cast(text, JSON_TYPE),
          withLeaves(resultType, () => TEXT),
        )
      : text,
    resultType,
  );
}

function withLeaves(type: SqlType, replace: (leaf: SqlType) => SqlType): SqlType {
  return type.kind === 'array' ? arrayOf(withLeaves(type.element, replace)) : replace(type);
}
