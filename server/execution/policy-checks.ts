// WITH CHECK of row policies, and what else they ask of the rows of a write.
import type { UserTable } from '../../catalog/entry.js';
import { SqlError } from '../../src/errors.js';
import { CHECKED_RANGE, type PolicyCheck } from '../../src/sql/bind/guard-writes.js';
import { allOf, cast, integerLiteral, selectOf } from '../../src/sql/build.js';
import { withColumnsReplaced } from '../../src/sql/transform.js';
import type { Expr, FromItem } from '../../src/sql/tree.js';
import { BOOLEAN, DOUBLE } from '../../src/values/types.js';
import type { ChangeSet } from './change-set.js';
import type { Writer } from './writer.js';

/** Some rows, and their values by column. */
type Rows = Readonly<{ from: readonly FromItem[]; where: Expr; valueOf: (column: string) => Expr }>;

export async function requireMet(
  writer: Writer,
  table: UserTable,
  { name, expr, row }: PolicyCheck,
  { from, where, valueOf }: Rows,
): Promise<void> {
  const condition = withColumnsReplaced(expr, (column) =>
    column.range === CHECKED_RANGE ? valueOf(column.name) : column,
  );
  const isBroken: Expr = { kind: 'test', value: 'true', isNegated: true, args: [condition], type: BOOLEAN };
  const query = selectOf([cast(integerLiteral(1), DOUBLE)], from, allOf([where, isBroken]));
  if (await writer.prepared(query, false, (prepared) => writer.read(prepared, 0))) return;
  const policy = `policy${name === undefined ? '' : ` "${name}"`}${row === 'old' ? ' (USING expression)' : ''}`;
  throw new SqlError(
    'insufficientPrivilege',
    `new row violates row-level security ${policy} for table "${table.name}"`,
  );
}

export async function checkPolicies(
  writer: Writer,
  rows: ChangeSet,
  checks: readonly PolicyCheck[] = [],
): Promise<void> {
  for (const check of checks) {
    if (rows.rowCount === 0 || !rows.actions.includes(check.action)) continue;
    const valueOf = check.row === 'old' ? rows.oldValue : rows.newValue;
    await requireMet(writer, rows.table, check, {
      from: [rows.item],
      where: rows.does(check.action),
      valueOf,
    });
  }
}
