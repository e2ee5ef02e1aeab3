import type { UserTable } from '../../../catalog/entry.js';
import { SqlError } from '../../../src/errors.js';
import type { Returning } from '../../../src/sql/bind/bind-modification.js';
import { bindWrites, type BoundWrites } from '../../../src/sql/bind/bind-writes.js';
import type { BindContext } from '../../../src/sql/bind/context.js';
import type { PrintedRecords } from '../../../src/sql/bind/printed-records.js';
import { selectOf } from '../../../src/sql/build.js';
import { parseChange, parseMerge } from '../../../src/sql/hive/modifications.js';
import {
  MODIFICATION_GRAMMAR,
  type SetConstraints,
  type Truncate,
  type WithWrites,
  type Write,
} from '../../../src/sql/parse/lower-modification.js';
import { planWith } from '../../../src/sql/plan.js';
import { withColumnsReplaced } from '../../../src/sql/transform.js';
import type { Expr, Select, SelectItem } from '../../../src/sql/tree.js';
import { TEMPORARY_SCHEMA } from '../../../src/version.js';
import type { Handler, StatementContext, StatementDefinition } from '../context.js';
import { constraintId } from '../deferred-checks.js';
import { bindEnvironment } from '../environment.js';
import { runDeferredChecks } from '../foreign-keys.js';
import { modifyFamily, stageWrite } from '../inheritance/writes.js';
import { StaleSnapshot } from '../isolation.js';
import { lockTables } from '../locking.js';
import { modify } from '../modify.js';
import { command, resultColumns, selectTag, type Executable } from '../portal.js';
import { withoutHiddenValues } from '../rights/hidden-values.js';
import { owned } from '../rights/ownership.js';
import { restartSequencesOf } from '../sequences.js';
import { runWrites } from '../staged-writes.js';
import { Writer, itemOf } from '../writer.js';
import { requireWriter, requireWritable, writableTable, writeCommand } from '../writing.js';
import { asSent } from './queries.js';

function returningAsSent(
  context: StatementContext,
  binder: BindContext,
  { items, columns: own, target }: Returning,
): Returning & Pick<PrintedRecords, 'sentTypes'> {
  const { query, columns, sentTypes } = asSent(context, binder, { query: selectOf(items), columns: own });
  const { items: sent, from } = query.body as Select;
  // Values that are converted come from a subquery of the items.
  const names = from[0]?.alias!.columns;
  const inlined = ({ expr }: SelectItem): Expr =>
    withColumnsReplaced(expr, ({ name }) => items[names!.indexOf(name)]!);
  return { items: names ? sent.map(inlined) : items, columns, target, sentTypes };
}

export const planWrite: Handler<Write | WithWrites> = async (context, statement, parameters) => {
  const { kind } = statement.kind === 'with-writes' ? statement.main : statement;
  const verb = kind === 'query' ? 'a write inside WITH' : kind.toUpperCase();
  requireWriter(context, verb);
  const bind = async (
    binder: BindContext,
  ): Promise<BoundWrites<UserTable> & Pick<PrintedRecords, 'sentTypes'>> => {
    const bound = await bindWrites(binder, statement, (name) => writableTable(context, name));
    if (!('write' in bound.main)) {
      const { sentTypes, ...main } = asSent(context, binder, bound.main);
      return { ...bound, main, sentTypes };
    }
    const { table, write } = bound.main;
    if (!write.returning) return { ...bound, sentTypes: [] };
    const { sentTypes, ...returning } = returningAsSent(context, binder, write.returning);
    return { ...bound, main: { table, write: { ...write, returning } }, sentTypes };
  };
  const plan = await planWith(bind, bindEnvironment(context), parameters);
  const { main, commonTables } = plan;
  const columns = 'write' in main ? main.write.returning?.columns : main.columns;
  const tagOf = (count: number): string => `${kind === 'insert' ? 'INSERT 0' : verb} ${count}`;
  const start: Executable['start'] = async (signal) => {
    requireWritable(context, verb);
    if (
      'write' in main &&
      main.write.kind !== 'merge' &&
      !main.write.onConflict &&
      !columns &&
      commonTables.length === 0
    )
      return { tag: tagOf(await modifyFamily(context, main.table, main.write, signal)) };
    const { rows, count } = await Writer.using(context, signal, (writer) =>
      runWrites(writer, plan, stageWrite),
    ).catch((error: unknown) => {
      const tables = [main, ...commonTables].flatMap((part) => ('write' in part ? part.table : []));
      throw withoutHiddenValues(context, tables, error);
    });
    return { rows, tag: kind === 'query' ? selectTag : tagOf(count) };
  };
  return { columns: columns && resultColumns(columns, plan.sentTypes), mayLock: true, start };
};

