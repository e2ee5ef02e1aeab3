// Giving a table keys, checks and foreign keys, and making sure that its rows obey them.
import type { Catalog } from '../../catalog/catalog.js';
import { defaultName, keyNameOf } from '../../catalog/default-names.js';
import { spellingOf, type UserTable } from '../../catalog/entry.js';
import { batchesOf } from '../../src/engine/engine.js';
import { SqlError, notSupported, type Condition } from '../../src/errors.js';
import { namesOf, quoteName, sameName } from '../../src/names.js';
import { targetColumns } from '../../src/sql/bind/bind-modification.js';
import { literalOf, selectOf } from '../../src/sql/build.js';
import { hasSubquery } from '../../src/sql/inspect.js';
import type { Reference, TableParts } from '../../src/sql/parse/lower-table-parts.js';
import { lowerStoredQuery } from '../../src/sql/parser.js';
import { planQuery } from '../../src/sql/plan.js';
import type { Check, Comments, ForeignKey, Index, Key, RowExpression } from '../../src/sql/relation.js';
import { columnsIn, rewriteColumns } from '../../src/sql/rewrite-text.js';
import type { Expr, Query } from '../../src/sql/tree.js';
import {
  isChar,
  isDateOrTimestamp,
  isInteger,
  isNumber,
  isSameEnum,
  typeName,
  type SqlType,
} from '../../src/values/types.js';
import type { StatementContext } from './context.js';
import { shareDefinitions } from './definition-locks.js';
import { bindEnvironment } from './environment.js';
import { isShared } from './isolation.js';
import { lockTables } from './locking.js';
import { withQualifiedCalls } from './row-functions.js';
import { runnerFor } from './running.js';
import { writableTable } from './writing.js';

export type Constraint = Key | Check | ForeignKey;

export const constraintsOf = ({ keys = [], checks = [], foreignKeys = [] }: UserTable): Constraint[] => [
  ...keys.filter(({ isIndex }) => !isIndex),
  ...checks,
  ...foreignKeys,
];

/** Those of its keys too, each of which has an index of its name. */
export const indexNamesOf = ({ keys = [], indexes = [] }: UserTable): string[] =>
  [...keys, ...indexes].map(({ name }) => name!);

/** In lower case: the names that a new index or sequence beside this table cannot have. */
export function takenNames(catalog: Catalog, table: UserTable): Set<string> {
  const others = [...(catalog.findSchema(table.schema)?.entries.values() ?? [])].filter(
    ({ oid }) => oid !== table.oid,
  );
  const names = [...others, table].flatMap((entry) => [
    entry.name,
    ...(entry.kind === 'table' ? indexNamesOf(entry) : []),
  ]);
  return new Set(names.map((name) => name.toLowerCase()));
}

/** Changes the constraint and the index of this name. */
export function withParts(
  table: UserTable,
  name: string,
  change: Comments & Readonly<{ name?: string }>,
): UserTable {
  const changed = <Part extends Readonly<{ name?: string }>>(parts?: readonly Part[]): Part[] | undefined =>
    parts?.map((part) => (sameName(part.name!, name) ? { ...part, ...change } : part));
  const { keys, checks, foreignKeys, indexes } = table;
  return {
    ...table,
    keys: changed(keys),
    checks: changed(checks),
    foreignKeys: changed(foreignKeys),
    indexes: changed(indexes),
  };
}

export function requireNewConstraint(table: UserTable, name: string): void {
  if (
    [...indexNamesOf(table), ...constraintsOf(table).map((other) => other.name!)].some((other) =>
      sameName(other, name),
    )
  )
    throw new SqlError('duplicateObject', `constraint "${name}" for relation "${table.name}" already exists`);
}

/** Gives it without the name of its table. */
export async function rowExpression(
  context: StatementContext,
  table: UserTable,
  written: RowExpression,
  place: string,
): Promise<RowExpression> {
  if (hasSubquery(written.expr)) throw new SqlError('featureNotSupported', `cannot use subquery in ${place}`);
  const expression = await rewriteColumns(
    { ...written, text: await withQualifiedCalls(context, written.text) },
    table.name,
  );
  for (const name of columnsIn(expression.expr)) targetColumns(table, [name]);
  return expression;
}

