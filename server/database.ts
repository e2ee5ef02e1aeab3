import { realpathSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { Catalog } from '../catalog/catalog.js';
import { parseLoadRequest, type LoadRequest } from '../catalog/load-request.js';
import { Loader, type LoadSummary } from '../catalog/loader.js';
import { DuckDbEngine } from '../src/engine/duckdb/duckdb-engine.js';
import type { Engine } from '../src/engine/engine.js';
import { SqlError } from '../src/errors.js';
import type { LoadProgress } from '../src/sources/progress.js';
import { Spool } from '../src/sources/spool.js';
import { WorkerPool } from '../src/workers/pool.js';

export type DatabaseOptions = Readonly<{
  load: readonly string[];
  schema: readonly string[];
  allowPath: readonly string[];
  workers: number;
  memory?: number;
  splitMaxsize: number;
  demo?: boolean;
}>;

/** The catalog, engine and workers that all connections share. */
export class Database {
  readonly catalog = new Catalog();

  private constructor(
    readonly engine: Engine,
    private readonly workers: WorkerPool,
    private readonly spool: Spool,
    private readonly requests: readonly LoadRequest[],
    private readonly options: DatabaseOptions,
  ) {}

  /** Finds the files and starts the engine. The tables come with `load`. */
  static async open(options: DatabaseOptions): Promise<Database> {
    const spool = new Spool();
    const workers = new WorkerPool(options.workers);
    try {
      const demo = options.demo
        ? await (await import('../src/demo/demo.js')).writeDemo(spool.subfolder('demo'))
        : [];
      const requests: LoadRequest[] = [];
      for (const argument of [...demo, ...options.load]) requests.push(await parseLoadRequest(argument));
      const byteCount = requests
        .flatMap(({ expanded }) => expanded.files)
        .reduce((sum, file) => sum + file.size, 0);
      workers.warmUp(Math.floor(byteCount / options.splitMaxsize));
      const loaded = requests.flatMap(({ expanded }) => [
        ...expanded.roots,
        ...expanded.files.map(({ path }) => path),
      ]);
      const engine = await DuckDbEngine.open({
        threads: availableParallelism(),
        memoryBytes: options.memory,
        spillFolder: spool.subfolder('spill'),
        allowedPaths: [
          spool.subfolder('scratch'),
          ...new Set(loaded),
          ...options.allowPath.map(existingPath),
        ],
      });
      return new Database(engine, workers, spool, requests, options);
    } catch (error) {
      await workers.stop();
      spool.remove();
      throw error;
    }
  }

  async load(progress: LoadProgress): Promise<LoadSummary> {
    const { splitMaxsize: splitBytes, schema: schemaPaths } = this.options;
    const settings = { splitBytes, schemaPaths, scratchFolder: this.spool.subfolder('scratch') };
    const summary = await new Loader(this.catalog, this.engine, this.workers, settings, progress).load(
      this.requests,
    );
    void this.workers.stop();
    return summary;
  }

  async close(): Promise<void> {
    await Promise.all([this.workers.stop(), this.engine.close()]);
    this.spool.remove();
  }
}

function existingPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    throw new SqlError('undefinedFile', `--allow-path "${path}" does not exist`);
  }
}
