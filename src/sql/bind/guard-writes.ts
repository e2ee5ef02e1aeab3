// Applies a role's rights to the table that a statement writes to.
import { notSupported } from '../../errors.js';
import { namesOf } from '../../names.js';
import { barrier } from '../barriers.js';
import { allOf, columnOf, narrowed, predicate, selectOf } from '../build.js';
import { hasOnlyLeakproofConditions } from '../leakproof.js';
import type { Relation } from '../relation.js';
import type { Policy, Privilege, RowCommand } from '../rights.js';
import { identityOf, type EntryItem } from '../row-ids.js';
import { containsNode } from '../transform.js';
import type { Expr, ExprOf, FromItem, Query, Select } from '../tree.js';
import { bindPolicies, bindRowFilter, type PolicyCondition } from './bind-policies.js';
import { mapInOrder, type BindContext } from './context.js';

/** The row in the condition of a check. */
export const CHECKED_RANGE = '#checked';

/** Each row with this action must meet the condition, as it was or as it is written. */
export type PolicyCheck = PolicyCondition &
  Readonly<{ action: Exclude<RowCommand, 'select'>; row: 'old' | 'new' }>;

export function requireRight(
  context: BindContext,
  privilege: Privilege,
  table: Relation,
  columns?: readonly string[] | 'any',
): void {
  if (!context.checksRights) return;
  context.actor?.requireUsage(table.schema);
  context.actor?.requirePrivilege(privilege, table, columns);
}

/** As in PostgreSQL, a write that reads its table is also held to the policies for SELECT. */
export const readsRange = (query: Query, range: string): boolean =>
  containsNode(query, { expr: (expr) => expr.kind === 'column' && expr.range === range });

export async function bindChecks(
  context: BindContext,
  table: Relation,
  policies: readonly Policy[],
  action: PolicyCheck['action'],
  row: PolicyCheck['row'],
  isRead: boolean,
): Promise<PolicyCheck[]> {
  const conditions = await mapInOrder<RowCommand, PolicyCondition[]>(
    isRead ? [action, 'select'] : [action],
    (command) => {
      const clause = row === 'new' && command === action ? 'check' : 'using';
      return bindPolicies(context, table, CHECKED_RANGE, policies, command, clause);
    },
  );
  return conditions.flat().map((condition) => ({ ...condition, action, row }));
}

/** The rows that the role sees, under the target's range, and the target itself under a new one, tied to them. */
export async function splitTarget(
  context: BindContext,
  table: Relation,
  target: EntryItem,
  policies: readonly Policy[],
  commands: readonly RowCommand[],
): Promise<Readonly<{ seen: FromItem; stored: EntryItem; isSame: Expr }>> {
  if (target.table.entry.isFamily)
    throw notSupported(
      'this write to a table that has both row security and children',
      undefined,
      'Use UPDATE or DELETE, with conditions that only compare columns and constants.',
    );
  const range = target.alias!.name;
  const again = (): EntryItem => ({
    ...target,
    alias: { name: context.rangeNames.claim(range), columns: [] },
  });
  const [source, stored] = [again(), again()];
  const identity = identityOf(stored) as ExprOf<'column'>[];
  const hidden = identity.filter(({ name }) => !namesOf(table.columns).includes(name));
  const columns = [...table.columns, ...hidden].map(({ name, type }) => ({ name, type: type! }));
  const conditions = await bindRowFilter(context, table, source.alias!.name, policies, commands);
  const isSame = identity.map((own) => predicate('=', [own, columnOf(range, own.name, own.type)]));
  return { seen: barrier(range, source, columns, conditions), stored, isSame: allOf(isSame)! };
}

/** Holds an UPDATE or DELETE to the rows that its policies show. */
export async function withRowsHidden(
  context: BindContext,
  table: Relation,
  query: Query,
  policies: readonly Policy[],
  commands: readonly RowCommand[],
): Promise<Query> {
  const body = query.body as Select;
  const [target, ...others] = body.from as [EntryItem, ...FromItem[]];
  if (hasOnlyLeakproofConditions(selectOf([], body.from, body.where)))
    return narrowed(query, await bindRowFilter(context, table, target.alias!.name, policies, commands));
  const { seen, stored, isSame } = await splitTarget(context, table, target, policies, commands);
  return narrowed({ ...query, body: { ...body, from: [stored, seen, ...others] } }, [isSame]);
}
