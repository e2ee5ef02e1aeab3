// Each example runs twice: against the server, and against a real PostgreSQL that holds the same tables.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startPostgres } from '../scripts/postgres.js';
import { folderOf } from '../test/support/files.js';
import { runCli, useServer } from '../test/support/server.js';
import { PASSWORD, USER, here, runExample, sections } from './support.js';

const python = (path) => [here('../.cache/python/bin/python'), [path]];
const psql = (...args) => ['psql', ['-X', '-q', '-v', 'ON_ERROR_STOP=1', ...args]];

const EXAMPLES = [
  { name: 'psql', command: psql('-f', 'psql/meters.sql'), writes: true },
  {
    name: 'pgJDBC',
    command: ['java', ['-cp', here('../.cache/jdbc/*'), 'jdbc/Meters.java']],
    writes: true,
  },
  { name: 'psqlODBC', command: python('odbc/meters.py'), writes: true },
  { name: 'psycopg', command: python('psycopg/meters.py'), writes: true },
  { name: 'asyncpg', command: python('asyncpg/meters.py'), writes: true },
  { name: 'SQLAlchemy with pandas', command: python('sqlalchemy/meters.py'), writes: true },
  { name: 'ADBC', command: python('adbc/meters.py'), writes: true },
  { name: 'pgx', command: [here('../.cache/pgx'), []], writes: true },
  { name: 'pg', command: [process.execPath, ['pg/meters.js']], writes: false },
  { name: 'postgres.js', command: [process.execPath, ['postgres-js/meters.js']], writes: true },
  { name: 'R DBI', command: ['Rscript', ['r/meters.R']], writes: true },
];

const withNumbers = (rows) => rows.map((row) => [...row.slice(0, -1), Number(row.at(-1))]);
const [, ...lines] = readFileSync(here('meters.csv'), 'utf8').trimEnd().split('\n');
const ROWS = withNumbers(lines.map((line) => line.split(',')));
const TOTALS = [...new Set(ROWS.map(([meter]) => meter))].map((wanted) => [
  wanted,
  ROWS.filter(([meter, day]) => meter === wanted && day >= '2024-03-04').reduce(
    (sum, row) => sum + row[2],
    0,
  ),
]);

const server = useServer(async () => {
  const data = ['--data-dir', folderOf()];
  await runCli(['user', 'add', USER, '--role', 'admin', ...data], { env: { TSQL_PASSWORD: PASSWORD } });
  return [...data, '--load', here('meters.csv'), '--init', here('sites.sql')];
});

let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
  const { connection } = postgres;
  const commands = (...texts) => psql(...texts.flatMap((text) => ['-c', text]));
  await runExample(connection, ...commands(`create user ${USER} superuser`, 'create database tsql'), {
    PGUSER: connection.user,
    PGDATABASE: connection.database,
  });
  await runExample(
    connection,
    ...commands(
      'create table meters (meter text, day date, kwh double precision)',
      "\\copy meters from 'meters.csv' csv header",
      '\\i sites.sql',
    ),
  );
});
afterAll(() => postgres?.stop());

/** Owners and rights are the server's own, so of psql's listings only the names are compared. */
function comparable(output) {
  const kept = { databases: 1, schemas: 1, 'tables listed': 3, 'views listed': 3, users: 1 };
  return Object.fromEntries(
    Object.entries(output).map(([title, rows]) => [
      title,
      title in kept ? rows.filter((row) => row.length > 1).map((row) => row.slice(0, kept[title])) : rows,
    ]),
  );
}

async function check(run, writes) {
  const [ours, theirs] = await Promise.all([server, postgres.connection].map(run));
  const output = sections(ours);
  expect(withNumbers(output.rows)).toEqual(ROWS);
  expect(withNumbers(output.totals)).toEqual(TOTALS);
  if (writes) expect(withNumbers(output.written)).toEqual(ROWS);
  expect(comparable(output)).toEqual(comparable(sections(theirs)));
}

test('a wrong password is refused', async () => {
  await expect(runExample(server, ...psql('-c', 'select'), { PGPASSWORD: 'wrong' })).rejects.toThrow(
    'password authentication failed',
  );
});

test.each(EXAMPLES)('$name', ({ command, writes }) =>
  check((target) => runExample(target, ...command), writes),
);

test('postgres_fdw', async () => {
  // Both runs create the extension in the same database, so they take turns at its lock.
  const variables = (port) => ['host=127.0.0.1', `port=${port}`, `user=${USER}`, `password=${PASSWORD}`];
  const command = (port) =>
    psql(...variables(port).flatMap((v) => ['-v', v]), '-f', 'postgres-fdw/meters.sql');
  await check(({ port }) => runExample(postgres.connection, ...command(port)), false);
});
