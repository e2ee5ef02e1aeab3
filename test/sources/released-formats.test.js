import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { unzipSync } from 'fflate';
import { expect, test } from 'vitest';
import { outcomeOf } from '../rights/outcomes.js';
import { folderOf } from '../support/files.js';
import { loadError, serve } from '../support/server.js';

test.each([1, 2, 3, 4, 5, 6])('a data directory of format %i opens whole', async (version) => {
  const stored = unzipSync(readFileSync(new URL(`formats/version-${version}.zip`, import.meta.url)));
  const cwd = folderOf({ ...stored, 'readings.csv': 'id;kwh\na;2,000\n' });
  const server = await serve(['--data-dir', 'data'], {
    cwd,
    login: { user: 'anna', password: 'correct-horse' },
  });
  const history = await server.texts(
    "select door, state from tsql.statements where query like '%Tariffs%' and id = 1 and state <> 'running'",
  );
  expect(history).toEqual(version < 2 ? [] : [['local', 'finished']]);
  await server.query("insert into mine.t (id) values ('b')");
  expect(await server.texts('select * from mine.t order by id')).toEqual([
    ['a', '0.25', '2024-10-27 01:00:00+00', '{x,"y z"}', '{"k": 1}', '1 day'],
    ['b', '2.00', null, null, null, null],
  ]);
  expect(await server.texts('select amount from mine.bill')).toEqual([['0.5']]);
  expect(await server.texts("select obj_description('mine.t'::regclass)")).toEqual([['Tariffs']]);
  expect((await server.rows('show partitions readings')).length).toBe(1);
  expect((await server.error("insert into mine.t (id) values ('a')")).code).toBe('23505');
  for (const name of ['readings', 'mine.t'])
    expect((await server.error(`drop table ${name}`)).code).toBe('2BP01');

  // Nothing that the older format held comes back, or keeps its name.
  await server.query('drop table readings cascade; create table mine.bill as select 1 as n');
  await server.stop('SIGKILL');
  const again = await serve(['--data-dir', 'data'], {
    cwd,
    login: { user: 'anna', password: 'correct-horse' },
  });
  expect(await again.rows('select count(*)::int from tsql.sources')).toEqual([[0]]);
  expect(await again.rows('select n, count(*)::int from mine.bill, mine.t group by n')).toEqual([[1, 2]]);
});

test.each([2, 6])('the users of format %i can do what they could', async (version) => {
  const stored = unzipSync(readFileSync(new URL(`formats/version-${version}-users.zip`, import.meta.url)));
  const server = await serve(['--data-dir', folderOf(stored)], {
    login: { user: 'anna', password: 'correct-horse' },
  });
  const reader = await server.connect({ user: 'rex', password: 'only-reading' });
  await server.query(
    "insert into mine.t values (3, 'c'); create schema later; create table later.t as select 1 as n",
  );
  expect(await outcomeOf(reader, 'select count(*) from mine.v, later.t')).toEqual(['3']);
  for (const sql of ['delete from mine.t', 'create temp table own (n int)', 'create role other'])
    expect(await outcomeOf(reader, sql), sql).toEqual({ error: '42501' });
  if (version < 6) return;
  const clerk = await server.connect({ user: 'clerk', password: 'of-a-role' });
  expect(await outcomeOf(clerk, 'select n from mine.t')).toEqual(['1']);
  expect(await outcomeOf(clerk, 'select town from mine.t')).toEqual({ error: '42501' });
  expect(await outcomeOf(clerk, 'select n from later.t')).toEqual(['1']);
  expect(await outcomeOf(clerk, 'show statement_timeout')).toEqual(['1min']);
});

const killed = (version) =>
  unzipSync(readFileSync(new URL(`formats/version-${version}-killed.zip`, import.meta.url)));

test.each([1, 2, 3, 4, 5, 6])(
  'a data directory of format %i opens whole as kill -9 left it, and after another',
  async (version) => {
    const flags = ['--data-dir', folderOf(killed(version))];
    for (const count of [20, 21]) {
      const server = await serve(flags, { login: { user: 'anna', password: 'correct-horse' } });
      expect(await server.rows('select count(*)::int, max(n) from t')).toEqual([[count, count]]);
      await server.query(`insert into t values (${count + 1})`);
      await server.stop('SIGKILL');
    }
  },
);

test.each([5, 6])('the segments of format %i open without their files, and take more', async (version) => {
  const stored = unzipSync(readFileSync(new URL(`formats/version-${version}-segments.zip`, import.meta.url)));
  const cwd = folderOf();
  const server = await serve(['--data-dir', folderOf(stored)], { cwd });
  const readings = 'select meter, day, kwh, flag from readings order by 1, 2';
  const kept = [
    ['01', '2024-10-25', '1', null],
    ['02', '2024-10-25', '2.5', 'E'],
  ];
  expect(await server.texts(readings)).toEqual(kept);
  expect(await server.texts("select kwh, _file from readings where meter = '02'")).toEqual([
    ['2.5', 'inbox/2.csv'],
  ]);
  expect(await server.texts('select kwh, line from readings_replaced, readings_rejects')).toEqual([
    ['2', '4'],
  ]);
  expect(
    await server.texts(
      "select mRID from cim_trace('breaker', 'downstream') t join energyconsumer c on c.mRID = t.equipment",
    ),
  ).toEqual([['house']]);

  mkdirSync(join(cwd, 'inbox'));
  writeFileSync(join(cwd, 'inbox/4.csv'), 'meter;day;kwh\n03;01/11/2024;1,250\n');
  await server.query('refresh table readings');
  expect(await server.texts(readings)).toEqual([...kept, ['03', '2024-11-01', '1.25', null]]);
});

test('format 2 has no count of commits, but damage that shows without one is refused', async () => {
  const { 'tables.duckdb': store, ...others } = killed(2);
  const errorOf = (files) => loadError('--data-dir', folderOf({ ...others, ...files }));
  expect(await errorOf({})).toMatch(/tables\.duckdb" is missing/);
  // The length of the first entry grows by 16 MB.
  const log = others['tables.duckdb.wal'].map((byte, i) => (i === 11 ? byte ^ 1 : byte));
  expect(await errorOf({ 'tables.duckdb': store, 'tables.duckdb.wal': log })).toMatch(/\.wal" is damaged/);
});
