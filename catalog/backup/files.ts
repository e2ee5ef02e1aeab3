// Reads and copies files that another process may be writing. Every file that is made here is private.
import { constants } from 'node:fs';
import { open, rm, type FileHandle } from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import { SqlError, messageOf, systemErrorCode, writeFailure } from '../../src/errors.js';

export type Checksum = Readonly<{ size: number; crc32: number }>;

export const [FILE_MODE, FOLDER_MODE] = [0o600, 0o700];

const CHUNK_BYTES = 1 << 20;

export const unreadable = (path: string, error: unknown): SqlError =>
  new SqlError('ioError', `could not read "${path}": ${systemErrorCode(error) ?? messageOf(error)}`);

export const isSame = (one: Checksum, other: Checksum): boolean =>
  one.size === other.size && one.crc32 === other.crc32;

/** Says which file a failure of `work` was about, unless it does so itself. */
export function writing<T>(path: string, work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => Promise.reject(writeFailure(`could not write "${path}"`, error)));
}

/** A file that is open for reading, and so stays readable when it is deleted. */
export class HeldFile {
  private constructor(
    readonly path: string,
    private readonly handle: FileHandle,
  ) {}

  /** Undefined if there is no such file. */
  static async open(path: string): Promise<HeldFile | undefined> {
    try {
      return new HeldFile(path, await open(path));
    } catch (error) {
      if (systemErrorCode(error) === 'ENOENT') return undefined;
      throw unreadable(path, error);
    }
  }

  static async using<T>(path: string, use: (file: HeldFile) => Promise<T>): Promise<T | undefined> {
    const file = await HeldFile.open(path);
    return file && use(file).finally(() => file.close());
  }

  /** Gives the part of `buffer` that the file fills. */
  async read(buffer: Buffer, position: number): Promise<Buffer> {
    let filled = 0;
    try {
      for (let count = 1; count > 0 && filled < buffer.length; filled += count)
        count = (await this.handle.read(buffer, filled, buffer.length - filled, position + filled)).bytesRead;
    } catch (error) {
      throw unreadable(this.path, error);
    }
    return buffer.subarray(0, filled);
  }

  /** Up to the size that it has now, since it may grow faster than it is read. Each chunk overwrites the last. */
  async *chunks(signal: AbortSignal): AsyncGenerator<readonly [bytes: Buffer, position: number]> {
    const { size } = await this.handle.stat();
    const buffer = Buffer.allocUnsafe(Math.min(size, CHUNK_BYTES));
    for (let position = 0; position < size;) {
      signal.throwIfAborted();
      const bytes = await this.read(buffer.subarray(0, size - position), position);
      if (bytes.length === 0) return;
      yield [bytes, position];
      position += bytes.length;
    }
  }

  /** `each` sees every chunk. */
  async checksum(signal: AbortSignal, each?: (bytes: Buffer) => Promise<void>): Promise<Checksum> {
    let [size, sum] = [0, 0];
    for await (const [bytes] of this.chunks(signal)) {
      [size, sum] = [size + bytes.length, crc32(bytes, sum)];
      await each?.(bytes);
    }
    return { size, crc32: sum };
  }

  /** Makes a new file, and gives the checksum of what it wrote once that is on the disk. */
  async copyTo(path: string, signal: AbortSignal): Promise<Checksum> {
    const copy = await writing(path, open(path, 'wx', FILE_MODE));
    try {
      const checksum = await this.checksum(signal, (bytes) => writing(path, copy.writeFile(bytes)));
      await writing(path, copy.sync());
      return checksum;
    } finally {
      await copy.close();
    }
  }

  close(): Promise<void> {
    return this.handle.close();
  }
}

/** Makes `copy` equal to `source`, which may be absent. It writes only the chunks that differ, and tells if any did. */
export async function updateCopy(source: string, copy: string, signal: AbortSignal): Promise<boolean> {
  const update = async (file: HeldFile): Promise<boolean> => {
    const target = await open(copy, constants.O_RDWR | constants.O_CREAT, FILE_MODE);
    try {
      const { size } = await target.stat();
      const old = Buffer.allocUnsafe(CHUNK_BYTES);
      let [end, hasChanged] = [0, false];
      for await (const [bytes, position] of file.chunks(signal)) {
        end = position + bytes.length;
        const { bytesRead } = await target.read(old, 0, bytes.length, position);
        if (bytes.equals(old.subarray(0, bytesRead))) continue;
        hasChanged = true;
        for (let done = 0; done < bytes.length;)
          done += (await target.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
      }
      await target.truncate(end);
      return hasChanged || end !== size;
    } finally {
      await target.close();
    }
  };
  const remove = (): Promise<boolean> =>
    rm(copy).then(
      () => true,
      (error: Error) => (systemErrorCode(error) === 'ENOENT' ? false : Promise.reject(error)),
    );
  return (await writing(copy, HeldFile.using(source, update))) ?? writing(copy, remove());
}

/** Waits until a file, or the names in a folder, are on the disk. */
export async function syncPath(path: string, kind: 'file' | 'folder'): Promise<void> {
  // Windows cannot sync a folder.
  if (kind === 'folder' && process.platform === 'win32') return;
  const handle = await writing(path, open(path, kind === 'file' ? 'r+' : 'r'));
  await writing(path, handle.sync()).finally(() => handle.close());
}
