import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { batchesOf } from '../../../src/engine/engine.js';
import { SqlError } from '../../../src/errors.js';
import { sameName } from '../../../src/names.js';
import { PathSet, canonicalPath, notAllowed } from '../../../src/sources/allowed-paths.js';
import { writeAtomically } from '../../../src/sources/atomic-write.js';
import { isRemote } from '../../../src/sources/remote/store.js';
import type { CopyToFile } from '../../../src/sql/parse/lower-copy.js';
import { planQuery } from '../../../src/sql/plan.js';
import type { TableName } from '../../../src/sql/tree.js';
import type { TextStyle } from '../../../src/values/text.js';
import type { Column } from '../../../src/values/types.js';
import { rowsOf, type Batch } from '../../../src/values/vector.js';
import { resultPrinter } from '../../result-formats.js';
import type { Handler, StatementContext } from '../context.js';
import { bindEnvironment } from '../environment.js';
import { command } from '../portal.js';
import { runnerFor } from '../running.js';
import { requireAdmin } from '../writing.js';

/** Gives the path without links, or refuses it. */
export function writablePath({ database }: StatementContext, path: string): string {
  if (isRemote(path)) throw new SqlError('featureNotSupported', 'files are written to local folders only');
  const target = canonicalPath(path);
  const { writablePaths, readOnlyPaths } = database.parts;
  // A folder is replaced with all that it holds.
  if (readOnlyPaths.overlaps(target))
    throw SqlError.fromFields({
      ...notAllowed(path, 'write').fields,
      hint: 'What is given with --allow-read cannot be written or replaced.',
    });
  const { dataDir, auditLog } = database.options;
  const isServers = new PathSet([dataDir ?? [], auditLog ?? []].flat()).overlaps(target);
  if (!writablePaths.has(target) || writablePaths.roots.includes(target) || isServers)
    throw notAllowed(path, 'write');
  return target;
}

/** COPY of a table leaves out its descendants, and a partitioned table has no other rows. */
export function requireOwnRows(
  { catalog, searchPath }: StatementContext,
  table: TableName | undefined,
): void {
  if (table && catalog.find(table, searchPath)?.partitionKey)
    throw new SqlError('wrongObjectType', `cannot copy from partitioned table "${table.name}"`, {
      hint: 'Write COPY (SELECT ...) TO.',
    });
}

export const planCopyToFile: Handler<CopyToFile> = async (context, statement, parameters) => {
  requireAdmin(context, 'COPY TO a file');
  requireOwnRows(context, statement.table);
  const plan = await planQuery(statement.query, bindEnvironment(context), parameters);
  const copy = command('COPY', async (signal) => {
    const { database, settings } = context;
    const target = writablePath(context, statement.path);
    const partitionBy = statement.partitionBy.map((name) => {
      const index = plan.columns.findIndex((column) => sameName(column.name, name));
      if (index < 0)
        throw new SqlError('undefinedColumn', `column "${name}" to partition by is not in the result`);
      return index;
    });
    const runner = await runnerFor(context, plan);
    const { textStyle } = settings;
    const { format, compression } = statement;
    const write = async (path: string): Promise<number> => {
      if (format === 'csv' || format === 'parquet')
        return runner.export(plan, { ...statement, partitionBy, path }, textStyle.timeZone, signal);
      const counter = { count: 0 };
      const rows = (): AsyncIterable<Batch> => batchesOf(runner.run(plan, textStyle.timeZone), signal);
      const asCim = async (): Promise<AsyncIterable<string | Buffer>> => {
        const { exportModel } = await import('../../../catalog/cim/export-model.js');
        return exportModel(database.engine, plan, rows, counter, context.notices.warn, signal);
      };
      const text = format === 'cim' ? await asCim() : geoJsonText(plan.columns, rows(), textStyle, counter);
      const file = createWriteStream(path);
      await (compression === 'gzip' ? pipeline(text, createGzip(), file) : pipeline(text, file));
      return counter.count;
    };
    const shape = { isFolder: partitionBy.length > 0, mayReplaceFolder: statement.isOverwriting };
    return `COPY ${await writeAtomically(target, shape, write)}`;
  });
  return { ...copy, mayLock: plan.locksRows };
};

async function* geoJsonText(
  columns: readonly Column[],
  batches: AsyncIterable<Batch>,
  style: TextStyle,
  counter: { count: number },
): AsyncGenerator<string> {
  const printer = resultPrinter('geojson', columns, style);
  for await (const batch of batches) {
    counter.count += batch.rowCount;
    yield printer.rows(rowsOf(batch, columns));
  }
  yield printer.end();
}
