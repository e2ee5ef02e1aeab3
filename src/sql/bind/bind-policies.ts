// The conditions of a table's row policies, for one row.
import { SqlError } from '../../errors.js';
import { anyOf, booleanLiteral, columnOf, selectOf } from '../build.js';
import type { Relation } from '../relation.js';
import type { Policy, PolicyReading, RowCommand } from '../rights.js';
import type { Expr, Select } from '../tree.js';
import { requireBoolean, withValues } from './coercion.js';
import { mapInOrder, type BindContext } from './context.js';
import { Scope } from './scope.js';
import { inWrittenZone } from './written-zone.js';

/** A row must meet them all. Only that of a restrictive policy has a name. */
export type PolicyCondition = Readonly<{ name?: string; expr: Expr }>;

export async function bindPolicyCondition(
  context: BindContext,
  table: Relation,
  range: string,
  policy: PolicyReading,
  condition: Expr,
): Promise<Expr> {
  const columns = table.columns.map(({ name, type }) => ({
    name,
    expr: columnOf(range, name, withValues(type)),
  }));
  const scope = new Scope(undefined, { ranges: [{ ...policy.table, columns }], columns });
  const { searchPath, widths, dependencies } = policy;
  const view = { query: selectOf([]), outputNames: [], searchPath, widths };
  context.openViews.push({ ...policy.table, columns: [], view, dependencies });
  const bound = requireBoolean(context, await context.bind(context, condition, scope), 'POLICY');
  context.openViews.pop();
  return (inWrittenZone(selectOf([bound]), policy.timeZone).body as Select).items[0]!.expr;
}

/** The policies that hold for the acting role. Undefined if it sees every row. */
export function policiesFor(context: BindContext, table: Relation): readonly Policy[] | undefined {
  const policies = context.actor?.policiesOn(table);
  if (policies && context.environment.session.setting('row_security') === 'off')
    throw new SqlError(
      'insufficientPrivilege',
      `query would be affected by row-level security policy for table "${table.name}"`,
    );
  return policies;
}

/** `using` is for a row that is there, and `check` for one that is written. */
export async function bindPolicies(
  context: BindContext,
  table: Relation,
  range: string,
  policies: readonly Policy[],
  command: RowCommand,
  clause: 'using' | 'check',
): Promise<PolicyCondition[]> {
  const conditionOf = (policy: Policy): Expr | undefined => (policy[clause] ?? policy.using)?.expr;
  const own = policies.filter((policy) => [command, 'all'].includes(policy.command) && conditionOf(policy));
  const bound = await mapInOrder(own, async (policy) => {
    if (context.openPolicies.includes(policy))
      throw new SqlError(
        'invalidObjectDefinition',
        `infinite recursion detected in policy for relation "${table.name}"`,
      );
    context.openPolicies.push(policy);
    const expr = await bindPolicyCondition(context, table, range, policy, conditionOf(policy)!);
    context.openPolicies.pop();
    return { name: policy.isRestrictive ? policy.name : undefined, expr };
  });
  const permitted = anyOf(bound.flatMap(({ name, expr }) => (name === undefined ? expr : [])));
  return [{ expr: permitted ?? booleanLiteral(false) }, ...bound.filter(({ name }) => name !== undefined)];
}

/** What a row must meet to be there for each of these commands. */
export async function bindRowFilter(
  context: BindContext,
  table: Relation,
  range: string,
  policies: readonly Policy[],
  commands: readonly RowCommand[],
): Promise<Expr[]> {
  const isShared = policies.every(({ command }) => command === 'all');
  const conditions = await mapInOrder(isShared ? commands.slice(0, 1) : commands, (command) =>
    bindPolicies(context, table, range, policies, command, 'using'),
  );
  return conditions.flat().map(({ expr }) => expr);
}
