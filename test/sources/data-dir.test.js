import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'libsql';
import { expect, test } from 'vitest';
import { TEST_ROOT, cimFile, cimObject, fileOf, folderOf } from '../support/files.js';
import { loadError, serve, startServer } from '../support/server.js';

test('sources, tables, views and schemas are there after a restart', async () => {
  const flags = ['--data-dir', folderOf()];
  const [csv, model] = [fileOf('r.csv', 'id;kwh\n_f;1,250\n'), cimFile([cimObject('Fuse', '_f')])];
  const before = await serve([...flags, '--allow-path', TEST_ROOT, '--load', `flagged=${model}`]);
  await before.query(`
    create schema mine; create schema empty;
    create table r using csv options (path '${csv}', decimal ',') partitioned by (id);
    create table gone using csv options (path '${csv}', decimal ',');
    create table grid using cim options (path '${model}');
    create table mine.t (id varchar(2) primary key, price numeric(5, 2) not null default 1 + 1);
    insert into mine.t values ('_f'); comment on column mine.t.price is 'per kWh';
    set search_path = mine, public;
    create view bill (amount) as select kwh * price from r join t using (id) join fuse on mRID = id;
    create temporary table passing as select 1`);
  await before.query('drop table gone');
  await before.query('begin; create table uncommitted (n int)');
  await before.stop('SIGKILL');

  const after = await serve(flags);
  expect((await after.rows('show schemas')).flat()).toEqual(['empty', 'mine', 'public']);
  expect(await after.texts('show tables in mine')).toEqual([
    ['bill', 'mine', 'view', null],
    ['t', 'mine', 'table', '1'],
  ]);
  expect(await after.texts('select amount from mine.bill')).toEqual([['2.5']]);
  expect(await after.rows('select name, partitioned_by from tsql.sources order by 1')).toEqual([
    ['grid', null],
    ['r', 'id'],
  ]);
  expect((await after.rows('describe mine.t'))[1]).toEqual(['price', 'numeric(5,2)', 'per kWh']);
  await after.query("insert into mine.t values ('g')");
  expect(await after.texts('select sum(price) from mine.t')).toEqual([['4.00']]);
  const codes = [];
  for (const sql of [
    "insert into mine.t values ('g')",
    "insert into mine.t values ('long')",
    'drop table r',
    'table passing',
    'table uncommitted',
  ])
    codes.push((await after.error(sql)).code);
  expect(codes).toEqual(['23505', '22001', '2BP01', '42P01', '42P01']);
});

test('a source whose file has gone is reported, and can be refreshed when it is back', async () => {
  const [flags, path] = [['--data-dir', folderOf(), '--allow-path', TEST_ROOT], fileOf('n.csv', 'n\n1\n')];
  const before = await serve(flags);
  await before.query(`create table n using csv options (path '${path}')`);
  await before.stop();
  rmSync(path);
  const after = await serve(flags);
  await after.printed(/source .{1,2}n.{1,2} is not loaded.*no such file/);
  expect((await after.error('select * from n')).message).toMatch(/not loaded.*no such file/);
  expect(await after.rows("select relname from pg_class where relname = 'n'")).toEqual([['n']]);
  writeFileSync(path, 'n\n2\n');
  await after.query('refresh table n');
  expect(await after.texts('select * from n')).toEqual([['2']]);
});

test('a second server and a newer format are refused', async () => {
  const folder = folderOf();
  const first = await serve(['--data-dir', folder]);
  expect(await loadError('--data-dir', folder)).toMatch(/in use by another server/);
  await first.stop();
  const metastore = new Sqlite(join(folder, 'metastore.sqlite'));
  metastore.exec('PRAGMA user_version = 1000');
  metastore.close();
  expect(await loadError('--data-dir', folder)).toMatch(/format version 1000/);
});

