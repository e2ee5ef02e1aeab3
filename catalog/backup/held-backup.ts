import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { SqlError } from '../../src/errors.js';
import { INDEX_FILE, pathInBackup, readIndex, type BackupIndex, type IndexedFile } from './backup-index.js';
import { HeldFile, type Checksum } from './files.js';
import { compareFile, refuseDamage } from './findings.js';

const HINT = 'Use another backup. A new backup to the same folder replaces what is damaged.';

/** A backup whose files are all open, so that the next backup to its folder cannot take them away. */
export class HeldBackup {
  private readonly files = new Map<string, HeldFile | undefined>();

  private constructor(
    private readonly folder: string,
    readonly index: BackupIndex,
  ) {}

  static async open(folder: string): Promise<HeldBackup> {
    for (let index = await requireIndex(folder); ;) {
      const backup = new HeldBackup(folder, index);
      for (const { name } of index.files)
        backup.files.set(name, await HeldFile.open(pathInBackup(folder, index, name)));
      index = await requireIndex(folder);
      if (index.generation === backup.index.generation) return backup;
      await backup.close();
    }
  }

  /** Has `read` go through each of the files, and then names all that do not match their checksums. */
  async readEach(
    files: readonly IndexedFile[],
    read: (file: HeldFile, name: string) => Promise<Checksum>,
  ): Promise<void> {
    const findings: string[] = [];
    for (const expected of files) {
      const { name } = expected;
      const path = pathInBackup(this.folder, this.index, name);
      const finding = await compareFile(path, this.files.get(name), expected, (file) => read(file, name));
      if (finding !== undefined) findings.push(finding);
    }
    refuseDamage(findings, `the backup "${this.folder}"`, HINT);
  }

  /** The checksums suffice, since the contents were checked when they were copied. */
  verify(signal: AbortSignal): Promise<void> {
    return this.readEach(this.index.files, (file) => file.checksum(signal));
  }

  async close(): Promise<void> {
    for (const file of this.files.values()) await file?.close();
  }
}

async function requireIndex(folder: string): Promise<BackupIndex> {
  const index = await readIndex(folder);
  if (typeof index !== 'string') return index;
  if (index === 'damaged')
    refuseDamage(
      [`"${join(folder, INDEX_FILE)}" is damaged. It does not match its checksum.`],
      `the backup "${folder}"`,
      HINT,
    );
  const cause = existsSync(folder) ? `holds no finished backup: it has no ${INDEX_FILE}` : 'does not exist';
  throw new SqlError('undefinedFile', `"${folder}" ${cause}`);
}
