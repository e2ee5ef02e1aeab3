import Sqlite from 'libsql';
import { damagedFile } from '../src/damage.js';
import { SqlError, messageOf, systemErrorCode, writeFailure } from '../src/errors.js';
import { HISTORY_STATEMENTS_MAX } from '../src/limits.js';
import type { Counter } from './entry.js';
import type { JobRecord } from './history.js';
import {
  CHECKED_VERSION,
  FORMAT_VERSION,
  checksumOf,
  findDamage,
  isUnaltered,
  migrate,
  updateChecksum,
  versionOf,
} from './metastore-format.js';
import type { Source } from './source.js';

export type UserRole = 'admin' | 'read-only';

/** `verifier` is a SCRAM-SHA-256 secret in PostgreSQL's notation. The password cannot be had from it. */
export type User = Readonly<{ name: string; role: UserRole; verifier: string }>;

const BUSY_MILLISECONDS = 5000;

/** These say nothing against the file's contents. */
const PASSING_FAILURE = /^SQLITE_(BUSY|LOCKED|CANTOPEN|PERM|FULL|NOMEM|READONLY|IOERR(?!_SHORT_READ))/;

/** The SQLite file of a data directory. The `user` command may write to it while a server runs. */
export class Metastore {
  private readonly sqlite: Sqlite.Database;
  private changeCounter: Sqlite.Statement | undefined;

  /** Makes the file if there is none. Call `check` before anything else on one that was there. */
  constructor(private readonly path: string) {
    try {
      this.sqlite = new Sqlite(path);
      this.sqlite.exec(`PRAGMA busy_timeout = ${BUSY_MILLISECONDS}`);
    } catch (error) {
      throw new SqlError('ioError', `could not open "${path}": ${messageOf(error)}`);
    }
  }

  /** Of the whole directory's format. */
  get version(): number {
    return versionOf(this.sqlite);
  }

  /** Reads the whole file, and refuses one that is damaged or too new. `name` is the path that errors give. */
  check(name = this.path): void {
    let damage: string | undefined;
    try {
      this.sqlite.exec('BEGIN');
      const { version } = this;
      if (version > FORMAT_VERSION) {
        throw new SqlError(
          'featureNotSupported',
          `"${name}" has format version ${version}, and this program reads up to ${FORMAT_VERSION}`,
          { hint: 'Use a newer tsql-server.' },
        );
      }
      damage = findDamage(this.sqlite);
    } catch (error) {
      if (error instanceof SqlError) throw error;
      if (PASSING_FAILURE.test(systemErrorCode(error) ?? ''))
        throw new SqlError('ioError', `could not open "${name}": ${messageOf(error)}`);
      damage = `SQLite reports: ${messageOf(error)}.`;
    } finally {
      if (this.sqlite.inTransaction) this.sqlite.exec('ROLLBACK');
    }
    if (damage !== undefined) throw damagedFile(name, damage);
  }

  upgrade(version: number): void {
    if (this.version < version) this.write(() => migrate(this.sqlite, version));
  }

  /** Checked at each reading, since a user who went missing would switch login off. */
  get users(): User[] {
    this.refuseIfAltered();
    return this.sqlite.prepare('SELECT name, role, verifier FROM users ORDER BY name').all() as User[];
  }

  /** Changes whenever another process has written to the file. */
  get changeCount(): number {
    this.changeCounter ??= this.sqlite.prepare('PRAGMA data_version').raw();
    return (this.changeCounter.get() as [number])[0];
  }

  /** Adds a user, or gives an existing one a new password and role. */
  putUser({ name, role, verifier }: User): void {
    this.change(() =>
      this.sqlite.prepare('INSERT OR REPLACE INTO users VALUES (?, ?, ?)').run(name, role, verifier),
    );
  }

  /** Returns whether there was such a user. */
  removeUser(name: string): boolean {
    return this.change(() => this.sqlite.prepare('DELETE FROM users WHERE name = ?').run(name)).changes > 0;
  }

  /** Those of formats 1 to 3. They stay, unused, once the engine's file has them. */
  get oldSources(): Omit<Source, 'isKept'>[] {
    type Row = Pick<Source, 'schema' | 'name' | 'format'> & {
      paths: string;
      options: string;
      partition_column: string | null;
    };
    return (this.sqlite.prepare('SELECT * FROM sources ORDER BY rowid').all() as Row[]).map((row) => ({
      schema: row.schema,
      name: row.name,
      format: row.format,
      paths: JSON.parse(row.paths) as Source['paths'],
      options: JSON.parse(row.options) as Source['options'],
      partitionColumn: row.partition_column ?? undefined,
    }));
  }

  get history(): JobRecord[] {
    const rows = this.sqlite.prepare('SELECT record FROM history ORDER BY rowid').all();
    return (rows as { record: string }[]).map(({ record }) => JSON.parse(record) as JobRecord);
  }

  /** The oldest make room. */
  addHistory(records: readonly JobRecord[]): void {
    const { sqlite } = this;
    this.write(() => {
      const insert = sqlite.prepare('INSERT INTO history VALUES (?, ?)');
      for (const text of records.map((record) => JSON.stringify(record))) insert.run(text, checksumOf(text));
      sqlite.exec(
        `DELETE FROM history WHERE rowid <= (SELECT max(rowid) FROM history) - ${HISTORY_STATEMENTS_MAX}`,
      );
    });
  }

  get counters(): Counter[] {
    const rows = this.sqlite.prepare('SELECT record FROM counters').all();
    return (rows as { record: string }[]).map(({ record }) => JSON.parse(record) as Counter);
  }

  putCounters(counters: readonly Counter[]): void {
    this.write(() => {
      const insert = this.sqlite.prepare('INSERT OR REPLACE INTO counters VALUES (?, ?, ?)');
      for (const counter of counters) {
        const text = JSON.stringify(counter);
        insert.run(counter.id, text, checksumOf(text));
      }
    });
  }

  removeCounters(counters: readonly Counter[]): void {
    this.write(() => {
      const remove = this.sqlite.prepare('DELETE FROM counters WHERE id = ?');
      for (const { id } of counters) remove.run(id);
    });
  }

  close(): void {
    this.sqlite.close();
  }

  private refuseIfAltered(): void {
    if (this.version >= CHECKED_VERSION && !isUnaltered(this.sqlite))
      throw damagedFile(this.path, 'The users and sources do not match their checksum.');
  }

  /** Changes the users. The old checksum is checked first, or the new one would cover up damage. */
  private change<T>(work: () => T): T {
    return this.write(() => {
      this.refuseIfAltered();
      const result = work();
      if (this.version >= CHECKED_VERSION) updateChecksum(this.sqlite);
      return result;
    });
  }

  /** The library's own transactions hide the cause when SQLite has rolled back by itself, as on a full disk. */
  private write<T>(work: () => T): T {
    const { sqlite } = this;
    try {
      sqlite.exec('BEGIN IMMEDIATE');
      const result = work();
      sqlite.exec('COMMIT');
      return result;
    } catch (error) {
      if (sqlite.inTransaction) sqlite.exec('ROLLBACK');
      throw writeFailure(`could not write "${this.path}"`, error);
    }
  }
}
