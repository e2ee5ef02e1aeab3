import { existsSync } from 'node:fs';
import { totalmem } from 'node:os';
import { join } from 'node:path';
import { Catalog } from '../catalog/catalog.js';
import { Counters } from '../catalog/counters.js';
import { AUDIT_FILE, STORE_FILE } from '../catalog/data-files.js';
import { isLoaded } from '../catalog/entry.js';
import type { ExternalTables } from '../catalog/external-tables.js';
import { registerBuiltInFunctions } from '../catalog/function-registry.js';
import type { Metastore } from '../catalog/metastore.js';
import type { Mirror } from '../catalog/mirror/mirror.js';
import { sourceRecordOf } from '../catalog/records.js';
import { OWNER_ROLE } from '../catalog/rights-records.js';
import type { RoleActor } from '../catalog/rights/actor.js';
import { Attachments } from '../catalog/segments/attachments.js';
import { SegmentFolder } from '../catalog/segments/segment-folder.js';
import { Segments } from '../catalog/segments/segment.js';
import { loadFromFlags } from '../catalog/sources/load-flags.js';
import {
  expandRequest,
  parseLoadRequest,
  readablePathsOf,
  type LoadRequest,
} from '../catalog/sources/load-request.js';
import type { LoadStatus } from '../catalog/sources/load-watch.js';
import { Loader } from '../catalog/sources/loader.js';
import { Merger, type Commit } from '../catalog/sources/merger.js';
import { resumeSource } from '../catalog/sources/resume.js';
import { chooseEngine, type EngineFlags } from '../src/engine/choose-engine.js';
import type { CallSequences, Engine, SequenceCall } from '../src/engine/engine.js';
import { SQLSTATE, SqlError, messageOf } from '../src/errors.js';
import { ScriptFolder } from '../src/scripts/script-folder.js';
import { PathSet } from '../src/sources/allowed-paths.js';
import type { LoadProgress } from '../src/sources/progress.js';
import { isRemote } from '../src/sources/remote/store.js';
import { Spool } from '../src/sources/spool.js';
import { Mutex } from '../src/mutex.js';
import { untilAborted } from '../src/until-aborted.js';
import { R_FOLDER, builtFile } from '../src/version.js';
import type { PoolStatus } from '../src/workers/job-pool.js';
import { WorkerPool } from '../src/workers/pool.js';
import { Activity, type Identity } from './activity/activity.js';
import { PACKED_MEMORY_RATIO_MAX } from '../src/limits.js';
import type { PackingBudget } from '../src/stages/sorted/sorted-segment.js';
import { CommitHistory } from './locks/commit-history.js';
import { LockManager } from './locks/lock-manager.js';
import type { StoredCatalog } from '../catalog/stored-catalog.js';
import { Audit } from './activity/audit.js';
import { Users } from './login/users.js';

export type DatabaseOptions = EngineFlags &
  Readonly<{
    load: readonly string[];
    loadOption: readonly string[];
    partitionBy: readonly string[];
    schema: readonly string[];
    allowPath: readonly string[];
    allowRead?: readonly string[];
    workers: number;
    memory?: number;
    splitMaxsize: number;
    topology?: boolean;
    scripts?: string;
    demo?: boolean;
    dataDir?: string;
    auditLog?: string;
    watch?: boolean;
  }>;

/** The parts that exist once loading has ended. */
type Parts = Readonly<{
  engine: Engine;
  /** Absent without a data directory. */
  stored: StoredCatalog | undefined;
  loader: Loader;
  /** Apart from the loader's, which are ended after each load. */
  queryWorkers: WorkerPool;
  scripts: ScriptFolder;
  readablePaths: PathSet;
  writablePaths: PathSet;
  /** They stay so inside a writable folder. */
  readOnlyPaths: PathSet;
  /** Writes to the server's log. */
  warn: (message: string) => void;
}>;

const WORKER_FILE = builtFile('bundle/worker.cjs');

