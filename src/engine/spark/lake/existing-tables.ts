// The tables of the cluster's own catalog.
import { SqlError } from '../../../errors.js';
import { backquoted } from '../../../values/hive-types.js';
import type { ExistingTable } from '../../engine.js';
import type { SparkParts } from '../cluster-run.js';
import { fromSparkType, sparkTypeName } from '../types.js';

const PLACE = '#cluster';

/** A row of JDBC's getColumns. */
export type ListedColumn = Readonly<{
  schema: string;
  table: string;
  name: string;
  spelling: string;
  comment: string | undefined;
}>;

export function listedColumns(rows: readonly unknown[][]): ListedColumn[] {
  return (rows as string[][]).map(([, schema, table, name, , spelling, ...rest]) => ({
    schema: schema!,
    table: table!,
    name: name!,
    spelling: spelling!,
    comment: rest[5] || undefined,
  }));
}

export function columnsOfListed(
  listed: readonly ListedColumn[],
): Pick<ExistingTable, 'columns'> & Readonly<{ columnSql: Map<string, string> }> {
  const columnSql = new Map<string, string>();
  const columns = listed.map(({ name, spelling, comment }) => {
    const { type, isConverted } = fromSparkType(spelling);
    if (isConverted) columnSql.set(name, `CAST(${backquoted(name)} AS ${sparkTypeName(type)})`);
    return { name, type, comment };
  });
  return { columns, columnSql };
}

export async function listExisting(
  { cluster, tables }: SparkParts,
  signal: AbortSignal,
): Promise<ExistingTable[]> {
  const columnsIn = async (schemaName: string, tableName: string): Promise<ListedColumn[] | undefined> => {
    try {
      return listedColumns(await cluster.browse('GetColumns', { schemaName, tableName }, [], signal));
    } catch (error) {
      if (error instanceof SqlError && !/^(08|28|57)/.test(error.sqlState)) return undefined;
      throw error;
    }
  };
  const keyOf = (schema: string, name: string): string => `${backquoted(schema)}.${backquoted(name)}`;
  const rows = (await cluster.browse(
    'GetTables',
    { schemaName: '%', tableName: '%' },
    [],
    signal,
  )) as string[][];
  // Temporary views have no database, or that of global ones.
  const listed = rows.filter(([, schema]) => schema && schema !== 'global_temp');
  const byTable = new Map<string, ListedColumn[]>();
  for (const schema of new Set(listed.map((row) => row[1]!))) {
    let columns = await columnsIn(schema, '%');
    // One table that cannot be read must not hide the others.
    if (!columns) {
      columns = [];
      for (const [, own, name] of listed)
        if (own === schema)
          columns.push(...((await columnsIn(schema, name!)) ?? []).filter(({ table }) => table === name));
    }
    for (const column of columns.filter((own) => own.schema === schema)) {
      const key = keyOf(schema, column.table);
      byTable
        .set(key, byTable.get(key) ?? [])
        .get(key)!
        .push(column);
    }
  }
  return listed.flatMap(([, schema, name, kind, comment]) => {
    const from = keyOf(schema!, name!);
    if (!byTable.has(from)) return [];
    const { columns, columnSql } = columnsOfListed(byTable.get(from)!);
    const stored = { schema: PLACE, name: from };
    tables.put(stored, { from, columnSql });
    return {
      name: stored,
      listedAs: { schema: schema!, name: name! },
      columns,
      isView: kind === 'VIEW',
      comment: comment || undefined,
    };
  });
}
