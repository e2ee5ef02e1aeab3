import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { fileOf, folderOf } from '../support/files.js';
import { columnsOf, loadError, serve } from '../support/server.js';

const lines = (...objects) => objects.map((object) => `${JSON.stringify(object)}\n`).join('');

test('nested values stay nested, and only ISO text becomes a time', async () => {
  const id = '0D9A1F4E-0000-4000-8000-00000000000A';
  const row = {
    id,
    at: '2024-10-27T02:00:00+01:00',
    day: '2024-01-02',
    odd: '01-02-2024',
    tags: ['a'],
    fields: { UserName: 'x' },
  };
  const server = await serve([
    '--load',
    `t=${fileOf('events', `\ufeff${lines(row)}{"big": 9007199254740993}\r\n`)}`,
  ]);
  expect((await columnsOf(server, 't')).filter((column) => !column.startsWith('fields'))).toEqual([
    'id text',
    'at timestamptz',
    'day date',
    'odd text',
    'tags text[]',
    'big bigint',
  ]);
  expect(await server.texts("select id, at, odd, tags[1], fields['UserName'], big from t")).toEqual([
    [id, '2024-10-27 01:00:00+00', '01-02-2024', 'a', 'x', null],
    [null, null, null, null, null, '9007199254740993'],
  ]);
});

test('types hold for all files and all of their lines', async () => {
  const folder = folderOf({
    'y=1/part-0.json': lines({ n: 1 }).repeat(50_000) + lines({ n: 0.5, late: true }),
    'y=2/part-0.json.gz': gzipSync(lines({ n: 2 })),
  });
  const server = await serve(['--load', `t=${folder}`]);
  expect(await server.texts('select sum(n), count(late), max(y) from t')).toEqual([['50002.5', '1', '2']]);
});

test('a bad line is named, and formats are not mixed', async () => {
  expect(await loadError('--load', fileOf('bad.jsonl', '{"a": 1}\n{"a": \n{"a": 3}\n'))).toMatch(
    /could not load ".*bad\.jsonl": malformed JSON/,
  );
  expect(await loadError('--load', folderOf({ 'a.csv': 'n\n1\n', 'b.jsonl': lines({ n: 2 }) }))).toMatch(
    /a\.csv" is csv, but .*b\.jsonl" is json/,
  );
});

test('keys that are empty or differ only in letter case keep their values', async () => {
  const server = await serve([
    '--load',
    `t=${fileOf('t.jsonl', lines({ kwh: 1, '': 'x', 'a/b': { c: [1] } }, { KWH: 2.5 }))}`,
  ]);
  expect(await server.texts('select * from t')).toEqual([
    ['1', 'x', '{"c":[1]}', null],
    [null, null, null, '2.5'],
  ]);
});

test('long ids stay exact, and a folder with only nulls takes the types of the others', async () => {
  const folder = folderOf({
    'y=1/a.json': '{"iccid": 89410123456789012345, "site": "a", "file_index": 7}\n',
    'y=2/a.json': lines({ iccid: null, site: null }),
  });
  const server = await serve(['--load', `t=${folder}`]);
  expect(await server.texts('select iccid, site, file_index, y from t order by y')).toEqual([
    ['89410123456789012345', 'a', '7', '1'],
    [null, null, null, '2'],
  ]);
});