function namedTables(context: StatementContext, { tables }: Truncate): Map<number, UserTable> {
  const named = tables.flatMap((name) => {
    const table = writableTable(context, name);
    context.actor.requireUsage(table.schema);
    context.actor.requirePrivilege('truncate', table);
    if (name.isOnly && table.partitionKey)
      throw new SqlError('wrongObjectType', 'cannot truncate only a partitioned table');
    return name.isOnly ? table : context.catalog.familyOf(table);
  });
  return new Map(named.map((table) => [table.oid, table]));
}

/** With those that refer to them, which must be named unless it `cascades`. */
function truncatedTables(context: StatementContext, statement: Truncate): UserTable[] {
  const found = namedTables(context, statement);
  for (const parent of found.values())
    for (const { child } of context.catalog.referencesTo(parent.oid)) {
      if (found.has(child.oid)) continue;
      if (!statement.cascades)
        throw new SqlError(
          'featureNotSupported',
          'cannot truncate a table referenced in a foreign key constraint',
          {
            detail: `Table "${child.name}" references "${parent.name}".`,
            hint: `Truncate table "${child.name}" at the same time, or use TRUNCATE ... CASCADE.`,
          },
        );
      context.actor.requirePrivilege('truncate', child);
      found.set(child.oid, child);
    }
  return [...found.values()];
}

const planTruncate: Handler<Truncate> = (context, statement) =>
  writeCommand(context, 'TRUNCATE TABLE', async (signal) => {
    const tables = truncatedTables(context, statement);
    if (statement.restartsIdentity)
      for (const { oid } of tables)
        for (const sequence of context.catalog.sequencesOf(oid)) owned(context, sequence);
    await lockTables(context, tables, 'replace rows');
    // A table that refers to them may have been created meanwhile.
    if (truncatedTables(context, statement).length > tables.length) throw new StaleSnapshot();
    for (const { name } of tables.slice(namedTables(context, statement).size))
      context.notices.note(`truncate cascades to table "${name}"`);
    for (const table of tables) {
      const query = selectOf([], [itemOf(table, table.name)]);
      await modify(context, table, { kind: 'delete', query, columns: [] }, signal, { isChecked: true });
    }
    if (statement.restartsIdentity) await restartSequencesOf(context, tables);
  });

/** As in PostgreSQL, a name stands for all constraints that have it, in the first schema that has any. */
function constraintsNamed(
  { catalog, searchPath }: StatementContext,
  { schema, name }: NonNullable<SetConstraints['names']>[number],
  isDeferred: boolean,
): string[] {
  for (const schemaName of schema === undefined
    ? [TEMPORARY_SCHEMA, ...searchPath]
    : [catalog.requireSchema(schema).name]) {
    const found = [...(catalog.findSchema(schemaName)?.entries.values() ?? [])].flatMap(
      ({ oid, keys = [], checks = [], foreignKeys = [] }) =>
        [...keys, ...checks, ...foreignKeys]
          .filter((constraint) => constraint.name === name)
          .map((constraint) => ({
            oid,
            isDeferrable: 'deferral' in constraint && constraint.deferral !== undefined,
          })),
    );
    if (isDeferred && found.some(({ isDeferrable }) => !isDeferrable))
      throw new SqlError('wrongObjectType', `constraint "${name}" is not deferrable`);
    if (found.length > 0) return found.map(({ oid }) => constraintId(oid, name));
  }
  throw new SqlError('undefinedObject', `constraint "${name}" does not exist`);
}

const planSetConstraints: Handler<SetConstraints> = (context, { names, isDeferred }) =>
  command('SET CONSTRAINTS', async () => {
    const { transaction } = context;
    if (transaction.status === 'idle' && !context.isInBatch)
      context.notices.warn(
        new SqlError('noActiveTransaction', 'SET CONSTRAINTS can only be used in transaction blocks'),
      );
    const ids = names?.flatMap((name) => constraintsNamed(context, name, isDeferred));
    const deferred = (transaction.deferred = transaction.deferred.withMode(ids, isDeferred));
    await runDeferredChecks(context, ({ childOid, key }) => !deferred.isDeferred(childOid, key));
  });

export const MODIFICATIONS: StatementDefinition<Write | WithWrites | Truncate | SetConstraints> = {
  ...MODIFICATION_GRAMMAR,
  hiveCommands: {
    update: (cursor) => parseChange(cursor, true),
    'delete from': (cursor) => parseChange(cursor, false),
    'merge into': parseMerge,
  },
  handlers: {
    insert: planWrite,
    update: planWrite,
    delete: planWrite,
    merge: planWrite,
    'with-writes': planWrite,
    truncate: planTruncate,
    'set-constraints': planSetConstraints,
  },
};
