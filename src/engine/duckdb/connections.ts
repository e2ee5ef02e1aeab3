import duckdb, { type Connection, type Database } from '@duckdb/node-bindings';
import { SqlError } from '../../errors.js';
import { TimeZone } from '../../values/time-zone.js';
import { fromEngineError } from './errors.js';
import type { EngineSql } from './print.js';
import { quoteText } from './types.js';

/** An interrupt is lost if it comes before the engine has begun, so it is repeated. */
const INTERRUPT_MILLISECONDS = 10;
const IDLE_CONNECTIONS_MAX = 16;

export type Lease = { readonly connection: Connection; timeZone: string };

/** A DuckDB connection runs one query at a time, so every open result borrows one of its own. */
export class ConnectionPool {
  private readonly idle: Lease[] = [];
  private readonly calls = new Map<Promise<unknown>, Connection>();
  private isClosed = false;

  constructor(private readonly database: Database) {}

  async lease(timeZone = TimeZone.UTC): Promise<Lease> {
    this.refuseIfClosed();
    return this.inZone(
      this.idle.pop() ?? { connection: await duckdb.connect(this.database), timeZone: '' },
      timeZone,
    );
  }

  async inZone(lease: Lease, timeZone: TimeZone): Promise<Lease> {
    if (lease.timeZone !== timeZone.id) {
      // The first setting holds for this connection only, and cannot be made for all.
      const sql = `SET errors_as_json = true; SET SESSION TimeZone = ${quoteText(timeZone.id)}`;
      await this.call(lease, () => duckdb.query(lease.connection, sql));
      lease.timeZone = timeZone.id;
    }
    return lease;
  }

  release(lease: Lease): void {
    if (this.isClosed || this.idle.length === IDLE_CONNECTIONS_MAX) duckdb.disconnect_sync(lease.connection);
    else this.idle.push(lease);
  }

  async using<T>(work: (lease: Lease) => Promise<T>, timeZone?: TimeZone): Promise<T> {
    const lease = await this.lease(timeZone);
    try {
      return await work(lease);
    } finally {
      this.release(lease);
    }
  }

  /** Makes one native call, which the signal can interrupt, and words its error. */
  async call<T>(
    { connection }: Lease,
    start: () => Promise<T>,
    signal?: AbortSignal,
    sql?: EngineSql,
  ): Promise<T> {
    this.refuseIfClosed();
    signal?.throwIfAborted();
    let timer: NodeJS.Timeout | undefined;
    const interrupt = (): void => {
      duckdb.interrupt(connection);
      timer ??= setInterval(interrupt, INTERRUPT_MILLISECONDS);
    };
    const running = start();
    this.calls.set(running, connection);
    signal?.addEventListener('abort', interrupt);
    try {
      const result = await running;
      signal?.throwIfAborted();
      return result;
    } catch (error) {
      signal?.throwIfAborted();
      throw fromEngineError(error, sql);
    } finally {
      this.calls.delete(running);
      signal?.removeEventListener('abort', interrupt);
      clearInterval(timer);
    }
  }

  /** Leaving the process with a native call in flight would abort it. */
  async close(): Promise<void> {
    this.isClosed = true;
    const timer = setInterval(
      () => this.calls.forEach((connection) => duckdb.interrupt(connection)),
      INTERRUPT_MILLISECONDS,
    );
    await Promise.allSettled(this.calls.keys());
    clearInterval(timer);
    for (const { connection } of this.idle.splice(0)) duckdb.disconnect_sync(connection);
  }

  private refuseIfClosed(): void {
    if (this.isClosed) throw new SqlError('adminShutdown', 'the server is stopping');
  }
}
