// In grouping sets `s` and `s::varchar` are two keys, and `n` and `n::int` are one. The engine goes by how a key is
// written once the other rules have dropped or kept its cast, so this applies before them.
import { sameExpression } from '../../../sql/build.js';
import { applyRules, mapClauses, replaceOutermost } from '../../../sql/transform.js';
import type { Expr, Query } from '../../../sql/tree.js';
import { typeName } from '../../../values/types.js';
import { replacing, sql } from '../../native.js';
import { engineTypeName } from '../types.js';

const keysOf = (expr: Expr): readonly Expr[] =>
  expr.kind === 'grouping-set' ? expr.args.flatMap(keysOf) : [expr];

const uncast = (expr: Expr): Expr => (expr.kind === 'cast' ? uncast(expr.args[0]!) : expr);

function withoutIdleCast(expr: Expr): Expr {
  if (expr.kind !== 'cast' || expr.modifier !== undefined) return expr;
  const from = expr.args[0]!.type;
  const isIdle = from && [typeName, engineTypeName].every((nameOf) => nameOf(from) === nameOf(expr.type));
  return isIdle ? withoutIdleCast(expr.args[0]!) : expr;
}

function tellKeysApart(query: Query): Query {
  const { body } = query;
  if (body.kind !== 'select' || !body.groupBy.some(({ kind }) => kind === 'grouping-set')) return query;
  const keys = body.groupBy.flatMap(keysOf);
  const alike = keys.filter((key) =>
    keys.some((other) => sameExpression(uncast(other), uncast(key)) && !sameExpression(other, key)),
  );
  if (alike.length === 0) return query;
  const marked = (expr: Expr): Expr | undefined => {
    if (!alike.some((key) => sameExpression(key, expr))) return undefined;
    const own = withoutIdleCast(expr);
    if (own.kind !== 'cast') return own;
    const number = alike.findIndex((key) => sameExpression(withoutIdleCast(key), own));
    return replacing(expr, sql`CASE WHEN ${number} >= 0 THEN ${own} END`);
  };
  return mapClauses(query, (clause) => replaceOutermost(clause, marked));
}

export const withDistinctGroupingKeys = (query: Query): Query =>
  applyRules(query, [{ query: tellKeysApart }]);
