import type { Rule } from '../../../sql/transform.js';
import type { Expr } from '../../../sql/tree.js';
import { isInteger } from '../../../values/types.js';
import { replacing, sql } from './native.js';

export function rewriteOperator(expr: Expr): Expr {
  if (expr.kind !== 'operator') return expr;
  const [left, right] = expr.args as [Expr, Expr];
  return replacing(
    expr,
    expr.operator === '/' && isInteger(expr.type) ? sql`${left} // ${right}` : undefined,
  );
}

export const operators: Rule = { expr: rewriteOperator };
