import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Spool } from '../../src/sources/spool.js';
import { INDEX_FILE, LOCK_FILE } from './backup-index.js';
import { refuseDamage } from './findings.js';
import { HeldBackup } from './held-backup.js';
import { DAMAGE_HINT, Snapshot, requireDataDirectory, type SnapshotOptions } from './snapshot.js';

/** Reads all of a backup or a data directory, and changes nothing. It says what that is, or throws with all its damage. */
export async function checkFolder(folder: string, options: SnapshotOptions): Promise<string> {
  if (![INDEX_FILE, LOCK_FILE].some((name) => existsSync(join(folder, name))))
    return checkDataDirectory(folder, options);
  const backup = await HeldBackup.open(folder);
  await backup.verify(options.signal).finally(() => backup.close());
  return `the backup "${folder}" of ${backup.index.time}`;
}

/** The engine can open only a copy of a store that a server has. */
async function checkDataDirectory(dataDir: string, options: SnapshotOptions): Promise<string> {
  requireDataDirectory(dataDir);
  const subject = `the data directory "${dataDir}"`;
  const spool = new Spool();
  const snapshot = new Snapshot(dataDir, spool.folder, options);
  try {
    await snapshot.take();
    const findings = [...snapshot.findings];
    for (const segment of snapshot.segments) {
      const finding = await snapshot.readSegment(segment, (file) => file.checksum(options.signal));
      if (finding !== undefined) findings.push(finding);
    }
    refuseDamage(findings, subject, DAMAGE_HINT);
    return subject;
  } finally {
    await snapshot.close();
    spool.remove();
  }
}
