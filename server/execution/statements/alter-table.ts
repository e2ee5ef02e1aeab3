import { isLoaded, objectKindOf, type Entry, type UserTable } from '../../../catalog/entry.js';
import { securableOf } from '../../../catalog/rights/securables.js';
import { SqlError } from '../../../src/errors.js';
import { sameName } from '../../../src/names.js';
import { ALTER_TABLE_GRAMMAR, type AlterTable } from '../../../src/sql/parse/lower-alter-table.js';
import type { StorageChange } from '../../../src/sql/parse/lower-storage.js';
import type { TableName } from '../../../src/sql/tree.js';
import { indexNamesOf, withParts } from '../constraints.js';
import type { Handler, StatementContext, StatementDefinition } from '../context.js';
import { lockDefinitions } from '../definition-locks.js';
import { alterFamily } from '../inheritance/alter.js';
import { requireAttached } from '../inheritance/indexes.js';
import { link, unlink } from '../inheritance/links.js';
import { findIndexed, indexedTable, isSkipped, usersObject, wrongKind } from '../objects.js';
import { changeOwner } from '../rights/ownership.js';
import { protect } from '../rights/recording.js';
import { amend } from '../tables.js';
import { writeCommand } from '../writing.js';
import { lockForPolicies } from './policies.js';

function withStorage(entry: Entry, { clusteredIndex, ...change }: StorageChange): Entry {
  if (clusteredIndex === undefined) {
    const options = { ...entry.storage?.options, ...change.options };
    return { ...entry, storage: { ...entry.storage, ...change, options } };
  }
  if (entry.kind !== 'table') throw wrongKind(entry, 'table');
  const names = indexNamesOf(entry);
  const isChosen = (name: string): boolean => sameName(name, clusteredIndex ?? '');
  if (clusteredIndex !== null && !names.some(isChosen))
    throw new SqlError(
      'undefinedObject',
      `index "${clusteredIndex}" for table "${entry.name}" does not exist`,
    );
  return names.reduce((table, name) => withParts(table, name, { isClustered: isChosen(name) }), entry);
}

async function alterOwner(
  context: StatementContext,
  { what, table: name, owner }: AlterTable,
): Promise<void> {
  // An index has the owner of its table.
  if (what === 'index' || findIndexed(context, name)) return void indexedTable(context, name);
  const entry = context.catalog.resolve(name, context.searchPath);
  if (what !== 'table' && what !== objectKindOf(entry) && !isLoaded(entry)) throw wrongKind(entry, what);
  const table = entry.kind === 'sequence' && entry.owner && context.catalog.withOid(entry.owner.oid);
  const ownerOf = (one: Entry): string => context.actor.protectionOf(securableOf(one)).owner;
  await changeOwner(context, securableOf(entry), owner!);
  if (table && ownerOf(table) !== ownerOf(entry))
    throw new SqlError('featureNotSupported', `cannot change owner of sequence "${entry.name}"`, {
      detail: `Sequence "${entry.name}" is linked to table "${table.name}".`,
    });
}

const planAlterTable: Handler<AlterTable> = (context, statement) =>
  writeCommand(context, `ALTER ${statement.what.toUpperCase()}`, async () => {
    const {
      what,
      table: name,
      mayBeMissing,
      actions,
      links,
      storage = [],
      owner,
      rowSecurity = [],
    } = statement;
    if (isSkipped(context, what, name, mayBeMissing)) return;
    for (const change of rowSecurity)
      await protect(context, securableOf(await lockForPolicies(context, name)), (old) => ({
        ...old,
        ...change,
      }));
    // These two are for loaded tables too.
    const isOfRights = owner !== undefined || rowSecurity.length > 0;
    if (!isOfRights || actions.length + links.length + storage.length > 0)
      await alterDefinition(context, statement);
    if (owner) await alterOwner(context, statement);
  });

async function alterDefinition(
  context: StatementContext,
  { what, table: name, actions, links, storage = [] }: AlterTable,
): Promise<void> {
  const finding = (wanted: TableName) => (): UserTable => {
    const table = usersObject(context, what, wanted);
    if (objectKindOf(table) !== 'table') throw wrongKind(table, 'table');
    return table as UserTable;
  };
  if (actions.length > 0) await alterFamily(context, finding(name), actions, name.isOnly);
  for (const { kind, other, bound } of links) {
    const [parent, child] = kind.endsWith('inherit') ? [other, name] : [name, other];
    if (what === 'index' && kind === 'attach')
      requireAttached(indexedTable(context, name), name.name, indexedTable(context, other), other.name);
    else if (kind === 'attach' || kind === 'inherit')
      await link(context, finding(parent), finding(child), bound);
    else await unlink(context, finding(parent), finding(child), kind === 'detach');
  }
  if (what === 'index') return void indexedTable(context, name);
  if (findIndexed(context, name)) return;
  const find = (): readonly [Entry] => [usersObject(context, what, name)];
  if (storage.length === 0) return void find();
  const [entry] = await lockDefinitions(context, find);
  await amend(context, storage.reduce(withStorage, entry));
}

export const ALTER_TABLE: StatementDefinition<AlterTable> = {
  ...ALTER_TABLE_GRAMMAR,
  handlers: { 'alter-table': planAlterTable },
};
