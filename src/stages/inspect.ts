// Questions about a bound query. Its ranges and WITH queries have names that are unique in the whole statement.
import { STAR, selectOf } from '../sql/build.js';
import { visit } from '../sql/transform.js';
import type { Expr, ExprOf, FromItem, Query } from '../sql/tree.js';

const VOLATILE = /^(random|gen_random_uuid|uuid\w*|clock_timestamp)$/;
/** Their result depends on the order in which threads happen to meet the rows. */
const ARBITRARY =
  /^(any_value|arbitrary|first|last|mode|list|\w+_agg|arg_?m(in|ax)|m(in|ax)_by|reservoir_quantile|approx_quantile)$/;

export const queryOfItem = (item: FromItem): Query => selectOf([{ expr: STAR }], [item]);
export const queryOfExpr = (expr: Expr): Query => selectOf([{ expr }]);

export const isSeriesCall = (expr: Expr): boolean => expr.kind === 'call' && expr.series !== undefined;

export function hasStages(query: Query): boolean {
  let isFound = false;
  visit(query, {
    from: (item) => (isFound ||= item.kind === 'computed'),
    expr: (expr) => (isFound ||= isSeriesCall(expr)),
  });
  return isFound;
}

/** The columns of outer queries that it uses, each once. */
export function outerColumnsOf(query: Query): ExprOf<'column'>[] {
  const own = new Set<string | undefined>();
  const columns = new Map<string, ExprOf<'column'>>();
  visit(query, {
    from: (item) => own.add(item.alias?.name),
    expr: (expr) => expr.kind === 'column' && columns.set(JSON.stringify([expr.range, expr.name]), expr),
  });
  return [...columns.values()].filter(({ range }) => !own.has(range));
}

/** The names of the WITH queries outside of it that it reads. */
export function outerTablesOf(query: Query): Set<string> {
  const names = new Set<string>();
  visit(query, {
    from: (item) => item.kind === 'table' && item.table.schema === undefined && names.add(item.table.name),
    query: ({ commonTables }) => commonTables.forEach(({ alias }) => names.delete(alias.name)),
  });
  return names;
}

/** Whether running it twice on the same tables is sure to give the same rows. */
export function isRepeatable(query: Query): boolean {
  let isSure = true;
  visit(query, {
    from: (item) => (isSure &&= item.kind !== 'table' || !item.sample),
    expr: (expr) =>
      (isSure &&=
        expr.kind !== 'call' || !(expr.over || VOLATILE.test(expr.name) || ARBITRARY.test(expr.name))),
    // A sum of doubles can differ in its last digit, and then so can all that is grouped or filtered by it.
    query: ({ limit, offset, body }) =>
      (isSure &&=
        !limit && !offset && (body.kind !== 'select' || !(body.distinct?.length || body.groupBy.length))),
  });
  return isSure;
}
