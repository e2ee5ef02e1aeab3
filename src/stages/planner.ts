// Walks a query from the inside out, runs each stage that it meets, and replaces the stage by its result.
import { mapInOrder } from '../sql/bind/context.js';
import { containsNode, leavesOf, mapInTurn, partsOf, replaceInClauses, visit } from '../sql/transform.js';
import type { CommonTable, Expr, ExprOf, FromItem, Query, Select } from '../sql/tree.js';
import { runComputedTable } from './computed-table.js';
import {
  hasStages,
  isCommonTable,
  isRepeatable,
  outerColumnsOf,
  queryOfExpr,
  queryOfItem,
} from '../sql/inspect.js';
import { lockRows } from './locked-rows.js';
import { runSeriesAggregates } from './series-aggregates.js';
import { withEdgeRows } from './edge-stage.js';
import { withKeyTotals } from './totals-stage.js';
import type { StageRun } from './stage-run.js';
import { EMPTY_SCOPE, standAlone, type OuterScope } from './outer-scope.js';

export const runStages = async (run: StageRun, query: Query): Promise<Query> =>
  new Planner(run).query(await withKeyTotals(run, await withEdgeRows(run, query)), EMPTY_SCOPE);

/** Where a join can give NULLs for several items at once, WHERE says nothing about one item's rows. */
const keepsRows = (item: FromItem): boolean =>
  item.kind !== 'join' ||
  (keepsRows(item.left) &&
    (item.joinType === 'inner'
      ? keepsRows(item.right)
      : item.joinType === 'left' && item.right.kind !== 'join'));

/** Whether a stage inside the query uses one of its FROM items. */
function feedsStage(query: Query, { from }: Select): boolean {
  const ranges = new Set(from.flatMap(leavesOf).map(({ alias }) => alias?.name));
  const uses = (inner: Query): boolean =>
    hasStages(inner) && outerColumnsOf(inner).some(({ range }) => ranges.has(range));
  if (from.flatMap(leavesOf).some((item) => uses(queryOfItem(item)))) return true;
  return containsNode(query, { expr: (expr) => expr.kind === 'subquery' && uses(expr.query) });
}

class Planner {
  constructor(private readonly run: StageRun) {}

  async query(written: Query, outer: OuterScope): Promise<Query> {
    if (!hasStages(written)) return written;
    let scope = outer;
    const commonTables = await mapInOrder(written.commonTables, async (table): Promise<CommonTable> => {
      const staged = { ...table, query: await this.query(table.query, scope) };
      const item: FromItem = { kind: 'table', table: { name: table.alias.name } };
      const around = (settled: CommonTable): OuterScope => ({
        ...scope,
        commonTables: [...scope.commonTables, settled],
      });
      const needsCopy =
        !isRepeatable(staged.query) &&
        outerColumnsOf(staged.query).length === 0 &&
        mayBeReadTwice(written, table);
      const settled = needsCopy
        ? { ...staged, query: queryOfItem(await this.copyOf(item, around(staged))) }
        : staged;
      scope = around(settled);
      return settled;
    });
    const withTables = scope;
    let { body } = written;
    if (body.kind === 'set-operation')
      body = {
        ...body,
        left: await this.query(body.left, scope),
        right: await this.query(body.right, scope),
      };
    if (body.kind === 'select') {
      const conditions = body.where && body.from.every(keepsRows) ? partsOf(body.where, 'and') : [];
      const isUsable = (inner: Query): boolean => !hasStages(inner) && isRepeatable(inner);
      scope = {
        ...scope,
        conditions: [
          ...scope.conditions,
          ...conditions.filter((condition) => isUsable(queryOfExpr(condition))),
        ],
      };
      const isReread = feedsStage(written, body);
      const from = await mapInOrder(body.from, async (item) => {
        const staged = await this.from(item, scope, isReread);
        scope = { ...scope, from: [...scope.from, staged] };
        return staged;
      });
      body = { ...body, from };
      const sets = body.groupBy.filter(({ kind }) => kind === 'grouping-set');
      const totalled = sets.flatMap((set) => outerColumnsOf(queryOfExpr(set)));
      scope = { ...scope, totalled: [...scope.totalled, ...totalled] };
    }
    const query = await this.subqueries({ ...written, commonTables, body }, scope);
    return query.locking
      ? lockRows(this.run, query, outer)
      : runSeriesAggregates(this.run, query, withTables);
  }

  /** With `isReread`, a stage reads the item too, and must find the same rows. */
  private async from(item: FromItem, scope: OuterScope, isReread: boolean): Promise<FromItem> {
    if (item.kind === 'computed')
      return runComputedTable(this.run, { ...item, input: await this.query(item.input, scope) }, scope);
    if (item.kind === 'join') {
      const left = await this.from(item.left, scope, isReread);
      const right = await this.from(item.right, { ...scope, from: [...scope.from, left] }, isReread);
      // WHERE sees the NULLs of a row without a partner, and ON must have tried every partner by then.
      const optional = new Set(
        item.joinType === 'inner' ? [] : leavesOf(right).map(({ alias }) => alias?.name),
      );
      const conditions = scope.conditions.filter(
        (condition) => !outerColumnsOf(queryOfExpr(condition)).some(({ range }) => optional.has(range)),
      );
      const joined = { ...scope, conditions, from: [...scope.from, left, right] };
      return { ...item, left, right, condition: item.condition && (await this.expr(item.condition, joined)) };
    }
    let staged = item;
    if (item.kind === 'derived') staged = { ...item, query: await this.query(item.query, scope) };
    if (item.kind === 'function') staged = { ...item, call: await this.expr(item.call, scope) };
    const needsCopy =
      isReread && !isRepeatable(queryOfItem(staged)) && outerColumnsOf(queryOfItem(staged)).length === 0;
    return needsCopy ? this.copyOf(staged, scope) : staged;
  }

  private async copyOf(item: FromItem, scope: OuterScope): Promise<FromItem> {
    const table = await this.run.keep('Rows that are read twice', standAlone(queryOfItem(item), scope));
    return { kind: 'table', table, alias: item.alias && { ...item.alias, columns: [] } };
  }

  private async expr(expr: Expr, scope: OuterScope): Promise<Expr> {
    return ((await this.subqueries(queryOfExpr(expr), scope)).body as Select).items[0]!.expr;
  }

  private subqueries(query: Query, scope: OuterScope): Promise<Query> {
    return mapInTurn<ExprOf<'subquery'>>(
      (map) =>
        replaceInClauses(query, (expr) =>
          expr.kind === 'subquery' && hasStages(queryOfExpr(expr)) ? map(expr) : undefined,
        ),
      async (expr) => ({
        ...expr,
        args: await mapInOrder(expr.args, (arg) => this.expr(arg, scope)),
        query: await this.query(expr.query, scope),
      }),
    );
  }
}

function mayBeReadTwice(query: Query, { alias }: CommonTable): boolean {
  let count = 0;
  visit(query, {
    from: (item) => isCommonTable(item, alias.name) && count++,
    query: (inner) => inner.body.kind === 'select' && feedsStage(inner, inner.body) && count++,
  });
  return count > 1;
}
