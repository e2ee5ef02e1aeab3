// Rules repeat their operands, so nested calls would double in size at each level.
import type { Rule } from '../../../sql/transform.js';
import type { Expr } from '../../../sql/tree.js';
import { joined, raw, replacing, sql, typed } from '../../native.js';

/** Spark interprets a lambda, where it compiles a plain expression. So only large operands are bound to one. */
const REPEATED_NODES_MAX = 60;

const sizes = new WeakMap<Expr, number>();

function sizeOf(expr: Expr): number {
  if (!sizes.has(expr))
    sizes.set(
      expr,
      expr.args.reduce((sum, arg) => sum + sizeOf(arg), 1),
    );
  return sizes.get(expr)!;
}

/** Makes a rule compute each large operand once. The rules for intervals look into theirs. */
export function sharingArguments(rule: Rule, isAggregate: (expr: Expr) => boolean): Rule {
  return {
    expr(expr) {
      const plain = rule.expr!(expr);
      const large = expr.args.filter(
        (arg) => sizeOf(arg) > REPEATED_NODES_MAX && arg.type?.kind !== 'interval',
      );
      const isDoubled = sizeOf(plain) - sizeOf(expr) >= Math.min(...large.map(sizeOf));
      if (!isDoubled || isAggregate(expr)) return plain;
      const args = expr.args.map((arg) =>
        large.includes(arg) ? typed(raw(`shared.col${large.indexOf(arg) + 1}`), arg.type!) : arg,
      );
      const fields = large.flatMap((arg, i) => [raw(`'col${i + 1}'`), arg]);
      return replacing(
        expr,
        sql`transform(array(named_struct(${joined(fields)})), shared -> ${rule.expr!({ ...expr, args })})[0]`,
      );
    },
  };
}
