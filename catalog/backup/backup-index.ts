// `backup.json` names the files of a backup. Replacing it is the one step that makes a new backup count.
import { readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SqlError, systemErrorCode } from '../../src/errors.js';
import { SEGMENT_FOLDER } from '../data-files.js';
import { checksumOf } from '../metastore-format.js';
import { FILE_MODE, syncPath, unreadable, writing, type Checksum } from './files.js';

export const INDEX_FILE = 'backup.json';
export const INDEX_DRAFT = `${INDEX_FILE}.part`;
export const LOCK_FILE = 'backup.lock';
export const GENERATION_NAME = /^generation-[\da-f]{16}$/;

/** Of this file's layout. The copied files have the format of their data directory. */
const INDEX_VERSION = 1;
/** No name leads out of the folder. */
const FILE_NAME = new RegExp(`^(${SEGMENT_FOLDER}/)?\\w[\\w.-]*$`);

/** `name` is its path within a data directory. */
export type IndexedFile = Checksum & Readonly<{ name: string }>;

export type BackupIndex = Readonly<{
  time: string;
  /** The folder with all files but the segments, which outlast a generation. */
  generation: string;
  files: readonly IndexedFile[];
}>;

export const isSegment = (name: string): boolean => name.startsWith(`${SEGMENT_FOLDER}/`);

export const pathInBackup = (folder: string, { generation }: BackupIndex, name: string): string =>
  isSegment(name) ? join(folder, name) : join(folder, generation, name);

export async function readIndex(folder: string): Promise<BackupIndex | 'missing' | 'damaged'> {
  const path = join(folder, INDEX_FILE);
  let stored: (BackupIndex & Readonly<{ version: number; checksum: string }>) | null;
  try {
    stored = JSON.parse(await readFile(path, 'utf8')) as typeof stored;
  } catch (error) {
    if (error instanceof SyntaxError) return 'damaged';
    if (systemErrorCode(error) === 'ENOENT') return 'missing';
    throw unreadable(path, error);
  }
  if (stored === null) return 'damaged';
  const { checksum, ...index } = stored;
  if (checksum !== checksumOf(JSON.stringify(index))) return 'damaged';
  if (index.version > INDEX_VERSION)
    throw new SqlError(
      'featureNotSupported',
      `"${path}" has version ${index.version}, and this program reads up to ${INDEX_VERSION}`,
      { hint: 'Use a newer tsql-server.' },
    );
  const staysInside =
    GENERATION_NAME.test(index.generation) && index.files.every(({ name }) => FILE_NAME.test(name));
  return staysInside ? index : 'damaged';
}

/** Call it once all that it names is on the disk. */
export async function writeIndex(folder: string, index: BackupIndex): Promise<void> {
  const [draft, path] = [join(folder, INDEX_DRAFT), join(folder, INDEX_FILE)];
  const contents = { version: INDEX_VERSION, ...index };
  const text = JSON.stringify({ ...contents, checksum: checksumOf(JSON.stringify(contents)) }, undefined, 2);
  await writing(path, writeFile(draft, `${text}\n`, { mode: FILE_MODE, flush: true }));
  await writing(path, rename(draft, path));
  await syncPath(folder, 'folder');
}
