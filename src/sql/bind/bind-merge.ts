import { SqlError } from '../../errors.js';
import { namesOf } from '../../names.js';
import { DEFAULT, booleanLiteral, selectOf } from '../build.js';
import type { Merge, MergeClause } from '../parse/lower-modification.js';
import type { Relation } from '../relation.js';
import type { EntryItem } from '../row-ids.js';
import type { Expr, FromItem, Query } from '../tree.js';
import { bindExpression } from './bind-expression.js';
import { bindFromItem } from './bind-from.js';
import {
  assigned,
  assignedRow,
  assignedValues,
  checkRowAssignments,
  refuseCallsOverRows,
  refuseSettingChanges,
  targetColumns,
  targetItem,
} from './bind-modification.js';
import { policiesFor } from './bind-policies.js';
import { requireBoolean } from './coercion.js';
import { mapInOrder, type BindContext } from './context.js';
import { bindChecks, requireRight, splitTarget, type PolicyCheck } from './guard-writes.js';
import { joinVisible, type Item } from './ranges.js';
import { NOTHING_VISIBLE, Scope } from './scope.js';

/** `columns` are those that it gives a value, which for an insert are all. */
export type BoundClause = Pick<MergeClause, 'isMatched' | 'action'> &
  Readonly<{ columns: readonly string[] }>;

/**
 * The query's one FROM item is a left join of the source with the table. For each clause in turn, its items are the
 * condition and then the values. Under row security, the source is first joined with the rows that the role sees.
 */
export type BoundMerge = Readonly<{
  kind: 'merge';
  query: Query;
  clauses: readonly BoundClause[];
  checks?: readonly PolicyCheck[];
}>;

function valuesOf(
  table: Relation,
  clause: MergeClause,
  isHive: boolean | undefined,
): Readonly<{ values: readonly Expr[]; columns: readonly string[] }> {
  if (clause.action === 'update') return assignedValues(table, clause.assignments, isHive);
  if (clause.action !== 'insert') return { values: [], columns: [] };
  const targets = targetColumns(table, clause.columns);
  const row = assignedRow(table, targets, { ...clause, isHive }, clause.values);
  const values = table.columns.map(
    (column) => row[targets.indexOf(column)] ?? assigned(DEFAULT, column, isHive),
  );
  return { values, columns: namesOf(table.columns) };
}

const leftJoin = (left: FromItem, right: FromItem, condition: Expr): FromItem => ({
  kind: 'join',
  joinType: 'left',
  left,
  right,
  condition,
});

export async function bindMerge(
  context: BindContext,
  table: Relation,
  { from, condition, clauses: written, isHive }: Merge,
  outer: Scope,
): Promise<BoundMerge> {
  const named = targetItem(table, from[0] as Item<'table'>);
  const target = await bindFromItem(context, named, outer, NOTHING_VISIBLE);
  const source = await bindFromItem(context, from[1], outer, NOTHING_VISIBLE);
  const both = new Scope(outer, joinVisible(target.visible, source.visible));
  const on = requireBoolean(context, await bindExpression(context, condition, both), 'JOIN/ON');
  const items: Expr[] = [];
  const clauses = await mapInOrder(written, async (clause, i): Promise<BoundClause> => {
    const { isMatched, action } = clause;
    if (written.slice(0, i).some((earlier) => earlier.isMatched === isMatched && !earlier.condition))
      throw new SqlError('syntaxError', 'unreachable WHEN clause specified after unconditional WHEN clause');
    if (clause.action === 'update') await checkRowAssignments(context, clause.assignments, [], both);
    const bind = (expr: Expr): Promise<Expr> =>
      bindExpression(context, expr, isMatched ? both : new Scope(outer, source.visible));
    const { values, columns } = valuesOf(table, clause, isHive);
    if (action === 'insert') {
      const given = namesOf(targetColumns(table, clause.columns).slice(0, clause.values.length));
      requireRight(context, action, table, given.length > 0 ? given : 'any');
    } else if (action === 'nothing') requireRight(context, 'select', table, 'any');
    else requireRight(context, action, table, action === 'update' ? columns : undefined);
    items.push(requireBoolean(context, await bind(clause.condition ?? booleanLiteral(true)), 'WHEN'));
    items.push(...(await mapInOrder(values, bind)));
    return { isMatched, action, columns };
  });
  refuseCallsOverRows(selectOf([on, ...items]), 'MERGE');
  refuseSettingChanges(context);
  const policies = policiesFor(context, table);
  if (!policies)
    return { kind: 'merge', query: selectOf(items, [leftJoin(source.item, target.item, on)]), clauses };
  const { seen, stored, isSame } = await splitTarget(context, table, target.item as EntryItem, policies, [
    'select',
  ]);
  const checks: PolicyCheck[] = [];
  for (const action of new Set(clauses.map((clause) => clause.action))) {
    if (action === 'update' || action === 'delete')
      checks.push(...(await bindChecks(context, table, policies, action, 'old', false)));
    if (action === 'update' || action === 'insert')
      checks.push(...(await bindChecks(context, table, policies, action, 'new', action === 'update')));
  }
  const join = leftJoin(leftJoin(source.item, seen, on), stored, isSame);
  return { kind: 'merge', query: selectOf(items, [join]), clauses, checks };
}
