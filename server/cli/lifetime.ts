import { readFile } from 'node:fs/promises';
import { userInfo } from 'node:os';
import type { LoadSummary } from '../../catalog/loader.js';
import { SqlError } from '../../src/errors.js';
import { readFailure } from '../../src/sources/local-file.js';
import { Database, type DatabaseOptions } from '../database.js';
import type { Log } from '../log.js';
import { Session } from '../session/session.js';
import { ProgressDisplay } from './progress.js';

export type StartOptions = DatabaseOptions & Readonly<{ init?: string }>;

/** Opens a database, and closes it in good order whether the work ends, fails or is cut short by a signal. */
export class Lifetime {
  /** Settles at the first SIGINT or SIGTERM. */
  readonly stopped: Promise<NodeJS.Signals>;
  private opening: Promise<Database> | undefined;
  private progress: ProgressDisplay | undefined;

  constructor(private readonly log: Log) {
    this.stopped = new Promise((resolve) => {
      for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
        process.on(signal, () => resolve(signal));
    });
  }

  async start(options: StartOptions): Promise<{ database: Database; summary: LoadSummary }> {
    const database = await (this.opening = Database.open(options));
    this.progress = await ProgressDisplay.create(this.log);
    const summary = await database.load(this.progress);
    this.progress.stop();
    if (options.init !== undefined) await this.runInitFile(database, options.init);
    return { database, summary };
  }

  localSession(database: Database): Session {
    return new Session(database, localUserName(), (warning) => this.log.warn(warning.message));
  }

  async close(): Promise<void> {
    this.progress?.stop();
    const database = await this.opening?.catch(() => undefined);
    await database?.close();
  }

  private async runInitFile(database: Database, path: string): Promise<void> {
    const text = await readFile(path, 'utf8').catch((error: unknown) =>
      Promise.reject(readFailure(path, error)),
    );
    try {
      await this.localSession(database).runQuery(text.replace(/^\ufeff/, ' '), {
        begin: () => () => undefined,
        complete: () => undefined,
      });
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      const { position } = error.fields;
      const line =
        position === undefined ? '' : ` line ${[...text].slice(0, position).join('').split('\n').length}`;
      throw SqlError.fromFields({ ...error.fields, message: `"${path}"${line}: ${error.message}` });
    }
  }
}

function localUserName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run as a user without an entry in its password file.
    return 'tsql';
  }
}
