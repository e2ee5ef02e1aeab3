// Makes a table of files where they lie, once the cluster has shown that it reads them as the server would.
import { SqlError } from '../../../errors.js';
import { sameName } from '../../../names.js';
import type { LakeFiles } from '../../../sources/lake.js';
import { backquoted } from '../../../values/hive-types.js';
import { isInteger, type Column, type SqlType } from '../../../values/types.js';
import type { Lake, StoredName } from '../../engine.js';
import type { SparkParts } from '../cluster-run.js';
import type { View } from '../link/cluster.js';
import type { TableDefinition } from '../tables.js';
import { mapLeaves, sparkTypeName } from '../types.js';
import { readDelimited } from './delimited.js';
import { columnsOfListed, listedColumns } from './existing-tables.js';
import { FileViews } from './file-view.js';

/** What a registration works with. Its views are dropped when it ends, but for the table's own. */
export type Survey = Readonly<{
  lake: LakeFiles;
  view: (
    schema: string | undefined,
    format: string,
    options?: Readonly<Record<string, string | boolean>>,
  ) => View;
  rows: (sql: string, view: View) => Promise<unknown[][]>;
}>;

export type Reading = Readonly<{
  view: View;
  columnSql: TableDefinition['columnSql'];
  columns: readonly Column[];
  rowCount: number;
}>;

async function readColumnar(
  { lake, view, rows }: Survey,
  describe: (view: View) => Promise<unknown[][]>,
): Promise<Reading | string> {
  const { format, folderColumns, declared } = lake;
  const probe = view(undefined, format, { mergeSchema: true });
  // Spark would read the folder `month=01` as a number.
  const listed = listedColumns(await describe(probe))
    .filter(({ table }) => table === probe.name)
    .map((column) => {
      const own = folderColumns.find(({ name }) => sameName(name, column.name));
      return own ? { ...column, spelling: sparkTypeName(own.type) } : column;
    });
  const { columns: found, columnSql } = columnsOfListed(listed);
  const foreign = found.find(({ name, type }) => columnSql.has(name) && type.kind === 'text' && !type.flavor);
  if (foreign && format === 'parquet')
    return `the cluster has no equal for the type of column "${foreign.name}"`;
  for (const { name, type } of declared ?? []) {
    const own = found.find((column) => sameName(column.name, name));
    const isWidened = isInteger(own?.type) && (isInteger(type) || type.kind === 'double');
    const isAlike = own && [own.type, type].every((one) => one.kind.startsWith('timestamp'));
    if (!own || !(isWidened || isAlike || sparkTypeName(own.type) === sparkTypeName(type)))
      return `column "${name}" is not in the files with its declared type`;
    columnSql.set(name, `CAST(${backquoted(own.name)} AS ${sparkTypeName(type)})`);
  }
  const own = view(listed.map(({ name, spelling }) => `${backquoted(name)} ${spelling}`).join(', '), format);
  const [[rowCount]] = (await rows(`SELECT count(*) FROM ${own.name}`, own)) as [[number]];
  // As without a cluster, a file's decimals have a scale alone.
  const bare = (leaf: SqlType): SqlType =>
    leaf.kind === 'numeric' ? { kind: 'numeric', scale: leaf.scale } : leaf;
  const columns = declared ?? found.map((column) => ({ ...column, type: mapLeaves(column.type, bare) }));
  return { view: own, columnSql, columns, rowCount };
}

async function differenceIn({ lake, view, rows }: Survey): Promise<string | undefined> {
  const listing = view(undefined, 'binaryFile');
  const [[count, bytes]] = (await rows(`SELECT count(*), sum(length) FROM ${listing.name}`, listing)) as [
    [number, number],
  ];
  const isSame = count === lake.files.length && bytes === lake.files.reduce((sum, { size }) => sum + size, 0);
  return isSame ? undefined : 'the cluster does not find the same files there';
}

export async function registerFiles(
  { cluster, tables }: SparkParts,
  name: StoredName,
  lake: LakeFiles,
  signal: AbortSignal,
): ReturnType<Lake['register']> {
  const views = new FileViews(lake);
  const made = new Set<string>();
  const survey: Survey = {
    lake,
    view(schema, format, options) {
      const view = views.view(tables.newName(), schema, format, options);
      return (made.add(view.name), view);
    },
    rows: (sql, view) => cluster.rows({ sql, views: [view] }, signal),
  };
  const describe = (view: View): Promise<unknown[][]> =>
    cluster.browse('GetColumns', { schemaName: '', tableName: view.name }, [view], signal);
  try {
    const reading =
      (await differenceIn(survey)) ??
      (await (lake.format === 'csv' ? readDelimited(survey) : readColumnar(survey, describe)));
    if (typeof reading === 'string') return reading;
    const { view, columnSql, columns, rowCount } = reading;
    made.delete(view.name);
    tables.put(name, {
      from: view.name,
      view,
      columnSql,
      check: views.check,
      free: () => Promise.resolve(cluster.forget(view.name)),
    });
    return { columns, rowCount };
  } catch (error) {
    if (error instanceof SqlError && !/^(08|28|55|57)/.test(error.sqlState))
      return error.fields.detail ?? error.message;
    throw error;
  } finally {
    for (const view of made) cluster.forget(view);
  }
}
