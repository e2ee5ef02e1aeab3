// Grants and policies follow the columns and tables that they name, or hold them in place.
import type { Entry } from '../../../catalog/entry.js';
import type { Protection } from '../../../catalog/rights-records.js';
import { securableOf } from '../../../catalog/rights/securables.js';
import { SqlError } from '../../../src/errors.js';
import { namesOf, sameName } from '../../../src/names.js';
import { HIVEQL_MARK } from '../../../src/sql/dialect.js';
import { hasSubquery } from '../../../src/sql/inspect.js';
import type { RowExpression } from '../../../src/sql/relation.js';
import { mentionsColumn, rewriteColumns } from '../../../src/sql/rewrite-text.js';
import type { Policy } from '../../../src/sql/rights.js';
import type { StatementContext } from '../context.js';
import { protect, rewriteRights, type Rewrite } from './recording.js';

/** `key` is that of the protection of its table. */
type Held = Readonly<{ key: string; policy: Policy }>;

const conditionsOf = ({ using, check }: Policy): RowExpression[] => [using ?? [], check ?? []].flat();

const reads = ({ dependencies }: Policy, { schema, name }: Entry): boolean =>
  dependencies.some((one) => one.schema === schema && one.name === name);

function allPolicies({ catalog }: StatementContext): Held[] {
  return [...catalog.rights].flatMap(([key, record]) =>
    ((record.kind === 'protection' && record.policies) || []).map((policy) => ({ key, policy })),
  );
}

function policiesMentioning(context: StatementContext, table: Entry, ...columns: string[]): Held[] {
  return allPolicies(context).filter(
    ({ key, policy }) =>
      (key === securableOf(table).key || reads(policy, table)) &&
      conditionsOf(policy).some(({ text }) => columns.some((column) => mentionsColumn(text, column))),
  );
}

function refuse(
  what: string,
  held: readonly Held[],
  hint = 'Drop the policy, and create it again afterwards.',
): void {
  const policy = held[0]?.policy;
  if (policy)
    throw new SqlError(
      'dependentObjectsStillExist',
      `cannot ${what} because policy "${policy.name}" on table "${policy.table.name}" depends on it`,
      { hint },
    );
}

async function changePolicies(
  context: StatementContext,
  held: readonly Held[],
  change: (policy: Policy) => Policy | [],
): Promise<void> {
  if (held.length === 0) return;
  await rewriteRights(context, () =>
    [...new Set(held.map(({ key }) => key))].map((key): Rewrite => {
      const protection = context.catalog.rights.get(key) as Protection;
      const isHeld = ({ name }: Policy): boolean =>
        held.some((one) => one.key === key && one.policy.name === name);
      return [
        key,
        { ...protection, policies: protection.policies!.flatMap((one) => (isHeld(one) ? change(one) : one)) },
      ];
    }),
  );
}

async function dropPolicies(
  context: StatementContext,
  what: string,
  held: readonly Held[],
  isCascading: boolean,
): Promise<void> {
  if (!isCascading) refuse(`drop ${what}`, held, 'Use DROP ... CASCADE to drop the policy too.');
  await changePolicies(context, held, () => []);
}

/** Those of other tables that read what is dropped. */
export async function dropPoliciesReading(
  context: StatementContext,
  doomed: readonly Entry[],
  isCascading: boolean,
): Promise<void> {
  if (allPolicies(context).length === 0) return;
  const keys = new Set(doomed.map((entry) => securableOf(entry).key));
  for (const entry of doomed) {
    const held = allPolicies(context).filter(({ key, policy }) => !keys.has(key) && reads(policy, entry));
    await dropPolicies(context, `"${entry.name}"`, held, isCascading);
  }
}

