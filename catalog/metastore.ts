import { chmodSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'libsql';
import { SqlError, messageOf, writeFailure } from '../src/errors.js';
import { HISTORY_STATEMENTS_MAX } from '../src/limits.js';
import type { JobRecord } from './history.js';
import type { Source } from './sources/source.js';

export type Role = 'admin' | 'read-only';

/** `verifier` is a SCRAM-SHA-256 secret in PostgreSQL's notation. The password cannot be had from it. */
export type User = Readonly<{ name: string; role: Role; verifier: string }>;

/** The version of the whole folder's format is the number of these that have run. They are only ever added to. */
const MIGRATIONS = [
  `CREATE TABLE users (name TEXT PRIMARY KEY, role TEXT NOT NULL, verifier TEXT NOT NULL) STRICT;
   CREATE TABLE sources (
     schema TEXT NOT NULL, name TEXT NOT NULL, format TEXT NOT NULL, paths TEXT NOT NULL, options TEXT NOT NULL,
     partition_column TEXT, PRIMARY KEY (schema, name)) STRICT`,
  'CREATE TABLE history (record TEXT NOT NULL) STRICT',
];

const BUSY_MILLISECONDS = 5000;

/** The SQLite file of a data directory. The `user` command may write to it while a server runs. */
export class Metastore {
  private readonly path: string;
  private readonly sqlite: Sqlite.Database;

  constructor(folder: string) {
    const path = (this.path = join(folder, 'metastore.sqlite'));
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      this.sqlite = new Sqlite(path);
      this.sqlite.exec(`PRAGMA busy_timeout = ${BUSY_MILLISECONDS}`);
      chmodSync(path, 0o600);
      this.migrate(folder);
    } catch (error) {
      throw error instanceof SqlError
        ? error
        : new SqlError('ioError', `could not open "${path}": ${messageOf(error)}`);
    }
  }

  get users(): User[] {
    return this.sqlite.prepare('SELECT name, role, verifier FROM users ORDER BY name').all() as User[];
  }

  /** Adds a user, or gives an existing one a new password and role. */
  putUser({ name, role, verifier }: User): void {
    this.write(() =>
      this.sqlite.prepare('INSERT OR REPLACE INTO users VALUES (?, ?, ?)').run(name, role, verifier),
    );
  }

  /** Returns whether there was such a user. */
  removeUser(name: string): boolean {
    return this.write(() => this.sqlite.prepare('DELETE FROM users WHERE name = ?').run(name)).changes > 0;
  }

  get sources(): Source[] {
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
      isKept: true,
    }));
  }

  replaceSources(removed: readonly Source[], added: readonly Source[]): void {
    if (removed.length + added.length === 0) return;
    this.write(() => {
      for (const { schema, name } of removed)
        this.sqlite.prepare('DELETE FROM sources WHERE schema = ? AND name = ?').run(schema, name);
      for (const { schema, name, format, paths, options, partitionColumn = null } of added) {
        this.sqlite
          .prepare('INSERT OR REPLACE INTO sources VALUES (?, ?, ?, ?, ?, ?)')
          .run(schema, name, format, JSON.stringify(paths), JSON.stringify(options), partitionColumn);
      }
    });
  }

  get history(): JobRecord[] {
    const rows = this.sqlite.prepare('SELECT record FROM history ORDER BY rowid').all() as {
      record: string;
    }[];
    return rows.map(({ record }) => JSON.parse(record) as JobRecord);
  }

  /** The oldest make room. */
  addHistory(records: readonly JobRecord[]): void {
    const { sqlite } = this;
    this.write(() => {
      const insert = sqlite.prepare('INSERT INTO history VALUES (?)');
      for (const record of records) insert.run(JSON.stringify(record));
      sqlite.exec(
        `DELETE FROM history WHERE rowid <= (SELECT max(rowid) FROM history) - ${HISTORY_STATEMENTS_MAX}`,
      );
    });
  }

  close(): void {
    this.sqlite.close();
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

  private migrate(folder: string): void {
    this.sqlite.exec('BEGIN IMMEDIATE');
    const [{ user_version: version }] = this.sqlite.prepare('PRAGMA user_version').all() as [
      { user_version: number },
    ];
    if (version > MIGRATIONS.length) {
      this.sqlite.exec('ROLLBACK');
      throw new SqlError(
        'featureNotSupported',
        `"${folder}" has format version ${version}, and this program reads up to ${MIGRATIONS.length}`,
        {
          hint: 'Use a newer tsql-server.',
        },
      );
    }
    for (const [index, migration] of [...MIGRATIONS.entries()].slice(version))
      this.sqlite.exec(`${migration}; PRAGMA user_version = ${index + 1}`);
    this.sqlite.exec('COMMIT');
  }
}
