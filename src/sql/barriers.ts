// A barrier is a subquery that hides rows, by a policy or as a view. No engine moves a condition past its OFFSET 0, so
// a user's expression never meets a hidden row, and no error can tell of one.
import { BIGINT, type Column } from '../values/types.js';
import { allOf, columnOf, integerLiteral, narrowed, selectOf } from './build.js';
import { innerLeavesOf } from './flatten.js';
import { hasSubquery, queryOfItem } from './inspect.js';
import { hasOnlyLeakproofConditions, isLeakproof, plainColumnsOf } from './leakproof.js';
import { conditionsOf } from './sorted-tables.js';
import { applyRules, replaceOutermost, visit, withItemReplaced } from './transform.js';
import type { Expr, ExprOf, FromItem, Query, Select, SelectItem } from './tree.js';

type Derived = Extract<FromItem, { kind: 'derived' }>;

export const isBarrier = (item: FromItem): item is Derived =>
  item.kind === 'derived' && item.barrier !== undefined;

/** Its lists can still take a hidden column. */
export function barrier(
  range: string,
  source: FromItem,
  columns: readonly Column[],
  conditions: readonly Expr[],
  steadyCount = 0,
): Derived & Readonly<{ alias: { columns: string[] }; query: { body: { items: SelectItem[] } } }> {
  const items = columns.map(({ name, type }) => ({ expr: columnOf(source.alias!.name, name, type) }));
  const query = selectOf([], [source], allOf(conditions));
  return {
    kind: 'derived',
    isLateral: false,
    barrier: { steadyCount },
    query: {
      ...query,
      body: { ...(query.body as Select), items },
      offset: { ...integerLiteral(0), type: BIGINT },
    },
    alias: { name: range, columns: columns.map(({ name }) => name) },
  };
}

const columnsIn = (expr: Expr): ExprOf<'column'>[] =>
  expr.kind === 'column' ? [expr] : expr.args.flatMap(columnsIn);

/** Moves each leakproof condition of WHERE that is about one barrier alone into it, where it can spare a scan. */
export function withConditionsMovedIn(select: Select): Select {
  let body = select;
  for (const item of select.from.flatMap(innerLeavesOf).filter(isBarrier)) {
    const { name: range, columns } = item.alias!;
    const isOfTable = (item.query.body as Select).from[0]!.kind === 'table';
    const isPlain = isOfTable ? () => true : plainColumnsOf(queryOfItem(item));
    const isMovable = (condition: Expr): boolean => {
      const used = hasSubquery(condition) ? [] : columnsIn(condition);
      const isOwn = used.length > 0 && used.every((one) => one.range === range && columns.includes(one.name));
      return isOwn && isLeakproof(condition, isPlain);
    };
    const moved = conditionsOf(body).filter(isMovable);
    if (moved.length === 0) continue;
    const { items } = item.query.body as Select;
    const inside = (expr: Expr): Expr | undefined =>
      expr.kind === 'column' ? items[columns.indexOf(expr.name)]!.expr : undefined;
    const query = narrowed(
      item.query,
      moved.map((condition) => replaceOutermost(condition, inside)),
    );
    body = {
      ...body,
      from: withItemReplaced(body.from, item, { ...item, query }),
      where: allOf(conditionsOf(body).filter((condition) => !moved.includes(condition))),
    };
  }
  return body;
}

export const opened = (item: Derived): Derived => ({
  ...item,
  barrier: undefined,
  query: { ...item.query, offset: undefined },
});

/** For a whole query: a barrier keeps the engine to one thread, and is needless where all around it is leakproof. */
export function withoutNeedlessBarriers(root: Query): Query {
  const insides = new Map<string, Query>();
  visit(root, { from: (item) => isBarrier(item) && insides.set(item.alias!.name, item.query) });
  const isPlain = plainColumnsOf(root);
  const lift = (query: Query): Query => {
    const outside = applyRules(query, [
      { from: (item) => (isBarrier(item) ? { ...item, query: selectOf([]) } : item) },
    ]);
    const isNeedless = hasOnlyLeakproofConditions(outside, isPlain);
    const from = (item: FromItem): FromItem => {
      if (!isBarrier(item)) return item;
      const whole = { ...item, query: lift(insides.get(item.alias!.name)!) };
      return isNeedless ? opened(whole) : whole;
    };
    return applyRules(outside, [{ from }]);
  };
  return lift(root);
}
