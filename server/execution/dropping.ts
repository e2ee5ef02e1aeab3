// Dropping things together with what depends on them.
import { objectKindOf, type Entry, type UserTable } from '../../catalog/entry.js';
import { SqlError } from '../../src/errors.js';
import type { ForeignKey } from '../../src/sql/relation.js';
import type { StatementContext } from './context.js';
import { lockDefinitions } from './definition-locks.js';
import { usersOfEnum } from './enums.js';
import { lockTables } from './locking.js';
import { forget, owned } from './rights/ownership.js';
import { dropPoliciesReading } from './rights/policy-dependents.js';
import { callsFunction } from './row-functions.js';
import { drawsFrom, tablesDrawingFrom } from './sequences.js';
import { amend, dropRelation } from './tables.js';

/** `dependent` says what it is, as in `view "v"`. */
export function requireCascade(isCascading: boolean, name: string, dependent: string): void {
  if (isCascading) return;
  throw new SqlError(
    'dependentObjectsStillExist',
    `cannot drop "${name}" because ${dependent} depends on it`,
    {
      hint: `Use DROP ... CASCADE to drop ${dependent.startsWith('view') ? 'the view' : 'that'} too.`,
    },
  );
}

export const describeReference = (child: Entry, { name }: ForeignKey): string =>
  `constraint "${name}" of table "${child.name}"`;

/** What goes with these, and the tables that stay but lose a constraint or a default. */
function consequencesOf(
  { catalog }: StatementContext,
  entries: readonly Entry[],
  isCascading: boolean,
): Readonly<{ doomed: Map<number, Entry>; touched: UserTable[] }> {
  const doomed = new Map(entries.map((entry) => [entry.oid, entry]));
  const dependents = catalog.dependents();
  // A map visits what is added while it is being iterated.
  for (const [oid, { name, kind }] of doomed) {
    for (const sequence of catalog.sequencesOf(oid)) doomed.set(sequence.oid, sequence);
    for (const child of catalog.childrenOf(oid).filter((table) => !doomed.has(table.oid))) {
      requireCascade(isCascading || child.bound !== undefined, name, `table "${child.name}"`);
      doomed.set(child.oid, child);
    }
    const typed =
      kind === 'enum' ? usersOfEnum(catalog, oid).filter((user) => objectKindOf(user) !== 'table') : [];
    for (const view of [...dependents.get(oid)!, ...typed].filter(
      (dependent) => !doomed.has(dependent.oid),
    )) {
      requireCascade(isCascading, name, `${objectKindOf(view)} "${view.name}"`);
      doomed.set(view.oid, view);
    }
  }
  const touched = new Set<UserTable>();
  const touch = (table: UserTable, name: string, dependent: string): void => {
    if (doomed.has(table.oid)) return;
    requireCascade(isCascading, name, dependent);
    touched.add(table);
  };
  for (const entry of doomed.values()) {
    if (entry.kind === 'table')
      for (const { child, key } of catalog.referencesTo(entry.oid))
        touch(child, entry.name, describeReference(child, key));
    const holder =
      entry.kind === 'enum' && usersOfEnum(catalog, entry.oid).find(({ oid }) => !doomed.has(oid));
    if (holder)
      throw new SqlError(
        'dependentObjectsStillExist',
        `cannot drop "${entry.name}" because a column of table "${holder.name}" depends on it`,
        {
          hint: 'Drop the column first.',
        },
      );
    if (entry.kind === 'function')
      for (const table of catalog.entries.filter((other) => other.kind === 'table')) {
        const computed = table.columns.find(({ generated }) => callsFunction(generated?.text, entry));
        if (computed && !doomed.has(table.oid))
          throw new SqlError(
            'dependentObjectsStillExist',
            `cannot drop "${entry.name}" because column "${computed.name}" of table "${table.name}" depends on it`,
          );
        const ofIndexes =
          table.indexes?.flatMap(({ unique }) => (unique ? [...unique.parts, unique.where] : [])) ?? [];
        const ofKeys = [...(table.partitionKey?.parts ?? []), ...ofIndexes];
        if (!doomed.has(table.oid) && ofKeys.some((part) => callsFunction(part?.text, entry)))
          throw new SqlError(
            'dependentObjectsStillExist',
            `cannot drop "${entry.name}" because a unique index or the partition key of table "${table.name}" depends on it`,
          );
        const texts = [
          ...table.columns.map(({ defaultText }) => defaultText),
          ...(table.checks ?? []).map(({ text }) => text),
        ];
        if (doomed.has(table.oid) || !texts.some((text) => callsFunction(text, entry))) continue;
        // A call is known only by its name, so CASCADE could take a check that calls another function.
        if (catalog.findFunctions([entry.schema], entry.routine.name).some(({ oid }) => !doomed.has(oid)))
          throw new SqlError(
            'dependentObjectsStillExist',
            `cannot drop "${entry.name}" because a default or check of table "${table.name}" calls a function of this name`,
            { hint: 'Drop that first, or all functions of the name together.' },
          );
        touch(table, entry.name, `a default or check of table "${table.name}"`);
      }
    if (entry.kind !== 'sequence') continue;
    if (entry.owner?.isIdentity && !doomed.has(entry.owner.oid))
      throw new SqlError(
        'dependentObjectsStillExist',
        `cannot drop sequence "${entry.name}" because identity column "${entry.owner.column}" requires it`,
      );
    for (const table of tablesDrawingFrom(catalog, entry))
      touch(table, entry.name, `a default of table "${table.name}"`);
  }
  return { doomed, touched: [...touched] };
}

