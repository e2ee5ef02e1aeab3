// Copies the metastore byte for byte, so that a check of the copy holds for the original.
import { existsSync, rmSync, statSync } from 'node:fs';
import Sqlite from 'libsql';
import { damagedFile, missingFile } from '../../src/damage.js';
import { systemErrorCode } from '../../src/errors.js';
import { Metastore } from '../metastore.js';
import { unreadable, updateCopy } from './files.js';

/** `hasContents` is whether it holds anything that only a server writes. */
export type MetastoreReport = Readonly<{ version: number; hasContents: boolean }>;

const BUSY_MILLISECONDS = 30_000;
const PAGE_BYTES_MIN = 512;

const journalOf = (path: string): string => `${path}-journal`;

/** It throws if the metastore is damaged. */
export async function copyMetastore(
  source: string,
  copy: string,
  signal: AbortSignal,
): Promise<MetastoreReport> {
  if (!existsSync(source)) throw missingFile(source, 'It has the users and the version of the format.');
  if (!(await copyIfAbandoned(source, copy, signal))) {
    rmSync(journalOf(copy), { force: true });
    await withoutWriters(source, () => updateCopy(source, copy, signal));
  }
  if (statSync(copy).size === 0) throw damagedFile(source, 'It is empty.');
  const metastore = new Metastore(copy);
  try {
    metastore.check(source);
    if (statSync(copy).size % PAGE_BYTES_MIN !== 0) throw damagedFile(source, 'It ends within a page.');
    const { version, oldSources } = metastore;
    return { version, hasContents: oldSources.length > 0 || (version > 1 && metastore.history.length > 0) };
  } finally {
    metastore.close();
    rmSync(journalOf(copy), { force: true });
  }
}

/** A journal that nobody writes to was left by a kill. SQLite is to roll it back in the copy, and not in the original. */
async function copyIfAbandoned(source: string, copy: string, signal: AbortSignal): Promise<boolean> {
  if (!existsSync(journalOf(source))) return false;
  const update = async (): Promise<boolean[]> => [
    await updateCopy(journalOf(source), journalOf(copy), signal),
    await updateCopy(source, copy, signal),
  ];
  await update();
  return !(await update()).includes(true);
}

/** The lock lasts until `read` closes the file. */
async function withoutWriters(path: string, read: () => Promise<unknown>): Promise<void> {
  let sqlite: Sqlite.Database | undefined;
  try {
    sqlite = new Sqlite(path);
    sqlite.exec(`PRAGMA busy_timeout = ${BUSY_MILLISECONDS}; BEGIN`);
    sqlite.exec('SELECT count(*) FROM sqlite_schema');
  } catch (error) {
    // Any other fault shows when the file is read, or the copy is checked.
    if (systemErrorCode(error) === 'SQLITE_BUSY') throw unreadable(path, error);
  }
  try {
    await read();
  } finally {
    if (sqlite?.inTransaction) sqlite.exec('ROLLBACK');
    sqlite?.close();
  }
}