/** The catalog, engine and workers that all connections share. */
export class Database {
  readonly catalog = new Catalog();
  /** Transactions that change the catalog, and serializable ones, commit one at a time. */
  readonly commitMutex = new Mutex();
  readonly locks = new LockManager();
  readonly history = new CommitHistory();
  readonly activity: Activity;
  readonly audit: Audit;
  readonly users: Users;
  readonly counters: Counters;
  readonly packing: PackingBudget;
  /** By the id of a connection, which is all that the engine knows of it. */
  readonly sequenceCallers = new Map<number, CallSequences>();
  /** Reads the certificate and the log level again. Only a server that listens has it. */
  reload: (() => void) | undefined;
  private readonly spool = new Spool();
  private readonly workers: WorkerPool;
  private readonly closing = new AbortController();
  private opening: Promise<Engine> | undefined;
  private loader: Loader | undefined;
  private opened: Parts | undefined;
  private external: ExternalTables | undefined;
  private startingMirror: Promise<Mirror> | undefined;

  constructor(
    readonly options: DatabaseOptions,
    private readonly metastore: Metastore | undefined,
  ) {
    this.workers = new WorkerPool(options.workers, WORKER_FILE);
    this.activity = new Activity(metastore);
    this.users = new Users(metastore, this.catalog);
    const auditPath = options.auditLog ?? (options.dataDir && join(options.dataDir, AUDIT_FILE));
    this.audit = new Audit(auditPath, (error) =>
      this.opened?.warn(`could not write the audit log: ${messageOf(error)}`),
    );
    this.activity.on('end', ({ sqlState, user, door, pid, error, text }) => {
      if (sqlState === SQLSTATE.insufficientPrivilege)
        this.audit.record({ event: 'refusal', user, door, pid, detail: error, query: text });
    });
    this.counters = new Counters(metastore);
    const machineBytes = Math.min(totalmem(), process.constrainedMemory() || Infinity);
    this.packing = { usedBytes: 0, bytesMax: (options.memory ?? machineBytes) * PACKED_MEMORY_RATIO_MAX };
  }

  get parts(): Parts {
    if (!this.opened) throw new Error('the database has not been loaded');
    return this.opened;
  }

  get engine(): Engine {
    return this.parts.engine;
  }

  get loads(): LoadStatus[] {
    return this.loader?.current ? [this.loader.current.status] : [];
  }

  /** They name their files. */
  loadsSeenBy({ role }: Identity): LoadStatus[] {
    return role === 'restricted' ? [] : this.loads;
  }

  /** For what a user asks outside a session. */
  actorFor({ name, roleId }: Identity): RoleActor {
    return this.users.actorOf(roleId === undefined ? OWNER_ROLE : name);
  }

  get pools(): (PoolStatus & Readonly<{ pool: string }>)[] {
    const pools = { load: this.workers, query: this.opened?.queryWorkers, r: this.opened?.scripts.r };
    return Object.entries(pools).flatMap(([pool, workers]) => (workers ? { pool, ...workers.status } : []));
  }