/** Writes the table's own policies without its name, and with each column as `rename` gives it. */
async function rewritePolicies(
  context: StatementContext,
  what: string,
  table: Entry,
  held: readonly Held[],
  rename?: (column: string) => string,
): Promise<void> {
  // In a subquery, a name could come to mean another column, which would change the policy unseen.
  const isPlain = ({ key, policy }: Held): boolean =>
    key === securableOf(table).key &&
    conditionsOf(policy).every(({ expr, text }) => !hasSubquery(expr) && !text.startsWith(HIVEQL_MARK));
  refuse(
    what,
    held.filter((one) => !isPlain(one)),
  );
  for (const one of held) {
    const [using, check] = await Promise.all(
      [one.policy.using, one.policy.check].map(
        async (part) => part && rewriteColumns(part, one.policy.table.name, rename),
      ),
    );
    await changePolicies(context, [one], (policy) => ({ ...policy, using, check }));
  }
}

export function followMove(context: StatementContext, entry: Entry): Promise<void> {
  const isNamedBy = ({ key, policy }: Held): boolean =>
    key === securableOf(entry).key &&
    conditionsOf(policy).some(({ text }) => mentionsColumn(text, policy.table.name));
  const held = allPolicies(context).filter((one) => reads(one.policy, entry) || isNamedBy(one));
  return rewritePolicies(context, `rename or move "${entry.name}"`, entry, held);
}

/** A dump would take the new column for the one that a policy's subquery means. */
export function requireAddable(context: StatementContext, table: Entry, column: string): void {
  refuse(
    `add column "${column}"`,
    policiesMentioning(context, table, column).filter(({ policy }) => reads(policy, table)),
  );
}

/** For OR REPLACE, which keeps the rights. */
export function followReplacement(context: StatementContext, before: Entry, after: Entry): Promise<void> {
  const kept = (column: string): string | undefined =>
    namesOf(after.columns).find((own) => sameName(own, column));
  for (const { name } of before.columns)
    if (kept(name) === undefined) refuse(`drop column "${name}"`, policiesMentioning(context, before, name));
  return followInGrants(context, after, kept);
}

export function requireRetypable(context: StatementContext, table: Entry, column: string): void {
  if (policiesMentioning(context, table, column).length > 0)
    throw new SqlError('featureNotSupported', 'cannot alter type of a column used in a policy definition');
}

/** `rename` gives a column's new name, or undefined for one that is gone. */
async function followInGrants(
  context: StatementContext,
  table: Entry,
  rename: (column: string) => string | undefined,
): Promise<void> {
  const securable = securableOf(table);
  if (!context.actor.protectionOf(securable).grants?.some(({ column }) => column !== undefined)) return;
  await protect(context, securable, (protection) => ({
    ...protection,
    grants: protection.grants!.flatMap((grant) => {
      const column = grant.column === undefined ? undefined : rename(grant.column);
      return grant.column !== undefined && column === undefined ? [] : { ...grant, column };
    }),
  }));
}

/** `index` is the column's place among those that the table has by now. */
export async function followColumnDrop(
  context: StatementContext,
  table: Entry,
  column: string,
  index: number,
  isCascading: boolean,
): Promise<void> {
  await dropPolicies(context, `column "${column}"`, policiesMentioning(context, table, column), isCascading);
  await followInGrants(context, table, (name) => (name === column ? undefined : name));
  const { oid } = table;
  const narrowed = allPolicies(context).filter(({ policy }) => index < (policy.widths[oid] ?? 0));
  await changePolicies(context, narrowed, (policy) => ({
    ...policy,
    widths: { ...policy.widths, [oid]: policy.widths[oid]! - 1 },
  }));
}

export async function followColumnRename(
  context: StatementContext,
  table: Entry,
  from: string,
  to: string,
): Promise<void> {
  const rename = (name: string): string => (sameName(name, from) ? to : name);
  await rewritePolicies(
    context,
    `rename column "${from}"`,
    table,
    policiesMentioning(context, table, from, to),
    rename,
  );
  await followInGrants(context, table, rename);
}
