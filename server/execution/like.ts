// LIKE in CREATE TABLE.
import { defaultName } from '../../catalog/default-names.js';
import { spellingOf, type UserTable } from '../../catalog/entry.js';
import { namesOf } from '../../src/names.js';
import type { TableParts } from '../../src/sql/parse/lower-table-parts.js';
import type { Index, RelationColumn } from '../../src/sql/relation.js';
import { mentionsColumn } from '../../src/sql/rewrite-text.js';
import { takenNames } from './constraints.js';
import type { StatementContext } from './context.js';
import { shareDefinitions } from './definition-locks.js';
import { bindEnvironment } from './environment.js';

/** Gives the parts with those of the other tables, and the indexes that are no keys, which still have their old names. */
export async function withLikes(
  context: StatementContext,
  written: TableParts,
): Promise<TableParts & Readonly<{ indexes: readonly Index[] }>> {
  let parts = { ...written, indexes: [] as readonly Index[] };
  // From the last, so that each position still holds.
  for (const { table, position, including } of (written.likes ?? []).toReversed()) {
    const model = await bindEnvironment(context, true).relations.resolve(table, context.searchPath);
    context.actor.requireUsage(model.schema);
    context.actor.requirePrivilege('select', model);
    await shareDefinitions(context, [model]);
    const columns = model.columns.map(({ name, type, isNotNull, comment, ...column }): RelationColumn => ({
      name,
      type,
      isNotNull,
      comment: including.comments ? comment : undefined,
      generated: including.generated ? column.generated : undefined,
      ...(including.defaults &&
        !column.identity && { defaultValue: column.defaultValue, defaultText: column.defaultText }),
    }));
    const sequences = context.catalog.sequencesOf(model.oid ?? 0).flatMap(({ owner, settings }) => {
      const { identity } = model.columns.find(({ name }) => name === owner!.column)!;
      const options = { ...settings, minvalue: settings.min, maxvalue: settings.max, identity };
      return including.identity && owner!.isIdentity ? { column: owner!.column, options } : [];
    });
    const copied = <Part extends object>(isWanted: boolean, list: readonly Part[] = []): Part[] =>
      isWanted
        ? list.map((part) =>
            including.comments ? part : { ...part, comment: undefined, indexComment: undefined },
          )
        : [];
    parts = {
      ...parts,
      columns: parts.columns.toSpliced(position, 0, ...columns),
      sequences: [...(parts.sequences ?? []), ...sequences],
      checks: [
        ...(parts.checks ?? []),
        ...copied(including.constraints, model.checks).map((check) => ({ ...check, isInherited: undefined })),
      ],
      keys: [
        ...parts.keys,
        ...copied(including.indexes, model.keys).map((key) => ({ ...key, name: undefined })),
      ],
      indexes: [...parts.indexes, ...copied(including.indexes, model.indexes)],
    };
  }
  return parts;
}

export function withCopiedIndexes(
  { catalog }: StatementContext,
  table: UserTable,
  indexes: readonly Index[],
): UserTable {
  if (indexes.length === 0) return table;
  const taken = takenNames(catalog, table);
  const nameOf = ({ text }: Index): string =>
    defaultName(
      spellingOf(table),
      namesOf(table.columns).filter((column) => mentionsColumn(text, column)),
      'idx',
      taken,
    );
  return { ...table, indexes: indexes.map((index) => ({ ...index, name: nameOf(index) })) };
}