export function withKey(catalog: Catalog, table: UserTable, written: Key): UserTable {
  const { keys = [] } = table;
  if (written.isPrimary && keys.some(({ isPrimary }) => isPrimary))
    throw new SqlError(
      'invalidTableDefinition',
      `multiple primary keys for table "${table.name}" are not allowed`,
    );
  if (written.name !== undefined) requireNewConstraint(table, written.name);
  const key = { ...written, columns: namesOf(targetColumns(table, written.columns)) };
  const name = key.name ?? keyNameOf(spellingOf(table), key, takenNames(catalog, table));
  const columns = table.columns.map((column) =>
    key.isPrimary && key.columns.includes(column.name) ? { ...column, isNotNull: true } : column,
  );
  return { ...table, columns, keys: [...keys, { ...key, name }] };
}

function nameFor(
  table: UserTable,
  written: string | undefined,
  columns: readonly string[],
  label: string,
): string {
  if (written !== undefined) return (requireNewConstraint(table, written), written);
  const taken = new Set(constraintsOf(table).map(({ name }) => name!.toLowerCase()));
  return defaultName(spellingOf(table), columns, label, taken);
}

export const isKeyOf = (key: Key, columns: readonly string[]): boolean =>
  key.columns.length === columns.length && key.columns.every((name) => columns.includes(name));

const canRefer = (child: SqlType, parent: SqlType): boolean =>
  (child.kind === parent.kind && isSameEnum(child, parent)) ||
  (isInteger(child) && isNumber(parent)) ||
  [child, parent].every(isDateOrTimestamp);

export function checkReferenceTypes(child: UserTable, key: ForeignKey, parent: UserTable): void {
  const targets = targetColumns(parent, key.parentColumns);
  for (const [i, { name, type }] of targetColumns(child, key.columns).entries()) {
    const target = targets[i]!;
    if (canRefer(type, target.type)) continue;
    throw new SqlError('datatypeMismatch', `foreign key constraint "${key.name}" cannot be implemented`, {
      detail: `Key columns "${name}" and "${target.name}" are of incompatible types: ${typeName(type)} and ${typeName(target.type)}.`,
    });
  }
}

async function foreignKeyOf(
  context: StatementContext,
  table: UserTable,
  written: Reference,
): Promise<ForeignKey> {
  const { parent: parentName, ...rest } = written;
  const found = writableTable(context, parentName);
  const parent = found.oid === table.oid ? table : found;
  if (parent.partitionKey)
    throw notSupported('a foreign key that refers to a partitioned table', parentName.position);
  if (parent === found) await shareDefinitions(context, [found]);
  if (isShared(parent) !== isShared(table))
    throw new SqlError(
      'invalidTableDefinition',
      'a foreign key cannot join a temporary table and a permanent one',
    );
  if (parent.onCommit === 'delete rows' && !table.onCommit)
    throw notSupported('a foreign key to a table with ON COMMIT DELETE ROWS from one that keeps its rows');
  const own = targetColumns(table, written.columns);
  const columns = namesOf(own);
  const parentColumns =
    written.parentColumns.length > 0
      ? namesOf(targetColumns(parent, written.parentColumns))
      : parent.keys?.find(({ isPrimary }) => isPrimary)?.columns;
  if (!parentColumns)
    throw new SqlError('undefinedObject', `there is no primary key for referenced table "${parent.name}"`);
  context.actor.requireUsage(parent.schema);
  context.actor.requirePrivilege('references', parent, parentColumns);
  if (!parent.keys?.some((key) => isKeyOf(key, parentColumns)))
    throw new SqlError(
      'invalidForeignKey',
      `there is no unique constraint matching given keys for referenced table "${parent.name}"`,
    );
  if (columns.length !== parentColumns.length)
    throw new SqlError(
      'invalidForeignKey',
      'number of referencing and referenced columns for foreign key disagree',
    );
  if (
    own.some(({ generated }) => generated) &&
    /set|cascade,/.test(`${written.onUpdate},${written.onDelete}`)
  )
    throw notSupported('a foreign key whose action would write to a generated column');
  const key = {
    ...rest,
    name: nameFor(table, written.name, columns, 'fkey'),
    columns,
    parentOid: parent.oid,
    parentColumns,
  };
  checkReferenceTypes(table, key, parent);
  return key;
}

export async function withChecksAndReferences(
  context: StatementContext,
  given: UserTable,
  { checks = [], references = [] }: TableParts,
): Promise<UserTable> {
  let table = given;
  for (const written of checks) {
    const expression = await rowExpression(context, table, written, 'check constraint');
    const used = new Set(columnsIn(expression.expr).map((name) => targetColumns(table, [name])[0]!.name));
    const name = nameFor(table, written.name, used.size === 1 ? [...used] : [], 'check');
    table = { ...table, checks: [...(table.checks ?? []), { ...written, ...expression, name }] };
  }
  for (const written of references)
    table = {
      ...table,
      foreignKeys: [...(table.foreignKeys ?? []), await foreignKeyOf(context, table, written)],
    };
  return table;
}

