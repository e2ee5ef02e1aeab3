import { loadOf, entriesOfLoad, isLoaded, objectKindOf, type Entry } from '../../../catalog/entry.js';
import { schemaSecurable } from '../../../catalog/rights/securables.js';
import { SqlError } from '../../../src/errors.js';
import { sameName } from '../../../src/names.js';
import { objectKindOf as kindOfNode } from '../../../src/sql/parse/lower-definition.js';
import { tableNameOf } from '../../../src/sql/parse/lower-query.js';
import { IDLE, read } from '../../../src/sql/parse/node-fields.js';
import { listItems, strings } from '../../../src/sql/parse/postgres-grammar.js';
import type { ObjectKind } from '../../../src/sql/statement.js';
import type { TableName } from '../../../src/sql/tree.js';
import { DEFAULT_SCHEMA, TEMPORARY_SCHEMA } from '../../../src/version.js';
import type { Handler, StatementContext, StatementDefinition } from '../context.js';
import { dropAll } from '../dropping.js';
import { dropIndex } from '../inheritance/indexes.js';
import { indexedTable, isSkipped, usersObject, wrongKind } from '../objects.js';
import { droppable, moveSchemaRights, requireOwnerOf } from '../rights/ownership.js';
import { dropSchema } from '../tables.js';
import { writeCommand } from '../writing.js';

/** The name of a schema is a `name` alone. */
type Drop = Readonly<{
  kind: 'drop';
  what: ObjectKind;
  names: readonly TableName[];
  mayBeMissing: boolean;
  isCascading: boolean;
}>;

export async function dropWholeSchema(
  context: StatementContext,
  written: string,
  isCascading: boolean,
): Promise<void> {
  const { name, entries } = context.catalog.requireSchema(written);
  const isExternal = [...entries.values()].some(({ kind }) => kind === 'external');
  if (name === DEFAULT_SCHEMA || name === TEMPORARY_SCHEMA || isExternal)
    throw new SqlError('insufficientPrivilege', `cannot drop schema "${name}"`);
  requireOwnerOf(context, schemaSecurable(name));
  if (entries.size > 0 && !isCascading) {
    throw new SqlError('dependentObjectsStillExist', `cannot drop schema "${name}" because it is not empty`, {
      hint: 'Use DROP ... CASCADE to drop its tables too.',
    });
  }
  await dropAll(context, () => [...context.catalog.requireSchema(name).entries.values()], true);
  await moveSchemaRights(context, name);
  await dropSchema(context, name);
}

/** A source's own table takes the others of its load with it. */
function droppedWith(context: StatementContext, name: TableName): Entry[] {
  const found = context.catalog.find(name, context.searchPath);
  const load = loadOf(found);
  if (!load) return [usersObject(context, 'table', name, droppable)];
  droppable(context, found!);
  if (sameName(name.name, load.source.name)) return entriesOfLoad(context.catalog.entries, load);
  throw new SqlError(
    'dependentObjectsStillExist',
    `cannot drop "${name.name}", which is a part of source "${load.source.name}"`,
    { hint: `Drop "${load.source.name}" instead.` },
  );
}

const planDrop: Handler<Drop> = (context, { what, names, mayBeMissing, isCascading }) => {
  return writeCommand(context, `DROP ${what.toUpperCase()}`, async () => {
    const present = names.filter((name) => !isSkipped(context, what, name, mayBeMissing));
    if (what === 'schema' || what === 'index') {
      for (const name of present)
        await (what === 'index'
          ? dropIndex(context, () => indexedTable(context, name), name.name, isCascading)
          : dropWholeSchema(context, name.name, isCascading));
      return;
    }
    const find = (): Entry[] => {
      // Another transaction may have dropped one while this waited.
      const left = present.filter((name) => !mayBeMissing || context.catalog.find(name, context.searchPath));
      const entries = left.flatMap((name) => droppedWith(context, name));
      // A source is made as a table or a view, and so is dropped as either.
      const other = entries.find((entry) =>
        isLoaded(entry) ? what === 'sequence' : objectKindOf(entry) !== what,
      );
      if (other) throw wrongKind(other, what, `Use DROP ${objectKindOf(other).toUpperCase()}.`);
      return entries;
    };
    await dropAll(context, find, isCascading);
  });
};

export const DROP: StatementDefinition<Drop> = {
  nodes: {
    DropStmt({ objects = [], removeType, behavior, missing_ok: mayBeMissing = false }) {
      const what = kindOfNode(removeType);
      const names = objects.map((object) =>
        tableNameOf(strings('List' in object ? listItems(object) : [object])),
      );
      return what && { kind: 'drop', what, names, mayBeMissing, isCascading: behavior === 'DROP_CASCADE' };
    },
  },
  fields: { DropStmt: { ...read('objects removeType behavior missing_ok'), concurrent: IDLE } },
  commands: {
    'drop database'(cursor) {
      const [mayBeMissing, names] = [cursor.takeAll('if', 'exists'), [{ name: cursor.name() }]];
      const isCascading = !cursor.take('restrict') && cursor.take('cascade');
      return { kind: 'drop', what: 'schema', names, mayBeMissing, isCascading };
    },
  },
  handlers: { drop: planDrop },
};
