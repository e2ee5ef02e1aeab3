// The tables of the metastore, and how damage to them is found. SQLite checks the structure of a file, but not its values.
import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import Sqlite from 'libsql';

/** The version of the whole directory's format is the number of these that have run. They are only ever added to. */
const MIGRATIONS = [
  `CREATE TABLE users (name TEXT PRIMARY KEY, role TEXT NOT NULL, verifier TEXT NOT NULL) STRICT;
   CREATE TABLE sources (
     schema TEXT NOT NULL, name TEXT NOT NULL, format TEXT NOT NULL, paths TEXT NOT NULL, options TEXT NOT NULL,
     partition_column TEXT, PRIMARY KEY (schema, name)) STRICT`,
  'CREATE TABLE history (record TEXT NOT NULL) STRICT',
  `CREATE TABLE checksum (value TEXT NOT NULL) STRICT;
   ALTER TABLE history ADD COLUMN checksum TEXT`,
  // The catalog moves into the engine's file when a server next opens it.
  'SELECT 1',
  // A source's record gets a manifest, whose segments an older program would not keep in step.
  'CREATE TABLE counters (id TEXT PRIMARY KEY, record TEXT NOT NULL, checksum TEXT NOT NULL) STRICT',
  // The catalog gets roles, grants and policies, which an older program would not enforce.
  'SELECT 1',
];

export const FORMAT_VERSION = MIGRATIONS.length;
/** The first with checksums, and with a count of commits. */
export const CHECKED_VERSION = 3;
/** The first with sequences. */
const COUNTED_VERSION = 5;

/** Text is read as bytes, since the library ends the process at text that is not UTF-8. */
const hexOf = (...columns: string[]): string =>
  columns.map((column) => `hex(quote(${column}))`).join(" || ' ' || ");

/** A single SELECT, so that a write by another process cannot come between users and sources. */
const CONTENTS_SQL = `SELECT json_array(
  (SELECT json_group_array(row) FROM (SELECT ${hexOf('name', 'role', 'verifier')} AS row FROM users ORDER BY rowid)),
  (SELECT json_group_array(row) FROM (
    SELECT ${hexOf('schema', 'name', 'format', 'paths', 'options', 'partition_column')} AS row FROM sources ORDER BY rowid)))`;

const SCHEMA_SQL = `SELECT ${hexOf('type', 'name', 'tbl_name', 'sql')} FROM sqlite_schema ORDER BY name`;

/** All that can be asked of rows that have no checksum. */
const MALFORMED_ROW_SQL = `
  SELECT 'users' FROM users WHERE role NOT IN ('admin', 'read-only') OR verifier NOT GLOB 'SCRAM-SHA-256$*:*$*:*'
  UNION ALL SELECT 'sources' FROM sources WHERE NOT (json_valid(paths) AND json_valid(options))`;

const rowsOf = <Row extends unknown[]>(sqlite: Sqlite.Database, sql: string): Row[] =>
  sqlite.prepare(sql).raw().all() as Row[];

export const checksumOf = (data: string | Buffer): string =>
  createHash('sha256').update(data).digest('hex').slice(0, 16);

export const versionOf = (sqlite: Sqlite.Database): number =>
  rowsOf<[number]>(sqlite, 'PRAGMA user_version')[0]![0];

/** Call it inside a transaction. */
export function migrate(sqlite: Sqlite.Database, version: number): void {
  for (let next = versionOf(sqlite) + 1; next <= version; next++) {
    sqlite.exec(`${MIGRATIONS[next - 1]}; PRAGMA user_version = ${next}`);
    if (next !== CHECKED_VERSION) continue;
    updateChecksum(sqlite);
    const update = sqlite.prepare('UPDATE history SET checksum = ? WHERE rowid = ?');
    for (const [id, record] of rowsOf<[number, string]>(sqlite, 'SELECT rowid, record FROM history'))
      update.run(checksumOf(record), id);
  }
}

/** Of the users and the sources. Each record of the history has its own. */
export function updateChecksum(sqlite: Sqlite.Database): void {
  sqlite.exec('DELETE FROM checksum');
  sqlite
    .prepare('INSERT INTO checksum VALUES (?)')
    .run(checksumOf(rowsOf<[string]>(sqlite, CONTENTS_SQL)[0]![0]));
}

export function isUnaltered(sqlite: Sqlite.Database): boolean {
  const [row] = rowsOf<[string, string]>(sqlite, `${CONTENTS_SQL}, hex(value) FROM checksum`);
  return row !== undefined && checksumOf(row[0]) === Buffer.from(row[1], 'hex').toString();
}

/** Gives a sentence on the first damage that it finds. */
export function findDamage(sqlite: Sqlite.Database): string | undefined {
  const version = versionOf(sqlite);
  if (version < 1) return 'It has no format version.';
  const verdict = rowsOf<[number]>(sqlite, "SELECT integrity_check = 'ok' FROM pragma_integrity_check");
  if (verdict[0]?.[0] !== 1) return "It fails SQLite's integrity check.";
  if (rowsOf(sqlite, SCHEMA_SQL).join() !== schemaOf(version))
    return `Its tables are not those of format ${version}.`;
  return version < CHECKED_VERSION ? findMalformedRow(sqlite, version) : findAlteredRow(sqlite, version);
}

function findAlteredRow(sqlite: Sqlite.Database, version: number): string | undefined {
  if (!isUnaltered(sqlite)) return 'The users and sources do not match their checksum.';
  const isAltered = (table: string): boolean =>
    rowsOf<[Buffer, Buffer | null]>(
      sqlite,
      `SELECT CAST(record AS BLOB), CAST(checksum AS BLOB) FROM ${table}`,
    ).some(([record, checksum]) => checksumOf(record) !== checksum?.toString());
  if (isAltered('history')) return 'A statement of the history does not match its checksum.';
  return version >= COUNTED_VERSION && isAltered('counters')
    ? 'The number of a sequence does not match its checksum.'
    : undefined;
}

function findMalformedRow(sqlite: Sqlite.Database, version: number): string | undefined {
  for (const table of ['users', 'sources', ...(version < 2 ? [] : ['history'])]) {
    const columns = rowsOf<[string]>(sqlite, `SELECT name FROM pragma_table_info('${table}')`);
    const cells = columns.map(([name]) => `CAST(${name} AS BLOB)`).join(', ');
    if (
      rowsOf<(Buffer | null)[]>(sqlite, `SELECT ${cells} FROM ${table}`)
        .flat()
        .some((cell) => cell && !isUtf8(cell))
    )
      return `A row of "${table}" is not UTF-8.`;
  }
  const history = version < 2 ? '' : "UNION ALL SELECT 'history' FROM history WHERE NOT json_valid(record)";
  const [malformed] = rowsOf<[string]>(sqlite, `${MALFORMED_ROW_SQL} ${history}`);
  return malformed && `A row of "${malformed[0]}" is malformed.`;
}

function schemaOf(version: number): string {
  const sqlite = new Sqlite(':memory:');
  try {
    migrate(sqlite, version);
    return rowsOf(sqlite, SCHEMA_SQL).join();
  } finally {
    sqlite.close();
  }
}