const sqlOf = ({ schema, name }: UserTable): string => `only ${quoteName(schema)}.${quoteName(name)}`;

async function hasRow(context: StatementContext, query: Query): Promise<boolean> {
  const plan = await planQuery({ ...query, limit: literalOf('number', '1') }, bindEnvironment(context, true));
  const rows = (await runnerFor(context, plan)).run(plan, context.settings.textStyle.timeZone);
  let isFound = false;
  for await (const { rowCount } of batchesOf(rows, context.signal)) isFound ||= rowCount > 0;
  return isFound;
}

/** Among the table's own rows. The condition is unbound. */
export const hasRowWhere = (
  context: StatementContext,
  { schema, name }: UserTable,
  where: Expr,
): Promise<boolean> =>
  hasRow(
    context,
    selectOf([literalOf('number', '1')], [{ kind: 'table', table: { schema, name, isOnly: true } }], where),
  );

async function refuseRows(
  context: StatementContext,
  sql: string,
  condition: Condition,
  message: string,
): Promise<void> {
  if (await hasRow(context, await lowerStoredQuery(`select 1 from ${sql}`)))
    throw new SqlError(condition, message);
}

async function validateForeignKey(
  context: StatementContext,
  table: UserTable,
  key: ForeignKey,
): Promise<void> {
  if (key.isNotValid || table.rowCount === 0) return;
  await lockTables(context, [context.catalog.withOid(key.parentOid)!], 'replace rows');
  const parent = context.catalog.withOid(key.parentOid) as UserTable;
  const own = key.columns.map((name) => `c.${quoteName(name)}`);
  const isBound = own.map((column) => `${column} is not null`).join(key.isMatchFull ? ' or ' : ' and ');
  const matches = targetColumns(parent, key.parentColumns)
    .map(({ name, type }, i) => `${own[i]}${isChar(type) ? '::bpchar' : ''} = p.${quoteName(name)}`)
    .join(' and ');
  await refuseRows(
    context,
    `${sqlOf(table)} c where (${isBound}) and not exists (select 1 from ${sqlOf(parent)} p where ${matches})`,
    'foreignKeyViolation',
    `insert or update on table "${table.name}" violates foreign key constraint "${key.name}"`,
  );
}

/** For a table that is locked, and is so in the catalog. It also finds a check that cannot be computed. */
export async function validate(
  context: StatementContext,
  table: UserTable,
  constraints: readonly Constraint[],
): Promise<void> {
  for (const constraint of constraints) {
    if ('parentOid' in constraint) await validateForeignKey(context, table, constraint);
    else if ('expr' in constraint) {
      const { text, name, isNotValid } = constraint;
      const message = `check constraint "${name}" of relation "${table.name}" is violated by some row`;
      await refuseRows(
        context,
        `${sqlOf(table)} where not (${text})${isNotValid ? ' and false' : ''}`,
        'checkViolation',
        message,
      );
    } else if (constraint.nullsNotDistinct) {
      const groups = `${sqlOf(table)} group by ${constraint.columns.map(quoteName).join(', ')} having count(*) > 1`;
      await refuseRows(
        context,
        groups,
        'uniqueViolation',
        `could not create unique index "${constraint.name}"`,
      );
    }
  }
}

/** Likewise for indexes, of which only the unique ones can be broken. */
export async function validateIndexes(
  context: StatementContext,
  table: UserTable,
  indexes: readonly Index[] = [],
): Promise<void> {
  for (const { name, unique } of indexes) {
    if (!unique) continue;
    const { parts, where, nullsNotDistinct } = unique;
    const names = parts.map((_, i) => `part${i}`);
    const values = `select ${parts.map(({ text }) => text).join(', ')} from ${sqlOf(table)} where ${where?.text ?? true}`;
    const isWhole = nullsNotDistinct ? true : names.map((part) => `${part} is not null`).join(' and ');
    await refuseRows(
      context,
      `(${values}) indexed (${names.join()}) where ${isWhole} group by ${names.join()} having count(*) > 1`,
      'uniqueViolation',
      `could not create unique index "${name}"`,
    );
  }
}
