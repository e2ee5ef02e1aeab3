// ALTER ... RENAME and SET SCHEMA.
import { checkSchemaName } from '../../../catalog/catalog.js';
import { objectKindOf as kindOfEntry, type Entry, type UserTable } from '../../../catalog/entry.js';
import { DATABASE, schemaSecurable } from '../../../catalog/rights/securables.js';
import { SqlError, notSupported } from '../../../src/errors.js';
import { sameName } from '../../../src/names.js';
import { objectKindOf } from '../../../src/sql/parse/lower-definition.js';
import { lowerTableName } from '../../../src/sql/parse/lower-query.js';
import { TABLE, read } from '../../../src/sql/parse/node-fields.js';
import type { ObjectKind } from '../../../src/sql/statement.js';
import type { TableName } from '../../../src/sql/tree.js';
import { DEFAULT_SCHEMA, TEMPORARY_SCHEMA } from '../../../src/version.js';
import { constraintsOf, requireNewConstraint, takenNames, withParts } from '../constraints.js';
import type { Handler, StatementContext, StatementDefinition } from '../context.js';
import { lockDefinitions } from '../definition-locks.js';
import { tableWithId } from '../inheritance/alter.js';
import { tablesSharing } from '../inheritance/rename.js';
import { isShared } from '../isolation.js';
import { findIndexed, indexedTable, isSkipped, usersObject } from '../objects.js';
import { move, renameColumn } from '../renaming.js';
import { moveSchemaRights, owned, requireCreateIn, requireOwnerOf } from '../rights/ownership.js';
import { amend, createSchema, dropSchema } from '../tables.js';
import { usersRelation, writableTable, writeCommand } from '../writing.js';

/** The name of a schema is a `name` alone. */
type Rename = Readonly<{
  kind: 'rename';
  what: ObjectKind;
  name: TableName;
  mayBeMissing: boolean;
  /** What is renamed, if that is not the thing itself. */
  part?: Readonly<{ kind: 'column' | 'constraint'; name: string }>;
  newName?: string;
  newSchema?: string;
}>;

async function renameSchema(context: StatementContext, written: string, newName: string): Promise<void> {
  const { name, entries } = context.catalog.requireSchema(written);
  if (name === DEFAULT_SCHEMA || name === TEMPORARY_SCHEMA)
    throw new SqlError('insufficientPrivilege', `cannot rename schema "${name}"`);
  requireOwnerOf(context, schemaSecurable(name));
  context.actor.requireOn('create', DATABASE);
  checkSchemaName(newName);
  if (context.catalog.findSchema(newName))
    throw new SqlError('duplicateSchema', `schema "${newName}" already exists`);
  const fixed = [...entries.values()].find(({ kind }) => !/^(table|view|sequence)$/.test(kind));
  if (fixed)
    throw notSupported(
      `renaming a schema with a function, a type or a table of files, such as "${fixed.name}",`,
    );
  const schema = newName.toLowerCase();
  await createSchema(context, schema);
  for (const { oid } of [...entries.values()]) {
    const find = (): Entry =>
      context.catalog.withOid(oid) ?? context.catalog.resolve({ schema: name, name: String(oid) }, []);
    if (find().schema === name) await move(context, find, { schema });
  }
  await moveSchemaRights(context, name, schema);
  await dropSchema(context, name);
}

/** A key and its index have one name. */
async function renamePart(
  context: StatementContext,
  find: () => UserTable,
  from: string,
  to: string,
): Promise<void> {
  const [table] = await lockDefinitions(context, () => [find()] as const);
  const isIndex = [...(table.keys ?? []), ...(table.indexes ?? [])].some(({ name }) => sameName(name!, from));
  if (isIndex && takenNames(context.catalog, table).has(to.toLowerCase()))
    throw new SqlError('duplicateTable', `relation "${to}" already exists`);
  requireNewConstraint(table, to);
  await amend(context, withParts(table, from, { name: to }));
}

async function renameRelation(
  context: StatementContext,
  { what, name, part, newName, newSchema }: Rename,
): Promise<void> {
  if (part?.kind === 'column' && kindOfEntry(usersRelation(context, name)) !== 'table')
    return renameColumn(context, () => owned(context, usersRelation(context, name)), part.name, newName!);
  if (part) {
    const find = (): UserTable => {
      const table = owned(context, writableTable(context, name));
      if (
        part.kind === 'column' ||
        constraintsOf(table).some((constraint) => sameName(constraint.name!, part.name))
      )
        return table;
      throw new SqlError(
        'undefinedObject',
        `constraint "${part.name}" for table "${table.name}" does not exist`,
      );
    };
    const rename = part.kind === 'column' ? renameColumn : renamePart;
    for (const oid of await tablesSharing(context, find, part, name.isOnly))
      await rename(context, () => tableWithId(context, oid), part.name, newName!);
    return;
  }
  const isIndex =
    what === 'index' || (!context.catalog.find(name, context.searchPath) && findIndexed(context, name));
  if (isIndex && newName !== undefined)
    return renamePart(context, () => indexedTable(context, name), name.name, newName);
  const find = (): Entry => usersObject(context, what, name);
  if (isShared(find()))
    requireCreateIn(context, context.catalog.requireSchema(newSchema ?? find().schema).name);
  if (newSchema === undefined) return move(context, find, { name: newName });
  const [entry, schema] = [find(), context.catalog.requireSchema(newSchema).name];
  if (!isShared(entry) || !isShared({ schema }))
    throw notSupported('moving something into or out of the temporary schema');
  if (entry.kind === 'sequence' && entry.owner)
    throw notSupported('moving an owned sequence without its table');
  await move(context, find, { schema });
}

const planRename: Handler<Rename> = (context, statement) => {
  const { what, name, mayBeMissing, newName } = statement;
  return writeCommand(context, `ALTER ${what.toUpperCase()}`, async () => {
    if (isSkipped(context, what, name, mayBeMissing)) return;
    if (what !== 'schema') await renameRelation(context, statement);
    else await renameSchema(context, name.name, newName!);
  });
};

export const RENAME: StatementDefinition<Rename> = {
  nodes: {
    RenameStmt(
      {
        renameType,
        relationType,
        relation,
        subname = '',
        newname: newName,
        missing_ok: mayBeMissing = false,
      },
      { locate },
    ) {
      const name = relation ? lowerTableName(relation, locate) : { name: subname };
      const common = { kind: 'rename', name, mayBeMissing, newName } as const;
      if (renameType === 'OBJECT_TABCONSTRAINT')
        return { ...common, what: 'table', part: { kind: 'constraint', name: subname } };
      const isColumn = renameType === 'OBJECT_COLUMN';
      const what = objectKindOf(isColumn ? relationType : renameType);
      return what && { ...common, what, part: isColumn ? { kind: 'column', name: subname } : undefined };
    },
    AlterObjectSchemaStmt(
      { objectType, relation, newschema: newSchema, missing_ok: mayBeMissing = false },
      { locate },
    ) {
      const what = objectKindOf(objectType);
      return (
        what && { kind: 'rename', what, name: lowerTableName(relation!, locate), mayBeMissing, newSchema }
      );
    },
  },
  fields: {
    RenameStmt: { ...read('renameType relationType subname newname missing_ok behavior'), relation: TABLE },
    AlterObjectSchemaStmt: { ...read('objectType newschema missing_ok'), relation: TABLE },
  },
  handlers: { rename: planRename },
};