  /** Starts the engine and fills it. The workers begin on the files while the engine's code is still loading. */
  async load(progress: LoadProgress): Promise<void> {
    const { options, spool, catalog } = this;
    if (options.auditLog !== undefined) this.audit.requireWritable();
    const choice = await chooseEngine(options);
    const demo = options.demo
      ? await (await import('../src/demo/demo.js')).writeDemo(spool.subfolder('demo'))
      : [];
    const written = [...demo, ...options.load].map((argument, i) => ({
      ...parseLoadRequest(argument),
      isDemo: i < demo.length,
    }));
    const { allowPath, allowRead = [] } = options;
    for (const [flag, paths] of Object.entries({ '--allow-path': allowPath, '--allow-read': allowRead })) {
      const missing = paths.find((path) => !isRemote(path) && !existsSync(path));
      if (missing !== undefined) throw new SqlError('undefinedFile', `${flag} "${missing}" does not exist`);
    }
    const requests: LoadRequest[] = [];
    for (const request of written) requests.push(await expandRequest(request));
    const readablePaths = new PathSet([...requests.flatMap(readablePathsOf), ...allowPath, ...allowRead]);
    const scratchFolder = spool.subfolder('scratch');
    const enginePaths = new PathSet([
      scratchFolder,
      ...readablePaths.roots.filter((path) => !isRemote(path)),
    ]);

    const { memory: memoryBytes, dataDir } = options;
    const storePath = dataDir === undefined ? undefined : join(dataDir, STORE_FILE);
    const segmentFolder = dataDir === undefined ? undefined : new SegmentFolder(dataDir);
    const files = {
      storePath,
      scratchFolder,
      callSequences: (call: SequenceCall) => {
        const caller = this.sequenceCallers.get(call.processId);
        if (!caller) throw new SqlError('queryCanceled', 'the connection has ended');
        return caller(call);
      },
      spillFolder: spool.subfolder('spill'),
      allowedPaths: [...enginePaths.roots, ...(segmentFolder ? [segmentFolder.path] : [])],
    };
    const warn = (message: string): void => progress.warn(message);
    const opening = (this.opening = choice.open({ ...files, memoryBytes, warn }, this.closing.signal));
    opening.catch(() => undefined);
    registerBuiltInFunctions();
    const stored =
      this.metastore && new (await import('../catalog/stored-catalog.js')).StoredCatalog(await opening);
    const commit: Commit = (load, manifest, apply) =>
      this.commitMutex.run(async () => {
        const entry = catalog.find(load.source, []);
        const record = entry && isLoaded(entry) && entry.load === load && sourceRecordOf(entry, manifest);
        if (record) await stored?.save(record);
        apply();
        await stored?.pruneIfDue();
      });
    const maker = new Segments(new Attachments(opening), segmentFolder);
    const merger = new Merger(maker, commit, (message) => progress.note(message));
    const loader = new Loader(maker, merger, this.workers, {
      ...options,
      splitBytes: options.splitMaxsize,
      schemaPaths: options.schema,
      hasTopology: options.topology ?? false,
      scratchFolder,
      enginePaths,
      hasLake: choice.hasLake,
    });
    this.loader = loader;
    const sources = (await stored?.restore(catalog, this.metastore!)) ?? [];
    this.counters.restore(catalog.sequences);
    segmentFolder?.removeAllBut(
      new Set(sources.flatMap(({ manifest }) => manifest?.segments ?? []).map(({ id }) => id)),
    );
    // A server that watches its files is to go on past a bad one.
    const run = { progress, signal: this.closing.signal, isLenient: options.watch };
    const flags = { requests, options: options.loadOption, partitionBy: options.partitionBy };
    const loading = loader.exclusively(run, async (intake) => {
      const start = { catalog, loader, intake, run, commit };
      await loadFromFlags(
        start,
        flags,
        sources.filter(({ source }) => source.isFromFlag),
      );
      for (const record of sources) if (!record.source.isFromFlag) await resumeSource(start, record);
    });
    const [engine] = await Promise.all([opening, loading]);
    if (engine.lake) {
      const { ExternalTables } = await import('../catalog/external-tables.js');
      this.external = new ExternalTables(catalog, engine.lake, warn, run.signal);
      await this.external.watch();
    }
    const queryWorkers = new WorkerPool(options.workers, WORKER_FILE);
    const scripts = new ScriptFolder(options.scripts, queryWorkers, spool.subfolder('scripts'), R_FOLDER);
    this.opened = {
      engine,
      stored,
      loader,
      queryWorkers,
      scripts,
      readablePaths,
      writablePaths: new PathSet(allowPath),
      readOnlyPaths: new PathSet(allowRead),
      warn,
    };
    await this.loadScripts(warn);
  }

  async loadScripts(warn: (message: string) => void): Promise<void> {
    if (this.options.scripts === undefined) return;
    const builtIn = (await import('../catalog/functions.js')).builtInFunctions(
      await this.engine.listFunctions(),
    );
    await this.parts.scripts.load((name) => builtIn.has(name), warn);
  }

  /** Looks for tables that others have made in the engine. With a signal it waits, however long that takes. */
  async refreshCatalog(signal?: AbortSignal): Promise<void> {
    const { external } = this;
    if (external) await (signal ? untilAborted(external.listAnew(), signal) : external.refresh());
  }

  /** Its thread starts with the first query, or with `warmUp`. */
  mirror(): Promise<Mirror> {
    return (this.startingMirror ??= import('../catalog/mirror/mirror.js').then(
      ({ Mirror }) => new Mirror(this.catalog, this.counters),
    ));
  }

  async close(): Promise<void> {
    this.closing.abort();
    await this.loader?.merger.close();
    const engine = await this.opening?.catch(() => undefined);
    await Promise.all([
      this.workers.stop(),
      this.opened?.scripts.stop(),
      engine?.close(),
      this.startingMirror?.then((mirror) => mirror.close()),
    ]);
    this.activity.history.save();
    try {
      this.counters.settle(this.catalog.sequences);
    } catch (error) {
      // The sequences then leave a gap, as after a kill.
      this.opened?.warn(messageOf(error));
    }
    this.metastore?.close();
    this.spool.remove();
  }
}
