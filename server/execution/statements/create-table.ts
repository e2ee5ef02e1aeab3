import type { UserTable } from '../../../catalog/entry.js';
import { HIVEQL_MARK } from '../../../src/sql/dialect.js';
import type { CreateTable } from '../../../src/sql/parse/lower-definition.js';
import type { Key } from '../../../src/sql/relation.js';
import { checkExpressions, withCompleteColumns } from '../columns.js';
import { validate, withChecksAndReferences, withKey } from '../constraints.js';
import type { StatementContext } from '../context.js';
import { lockDefinitions } from '../definition-locks.js';
import { prepareReplacement } from '../dropping.js';
import { withResolvedTypes } from '../enums.js';
import { requirePartitionable, tableWithId } from '../inheritance/alter.js';
import { link, requireParent } from '../inheritance/links.js';
import { withInheritedParts } from '../inheritance/new-child.js';
import { partitionKeyOf } from '../inheritance/partition-keys.js';
import { withCopiedIndexes, withLikes } from '../like.js';
import type { Executable } from '../portal.js';
import { owned } from '../rights/ownership.js';
import { amend, createRelation, namedAs, schemaFor } from '../tables.js';
import { writableTable, writeCommand } from '../writing.js';

/** The primary key comes first, and as in PostgreSQL a key that is written twice is made once. */
function distinctKeys(keys: readonly Key[]): Key[] {
  const sorted = keys.toSorted((a, b) => Number(b.isPrimary) - Number(a.isPrimary));
  const isRepeat = (key: Key, other: Key): boolean =>
    other.columns.join() === key.columns.join() && other.nullsNotDistinct === key.nullsNotDistinct;
  return sorted.filter(
    (key, i) =>
      key.isPrimary ||
      key.isIndex === true ||
      key.name !== undefined ||
      !sorted.slice(0, i).some((other) => isRepeat(key, other)),
  );
}

async function lockParents(
  context: StatementContext,
  { parents = [], bound }: CreateTable,
): Promise<UserTable[]> {
  const tables = await lockDefinitions(context, () =>
    parents.map((name) => owned(context, writableTable(context, name))),
  );
  for (const table of tables) requireParent(table, bound !== undefined);
  return tables;
}

export function planCreateTable(context: StatementContext, written: CreateTable): Executable {
  const { target, text, bound, partitionKey } = written;
  return writeCommand(context, 'CREATE TABLE', async () => {
    const parents = await lockParents(context, written);
    const own = await withLikes(context, written);
    const typed = { ...own, columns: await withResolvedTypes(context, own.columns) };
    const statement = withInheritedParts(typed, parents, bound !== undefined);
    const { columns } = statement;
    const names = namedAs(context, schemaFor(context, target), target.table.name);
    const existing = context.catalog.find(names, []);
    if (existing && target.ifExists === 'replace') await prepareReplacement(context, existing);
    const needsText = text.startsWith(HIVEQL_MARK) && columns.some(({ defaultValue }) => defaultValue);
    const content = { kind: 'table', columns, rowCount: 0, hiveText: needsText ? text : undefined } as const;
    const draft = distinctKeys(statement.keys).reduce<UserTable>(
      (table, key) => withKey(context.catalog, table, key),
      {
        ...content,
        ...names,
        oid: existing?.oid ?? 0,
        comment: undefined,
      },
    );
    const created = await createRelation(context, target, {
      ...content,
      columns: draft.columns,
      keys: draft.keys,
    });
    if (!created) return;
    // What remains can name the table itself. It has no older rows that NOT VALID could spare.
    const valid = <T>(constraints: readonly T[] = []): T[] =>
      constraints.map((one) => ({ ...one, isNotValid: undefined }));
    const parts = { ...statement, checks: valid(statement.checks), references: valid(statement.references) };
    let completed = await withCompleteColumns(context, created, parts);
    if (partitionKey)
      completed = { ...completed, partitionKey: await partitionKeyOf(context, completed, partitionKey) };
    completed = await withChecksAndReferences(context, completed, parts);
    requirePartitionable(completed);
    const table = await amend(context, withCopiedIndexes(context, completed, statement.indexes));
    await checkExpressions(context, table);
    await validate(context, table, table.checks ?? []);
    for (const { oid } of parents)
      await link(
        context,
        () => tableWithId(context, oid),
        () => tableWithId(context, table.oid),
        bound,
      );
  });
}
