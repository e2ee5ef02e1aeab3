import { realpathSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { Catalog } from '../catalog/catalog.js';
import { parseLoadRequest, type LoadRequest } from '../catalog/load-request.js';
import { Loader, type LoadSummary } from '../catalog/loader.js';
import type { Metastore } from '../catalog/metastore.js';
import type { Mirror } from '../catalog/mirror/mirror.js';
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
  dataDir?: string;
}>;

/** The catalog, engine and workers that all connections share. */
export class Database {
  readonly catalog = new Catalog();
  private readonly spool = new Spool();
  private readonly workers: WorkerPool;
  private opening: Promise<Engine> | undefined;
  private opened: Engine | undefined;
  private startingMirror: Promise<Mirror> | undefined;

  constructor(
    private readonly options: DatabaseOptions,
    private readonly metastore: Metastore | undefined,
  ) {
    this.workers = new WorkerPool(options.workers);
  }

  get engine(): Engine {
    if (!this.opened) throw new Error('the database has not been loaded');
    return this.opened;
  }

  /** Starts the engine and fills it. The workers begin on the files while the engine's code is still loading. */
  async load(progress: LoadProgress): Promise<LoadSummary> {
    const { options, spool, workers } = this;
    const demo = options.demo
      ? await (await import('../src/demo/demo.js')).writeDemo(spool.subfolder('demo'))
      : [];
    const requests: LoadRequest[] = [];
    for (const argument of [...demo, ...options.load]) requests.push(await parseLoadRequest(argument));
    const scratchFolder = spool.subfolder('scratch');
    const loaded = requests.flatMap(({ expanded }) => [
      ...expanded.roots,
      ...expanded.files.map(({ path }) => path),
    ]);
    this.opening = this.openEngine([
      scratchFolder,
      ...new Set(loaded),
      ...options.allowPath.map(existingPath),
    ]);

    const settings = { splitBytes: options.splitMaxsize, schemaPaths: options.schema, scratchFolder };
    const loader = new Loader(this.catalog, this.opening, workers, settings, progress);
    const [engine, summary] = await Promise.all([this.opening, loader.load(requests)]);
    this.opened = engine;
    void workers.stop();
    return summary;
  }

  /** Its thread starts with the first query, or with `warmUp`. */
  mirror(): Promise<Mirror> {
    const listUsers = (): { name: string; isAdmin: boolean }[] =>
      this.metastore?.users.map(({ name, role }) => ({ name, isAdmin: role === 'admin' })) ?? [];
    return (this.startingMirror ??= import('../catalog/mirror/mirror.js').then(
      ({ Mirror }) => new Mirror(this.catalog, listUsers),
    ));
  }

  async close(): Promise<void> {
    const engine = await this.opening?.catch(() => undefined);
    await Promise.all([
      this.workers.stop(),
      engine?.close(),
      this.startingMirror?.then((mirror) => mirror.close()),
    ]);
    this.metastore?.close();
    this.spool.remove();
  }

  private async openEngine(allowedPaths: readonly string[]): Promise<Engine> {
    const { DuckDbEngine } = await import('../src/engine/duckdb/duckdb-engine.js');
    const spillFolder = this.spool.subfolder('spill');
    return DuckDbEngine.open({
      threads: availableParallelism(),
      memoryBytes: this.options.memory,
      spillFolder,
      allowedPaths,
    });
  }
}

function existingPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    throw new SqlError('undefinedFile', `--allow-path "${path}" does not exist`);
  }
}
