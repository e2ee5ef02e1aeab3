import { randomBytes } from 'node:crypto';
import { readdir, rename, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { SqlError } from '../../src/errors.js';
import { PathSet } from '../../src/sources/allowed-paths.js';
import { AUDIT_FILE, SEGMENT_FOLDER } from '../data-files.js';
import { writeIndex, type IndexedFile } from './backup-index.js';
import { HeldFile, isSame, syncPath, updateCopy, writing } from './files.js';
import { refuseDamage } from './findings.js';
import { DAMAGE_HINT, Snapshot, requireDataDirectory, type SnapshotOptions } from './snapshot.js';
import { ensureFolder, lockTarget, removeUnused } from './target.js';

/** `bytes` is the size of the whole backup, with the segments that were there before. */
export type BackupSummary = Readonly<{ bytes: number; segmentCount: number; copiedCount: number }>;

/** The backup that `target` has stays whole until the new one is. Never call it in a process that has the store open. */
export async function takeBackup(
  dataDir: string,
  target: string,
  options: SnapshotOptions,
): Promise<BackupSummary> {
  requireDataDirectory(dataDir);
  const segmentFolder = join(target, SEGMENT_FOLDER);
  const original = new PathSet([dataDir, join(dataDir, SEGMENT_FOLDER)]);
  if (original.overlaps(target) || original.overlaps(segmentFolder))
    throw new SqlError(
      'invalidParameterValue',
      `cannot back up to "${target}": it overlaps the data directory`,
    );

  const unlock = await lockTarget(target);
  try {
    await ensureFolder(segmentFolder);
    await writing(target, removeUnused(target));
    return await writeGeneration(dataDir, target, options);
  } finally {
    // What stays does no harm, and the next backup names the cause.
    await removeUnused(target).catch(() => undefined);
    unlock();
  }
}

async function writeGeneration(
  dataDir: string,
  target: string,
  options: SnapshotOptions,
): Promise<BackupSummary> {
  const { signal } = options;
  const generation = `generation-${randomBytes(8).toString('hex')}`;
  const folder = resolve(target, generation);
  await ensureFolder(folder);
  const snapshot = new Snapshot(dataDir, folder, options);
  try {
    await snapshot.take();
    const refuse = (findings: readonly string[]): void =>
      refuseDamage(findings, `the data directory "${dataDir}"`, `No backup was made. ${DAMAGE_HINT}`);
    refuse(snapshot.findings);
    await updateCopy(join(dataDir, AUDIT_FILE), join(folder, AUDIT_FILE), signal);
    const { findings, copiedCount } = await copySegments(snapshot, target, signal);
    refuse(findings);

    const segments = snapshot.segments.map(({ name, size, crc32 }) => ({ name, size, crc32 }));
    const files = [...(await sealFolder(folder, signal)), ...segments];
    signal.throwIfAborted();
    await writeIndex(target, { time: snapshot.time.toISOString(), generation, files });
    return {
      bytes: files.reduce((sum, { size }) => sum + size, 0),
      segmentCount: segments.length,
      copiedCount,
    };
  } finally {
    await snapshot.close();
  }
}

/** One that the target has is read there, and is copied again only if it has been damaged since. */
async function copySegments(
  snapshot: Snapshot,
  target: string,
  signal: AbortSignal,
): Promise<Readonly<{ findings: string[]; copiedCount: number }>> {
  const findings: string[] = [];
  let copiedCount = 0;
  for (const segment of snapshot.segments) {
    const path = join(target, segment.name);
    const present = await HeldFile.using(path, (file) => file.checksum(signal)).catch(() => undefined);
    if (present && isSame(present, segment)) continue;
    const draft = `${path}.part`;
    await writing(draft, rm(draft, { force: true }));
    const finding = await snapshot.readSegment(segment, (file) => file.copyTo(draft, signal));
    if (finding !== undefined) findings.push(finding);
    else await writing(path, rename(draft, path));
    copiedCount++;
  }
  await syncPath(join(target, SEGMENT_FOLDER), 'folder');
  return { findings, copiedCount };
}

/** Gives the checksums of its files, once they are on the disk. */
async function sealFolder(folder: string, signal: AbortSignal): Promise<IndexedFile[]> {
  const files: IndexedFile[] = [];
  for (const name of (await readdir(folder)).sort()) {
    const path = join(folder, name);
    await syncPath(path, 'file');
    files.push({ name, ...(await HeldFile.using(path, (file) => file.checksum(signal)))! });
  }
  await syncPath(folder, 'folder');
  return files;
}
