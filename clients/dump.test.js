// pg_dump and pg_restore, from this server to PostgreSQL and back, and what they and psql show of rights.
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startPostgres } from '../scripts/postgres.js';
import { folderOf } from '../test/support/files.js';
import { serve } from '../test/support/server.js';
import { runExample } from './support.js';

let postgres;
beforeAll(async () => void (postgres = await startPostgres()));
afterAll(() => postgres.stop());

/** Runs a client's program against a database. */
const on =
  (server, database) =>
  (program, ...args) =>
    runExample(server, program, args, { PGUSER: 'tester', PGDATABASE: database });

const psql = (run, ...args) => run('psql', '-XAtq', '-v', 'ON_ERROR_STOP=1', ...args);

async function newDatabase(name) {
  await psql(on(postgres.connection, 'postgres'), '-c', `create database ${name}`);
  return on(postgres.connection, name);
}

/** Rows, keys, defaults and indexes, and what a further insert gets from the sequences. */
const contentsOf = (run) =>
  psql(
    run,
    ...[
      `select table_name, column_name, data_type, numeric_scale, datetime_precision, is_nullable, column_default,
        identity_generation, generation_expression
        from information_schema.columns where table_schema = 'billing' and table_name in ('Meters', 'bills', 'readings', 'readings_01', 'plants') order by 1, ordinal_position`,
      `select conname, conrelid::regclass::text, conislocal, pg_get_constraintdef(oid)
        from pg_constraint where connamespace = 'billing'::regnamespace order by 1, 2`,
      `select relname, relkind, inhparent::regclass, pg_get_expr(relpartbound, oid), pg_get_partkeydef(oid)
        from pg_class join pg_inherits on inhrelid = oid order by 1`,
      `select indexdef from pg_indexes where schemaname = 'billing' order by indexname`,
      `select col_description('billing.bills'::regclass, 5)`,
      `insert into billing."Meters" (serial_number) values ('C-3')`,
      `insert into billing.bills (meter, month) values (3, '2024-03-01')`,
      `insert into billing.readings (meter, at) values (3, '2024-03-01 00:00+01')`,
      ...['"Meters"', 'bills', 'arrears', 'months', 'readings', 'readings_odd', 'sites', 'plants'].map(
        (name) => `select * from billing.${name} order by 1`,
      ),
    ].flatMap((sql) => ['-c', sql]),
  );

let expected;
beforeAll(async () => {
  const reference = await newDatabase('reference');
  await psql(reference, '-f', 'psql/billing.sql');
  expected = await contentsOf(reference);
});

test('a dump of this server restores into PostgreSQL', async () => {
  const [ours, theirs] = [on(await serve(), 'tsql'), await newDatabase('restored')];
  const file = join(folderOf(), 'dump.sql');
  await psql(ours, '-f', 'psql/billing.sql');
  await ours('pg_dump', '--no-owner', '--no-privileges', '-f', file);
  await psql(theirs, '-f', file);
  expect(await contentsOf(theirs)).toEqual(expected);
});

test.each(['plain', 'custom'])("PostgreSQL's dump in the %s format restores here", async (format) => {
  const [ours, theirs] = [on(await serve(), 'tsql'), await newDatabase(format)];
  const file = join(folderOf(), 'dump');
  await psql(theirs, '-f', 'psql/billing.sql');
  await theirs('pg_dump', '--format', format, '-f', file);
  await (format === 'plain'
    ? psql(ours, '-f', file)
    : ours('pg_restore', '--exit-on-error', '-d', 'tsql', file));
  expect(await contentsOf(ours)).toEqual(expected);
});

test('psql and pg_dump show the same rights here as in PostgreSQL', async () => {
  const [ours, theirs] = [on(await serve(), 'tsql'), await newDatabase('rights')];
  const script = `create role town nologin; create role clerk login connection limit 3 in role town;
    create role keeper; create schema books authorization keeper; grant usage on schema books to town; set role keeper;
    create table books.bills (id serial, town text, iban text); grant select (id, town), delete on books.bills to town;
    alter table books.bills enable row level security; create policy own on books.bills to town using (town = current_user);
    alter default privileges in schema books grant select on tables to clerk`;
  const shownBy = async (run) => [
    await psql(
      run,
      '-c',
      '\\dp books.*',
      '-c',
      '\\du (town|clerk|keeper)',
      '-c',
      '\\ddp',
      '-c',
      '\\dn+ books',
    ),
    (await run('pg_dump', '-n', 'books')).filter((line) =>
      /^(GRANT|REVOKE|CREATE POLICY|ALTER .*(OWNER|SECURITY|DEFAULT PRIV))/.test(line),
    ),
  ];
  for (const run of [ours, theirs]) await psql(run, '-c', script);
  expect(await shownBy(ours)).toEqual(await shownBy(theirs));
});

test("psql's \\password sets one that it has hashed itself", async () => {
  const server = await serve();
  await server.query('create role clerk login');
  const script = "printf 'new secret\\nnew secret\\n' | setsid -w psql -X -U clerk -c '\\password'";
  await on(server, 'tsql')('sh', '-c', script);
  await server.connect({ user: 'clerk', password: 'new secret' });
  await expect(server.connect({ user: 'clerk', password: 'old' })).rejects.toMatchObject({ code: '28P01' });
});
