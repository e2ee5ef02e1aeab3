// What every statement that changes something has in common.
import { isTableOrView, isUsers, objectKindOf, type UserEntry, type UserTable } from '../../catalog/entry.js';
import type { StoredName } from '../../src/engine/engine.js';
import { SqlError } from '../../src/errors.js';
import { isSystemTable } from '../../src/sql/parse/system-catalogs.js';
import type { Relation } from '../../src/sql/relation.js';
import type { TableName } from '../../src/sql/tree.js';
import { TEMPORARY_SCHEMA } from '../../src/version.js';
import { seesTable, type StatementContext } from './context.js';
import { command, type Executable } from './portal.js';

/** Call this before planning a change. A role's rights on what it changes are checked where that is looked up. */
export function requireWriter({ actor }: StatementContext, tag: string): void {
  if (actor.isReadOnly)
    throw new SqlError(
      'insufficientPrivilege',
      `permission denied: read-only user "${actor.name}" cannot run ${tag}`,
    );
}

/** For what reaches the server's files, or its roles. */
export function requireAdmin(context: StatementContext, tag: string): void {
  requireWriter(context, tag);
  if (!context.actor.isAdmin)
    throw new SqlError('insufficientPrivilege', `permission denied: only an admin can run ${tag}`);
}

export function requireWritable({ settings }: StatementContext, tag: string): void {
  if (settings.get('transaction_read_only') === 'on')
    throw new SqlError('readOnlyTransaction', `cannot execute ${tag} in a read-only transaction`);
}

export function writeCommand(
  context: StatementContext,
  tag: string,
  perform: Parameters<typeof command>[1],
): Executable {
  requireWriter(context, tag);
  const write = command(tag, (signal) => {
    requireWritable(context, tag);
    return perform(signal);
  });
  return { ...write, mayLock: true };
}

const noticed = new WeakSet<StatementContext>();

/** The notice is sent for each new table, and for the first change of rows: a batch of inserts must not get a notice each. */
export function noticeIfNotKept(context: StatementContext, table: StoredName, isNew: boolean): void {
  const { schema, name } = table;
  if (context.database.options.dataDir !== undefined || schema === TEMPORARY_SCHEMA) return;
  if (!isNew && noticed.has(context)) return;
  if (!isNew) noticed.add(context);
  context.notices.note(`"${name}" will not be kept when the server stops: it was started without --data-dir`);
}

export function storedName({ schema, name, storedAs }: StoredName & Pick<Relation, 'storedAs'>): StoredName {
  return storedAs ?? { schema, name };
}

/** A table or view that a user's statement made. */
export function usersRelation(context: StatementContext, name: TableName): UserEntry {
  if (isSystemTable(name, seesTable(context)))
    throw new SqlError('insufficientPrivilege', `permission denied: "${name.name}" is a system catalog`);
  const table = context.catalog.resolve(name, context.searchPath);
  if (isUsers(table)) return table;
  if (!isTableOrView(table))
    throw new SqlError('wrongObjectType', `cannot change ${objectKindOf(table)} "${table.name}"`, {
      position: name.position,
    });
  const cause = table.kind === 'external' ? "is in the engine's own catalog" : 'is loaded from files';
  throw new SqlError('wrongObjectType', `cannot change "${table.name}", which ${cause}`, {
    position: name.position,
    hint: 'Make a table of your own from it with CREATE TABLE ... AS SELECT.',
  });
}

export function writableTable(context: StatementContext, name: TableName): UserTable {
  const table = usersRelation(context, name);
  if (table.kind === 'view' || table.materialized)
    throw new SqlError(
      'wrongObjectType',
      `cannot change the rows of ${objectKindOf(table)} "${table.name}"`,
      {
        position: name.position,
      },
    );
  return table;
}
