// INSERT OVERWRITE, partition clauses and LOAD DATA.
import type { Entry } from '../../../catalog/entry.js';
import { partitionColumnsOf } from '../../../catalog/hive-show.js';
import { SqlError } from '../../../src/errors.js';
import { namesOf } from '../../../src/names.js';
import {
  assigned,
  assignedColumns,
  bindInsert,
  targetColumns,
} from '../../../src/sql/bind/bind-modification.js';
import { mapInOrder, type Parameters } from '../../../src/sql/bind/context.js';
import { allOf, dottedName, operation, selectOf, STAR, subquery } from '../../../src/sql/build.js';
import {
  HIVE_WRITE_GRAMMAR,
  type DropPartitions,
  type HiveInsert,
  type HiveWrite,
  type LoadData,
  type MultiInsert,
} from '../../../src/sql/hive/modifications.js';
import { TEXT_LAYOUT } from '../../../src/sql/hive/storage.js';
import { noParameters, planWith } from '../../../src/sql/plan.js';
import type { RelationColumn } from '../../../src/sql/relation.js';
import type { PartitionValues, Target } from '../../../src/sql/statement.js';
import type { Expr, Query, TableName } from '../../../src/sql/tree.js';
import { TEMPORARY_SCHEMA } from '../../../src/version.js';
import type { Handler, StatementContext, StatementDefinition } from '../context.js';
import { bindEnvironment } from '../environment.js';
import { modifyFamily } from '../inheritance/writes.js';
import { lockTables } from '../locking.js';
import { modify } from '../modify.js';
import { command, type Executable, type Outcome } from '../portal.js';
import { dropRelation } from '../tables.js';
import { requireWriter, writableTable, writeCommand } from '../writing.js';
import { planCreateTable } from './create-table.js';
import { planWrite } from './modifications.js';
import { planSelect } from './queries.js';
import { planCreateSource } from './sources.js';
import { planWriteDirectory } from './write-directory.js';

const temporary = (name: string): Target => ({
  table: { schema: TEMPORARY_SCHEMA, name },
  isTemporary: true,
  isScratch: true,
  ifExists: 'fail',
});
const [STAGED, LOADED] = [temporary('#staged'), temporary('#loaded')];

const rowsOfTable = (table: TableName, where?: Expr): Query =>
  selectOf([STAR], [{ kind: 'table', table }], where);

const nameOf = ({ schema, name }: Entry): TableName => ({ schema, name });

const planDelete = (
  context: StatementContext,
  table: Entry,
  where: Expr | undefined,
  parameters: Parameters,
): Executable | Promise<Executable> =>
  planWrite(context, { kind: 'delete', from: [{ kind: 'table', table: nameOf(table) }], where }, parameters);

/** The partition columns that the statement gives one value. */
function staticValues(table: Entry, partition: PartitionValues): Map<RelationColumn, Expr> {
  const columns = assignedColumns(table, partition);
  const other = columns.find((column) => !partitionColumnsOf(table).includes(column));
  if (other)
    throw new SqlError(
      'invalidColumnReference',
      `"${other.name}" is not a partition column of "${table.name}"`,
    );
  return new Map(partition.flatMap(([, value], i) => (value ? [[columns[i]!, value] as const] : [])));
}

const nameIn = (range: string, { name }: RelationColumn): Expr => dottedName([range, name]);

const equals = (table: Entry, column: RelationColumn, value: Expr): Expr =>
  operation('is not distinct from', [nameIn(table.name, column), value]);

const rowsWith = (table: Entry, values: ReadonlyMap<RelationColumn, Expr>): Expr | undefined =>
  allOf([...values].map(([column, value]) => equals(table, column, assigned(value, column, true))));

/** The rows of the partitions that are written to. A partition for which the query has no row stays, unless it was named. */
function replacedRows(table: Entry, values: ReadonlyMap<RelationColumn, Expr>): Expr | undefined {
  const columns = partitionColumnsOf(table);
  if (columns.every((column) => values.has(column))) return rowsWith(table, values);
  const matches = columns.map((column) => equals(table, column, nameIn(STAGED.table.name, column)));
  return subquery('exists', rowsOfTable(STAGED.table, allOf(matches)));
}

