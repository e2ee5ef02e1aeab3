// One committed state of a data directory, taken without the help of a server that may be running on it.
import { existsSync, rmSync, statSync } from 'node:fs';
import { readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { commitCountPath, commitCountText, readCommitCount } from '../../src/engine/duckdb/commit-count.js';
import { inspectStore, type StoreReport } from '../../src/engine/duckdb/inspect-store.js';
import { logPaths } from '../../src/engine/duckdb/store.js';
import { SqlError, systemErrorCode } from '../../src/errors.js';
import { qualifiedName } from '../catalog.js';
import { METASTORE_FILE, SEGMENT_FOLDER, STORE_FILE } from '../data-files.js';
import { CHECKED_VERSION } from '../metastore-format.js';
import type { SourceRecord } from '../records.js';
import { copyMetastore, type MetastoreReport } from './copy-metastore.js';
import { copyStore } from './copy-store.js';
import { FILE_MODE, HeldFile, unreadable, writing, type Checksum } from './files.js';
import { compareFile, findingOf } from './findings.js';

export type SnapshotOptions = Readonly<{ memory?: number; signal: AbortSignal }>;

/** `name` is its path within a data directory or a backup, and `source` the table or model that it belongs to. */
export type SegmentFile = Checksum & Readonly<{ name: string; source: string }>;

export const DAMAGE_HINT =
  'Restore the data directory from a backup. A segment can also be rebuilt from its files, with REFRESH TABLE.';

/** A block or a segment can change at the very moment at which it is read, but hardly so many times in a row. */
const ATTEMPTS_MAX = 8;

export function requireDataDirectory(folder: string): void {
  for (const name of [METASTORE_FILE, STORE_FILE, commitCountPath(STORE_FILE)]) {
    const path = join(folder, name);
    try {
      return void statSync(path);
    } catch (error) {
      if (!/^ENO(ENT|TDIR)$/.test(systemErrorCode(error) ?? '')) throw unreadable(path, error);
    }
  }
  const cause = existsSync(folder) ? 'is not a data directory' : 'does not exist';
  throw new SqlError('undefinedFile', `"${folder}" ${cause}`);
}

/** The store and the metastore are copied into a folder. The segments, which never change, are held open where they are. */
export class Snapshot {
  /** The damage in the store, its log and the metastore. */
  findings: string[] = [];
  segments: SegmentFile[] = [];
  /** When the state was current. */
  time = new Date();
  private readonly held = new Map<string, HeldFile>();

  constructor(
    private readonly dataDir: string,
    private readonly folder: string,
    private readonly options: SnapshotOptions,
  ) {}

  /** What two attempts in a row find is damage, and not the mark of a write. */
  async take(): Promise<void> {
    for (let [attempt, previous] = [0, '']; attempt < ATTEMPTS_MAX; attempt++) {
      await this.attempt();
      const gone = this.segments.map(({ name }) => name).filter((name) => !this.held.has(name));
      const faults = [...this.findings, ...gone].join();
      if (faults === '' || faults === previous) return;
      previous = faults;
    }
  }

  /** Has `read` go through a segment, and gives a sentence if that is damaged. */
  async readSegment(
    segment: SegmentFile,
    read: (file: HeldFile) => Promise<Checksum>,
  ): Promise<string | undefined> {
    const finding = await compareFile(
      join(this.dataDir, segment.name),
      this.held.get(segment.name),
      segment,
      read,
    );
    return finding && `${finding} It has rows of ${segment.source}.`;
  }

  async close(): Promise<void> {
    for (const file of this.held.values()) await file.close();
  }

  private async attempt(): Promise<void> {
    const { dataDir, folder, options } = this;
    const [source, copy] = [join(dataDir, STORE_FILE), join(folder, STORE_FILE)];
    const findings: string[] = [];
    const note = (error: unknown): undefined => void findings.push(findingOf(error));

    // The copy must have every commit that was acknowledged before it.
    const acknowledged = readCommitCount(source);
    await copyStore(source, copy, () => this.holdSegments(), options.signal);
    // After the store, so that no sequence is behind the numbers in its rows.
    const metastore = await copyMetastore(
      join(dataDir, METASTORE_FILE),
      join(folder, METASTORE_FILE),
      options.signal,
    ).catch(note);
    const hasStore = existsSync(copy);
    const store = hasStore ? await this.inspect(copy).catch(note) : undefined;
    findings.push(...findGaps(copy, acknowledged, metastore, store));
    if (hasStore && !store && this.held.size > 0)
      findings.push('The segments were not checked, since their checksums are in the store.');
    this.findings = findings.map((finding) => finding.replaceAll(copy, () => source));
    this.segments = (store?.records ?? []).flatMap(segmentsOf);

    const countPath = commitCountPath(copy);
    if (acknowledged === 'missing') return rmSync(countPath, { force: true });
    await writing(
      countPath,
      writeFile(countPath, commitCountText(store?.commitCount ?? 0), { mode: FILE_MODE }),
    );
  }

  private async inspect(path: string): Promise<StoreReport> {
    const report = await inspectStore(path, this.options.memory, { readsRecords: true });
    if (report instanceof SqlError) throw report;
    return report;
  }

  /** All of them, since the copy has yet to tell which it needs. A merge or a refresh may delete any meanwhile. */
  private async holdSegments(): Promise<void> {
    this.time = new Date();
    const path = join(this.dataDir, SEGMENT_FOLDER);
    const names = await readdir(path).catch((error: unknown) =>
      systemErrorCode(error) === 'ENOENT' ? [] : Promise.reject(unreadable(path, error)),
    );
    for (const name of names.map((file) => `${SEGMENT_FOLDER}/${file}`)) {
      if (!name.endsWith('.duckdb') || this.held.has(name)) continue;
      const file = await HeldFile.open(join(this.dataDir, name));
      if (file) this.held.set(name, file);
    }
  }
}

function segmentsOf(text: string): SegmentFile[] {
  const record = JSON.parse(text) as SourceRecord | Readonly<{ kind?: undefined }>;
  if (record.kind !== 'source') return [];
  return (record.manifest?.segments ?? []).flatMap(({ id, file }) =>
    file ? { ...file, name: `${SEGMENT_FOLDER}/${id}.duckdb`, source: qualifiedName(record.source) } : [],
  );
}

/** What the files tell of each other: which are missing, and whether commits are. A damaged one has no report. */
function findGaps(
  storePath: string,
  acknowledged: ReturnType<typeof readCommitCount>,
  metastore: MetastoreReport | undefined,
  store: StoreReport | undefined,
): string[] {
  const gaps: string[] = [];
  if (
    acknowledged === 'damaged' ||
    (acknowledged === 'missing' && (metastore?.version ?? 0) >= CHECKED_VERSION)
  )
    gaps.push(
      `"${commitCountPath(storePath)}" is ${acknowledged}. Without it, lost commits cannot be noticed.`,
    );
  const count = typeof acknowledged === 'number' ? acknowledged : 0;
  const log = logPaths(storePath).find(existsSync);
  if (!existsSync(storePath) && (log !== undefined || count > 0 || metastore?.hasContents))
    gaps.push(`"${storePath}" is missing.`);
  if (!store) return gaps;

  const { commitCount, brokenLog } = store;
  // Where there is a count it decides, since a torn entry may hold any bytes.
  if (brokenLog && (count === 0 || commitCount < count))
    gaps.push(`"${brokenLog.path}" is damaged. The entry at byte ${brokenLog.position} cannot be read.`);
  else if (commitCount < count)
    gaps.push(
      `"${logPaths(storePath)[0]}" is ${log === undefined ? 'missing' : 'damaged'}. ` +
        `${count} commits were acknowledged, and only ${commitCount} are there.`,
    );
  return gaps;
}
