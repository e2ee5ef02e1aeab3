// What test/golden/statements/definitions.sql cannot show in one transaction: other connections, restarts and kills.
import { describe, expect, test } from 'vitest';
import { folderOf } from '../support/files.js';
import { serve, useServer } from '../support/server.js';

describe('beside other connections', () => {
  const server = useServer();
  const connect = async (sql) => {
    const client = await server.connect();
    await client.query(sql);
    return client;
  };

  test('a change is seen only after its commit, and a rollback undoes it', async () => {
    await server.query('create table a (x serial); insert into a default values; create view v as table a');
    const client = await connect(`begin; alter table a add y int default 2, alter x drop not null;
      alter table a rename to b; alter sequence a_x_seq restart with 50`);
    expect(await server.rows('select * from a, v')).toEqual([[1, 1]]);
    await client.query('rollback');
    await server.query('insert into a default values');
    expect(await server.rows('select * from a order by x')).toEqual([[1], [2]]);
  });

  test('a view goes on reading its table, whatever takes the name earlier in the search path', async () => {
    const client =
      await connect(`create schema early; set search_path = early, public; create table public.shadowed as select 1 as n;
      create view public.sv as table shadowed; create materialized view public.sm as table shadowed;
      create table early.shadowed as select 2 as n; create temp table shadowed as select 3 as n; refresh materialized view sm`);
    expect((await client.query('select sv.n, sm.n as m from sv, sm')).rows).toEqual([{ n: 1, m: 1 }]);
  });

  test('a column that is added to a view is not seen by the views on it', async () => {
    await server.query(`create table c as select 1 as a, 2 as b; create view cv as select a from c;
      create view outer_name as select b from c where exists (select from cv where a = b - 1);
      create view united as table cv union all select 5; create or replace view cv as select a, 7 as b from c`);
    expect(await server.rows('select b, (select sum(a)::int from united) from outer_name')).toEqual([[2, 6]]);
  });

  test("a temporary view follows its own connection's renames, and fails after another's", async () => {
    await server.query('create table r as select 1 as a, 2 as b');
    const client = await connect('create temp view rv as select a from r; alter table r rename b to c');
    await server.query('alter table r add d int');
    expect((await client.query('table rv')).rows).toEqual([{ a: 1 }]);
    await server.query('alter table r rename a to x; alter table r rename c to a');
    await expect(client.query('table rv')).rejects.toThrow(/have changed their columns/);
  });

  test('dropping one function of a name takes no check that calls another', async () => {
    await server.query(`create function f(int) returns int immutable return $1; create function f(text) returns int immutable return 5;
      create table checked (a int check (f(a) > 1))`);
    expect((await server.error('drop function f(text) cascade')).code).toBe('2BP01');
    expect((await server.error('insert into checked values (0)')).code).toBe('23514');
  });

  test('ALTER TABLE waits for a writer and keeps its rows, and a writer waits for ALTER TABLE', async () => {
    await server.query('create table w (x int)');
    const writer = await connect('begin; insert into w values (1)');
    const alterer = await connect("begin; set local lock_timeout = '20ms'");
    await expect(alterer.query('alter table w add y int')).rejects.toMatchObject({ code: '55P03' });
    await alterer.query('rollback; begin');
    const altering = alterer.query('alter table w add y int default 7');
    await writer.query('commit');
    await altering;
    const inserting = writer.query('insert into w values (2)');
    await alterer.query('commit');
    await inserting;
    expect(await server.rows('select * from w order by x')).toEqual([
      [1, 7],
      [2, 7],
    ]);
  });

  test('a snapshot that is older than an ALTER TABLE neither writes to the table nor misreads it', async () => {
    await server.query('create table o (x int, y int); insert into o values (1, 2)');
    const begin = 'begin isolation level repeatable read; select from o';
    const [reader, writer] = [await connect(begin), await connect(begin)];
    await server.query('alter table o rename x to z; alter table o rename y to x');
    await expect(writer.query('insert into o values (3, 4)')).rejects.toMatchObject({ code: '40001' });
    await expect(reader.query('select x from o')).rejects.toMatchObject({ code: '40001' });
    for (const client of [reader, writer]) await client.query('rollback');
  });

  test('four connections swap their tables as dbt does, under one view and a reader', async () => {
    const names = ['t0', 't1', 't2', 't3'];
    for (const name of names) await server.query(`create table ${name} as select 0 as n`);
    const swap = async (name) => {
      const client = await server.connect();
      for (let n = 1; n <= 3; n++) {
        await client.query(`begin; create table ${name}__dbt_tmp as select ${n} as n`);
        await client.query(`alter table ${name} rename to ${name}__dbt_backup`);
        await client.query(`alter table ${name}__dbt_tmp rename to ${name}; commit`);
        await client.query(`drop table if exists ${name}__dbt_backup cascade`);
      }
    };
    await server.query(`create view joined as select t0.n from ${names.join(', ')}`);
    let isDone = false;
    const swapping = Promise.all(names.map(swap)).finally(() => (isDone = true));
    while (!isDone) expect(await server.rows('select count(*)::int from t0, t3')).toEqual([[1]]);
    await swapping;
    expect(await server.rows(`select * from ${names.join(', ')}`)).toEqual([[3, 3, 3, 3]]);
    expect((await server.error('table joined')).code).toBe('42P01');
  });

  test('LOCK TABLE keeps writers out until the commit', async () => {
    await server.query('create table l (x int)');
    expect((await server.error('lock table l')).code).toBe('25P01');
    const holder = await connect('begin; lock table l');
    const other = await connect("set lock_timeout = '20ms'");
    await expect(other.query('insert into l values (1)')).rejects.toMatchObject({ code: '55P03' });
    await holder.query('commit');
    await other.query('insert into l values (1)');
  });

  test('a read-only transaction draws no number, and each connection has its own currval', async () => {
    await server.query("create sequence s; select nextval('s')");
    const client = await connect('begin read only');
    await expect(client.query("select nextval('s')")).rejects.toMatchObject({ code: '25006' });
    await client.query('rollback');
    await expect(client.query("select currval('s')")).rejects.toMatchObject({ code: '55000' });
    expect((await server.error("select nextval('s'), currval('s') from generate_series(1, 3)")).code).toBe(
      '0A000',
    );
  });

  test('a view in HiveQL follows too', async () => {
    const client = await connect('set dialect = hive');
    await client.query(
      'create table h (x int); insert into h values (1); create view hv as select `h`.x from `h`',
    );
    await client.query('alter table h rename column x to y; alter table h rename to `h 2`');
    expect((await client.query('select * from hv')).rows).toEqual([{ x: 1 }]);
  });

  test('HiveQL writes to partitions too, and COPY does not pass them over', async () => {
    const client = await connect(`create table days (d int) partition by list (d);
      create table day1 partition of days for values in (1); create table day2 partition of days for values in (2)`);
    await expect(client.query('copy days to stdout')).rejects.toMatchObject({ code: '42809' });
    await client.query('set dialect = hive');
    await client.query(
      'insert into days values (1), (1), (2); insert overwrite table days select 3 - d from days',
    );
    expect((await client.query('select * from day2')).rows).toEqual([{ d: 2 }, { d: 2 }]);
  });

  test('a count of parents is an integer in binary too', async () => {
    const client = await connect('create table elder (n int); create table younger () inherits (elder)');
    const text = "select attinhcount from pg_attribute where attrelid = 'younger'::regclass and attnum = $1";
    expect((await client.query({ text, values: [1], binary: true })).rows).toEqual([{ attinhcount: 1 }]);
  });

  test('a commit drops or empties the temporary tables that ask for it', async () => {
    const client = await connect('create temp table batch (n int primary key) on commit delete rows');
    const { rows: inside } = (
      await client.query(`begin; create temp table work on commit drop as select 1 as n; create view of_work as table work;
        insert into batch table work; table batch`)
    ).at(-1);
    await client.query('commit');
    const { rows: returned } = await client.query('insert into batch values (1) returning n');
    expect([inside, returned, (await client.query('table batch')).rows]).toEqual([
      [{ n: 1 }],
      [{ n: 1 }],
      [],
    ]);
    for (const name of ['work', 'of_work'])
      await expect(client.query(`table ${name}`)).rejects.toMatchObject({ code: '42P01' });
  });

  test.each([
    'create table hashed (n numeric) partition by hash (n)',
    `create schema twin; create table twin.a (x int); create view twins as select 1 from twin.a where exists (select from a where twin.a.x = a.x);
      alter table twin.a rename to b`,
    'create table parted (n int primary key references parted) partition by list (n)',
    "create table dated (at timestamptz); create unique index on dated (at) where at > '2024-01-01'",
    'create temp table heir () inherits (a)',
    'alter table a add unique (x) deferrable',
    'alter table a enable trigger all',
    'alter table a add v int generated always as (x) virtual',
  ])('%s is refused', async (sql) => expect((await server.error(sql)).code).toBe('0A000'));
});

