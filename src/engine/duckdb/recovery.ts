import { statSync, statfsSync } from 'node:fs';
import duckdb, { type Connection } from '@duckdb/node-bindings';
import { messageOf, type SqlError } from '../../errors.js';
import { quoteName } from '../../names.js';
import { SPILL_FAILURE } from './errors.js';
import { STORE } from './schemas.js';
import { StoreFailure, attachStoreSql } from './store.js';

export type RecoveryOptions = Readonly<{
  /** The file for the users' tables. Without it they are in memory. */
  storePath: string | undefined;
  /** Where queries spill what does not fit in memory, and where loaded tables on disk are. */
  spillFolder: string;
  warn: (message: string) => void;
}>;

/** The engine's own distance between checkpoints. */
const LOG_BYTES = 16 * 1024 * 1024;

/** Undoes what a full disk leaves behind in the engine, which would otherwise last until a restart. */
export class Recovery {
  private isStoreOpen = true;
  /** Once a spill has failed, the free blocks when the engine last measured them. */
  private spillBlocks: number | undefined;
  private running: Promise<void> | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly options: RecoveryOptions,
    private readonly evict: (reason: SqlError) => Promise<void>,
  ) {}

  notice(error: SqlError): void {
    if (error.message === SPILL_FAILURE) this.spillBlocks ??= 0;
    if (!(error instanceof StoreFailure) || !this.isStoreOpen || this.options.storePath === undefined) return;
    this.isStoreOpen = false;
    this.options.warn(
      `a checkpoint failed, so the data directory is opened again from its log: ${error.reason}`,
    );
  }

  /** Call this before new work. Undefined if there is nothing to wait for. It never fails, and tries again next time. */
  mend(): Promise<void> | undefined {
    if (this.isStoreOpen && this.spillBlocks === undefined) return undefined;
    return (this.running ??= this.reopenStore()
      .catch((error: unknown) => this.options.warn(`could not open the data directory: ${messageOf(error)}`))
      .then(() => this.measureSpillRoom())
      .catch(() => undefined)
      .finally(() => (this.running = undefined)));
  }

  async close(): Promise<void> {
    await this.running;
    duckdb.disconnect_sync(this.connection);
  }

  private async reopenStore(): Promise<void> {
    if (this.isStoreOpen) return;
    const { storePath } = this.options;
    await duckdb.query(this.connection, `DETACH DATABASE IF EXISTS ${quoteName(STORE)}`);
    // The file stays open for as long as a transaction or a result has it.
    await this.evict(new StoreFailure(''));
    // Otherwise the very next commit would try the checkpoint again.
    const logBytes = statSync(`${storePath}.wal`, { throwIfNoEntry: false })?.size ?? 0;
    await duckdb.query(
      this.connection,
      `SET checkpoint_threshold = '${logBytes + LOG_BYTES}B'; ${attachStoreSql(storePath)}`,
    );
    this.isStoreOpen = true;
  }

  /** The engine allows itself a share of the space that was free at its first spill, even if that was none. */
  private async measureSpillRoom(): Promise<void> {
    if (this.spillBlocks === undefined) return;
    const { bavail } = statfsSync(this.options.spillFolder);
    if (bavail <= this.spillBlocks) return;
    await duckdb.query(this.connection, 'RESET max_temp_directory_size');
    this.spillBlocks = bavail;
  }
}
