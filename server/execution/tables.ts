// Making and removing users' tables and views, in the engine and in the catalog together.
import { newOid, qualifiedName } from '../../catalog/catalog.js';
import {
  objectKindOf,
  type Entry,
  type EntryOf,
  type Sequence,
  type UserTable,
} from '../../catalog/entry.js';
import { securableOf } from '../../catalog/rights/securables.js';
import type { StoredName } from '../../src/engine/engine.js';
import { SqlError } from '../../src/errors.js';
import { COLUMNS_MAX } from '../../src/limits.js';
import { sameName } from '../../src/names.js';
import { renameColumns } from '../../src/sql/bind/ranges.js';
import { HIVEQL_MARK } from '../../src/sql/dialect.js';
import type { Target } from '../../src/sql/statement.js';
import type { Column } from '../../src/values/types.js';
import { TEMPORARY_SCHEMA } from '../../src/version.js';
import type { StatementContext } from './context.js';
import { lockDefinitions } from './definition-locks.js';
import { StaleSnapshot, isShared } from './isolation.js';
import { lockTables } from './locking.js';
import { noteCreated, owned, requireCreateIn } from './rights/ownership.js';
import { followReplacement } from './rights/policy-dependents.js';
import { noticeIfNotKept, storedName } from './writing.js';

export const temporarySchemaOf = ({ processId }: StatementContext): string =>
  `${TEMPORARY_SCHEMA}_${processId}`;

/** Long enough for a statement in autocommit, or for the rollback of a client that has left. */
const NAME_WAIT_MILLISECONDS = 1000;

type Named = 'oid' | 'schema' | 'name' | 'comment';
type Content =
  | Omit<UserTable, Named>
  | Omit<EntryOf<'view'>, Named>
  | Omit<Sequence, Named>
  | Omit<EntryOf<'function'>, Named>
  | Omit<EntryOf<'enum'>, Named>;

export function schemaFor(context: StatementContext, { table, isTemporary }: Target): string {
  const wanted = isTemporary ? TEMPORARY_SCHEMA : (table.schema ?? context.searchPath[0]);
  if (wanted === undefined)
    throw new SqlError('invalidSchemaName', 'no schema has been selected to create in');
  return isTemporary ? wanted : context.catalog.requireSchema(wanted).name;
}

/** Keeps others from defining the name until the transaction ends. The commit would find that too, but only after all the work. */
export async function claimName(context: StatementContext, name: StoredName): Promise<void> {
  const { database, transaction, signal } = context;
  if (!isShared(name)) return;
  const claim = { kind: 'table', table: `name ${qualifiedName(name)}` } as const;
  await database.locks
    .acquire(transaction.isolation.owner, [claim], NAME_WAIT_MILLISECONDS, signal)
    .catch((error: SqlError) => {
      if (error.fields.condition !== 'lockNotAvailable') throw error;
      throw new SqlError('serializationFailure', `"${name.name}" is being defined by another transaction`);
    });
  requireFree(context, name);
}

function requireFree({ catalog }: StatementContext, name: StoredName): void {
  if (catalog.find(name, [])) throw new StaleSnapshot();
}

/** The names that an entry goes by. `written` has capitals only if it was quoted. */
export function namedAs(
  context: StatementContext,
  schema: string,
  written: string,
): Pick<Entry, 'schema' | 'name' | 'spelling' | 'storedAs'> {
  const name = written.toLowerCase();
  const storedAs = schema === TEMPORARY_SCHEMA ? { schema: temporarySchemaOf(context), name } : undefined;
  return { schema, name, spelling: written === name ? undefined : written, storedAs };
}

