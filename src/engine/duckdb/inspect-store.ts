// Looks at the files of the users' tables before anything may write to them. The engine repairs what it takes for the
// marks of a kill, and would destroy the evidence of anything worse.
import { closeSync, existsSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import duckdb, { type Connection } from '@duckdb/node-bindings';
import { damagedFile } from '../../damage.js';
import { SqlError, messageOf } from '../../errors.js';
import { quoteName } from '../../names.js';
import { attachForReading } from './attach-store.js';
import { COMMIT_COUNT_SQL } from './commit-count.js';
import { RECORDS, STORE } from './schemas.js';
import { queryValue, rowsOfResult } from './small-query.js';
import { checkBlocks, checkLog } from './store-files.js';
import { isOutOfMemory, logPaths, openFailure } from './store.js';

export type StoreReport = Readonly<{
  /** The number of the last commit that the files hold. */
  commitCount: number;
  /** Set if a log has whole commits behind an entry that cannot be read. The engine would drop them. */
  brokenLog: Readonly<{ path: string; position: number }> | undefined;
  /** The texts of the catalog's records that count, if they were asked for. Formats 1 to 3 have none. */
  records: readonly string[];
}>;

/**
 * Gives a report, or the error that says who else has them open. It changes no
 * file. Call it only while this process does not have the store open: closing a file gives up all locks on it.
 */
export async function inspectStore(
  path: string,
  memoryBytes: number | undefined,
  { readsRecords = false } = {},
): Promise<StoreReport | SqlError> {
  const spillFolder = mkdtempSync(join(tmpdir(), 'tsql-inspect-'));
  const config = duckdb.create_config();
  duckdb.set_config(config, 'temp_directory', spillFolder);
  duckdb.set_config(config, 'autoinstall_known_extensions', 'false');
  duckdb.set_config(config, 'autoload_known_extensions', 'false');
  if (memoryBytes !== undefined) duckdb.set_config(config, 'memory_limit', `${memoryBytes}B`);
  const database = await duckdb.open(':memory:', config);
  const connection = await duckdb.connect(database);
  let descriptor: number | undefined;
  try {
    await attachForReading(connection, path, memoryBytes);
    descriptor = openSync(path, 'r');
    const report = await inspectAttached(connection, path, descriptor);
    return { ...report, records: readsRecords ? await readRecords(connection) : [] };
  } catch (error) {
    const failure = failureOf(path, error);
    if (failure.fields.condition === 'objectInUse') return failure;
    throw failure;
  } finally {
    // A result that has not been collected would keep the file open, and its memory taken.
    await duckdb.query(connection, `DETACH DATABASE IF EXISTS ${quoteName(STORE)}`).catch(() => undefined);
    duckdb.disconnect_sync(connection);
    duckdb.close_sync(database);
    if (descriptor !== undefined) closeSync(descriptor);
    rmSync(spillFolder, { recursive: true, force: true });
  }
}

async function inspectAttached(
  connection: Connection,
  path: string,
  descriptor: number,
): Promise<Omit<StoreReport, 'records'>> {
  const rows = async (sql: string): Promise<unknown[][]> => rowsOfResult(await duckdb.query(connection, sql));
  const logs = logPaths(path).filter((log) => existsSync(log));
  const { damagedAt, hasDoubtfulBlocks } = checkBlocks(descriptor);
  if (damagedAt !== undefined)
    throw damagedFile(path, `The block at byte ${damagedAt} is cut short, or does not match its checksum.`);
  // A large commit puts its rows into the file, and only their addresses into the log.
  if (hasDoubtfulBlocks && logs.length > 0) {
    const tables = `SELECT schema_name, table_name FROM duckdb_tables() WHERE database_name = '${STORE}'`;
    for (const names of await rows(tables)) {
      const table = [STORE, ...(names as string[])].map(quoteName).join('.');
      await duckdb.query(connection, `SELECT max(hash(COLUMNS(*))) FROM ${table}`);
    }
  }

  let commitCount = (await rows(COMMIT_COUNT_SQL))[0]![0] as number;
  let brokenLog: StoreReport['brokenLog'];
  for (const log of logs) {
    const report = checkLog(log);
    if (report.damagedAt !== undefined) brokenLog ??= { path: log, position: report.damagedAt };
    if (report.hasTornSequenceValue) commitCount--;
  }
  return { commitCount, brokenLog };
}

async function readRecords(connection: Connection): Promise<string[]> {
  const exists = `SELECT count(*) > 0 FROM duckdb_tables()
    WHERE database_name = '${STORE}' AND schema_name = 'main' AND table_name = 'catalog'`;
  if (!(await queryValue(connection, exists))) return [];
  const latest = `SELECT arg_max_null(text, version) FROM ${RECORDS} GROUP BY key`;
  return rowsOfResult(await duckdb.query(connection, latest)).flatMap(
    ([text]) => (text as string | null) ?? [],
  );
}

function failureOf(path: string, error: unknown): SqlError {
  if (error instanceof SqlError) return error;
  const text = messageOf(error).split('\n')[0]!;
  const isFromEngine = /^[\w ]+ Error: /.test(text);
  if (
    !isFromEngine ||
    /lock on file|used by another process|Cannot open file/.test(text) ||
    isOutOfMemory(text)
  )
    return openFailure(path, error);
  const isInLog = /WAL/.test(text) && !/database file:|Could not read/.test(text);
  const log = isInLog ? logPaths(path).findLast((candidate) => text.includes(candidate)) : undefined;
  return damagedFile(log ?? path, text);
}
