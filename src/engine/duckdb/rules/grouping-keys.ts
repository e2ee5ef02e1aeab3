// In grouping sets `s` and `s::varchar` are two keys. The engine goes by how a key is written once the other rules
// have dropped its cast, so this applies before them.
import { sameExpression } from '../../../sql/build.js';
import { keysOfGroupingSets } from '../../../sql/grouping.js';
import { applyRules, mapClauses, replaceOutermost } from '../../../sql/transform.js';
import type { Expr, Query } from '../../../sql/tree.js';
import { replacing, sql } from '../../native.js';

const uncast = (expr: Expr): Expr => (expr.kind === 'cast' ? uncast(expr.args[0]!) : expr);

function tellKeysApart(query: Query): Query {
  const keys = keysOfGroupingSets(query);
  if (!keys) return query;
  const alike = keys.filter((key) =>
    keys.some((other) => sameExpression(uncast(other), uncast(key)) && !sameExpression(other, key)),
  );
  if (alike.length === 0) return query;
  const marked = (expr: Expr): Expr | undefined => {
    const number = alike.findIndex((key) => sameExpression(key, expr));
    if (number < 0) return undefined;
    return expr.kind === 'cast' ? replacing(expr, sql`CASE WHEN ${number} >= 0 THEN ${expr} END`) : expr;
  };
  return mapClauses(query, (clause) => replaceOutermost(clause, marked));
}

export const withDistinctGroupingKeys = (query: Query): Query =>
  applyRules(query, [{ query: tellKeysApart }]);
