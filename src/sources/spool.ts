import { createWriteStream, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { SqlError, messageOf } from '../errors.js';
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
      throw new SqlError('ioError', `could not create a temporary folder: ${messageOf(error)}`, { hint });
    }
  }

  /** Copies are numbered, so a name inside an archive never becomes a path. */
  async write(name: string, content: AsyncIterable<Uint8Array | string>): Promise<LocalFile> {
    const path = join(this.folder, String(this.fileCount++));
    try {
      await pipeline(content, createWriteStream(path, { highWaterMark: 1 << 20 }));
    } catch (error) {
      throw readFailure(name, error);
    }
    return openLocalFile(path, name);
  }

  /** The engine takes every path for a pattern, so a file named like one is given a plain second name. */
  withPlainPath(file: LocalFile): LocalFile {
    if (!/[*?[]/.test(file.path)) return file;
    const path = join(this.folder, String(this.fileCount++));
    symlinkSync(file.path, path);
    return { ...file, path };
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
