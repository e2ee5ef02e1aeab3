// Where the server and the cluster leave files for each other. Each run of a server has a folder of its own there.
import { randomBytes } from 'node:crypto';
import { cp, readdir, rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { SqlError, messageOf } from '../../errors.js';
import { writeAtomically } from '../../sources/atomic-write.js';
import type { RemoteSettings } from '../../sources/remote/store.js';
import { Spool } from '../../sources/spool.js';
import type { FileOutput } from '../engine.js';
import type { Cluster } from './link/cluster.js';
import { escapedPath, viewSql } from './tables.js';

/** Paths are relative to the warehouse. */
type Store = Readonly<{
  put: (localFolder: string, path: string, signal: AbortSignal) => Promise<void>;
  remove: (path: string) => Promise<void>;
}>;

export const parquetOutput = (folder: string, name: string): FileOutput => ({
  path: join(folder, `${name}.parquet`),
  compression: 'snappy',
  partitionBy: [],
  escapesFormulas: false,
});

/** Hadoop's name for a path of ours. */
export const hadoopPath = (path: string): string =>
  /^\w+:\/\//.test(path) ? path.replace(/^s3n?:/i, 's3a:') : `file:${resolve(path)}`;

const folderStore = (root: string): Store => ({
  put: (localFolder, path) =>
    writeAtomically(join(root, path), { isFolder: true, mayReplaceFolder: false }, async (draft) => {
      for (const name of await readdir(localFolder)) await cp(join(localFolder, name), join(draft, name));
    }),
  remove: (path) => rm(join(root, path), { recursive: true, force: true, maxRetries: 3 }),
});

async function bucketStore(url: string, settings: RemoteSettings): Promise<Store> {
  const [, name, prefix] = /^\w+:\/\/([^/]*)\/?(.*)$/s.exec(`${url}/`)!;
  const bucket = (await import('../../sources/remote/s3-writer.js')).openBucketForWriting(name!, settings);
  return {
    async put(localFolder, path, signal) {
      for (const file of await readdir(localFolder))
        await bucket.upload(join(localFolder, file), `${prefix}${path}/${file}`, signal);
    },
    remove: (path) => bucket.removeAll(`${prefix}${path}/`),
  };
}

export class Warehouse {
  private readonly folder = `tsql-${new Date().toISOString().replace(/\W|\d+Z/g, '')}-${randomBytes(4).toString('hex')}`;

  private constructor(
    private readonly root: string,
    private readonly store: Store,
    private readonly scratchFolder: string,
    /** Whether executors can open its files by their paths. */
    readonly isFolder: boolean,
  ) {}

  static async open(
    written: string,
    settings: RemoteSettings & Readonly<{ scratchFolder: string }>,
  ): Promise<Warehouse> {
    const path = written.replace(/^file:(\/\/)?/, '').replace(/(?<=.)\/+$/, '');
    if (/^s3[an]?:\/\/[^/]/i.test(path))
      return new Warehouse(path, await bucketStore(path, settings), settings.scratchFolder, false);
    if (/^\w+:\/\//.test(path))
      throw new SqlError('invalidParameterValue', '--warehouse is neither a folder nor an s3:// path');
    return new Warehouse(resolve(path), folderStore(resolve(path)), settings.scratchFolder, true);
  }

  /** A name that starts with a slash is outside the server's own folder, and outlives it. */
  path(name: string): string {
    return `${this.root}/${this.relative(name)}`;
  }

  clusterPath(name: string): string {
    return hadoopPath(this.path(name));
  }

  /** `write` fills a local folder. No reader is told of the name before all of that is in the warehouse. */
  async publish<T>(name: string, signal: AbortSignal, write: (folder: string) => Promise<T>): Promise<T> {
    const spool = new Spool(this.scratchFolder);
    try {
      const result = await write(spool.folder);
      await this.store.put(spool.folder, this.relative(name), signal).catch((error: unknown) => {
        signal.throwIfAborted();
        throw new SqlError('ioError', `could not write to the warehouse "${this.root}": ${messageOf(error)}`);
      });
      return result;
    } finally {
      spool.remove();
    }
  }

  publishText(name: string, fileName: string, text: string, signal: AbortSignal): Promise<void> {
    return this.publish(name, signal, (folder) => writeFile(join(folder, fileName), text));
  }

  remove(name: string): Promise<void> {
    return this.store.remove(this.relative(name));
  }

  async checkShared(cluster: Cluster, signal: AbortSignal): Promise<void> {
    const name = 'tsql_probe';
    await this.publishText(name, 'probe.txt', this.folder, signal);
    const options = { path: escapedPath(this.clusterPath(name)) };
    const view = {
      name,
      create: (run: (sql: string) => Promise<void>) => run(viewSql(name, undefined, 'text', options)),
    };
    const cause = await cluster.rows({ sql: `SELECT * FROM ${name}`, views: [view] }, signal).then(
      (rows) => (rows[0]?.[0] === this.folder ? undefined : 'it finds other files there'),
      (error: unknown) => {
        if (error instanceof SqlError && /^(08|28|57)/.test(error.sqlState)) throw error;
        return messageOf(error);
      },
    );
    if (cause === undefined) return this.remove(name);
    throw new SqlError('ioError', `the cluster cannot read the warehouse "${this.root}"`, {
      detail: `${cause.replace(/^the cluster reports: /, '')}`,
      hint: 'Give a folder that every machine has under the same path, or a bucket that the cluster can read.',
    });
  }

  async close(): Promise<void> {
    await this.store.remove(this.folder).catch(() => undefined);
  }

  private relative(name: string): string {
    return name.startsWith('/') ? name.slice(1) : `${this.folder}/${name}`;
  }
}