test('definitions and sequences outlast a kill, and a stop leaves no gap', async () => {
  const flags = ['--data-dir', folderOf()];
  let server = await serve(flags);
  for (const sql of [
    `create table "Meters" (id int generated always as identity primary key, kind text check (kind <> ''));
      create table bills (id serial, meter int references "Meters", kwh int, twice int generated always as (kwh * 2) stored);
      insert into "Meters" (kind) values ('a'), ('b'); insert into bills (meter, kwh) values (1, 5), (2, 6), (2, 7);
      create view v as select * from bills; create materialized view m as select sum(kwh)::int from bills;
      create unique index u on bills (kwh); create index i on bills (meter); create sequence s;
      create function twice(n int default 4) returns int return n * 2;
      create type e as enum ('z', 'a'); create table labels (x e unique); insert into labels values ('a'), ('z'); alter type e add value 'm' after 'z'`,
    `create table readings (day date, meter text) partition by range (day); create unique index on readings (day, lower(meter));
      create table january partition of readings for values from ('2024-01-01') to ('2024-02-01');
      create table later partition of readings default; create table heir (note text) inherits ("Meters");
      insert into readings values ('2024-01-31', 'a'), ('2024-01-05', 'b'); update readings set day = day + 1`,
    'delete from bills where kwh = 7; update bills set meter = 1; alter table bills rename to charges; delete from charges where kwh = 6',
    'alter table charges rename to invoices; update invoices set meter = 2; insert into invoices (kwh) values (8)',
    'alter table invoices rename kwh to energy; alter table invoices add note text',
    'create table big as select generate_series(1, 300000) n; alter table big add id serial; alter table big rename to large',
  ])
    await server.query(sql);
  const [[drawn]] = await server.rows("select max(nextval('s'))::int from generate_series(1, 5000)");
  await server.stop('SIGKILL');

  server = await serve(flags);
  expect(await server.rows('select * from v order by id')).toEqual([
    [1, 2, 5, 10],
    [4, null, 8, 16],
  ]);
  expect(await server.rows('select count(distinct id)::int from large')).toEqual([[300000]]);
  await server.query('insert into labels values ($1)', ['m']);
  expect(await server.rows('select * from labels order by x')).toEqual([['z'], ['m'], ['a']]);
  expect(await server.rows('select meter from readings except select meter from january')).toEqual([['a']]);
  expect(await server.rows('select twice(), * from m')).toEqual([[8, 18]]);
  expect(await server.rows('refresh materialized view m').then(() => server.rows('table m'))).toEqual([[13]]);
  for (const [sql, code] of [
    ["insert into meters (kind) values ('')", '23514'],
    ["insert into meters values (9, 'c')", '428C9'],
    ['insert into invoices (meter) values (9)', '23503'],
    ['insert into invoices (energy) values (5)', '23505'],
    ['create index i on meters (kind)', '42P07'],
    ["insert into readings values ('2024-02-01', 'A')", '23505'],
    ["insert into later values ('2024-01-09', 'c')", '23514'],
    ["insert into heir values (9, '')", '23514'],
    ['alter table heir drop kind', '42P16'],
  ])
    expect([sql, (await server.error(sql)).code]).toEqual([sql, code]);
  const [[next]] = await server.rows("select nextval('s')::int");
  expect(next).toBeGreaterThan(drawn);
  await server.stop();

  server = await serve(flags);
  expect(await server.rows("select nextval('s')::int")).toEqual([[next + 1]]);
});
