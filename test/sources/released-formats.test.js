import { readFileSync } from 'node:fs';
import { unzipSync } from 'fflate';
import { expect, test } from 'vitest';
import { folderOf } from '../support/files.js';
import { serve } from '../support/server.js';

test.each([1, 2])('a data directory of format %i opens whole', async (version) => {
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
});