/** Gives the new entry, or undefined if one of its name exists and may stay. */
export async function createRelation<Given extends Content>(
  context: StatementContext,
  target: Target,
  content: Given,
): Promise<(Given & Pick<Entry, Named>) | undefined> {
  const { transaction } = context;
  const { ifExists } = target;
  // In HiveQL, quotes do not keep the letter case.
  const isHive = target.hive ?? (content.kind === 'view' && content.queryText.startsWith(HIVEQL_MARK));
  const names = namedAs(
    context,
    schemaFor(context, target),
    isHive ? target.table.name.toLowerCase() : target.table.name,
  );
  const { schema, name } = names;
  requireCreateIn(context, schema, target.isScratch);
  if (content.kind === 'table' || content.kind === 'view') checkColumns(content.columns);

  const find = (): Entry[] => [context.catalog.find(names, []) ?? []].flat();
  const [existing] = ifExists === 'replace' ? await lockDefinitions(context, find) : find();
  if (existing && ifExists === 'skip')
    return void context.notices.note(`relation "${name}" already exists, skipping`);
  if (
    existing &&
    (ifExists === 'fail' || existing.kind !== content.kind || objectKindOf(existing) !== content.kind)
  ) {
    throw new SqlError('duplicateTable', `relation "${name}" already exists`);
  }
  if (existing && content.kind === 'view' && content.dependencies.some(({ oid }) => oid === existing.oid))
    throw new SqlError('invalidRecursion', `view "${name}" would refer to itself`);
  if (existing) await dropRelation(context, owned(context, existing));
  await claimName(context, { schema, name });

  const table = {
    ...content,
    ...names,
    comment: target.comment ?? existing?.comment,
    hive: target.hive,
    storage: target.storage,
    onCommit: target.onCommit,
    oid: existing?.oid ?? newOid(),
  };
  const engine = await transaction.writer();
  // Of anything but a table, the engine has only the schema.
  await engine.define(
    table.kind !== 'table'
      ? { kind: 'create-schema', schema: storedName(table).schema }
      : { ...table, kind: 'create-table', name: storedName(table) },
  );
  // A source takes no claim, and may have been committed meanwhile.
  requireFree(context, table);
  transaction.record({ kind: 'put', schema, entry: table });
  const holder = content.kind === 'sequence' && content.owner && context.catalog.withOid(content.owner.oid);
  const owner = holder ? context.actor.protectionOf(securableOf(holder)).owner : undefined;
  if (existing) await followReplacement(context, existing, table);
  else await noteCreated(context, securableOf(table), schema, owner);
  if (content.kind !== 'sequence' || !content.owner) noticeIfNotKept(context, table, true);
  return table;
}

/** Changes a locked definition in a way that the engine need not know. Statements that were bound before start again. */
export async function amend<Changed extends Entry>(
  context: StatementContext,
  changed: Changed,
): Promise<Changed> {
  await context.transaction.writer();
  const entry = { ...changed, columns: [...changed.columns] };
  context.transaction.record({ kind: 'put', schema: entry.schema, entry, keepsRows: true });
  return entry;
}

/** Puts an entry in the place of a locked one. To a transaction with an older snapshot, the old one was dropped. */
export async function replace<Changed extends Entry>(
  context: StatementContext,
  before: Entry,
  after: Changed,
): Promise<Changed> {
  const { transaction } = context;
  await transaction.writer();
  const entry = { ...after, columns: [...after.columns] };
  for (const table of [before, entry]) transaction.noteWrite(table);
  transaction.record({ kind: 'drop', schema: before.schema, name: before.name });
  requireFree(context, entry);
  transaction.record({ kind: 'put', schema: entry.schema, entry });
  return entry;
}

export async function createSchema(context: StatementContext, schema: string): Promise<void> {
  const change = { kind: 'create-schema', schema } as const;
  await (await context.transaction.writer()).define(change);
  context.transaction.record(change);
}

/** It must be empty. */
export async function dropSchema(context: StatementContext, schema: string): Promise<void> {
  const change = { kind: 'drop-schema', schema } as const;
  const engine = await context.transaction.writer();
  // A schema that is newer than the snapshot would outlast the drop. Creating it first makes that a conflict.
  await engine.define({ ...change, kind: 'create-schema' });
  await engine.define(change);
  context.transaction.record(change);
}

export async function dropRelation(context: StatementContext, table: Entry): Promise<void> {
  const { transaction } = context;
  await lockTables(context, [table], 'drop');
  const engine = await transaction.writer();
  transaction.noteWrite(table);
  // A loaded table is freed when the transaction ends.
  if (table.kind === 'table') await engine.define({ kind: 'drop-table', name: storedName(table) });
  transaction.record({ kind: 'drop', schema: table.schema, name: table.name });
}

export function checkColumns(columns: readonly Column[]): void {
  if (columns.length === 0 || columns.length > COLUMNS_MAX)
    throw new SqlError('tooManyColumns', `a table has 1 to ${COLUMNS_MAX} columns`);
  const repeated = columns.find(
    ({ name }, i) => columns.findIndex((other) => sameName(other.name, name)) < i,
  );
  if (repeated) throw new SqlError('duplicateColumn', `column "${repeated.name}" specified more than once`);
}

export function columnsOfQuery(
  columns: readonly Column[],
  { table }: Target,
  names: readonly string[],
): Column[] {
  return renameColumns(columns, { name: table.name, columns: names }).map(({ name, type }) => ({
    name,
    type,
  }));
}

export async function dropTemporaryTables(context: StatementContext): Promise<void> {
  if (!context.catalog.findSchema(TEMPORARY_SCHEMA)) return;
  await (
    await context.transaction.writer()
  ).define({ kind: 'drop-schema', schema: temporarySchemaOf(context) });
  context.transaction.record({ kind: 'drop-schema', schema: TEMPORARY_SCHEMA });
}
