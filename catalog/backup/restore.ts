import { mkdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { SqlError } from '../../src/errors.js';
import { PathSet } from '../../src/sources/allowed-paths.js';
import { METASTORE_FILE, SEGMENT_FOLDER } from '../data-files.js';
import type { BackupIndex } from './backup-index.js';
import { FOLDER_MODE, syncPath, writing } from './files.js';
import { HeldBackup } from './held-backup.js';
import { ensureFolder } from './target.js';

const METASTORE_DRAFT = `${METASTORE_FILE}.part`;

/** Checks the whole backup, and then fills a directory that is new or empty. */
export async function restoreBackup(
  folder: string,
  dataDir: string,
  signal: AbortSignal,
): Promise<BackupIndex> {
  const backup = await HeldBackup.open(folder);
  try {
    if (new PathSet([folder]).has(dataDir))
      throw new SqlError(
        'invalidParameterValue',
        `cannot restore into "${dataDir}": it is inside the backup`,
      );
    await backup.verify(signal);
    const [present] = await ensureFolder(dataDir);
    if (present !== undefined)
      throw new SqlError('duplicateObject', `cannot restore into "${dataDir}": it holds "${present}"`, {
        hint: 'Give a directory that is new or empty. Nothing was changed.',
      });
    await fill(dataDir, backup, signal);
    return backup.index;
  } finally {
    await backup.close();
  }
}

/** The segments' folder comes first and the metastore last: a server refuses a directory with one and not the other. */
async function fill(dataDir: string, backup: HeldBackup, signal: AbortSignal): Promise<void> {
  const segmentFolder = join(dataDir, SEGMENT_FOLDER);
  // It fails for the second of two restores, which then removes nothing.
  await writing(segmentFolder, mkdir(segmentFolder, { mode: FOLDER_MODE }));
  const pathOf = (name: string): string => join(dataDir, name === METASTORE_FILE ? METASTORE_DRAFT : name);
  const { files } = backup.index;
  try {
    await backup.readEach(files, (file, name) => file.copyTo(pathOf(name), signal));
    for (const path of [segmentFolder, dataDir]) await syncPath(path, 'folder');
    await writing(dataDir, rename(pathOf(METASTORE_FILE), join(dataDir, METASTORE_FILE)));
  } catch (error) {
    for (const path of [...files.map(({ name }) => pathOf(name)), segmentFolder])
      await rm(path, { recursive: true, force: true });
    throw error;
  }
  await syncPath(dataDir, 'folder');
}