test.each([
  [[], 2],
  [['--data-dir', folderOf()], 0],
])('with %j, writes get %i notices that they are not kept', async (flags, count) => {
  const client = await (await serve(flags)).connect();
  const notices = [];
  client.on('notice', ({ message }) => notices.push(message));
  for (const sql of [
    'create temp table u (n int)',
    'create table t (n int)',
    'insert into t values (1)',
    'insert into t values (2)',
  ])
    await client.query(sql);
  expect(notices).toEqual(Array(count).fill(expect.stringMatching(/"t" will not be kept.*--data-dir/)));
});

const KILLS = 50;
const BATCH_ROWS = 2000;

test(
  `after each of ${KILLS} kills, what was acknowledged is there and nothing is half-written`,
  { timeout: 900_000 },
  async () => {
    const folder = folderOf();
    const flags = ['--data-dir', join(folder, 'data'), '--allow-path', folder];
    const file = join(folder, 'source.csv');
    const writeVersion = (n) => {
      writeFileSync(`${file}.new`, `version\n${`${n}\n`.repeat(BATCH_ROWS)}`);
      renameSync(`${file}.new`, file);
    };
    const series = `from generate_series(1, ${BATCH_ROWS})`;
    // Each step gets the next number. Its state is the last number that took effect, or NULL if it did so in part.
    const JOBS = [
      {
        step: (n) =>
          `begin; insert into log select ${n}, repeat('x', 200) ${series}; update counter set n = ${n}; delete from log where batch < ${n - 20}; commit`,
        state: `select case when (select count(*) from log where batch = n) = ${BATCH_ROWS} and (select count(*) from log) = least(n + 1, 21) * ${BATCH_ROWS} then n end from counter`,
      },
      {
        step: (n) =>
          `drop view seen; drop table replaced; create table replaced as select ${n} as n ${series}; create view seen as select n, ${n} as own from replaced`,
        state: `select case when count(*) = ${BATCH_ROWS} and bool_and(n = own) then max(n) end from seen`,
      },
      {
        step: (n) => (
          writeVersion(n),
          `refresh table source; create or replace table defined using csv options (path '${file}', columns 'v${n}', types 'bigint')`
        ),
        state: `select case when (select count(*) = ${BATCH_ROWS} and count(distinct version) = 1 from source) then substr(options->>'columns', 2)::int end from tsql.sources where name = 'defined'`,
      },
    ];
    writeVersion(0);
    const acknowledged = JOBS.map(() => 0);
    for (let round = 0; round <= KILLS; round++) {
      const server = await startServer(flags, { env: { TMPDIR: folder } });
      try {
        if (round === 0) {
          await server.query(`create table log as select 0 as batch, 'x' as filler ${series}; create table counter as select 0 as n;
          create table replaced as select 0 as n ${series}; create view seen as select n, 0 as own from replaced;
          create table source using csv options (path '${file}'); create table defined using csv options (path '${file}', columns 'v0')`);
        }
        for (const [i, { state }] of JOBS.entries()) {
          const [[found]] = await server.rows(state);
          // The step that was under way may have been committed without the answer getting out.
          expect([acknowledged[i], acknowledged[i] + 1], `round ${round}, job ${i}`).toContain(found);
          acknowledged[i] = found;
        }
        const before = [...acknowledged];
        const clients = await Promise.all(JOBS.map(() => server.connect()));
        const endings = JOBS.map(async ({ step }, i) => {
          try {
            for (;;) await clients[i].query(step(acknowledged[i] + 1)).then(() => acknowledged[i]++);
          } catch (error) {
            return error.severity && error.message;
          }
        });
        // On a slow machine every kill could otherwise come before a job's first step has ended.
        if (round % 10 === 0)
          await expect
            .poll(() => acknowledged.every((n, i) => n > before[i]), { timeout: 120_000 })
            .toBe(true);
        await sleep(Math.random() * 900);
        server.child.kill('SIGKILL');
        expect(await Promise.all(endings)).toEqual(JOBS.map(() => undefined));
      } finally {
        await server.stop('SIGKILL');
      }
    }
  },
);