const planHiveInsert: Handler<HiveInsert> = async (context, statement, parameters) => {
  requireWriter(context, 'INSERT');
  const table = writableTable(context, statement.table);
  const values = staticValues(table, statement.partition);
  const free = table.columns.filter((column) => !values.has(column) && !column.generated);
  const listed = targetColumns({ ...table, columns: free }, statement.columns);
  const columns = new Set([
    ...listed,
    ...partitionColumnsOf(table).filter((column) => free.includes(column)),
  ]);
  const withValue = (column: RelationColumn): RelationColumn =>
    values.has(column) ? { ...column, defaultValue: values.get(column) } : column;
  const target = { ...table, columns: table.columns.map(withValue) };
  const source = { columns: namesOf([...columns]), query: statement.query, isHive: true };
  const environment = bindEnvironment(context);
  const insertion = await planWith((binder) => bindInsert(binder, target, source), environment, parameters);
  return writeCommand(context, 'INSERT', async (signal) => {
    if (!statement.isOverwriting) return `INSERT 0 ${await modifyFamily(context, table, insertion, signal)}`;
    const family = context.catalog.familyOf(table);
    await lockTables(context, family, 'replace rows');
    const acting = family
      .flatMap(({ oid }) => context.catalog.referencesTo(oid))
      .find(({ key }) => !/^(no action|restrict)$/.test(key.onDelete));
    if (acting)
      throw new SqlError(
        'featureNotSupported',
        `cannot overwrite "${table.name}", since that would change rows of "${acting.child.name}"`,
        {
          detail: `Constraint "${acting.key.name}" acts on each row that is deleted, even if it is written again.`,
          hint: 'Use UPDATE or MERGE.',
        },
      );
    // The query may read the rows that it replaces, so its result is staged in a temporary table.
    const plain = table.columns.map(({ name, type }) => ({ name, type }));
    const run = async (planned: Executable | Promise<Executable>): Promise<Outcome> =>
      (await planned).start(signal);
    await run(
      planCreateTable(context, { kind: 'create-table', target: STAGED, columns: plain, keys: [], text: '' }),
    );
    const staged = writableTable(context, STAGED.table);
    const count = await modify(context, staged, insertion, signal);
    await run(planDelete(context, table, replacedRows(table, values), parameters));
    const given = table.columns.filter(({ generated }) => !generated);
    const items = given.map((column) => nameIn(STAGED.table.name, column));
    const query = selectOf(items, [{ kind: 'table', table: STAGED.table }]);
    const insert = { table: nameOf(table), columns: namesOf(given), overriding: 'system', query } as const;
    await run(planWrite(context, { kind: 'insert', ...insert }, parameters));
    await dropRelation(context, staged);
    return `INSERT 0 ${count}`;
  });
};

const planDropPartitions: Handler<DropPartitions> = (context, statement, parameters) => {
  requireWriter(context, 'DELETE');
  const table = writableTable(context, statement.table);
  const tests = statement.partitions.map((partition) => {
    const values = staticValues(table, partition);
    if (values.size === partition.length) return rowsWith(table, values)!;
    throw new SqlError('syntaxError', 'each column of PARTITION needs a value here');
  });
  return planDelete(context, table, tests.length === 1 ? tests[0] : operation('or', tests), parameters);
};

/** Copies the rows. Unlike in Hive, the files stay where they are. */
const planLoadData: Handler<LoadData> = (context, { path, ...statement }) => {
  return writeCommand(context, 'LOAD DATA', async (signal) => {
    const table = writableTable(context, statement.table);
    const values = staticValues(table, statement.partition);
    const missing = partitionColumnsOf(table).find((column) => !values.has(column));
    if (missing)
      throw new SqlError('syntaxError', `LOAD DATA needs PARTITION with a value for "${missing.name}"`);
    const layout = table.hive ?? TEXT_LAYOUT;
    const columns = table.columns.filter((column) => !values.has(column) && !column.generated);
    await planCreateSource(context, {
      kind: 'create-source',
      target: LOADED,
      format: layout.format,
      options: { path },
      hiveTable: { layout, columns, partitionCount: 0 },
    }).start(signal);
    const query = rowsOfTable(LOADED.table);
    const insert: HiveInsert = { ...statement, kind: 'hive-insert', columns: [], query };
    const { tag } = await (await planHiveInsert(context, insert, noParameters())).start(signal);
    await dropRelation(context, context.catalog.resolve(LOADED.table, []));
    return tag as string;
  });
};

const planMultiInsert: Handler<MultiInsert> = async (context, { statements }, parameters) => {
  const inserts = await mapInOrder(statements, (statement) => context.plan(statement, parameters));
  const all = command('INSERT', async (signal) => {
    for (const insert of inserts) await insert.start(signal);
  });
  return { ...all, mayLock: true };
};

export const HIVE_WRITES: StatementDefinition<HiveWrite> = {
  ...HIVE_WRITE_GRAMMAR,
  handlers: {
    query: planSelect,
    'hive-insert': planHiveInsert,
    'multi-insert': planMultiInsert,
    'write-directory': planWriteDirectory,
    'drop-partitions': planDropPartitions,
    'load-data': planLoadData,
  },
};
