// New names for relations and columns. All that names them follows.
import { qualifiedName } from '../../catalog/catalog.js';
import { sqlNameOf, type Entry, type UserEntry, type UserTable } from '../../catalog/entry.js';
import { SqlError } from '../../src/errors.js';
import { namesOf, sameName } from '../../src/names.js';
import { targetColumns } from '../../src/sql/bind/bind-modification.js';
import { columnsNamed } from '../../src/sql/bind/scope.js';
import { dottedName } from '../../src/sql/build.js';
import type { ForeignKey, Index, RowExpression } from '../../src/sql/relation.js';
import { renameMentions, rewriteColumns, rewriteSequenceNames } from '../../src/sql/rewrite-text.js';
import type { StatementContext } from './context.js';
import { lockDefinitions } from './definition-locks.js';
import { follow, readersOf, viewsOn } from './kept-queries.js';
import { lockTables } from './locking.js';
import { moveRows, rebuild } from './rebuild.js';
import { followColumnRename, followMove } from './rights/policy-dependents.js';
import { drawsFrom, tablesDrawingFrom, withDefault } from './sequences.js';
import { amend, claimName, namedAs, replace } from './tables.js';

/** Locks it with all that holds its name, or with `forColumn` those of its columns. */
async function lockNamed<Found extends Entry>(
  context: StatementContext,
  find: () => Found,
  forColumn = false,
): Promise<Found> {
  const [entry] = await lockDefinitions(context, () => {
    const [found, { catalog }] = [find(), context];
    const drawing = found.kind === 'sequence' ? tablesDrawingFrom(catalog, found) : [];
    const children = catalog.referencesTo(found.oid).map(({ child }) => child);
    const linked = forColumn ? [...children, ...catalog.sequencesOf(found.oid)] : drawing;
    return [found, ...viewsOn(context, found), ...linked] as const;
  });
  await lockTables(context, [entry], 'replace rows');
  return find();
}

async function renameInDefaults(context: StatementContext, before: Entry, after: Entry): Promise<void> {
  const rename = (written: string): string =>
    sameName(written, sqlNameOf(before)) ? sqlNameOf(after) : written;
  for (const table of tablesDrawingFrom(context.catalog, before)) {
    const columns = await Promise.all(
      table.columns.map(async (column) =>
        drawsFrom(column, before)
          ? withDefault(column, rewriteSequenceNames(column.defaultText!, rename))
          : column,
      ),
    );
    await amend(context, { ...table, columns });
  }
}

/** Gives a table, view or sequence another name, or with its sequences another schema. */
export async function move(
  context: StatementContext,
  find: () => Entry,
  to: Readonly<{ schema?: string; name?: string }>,
): Promise<void> {
  const before = await lockNamed(context, find);
  await followMove(context, before);
  const schema = to.schema ?? before.schema;
  const after = { ...before, ...namedAs(context, schema, to.name ?? before.spelling ?? before.name) };
  if (qualifiedName(after) !== qualifiedName(before)) {
    if (context.catalog.find(after, []))
      throw new SqlError('duplicateTable', `relation "${after.name}" already exists`);
    await claimName(context, after);
  }
  const readers = await readersOf(context, before);
  if (before.kind === 'table') await moveRows(context, before, after as UserTable);
  else
    await (
      await context.transaction.writer()
    ).define({ kind: 'create-schema', schema: (after.storedAs ?? after).schema });
  await replace(context, before, after.kind === 'table' ? { ...after, hiveText: undefined } : after);
  await follow(context, readers, before, { after });
  if (before.kind === 'sequence') await renameInDefaults(context, before, after);
  if (schema === before.schema) return;
  for (const { oid } of context.catalog.sequencesOf(before.oid))
    await move(context, () => context.catalog.withOid(oid)!, { schema });
}

async function withColumnRenamed(table: UserTable, from: string, to: string): Promise<UserTable> {
  const rename = (name: string): string => (sameName(name, from) ? to : name);
  const rewrite = (expression: RowExpression): Promise<RowExpression> =>
    rewriteColumns(expression, '', rename);
  const rewriteAll = <Part extends RowExpression>(parts: readonly Part[]): Promise<Part[]> =>
    Promise.all(parts.map(async (part) => ({ ...part, ...(await rewrite(part)) })));
  const rewriteIndex = async ({ text, unique, ...index }: Index): Promise<Index> => ({
    ...index,
    text: renameMentions(text, from, to),
    unique: unique && {
      ...unique,
      parts: await rewriteAll(unique.parts),
      where: unique.where && (await rewrite(unique.where)),
    },
  });
  const { columns, keys, checks = [], foreignKeys, indexes, hive, partitionKey } = table;
  return {
    ...table,
    columns: await Promise.all(
      columns.map(async (column) => ({
        ...column,
        name: rename(column.name),
        generated: column.generated && (await rewrite(column.generated)),
      })),
    ),
    keys: keys?.map((key) => ({ ...key, columns: key.columns.map(rename) })),
    checks: await rewriteAll(checks),
    partitionKey: partitionKey && { ...partitionKey, parts: await rewriteAll(partitionKey.parts) },
    foreignKeys: foreignKeys?.map((key) => ({ ...key, columns: key.columns.map(rename) })),
    indexes: indexes && (await Promise.all(indexes.map(rewriteIndex))),
    hive: hive && { ...hive, partitionColumns: hive.partitionColumns.map(rename) },
    hiveText: undefined,
    isReshaped: true,
  };
}

export async function renameColumn(
  context: StatementContext,
  find: () => UserEntry,
  written: string,
  to: string,
): Promise<void> {
  const before = await lockNamed(context, find, true);
  const [column] = targetColumns(before, [written]);
  const [from, index] = [column!.name, before.columns.indexOf(column!)];
  if (from === to || columnsNamed(before.columns, to).some((other) => other !== column))
    throw new SqlError('duplicateColumn', `column "${to}" of relation "${before.name}" already exists`);
  const readers = await readersOf(context, before);
  await followColumnRename(context, before, from, to);
  let after: UserEntry = { ...before, columns: before.columns.with(index, { ...column!, name: to }) };
  if (before.kind === 'table') {
    after = await withColumnRenamed(before, from, to);
    await rebuild(context, before, after, new Map([[to, dottedName([from])]]));
  }
  await replace(context, before, after);
  const followed = (key: ForeignKey): ForeignKey =>
    key.parentOid === before.oid
      ? { ...key, parentColumns: key.parentColumns.map((name) => (name === from ? to : name)) }
      : key;
  for (const child of new Set(context.catalog.referencesTo(before.oid).map((reference) => reference.child)))
    await amend(context, { ...child, foreignKeys: child.foreignKeys!.map(followed) });
  for (const sequence of context.catalog.sequencesOf(before.oid))
    if (sequence.owner!.column === from)
      await amend(context, { ...sequence, owner: { ...sequence.owner!, column: to } });
  // A view goes on calling it by its old name, as an alias.
  const oldNames = namesOf(before.columns).slice(0, index + 1);
  const seeing = readers.filter(({ kept }) => index < (kept.view.widths?.[before.oid] ?? Infinity));
  await follow(context, seeing, before, {
    after,
    columns: (aliases) => [...aliases, ...oldNames.slice(aliases.length)],
  });
}