/** Without `isCascading` it refuses if anything else depends on what `find` gives. */
export async function dropAll(
  context: StatementContext,
  find: () => readonly Entry[],
  isCascading: boolean,
): Promise<void> {
  const all = await lockDefinitions(context, () => {
    const { doomed, touched } = consequencesOf(context, find(), isCascading);
    return [...doomed.values(), ...touched];
  });
  const { doomed, touched } = consequencesOf(context, find(), isCascading);
  await lockTables(context, all, 'drop');
  await dropPoliciesReading(context, [...doomed.values()], isCascading);
  await forget(context, [...doomed.values()]);
  const sequences = [...doomed.values()].filter(({ kind }) => kind === 'sequence');
  const isBroken = (text: string | undefined): boolean =>
    [...doomed.values()].some((entry) => entry.kind === 'function' && callsFunction(text, entry));
  for (const table of touched) {
    const columns = table.columns.map((column) =>
      isBroken(column.defaultText) || sequences.some((sequence) => drawsFrom(column, sequence))
        ? { ...column, defaultText: undefined, defaultValue: undefined }
        : column,
    );
    const foreignKeys = table.foreignKeys?.filter(({ parentOid }) => !doomed.has(parentOid));
    await amend(context, {
      ...table,
      columns,
      foreignKeys,
      checks: table.checks?.filter(({ text }) => !isBroken(text)),
    });
  }
  for (const entry of doomed.values()) await dropRelation(context, entry);
}

/** For OR REPLACE, which keeps the views of a table, but has no place for its sequences and the keys that refer to it. */
export async function prepareReplacement(context: StatementContext, table: Entry): Promise<void> {
  if (table.kind !== 'table') return;
  await lockDefinitions(context, () => [owned(context, table)]);
  const { catalog } = context;
  const refuse = (dependent: string): never => {
    throw new SqlError(
      'dependentObjectsStillExist',
      `cannot replace "${table.name}" because ${dependent} depends on it`,
    );
  };
  for (const { name } of [...catalog.childrenOf(table.oid), ...catalog.parentsOf(table)])
    refuse(`table "${name}"`);
  for (const { child, key } of catalog.referencesTo(table.oid))
    if (child.oid !== table.oid) refuse(describeReference(child, key));
  for (const sequence of catalog.sequencesOf(table.oid)) {
    const other = tablesDrawingFrom(catalog, sequence).find(({ oid }) => oid !== table.oid);
    if (other) refuse(`a default of table "${other.name}"`);
    await forget(context, [sequence]);
    await dropRelation(context, sequence);
  }
}
