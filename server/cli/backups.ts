import { checkFolder } from '../../catalog/backup/check.js';
import { restoreBackup } from '../../catalog/backup/restore.js';
import { takeBackup } from '../../catalog/backup/take-backup.js';
import { SqlError, toSqlError } from '../../src/errors.js';
import type { BackupOutcome } from '../execution/statements/backup.js';
import { hasParent } from './lifetime.js';

export type BackupOptions = Readonly<{ dataDir: string; memory?: number }>;

/** Lets the work remove what it has written. A second signal of the same kind ends the process at once. */
function stopSignal(): AbortSignal {
  const controller = new AbortController();
  const stop = (): void => controller.abort(new SqlError('queryCanceled', 'stopped by a signal'));
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(name, stop);
  if (hasParent) process.once('disconnect', stop);
  if (hasParent && !process.connected) stop();
  return controller.signal;
}

export async function backup(target: string, { dataDir, memory }: BackupOptions): Promise<void> {
  const summary = takeBackup(dataDir, target, { memory, signal: stopSignal() }).then(
    ({ bytes, segmentCount, copiedCount }) =>
      `${(bytes / 2 ** 20).toFixed(1)} MB in "${target}", with ${copiedCount} of ${segmentCount} segments newly copied`,
  );
  if (!hasParent) return console.log(`Backed up ${await summary}.`);
  const outcome: BackupOutcome = await summary.then(
    (text) => ({ summary: text }),
    (error: unknown) => ({ error: toSqlError(error).fields }),
  );
  await new Promise((resolve) => process.send!(outcome, resolve));
}

export async function restore(folder: string, { dataDir }: BackupOptions): Promise<void> {
  const { time } = await restoreBackup(folder, dataDir, stopSignal());
  console.log(`Restored "${dataDir}" as it was at ${time}.`);
}

export async function check({ dataDir: folder, memory }: BackupOptions): Promise<void> {
  console.log(`No damage in ${await checkFolder(folder, { memory, signal: stopSignal() })}.`);
}
