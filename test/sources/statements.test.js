import { expect, test } from 'vitest';
import { TEST_ROOT, fileOf, folderOf } from '../support/files.js';
import { serve, useServer } from '../support/server.js';

const server = useServer(() => ['--allow-path', TEST_ROOT]);
const csv = () => `using csv options (path '${fileOf('r.csv', 'a,b\n1,2\n')}')`;
const codeOf = (client, sql) =>
  client.query(sql).then(
    () => 'none',
    ({ code }) => code,
  );

test("Spark's databases, declared columns and clauses in any order", async () => {
  await server.query(`
    create database if not exists db;
    create table db.cars (yearMade double, make varchar(9)) ${csv().replace('options', 'partitioned by (make) options')};
    refresh db.cars;
    create table db.own using parquet as select * from db.cars`);
  for (const sql of ['describe extended db.cars', 'show columns from db.own'])
    expect((await server.rows(sql)).map(([name, type]) => `${name} ${type}`)).toEqual([
      'yearMade double precision',
      'make text',
    ]);
  expect((await server.error('drop database db')).code).toBe('2BP01');
  await server.query('drop database db cascade');
  expect((await server.rows('show databases')).flat()).toEqual(['public']);
});

test('CREATE OR REPLACE TABLE can read the table that it replaces, and keeps it if the query fails', async () => {
  await server.query('create or replace table n (v int); insert into n values (1), (2)');
  await server.query('create or replace table n as select v * 2 as w from n');
  expect((await server.error('create or replace table n as select 1 / (w - 2) from n')).code).toBe('22012');
  expect(await server.rows('select w from n order by 1')).toEqual([[2], [4]]);
});

test('what is made in pg_temp is neither shared nor kept', async () => {
  const flags = ['--data-dir', folderOf(), '--allow-path', TEST_ROOT];
  const before = await serve(flags);
  await before.query(`create table pg_temp.r ${csv()}`);
  for (const client of [await before.connect(), await before.connect()])
    await client.query(
      'create temp table first (n int); set search_path = pg_temp; create table second (n int)',
    );
  await before.stop('SIGKILL');
  expect(await (await serve(flags)).rows('select name from tsql.sources')).toEqual([]);
});

test.each([
  ['a table', () => 'create table s.t (n int)'],
  ['a source', () => `create table s.t ${csv()}`],
])('of dropping a schema and making %s in it, one fails', async (_, create) => {
  const flags = ['--data-dir', folderOf(), '--allow-path', TEST_ROOT];
  const before = await serve(flags);
  const [a, b] = [await before.connect(), await before.connect()];
  await a.query('create schema s');
  await a.query(`begin; ${create()}`);
  await b.query('drop schema s');
  expect(await codeOf(a, 'commit')).toBe('40001');
  await a.query('create schema s');
  await a.query('begin; drop schema s');
  const codes = [await codeOf(b, create()), await codeOf(a, 'commit')];
  expect(codes.toSorted()).toEqual(['40001', 'none']);
  await before.stop('SIGKILL');
  const after = await serve(flags);
  expect(await codeOf(after, 'table s.t')).toBe(codes[0] === 'none' ? 'none' : '42P01');
});
