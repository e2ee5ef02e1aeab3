// The folder that a backup is written to.
import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import Sqlite from 'libsql';
import { SqlError, systemErrorCode, writeFailure } from '../../src/errors.js';
import { SEGMENT_FOLDER } from '../data-files.js';
import { GENERATION_NAME, INDEX_DRAFT, INDEX_FILE, LOCK_FILE, readIndex } from './backup-index.js';
import { FILE_MODE, FOLDER_MODE, syncPath, writing } from './files.js';

const SEGMENT_OR_DRAFT = /^[\da-f]{16}\.duckdb(\.part)?$/;

/** Makes the folder if there is none, and gives the names in it. The root of a file system counts as empty. */
export async function ensureFolder(folder: string): Promise<string[]> {
  const made = await writing(folder, mkdir(folder, { recursive: true, mode: FOLDER_MODE }));
  if (made !== undefined) await syncPath(dirname(folder), 'folder');
  return (await writing(folder, readdir(folder))).filter((name) => name !== 'lost+found');
}

/** Takes a folder that is new, empty or a backup, and keeps other backups out of it. Gives the function that lets go. */
export async function lockTarget(folder: string): Promise<() => void> {
  const names = await ensureFolder(folder);
  if (names.length > 0 && !names.includes(LOCK_FILE) && typeof (await readIndex(folder)) === 'string')
    throw new SqlError(
      'duplicateObject',
      `cannot back up to "${folder}": it holds "${names[0]}", and no ${INDEX_FILE}`,
      {
        hint: 'Give a folder that is new or empty, or that has an earlier backup.',
      },
    );
  const path = join(folder, LOCK_FILE);
  await writing(path, writeFile(path, '', { flag: 'a', mode: FILE_MODE }));
  // Node has no file locks. SQLite's end with their process, so a kill leaves none behind.
  try {
    const sqlite = new Sqlite(path);
    sqlite.exec('PRAGMA busy_timeout = 200; PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    return () => {
      sqlite.exec('ROLLBACK');
      sqlite.close();
    };
  } catch (error) {
    if (systemErrorCode(error) !== 'SQLITE_BUSY') throw writeFailure(`could not lock "${path}"`, error);
    throw new SqlError('objectInUse', `another backup to "${folder}" is running`);
  }
}

/** Removes the files that the index does not name: those of the backup before it, or of one that did not end. */
export async function removeUnused(folder: string): Promise<void> {
  const index = await readIndex(folder);
  // Someone may yet make use of them by hand.
  if (index === 'damaged') return;
  const used = new Set(index === 'missing' ? [] : [index.generation, ...index.files.map(({ name }) => name)]);
  const segments = await readdir(join(folder, SEGMENT_FOLDER));
  const names = [
    INDEX_DRAFT,
    ...(await readdir(folder)).filter((name) => GENERATION_NAME.test(name)),
    ...segments.filter((name) => SEGMENT_OR_DRAFT.test(name)).map((name) => `${SEGMENT_FOLDER}/${name}`),
  ];
  for (const name of names)
    if (!used.has(name)) await rm(join(folder, name), { recursive: true, force: true });
}
