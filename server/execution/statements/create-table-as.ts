import { qualifiedName } from '../../../catalog/catalog.js';
import { isUsers } from '../../../catalog/entry.js';
import { layoutOf } from '../../../catalog/hive-show.js';
import { itemsIn } from '../../../src/engine/order-keys.js';
import { NUMERIC_DIGITS_MAX } from '../../../src/limits.js';
import type { Parameters } from '../../../src/sql/bind/context.js';
import { lacksDecimals, largestOf, withMostDecimals } from '../../../src/sql/bind/numeric-scales.js';
import { STAR, cast, selectOf, withItems } from '../../../src/sql/build.js';
import type { CreateTableAs } from '../../../src/sql/parse/lower-definition.js';
import { planQuery } from '../../../src/sql/plan.js';
import type { HiveLayout, Target } from '../../../src/sql/statement.js';
import type { Query, Select, TableName } from '../../../src/sql/tree.js';
import { exactScale, hasVaryingScale, typesOf, type Column } from '../../../src/values/types.js';
import { TEMPORARY_SCHEMA } from '../../../src/version.js';
import type { StatementContext } from '../context.js';
import { prepareReplacement } from '../dropping.js';
import { bindEnvironment } from '../environment.js';
import { lockTables } from '../locking.js';
import { modify } from '../modify.js';
import type { Executable } from '../portal.js';
import { columnsOfQuery, schemaFor, createRelation, dropRelation } from '../tables.js';
import { Writer } from '../writer.js';
import { requireWriter, writeCommand } from '../writing.js';

const STAGING: TableName = { schema: TEMPORARY_SCHEMA, name: '#replacement' };

/** Without the partition columns, INSERT OVERWRITE would replace every row. */
function layoutLike(model: HiveLayout, written: HiveLayout, hasLayout: boolean): HiveLayout {
  const { partitionColumns } = written.partitionColumns.length > 0 ? written : model;
  if (hasLayout) return { ...written, partitionColumns };
  const tableProperties = { ...model.tableProperties, ...written.tableProperties };
  const options = { ...model.options, ...written.options };
  return { format: model.format, options, partitionColumns, tableProperties };
}

/** In HiveQL, a decimal column rounds what is later stored in it. */
const withDeclaredScale = (column: Column): Column =>
  lacksDecimals(column.type) && !hasVaryingScale(column.type)
    ? { ...column, type: { kind: 'numeric', precision: NUMERIC_DIGITS_MAX, scale: exactScale(column.type) } }
    : column;

/** In PostgreSQL, a column that is made of a computed numeric takes any decimals. */
async function withRoomForDecimals(
  context: StatementContext,
  columns: Column[],
  rows: Query,
  signal: AbortSignal,
): Promise<Column[]> {
  const values = itemsIn(rows).filter((_, i) => lacksDecimals(columns[i]!.type));
  if (values.length === 0) return columns;
  const largest = await Writer.using(context, signal, (writer) =>
    writer.anyRow(values.map(largestOf), (rows.body as Select).from, undefined),
  );
  return columns.map((column) =>
    lacksDecimals(column.type)
      ? { ...column, type: withMostDecimals(column.type, largest!.shift()!) }
      : column,
  );
}

export async function planCreateTableAs(
  context: StatementContext,
  { target: written, columnNames, query, hasData, like }: CreateTableAs,
  parameters: Parameters,
): Promise<Executable> {
  requireWriter(context, 'CREATE TABLE AS');
  const plan = await planQuery(query, bindEnvironment(context), parameters);
  const model = like && layoutOf(context.catalog.find(like.table, context.searchPath));
  const target = model ? { ...written, hive: layoutLike(model, written.hive!, like.hasLayout) } : written;
  return writeCommand(context, 'CREATE TABLE AS', async (signal) => {
    const given = columnsOfQuery(plan.columns, target, columnNames);
    const columns = target.hive ? given.map(withDeclaredScale) : given;
    const fill = async (destination: Target, rows: Query, held = columns): Promise<string | undefined> => {
      const table = await createRelation(context, destination, { kind: 'table', columns: held, rowCount: 0 });
      return table && hasData
        ? `SELECT ${await modify(context, table, { kind: 'insert', query: rows }, signal)}`
        : undefined;
    };
    const name = qualifiedName({ schema: schemaFor(context, target), name: target.table.name.toLowerCase() });
    const replaced = [...plan.relations].filter((relation) => qualifiedName(relation) === name);
    const existing = context.catalog.find(
      { schema: schemaFor(context, target), name: target.table.name },
      [],
    );
    if (existing && target.ifExists === 'replace') await prepareReplacement(context, existing);
    const readsItself = target.ifExists === 'replace' && replaced.length > 0;
    const isMade = !existing || target.ifExists === 'replace';
    if (!readsItself && !(isMade && typesOf(columns).some(lacksDecimals))) return fill(target, plan.query);
    if (readsItself) await lockTables(context, replaced.filter(isUsers), 'replace rows');
    // The query reads the table that it replaces, or its values decide a scale. So they are staged in a temporary table.
    await fill({ table: STAGING, isTemporary: true, isScratch: true, ifExists: 'fail' }, plan.query);
    const staged = await planQuery(
      selectOf([STAR], [{ kind: 'table', table: STAGING }]),
      bindEnvironment(context),
    );
    const held = await withRoomForDecimals(context, columns, staged.query, signal);
    const values = itemsIn(staged.query).map((value, i) =>
      held[i] === columns[i] ? value : cast(value, held[i]!.type),
    );
    const tag = await fill(target, withItems(staged.query, values), held);
    await dropRelation(context, context.catalog.resolve(STAGING, []));
    return tag;
  });
}
