// Sums, counts, means and extremes of groups can be computed from those of smaller groups.
import { call, cast, columnOf, integerLiteral, sameExpression, withoutRepeats } from '../sql/build.js';
import { callsIn, hasSubquery, isAggregate } from '../sql/inspect.js';
import { containsNode, replaceInClauses } from '../sql/transform.js';
import type { Call, Expr, Query } from '../sql/tree.js';
import { BIGINT, DOUBLE, exactScale, hasVaryingScale, isDateOrTimestamp } from '../values/types.js';
import { sql, typed } from './native.js';

/** `parts` are the aggregates of the smaller groups, which `rest` reads as the columns with these `names`. */
export type TwoSteps = Readonly<{ parts: readonly Call[]; names: readonly string[]; rest: Query }>;

/** `columnWith` gives the column with an aggregate of the first step. */
function fromParts(whole: Call, columnWith: (part: Call) => Expr): Expr | undefined {
  const { name, type, isPostgres, isDistinct, orderBy, args, filter } = whole;
  const isPlain =
    type?.kind === 'double' ||
    (exactScale(type) !== undefined && !hasVaryingScale(type)) ||
    isDateOrTimestamp(type);
  if (!isPostgres || isDistinct || orderBy || !isPlain) return undefined;
  const over = (outer: string, part: Call, values = columnWith(part)): Call => ({
    ...call(outer, [values]),
    isPostgres,
    type: part.type,
  });
  if (name === 'count') {
    // A row of NULLs from an outer join counts as one, and no rows as none.
    const counts = columnWith(whole);
    const sum = over('sum', whole, args.length === 0 && !filter ? orElse(counts, 1) : counts);
    return cast(orElse(sum, 0), BIGINT);
  }
  if (/^(sum|min|max)$/.test(name)) return over(name, whole);
  if (name !== 'avg' || args[0]!.type?.kind !== 'double') return undefined;
  const [sum, count] = [
    over('sum', { ...whole, name: 'sum' }),
    over('sum', { ...whole, name: 'count', type: BIGINT }),
  ];
  return typed(sql`${sum} / ${cast(count, DOUBLE)}`, DOUBLE);
}

const orElse = (count: Expr, otherwise: number): Expr =>
  typed(sql`coalesce(${count}, ${integerLiteral(otherwise)})`, BIGINT);

/** Undefined if an aggregate of the query has no such steps. `range` is to have the parts. */
export function inTwoSteps(query: Query, range: string): TwoSteps | undefined {
  const [parts, names] = [[] as Call[], [] as string[]];
  const columnWith = (part: Call): Expr => {
    names.push(`#part ${parts.push(part)}`);
    return columnOf(range, names.at(-1)!, part.type);
  };
  const calls = withoutRepeats(callsIn(query, isAggregate));
  const wholes = calls.map((whole) => fromParts(whole, columnWith));
  const rest = replaceInClauses(query, (expr) =>
    isAggregate(expr) ? wholes[calls.findIndex((whole) => sameExpression(whole, expr))] : undefined,
  );
  // A subquery could hold an aggregate of this query, and a grouping set tells its keys by how they are written.
  const isUnclear = containsNode(rest, {
    expr: (expr) => hasSubquery(expr) || /^(star|grouping-set)$/.test(expr.kind),
  });
  return wholes.includes(undefined) || isUnclear ? undefined : { parts, names, rest };
}
