import { createWriteStream, mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { copyFile, link } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { SqlError, writeFailure } from '../errors.js';
import { openLocalFile, readFailure, type LocalFile } from './local-file.js';

/** A private temporary folder for unpacked and re-encoded copies, which workers can then read at any offset. */
export class Spool {
  readonly folder: string;
  private fileCount = 0;

  constructor(parent = tmpdir()) {
    try {
      this.folder = realpathSync(mkdtempSync(join(parent, 'tsql-')));
    } catch (error) {
      const hint = 'Set TMPDIR to a folder that can be written to.';
      throw SqlError.fromFields({
        ...writeFailure('could not create a temporary folder', error).fields,
        hint,
      });
    }
  }

  /** Copies are numbered, so a name inside an archive never becomes a path. */
  async write(name: string, content: AsyncIterable<Uint8Array | string>): Promise<LocalFile> {
    const path = this.newPath();
    try {
      await pipeline(content, createWriteStream(path, { highWaterMark: 1 << 20 }));
    } catch (error) {
      throw readFailure(name, error);
    }
    return openLocalFile(path, name);
  }

  /** A second name for a file, inside this folder. */
  async adopt(file: LocalFile): Promise<LocalFile> {
    const path = this.newPath();
    await link(file.path, path)
      .catch(() => copyFile(file.path, path))
      .catch((error: unknown) => Promise.reject(readFailure(file.name, error)));
    return { ...file, path };
  }

  newPath(): string {
    return join(this.folder, String(this.fileCount++));
  }

  subfolder(name: string): string {
    const path = join(this.folder, name);
    mkdirSync(path, { recursive: true });
    return path;
  }

  remove(): void {
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
  }
}
