import { notSupported } from '../../../errors.js';
import { selectOf } from '../../../sql/build.js';
import type { Rule } from '../../../sql/transform.js';
import type { Expr } from '../../../sql/tree.js';
import { joined, replacing, sql } from '../../native.js';

/** For `(a, b) IN (SELECT ...)` the engine answers NULL wherever a field is NULL, even if another field differs. */
export const rowSubqueries: Rule = {
  expr(expr) {
    if (expr.kind !== 'subquery' || expr.args.length < 2) return expr;
    const isIn = expr.form === 'any' && expr.operator === '=';
    if (!isIn && (expr.form !== 'all' || expr.operator !== '<>'))
      throw notSupported('this comparison of a row with a subquery', expr.position);
    const alias = { name: '#row', columns: expr.args.map((_, i) => String(i)) };
    const fields = alias.columns.map((name): Expr => ({ kind: 'column', range: alias.name, name, args: [] }));
    const exists = (where: Expr): Expr => ({
      kind: 'subquery',
      form: 'exists',
      args: [],
      query: selectOf([], [{ kind: 'derived', query: expr.query, isLateral: false, alias }], where),
    });
    const isEqual = sql`${joined(
      expr.args.map((arg, i) => sql`${arg} = ${fields[i]!}`),
      ' AND ',
    )}`;
    // Looking at rows with a NULL first keeps this from comparing every pair.
    const mayBeEqual = (side: readonly Expr[]): Expr =>
      exists(
        sql`(${joined(
          side.map((field) => sql`${field} IS NULL`),
          ' OR ',
        )}) AND ${isEqual} IS NULL`,
      );
    const found = sql`CASE WHEN ${exists(isEqual)} THEN true WHEN NOT (${mayBeEqual(expr.args)} OR ${mayBeEqual(fields)}) THEN false END`;
    return replacing(expr, isIn ? found : sql`NOT ${found}`);
  },
};
