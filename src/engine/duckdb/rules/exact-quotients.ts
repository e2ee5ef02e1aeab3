import { call, sameExpression } from '../../../sql/build.js';
import type { Expr, Query } from '../../../sql/tree.js';
import { BIGINT, NUMERIC, exactScale, isInteger } from '../../../values/types.js';
import { hosted, typed } from './native.js';

/** The dividend and divisor of a quotient of exact numbers. */
function operandsOf(expr: Expr): readonly Expr[] | undefined {
  if (expr.type?.kind !== 'numeric' || !expr.args.every((arg) => exactScale(arg.type) !== undefined))
    return undefined;
  if (expr.kind === 'operator' && expr.operator === '/') return expr.args;
  if (expr.kind !== 'call' || expr.name !== 'avg') return undefined;
  const [value] = expr.args as [Expr];
  const sum = {
    ...expr,
    ...call('sum', [value]),
    type: { kind: 'numeric', scale: isInteger(value.type) ? 0 : exactScale(value.type) } as const,
  };
  return [sum, { ...expr, ...call('count', [value]), type: BIGINT }];
}

/** The operands of a quotient that is grouped by are not known for the group. */
function isKey(expr: Expr, keys: readonly Expr[]): boolean {
  return keys.some((key) =>
    key.kind === 'grouping-set' ? isKey(expr, key.args) : sameExpression(key, expr),
  );
}

/**
 * Inside the engine a quotient is a double. One that goes straight to the client is worked out again from its
 * operands, as text with PostgreSQL's digits. This applies to the outermost query only, before the other rules.
 */
export function withExactQuotients(query: Query): Query {
  const { body } = query;
  if (body.kind !== 'select' || body.distinct) return query;
  const operands = body.items.map(({ expr }) => (isKey(expr, body.groupBy) ? undefined : operandsOf(expr)));
  if (!operands.some(Boolean)) return query;
  const items = body.items.map((item, i) =>
    operands[i] ? { expr: typed(hosted('divide', operands[i]), NUMERIC) } : item,
  );
  const orderBy = query.orderBy.map((key) =>
    key.expr.kind === 'output' && operands[key.expr.index]
      ? { ...key, expr: body.items[key.expr.index]!.expr }
      : key,
  );
  return { ...query, body: { ...body, items }, orderBy };
}
