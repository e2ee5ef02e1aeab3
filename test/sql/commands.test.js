import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cimFile, cimObject, fileOf, folderOf } from '../support/files.js';
import { useServer } from '../support/server.js';

const outside = folderOf({
  'allowed/a.csv': 'x\n1\n',
  'allowed-not/b.csv': 'x\n2\n',
  'secret.csv': 'x\n3\n',
});
symlinkSync(join(outside, 'secret.csv'), join(outside, 'allowed', 'link.csv'));
const readings = fileOf('readings.csv', 'meter,kWh\nm1,1.5\nm2,2\n');
const server = useServer(() => [
  '--load',
  readings,
  '--load',
  cimFile([cimObject('Fuse', '_f')]),
  '--load',
  `old=${cimFile([cimObject('Bay', '_b')])}`,
  '--allow-path',
  join(outside, 'allowed'),
]);
const firsts = async (sql) => (await server.rows(sql)).map(([first]) => first);

test('SHOW TABLES lists names in lower case, by schema and pattern', async () => {
  expect(await firsts('show tables')).toEqual([
    'cim_files',
    'cim_issues',
    'conductingequipment',
    'elements',
    'equipment',
    'fuse',
    'identifiedobject',
    'lines',
    'points',
    'powersystemresource',
    'readings',
    'switch',
  ]);
  expect(await firsts("SHOW TABLES LIKE '%Equipment'")).toEqual(['conductingequipment', 'equipment']);
  expect(await firsts("show tables from old like 'b_y|cim\\_f*'")).toEqual(['bay', 'cim_files']);
  expect(await server.error('show tables in olt')).toMatchObject({
    code: '3F000',
    hint: 'Did you mean "old"?',
  });
  expect(await server.error('show tables like')).toMatchObject({ code: '42601' });
});

test('DESCRIBE gives name, type and comment', async () => {
  expect(await server.rows('describe table Readings')).toEqual([
    ['meter', 'text', null],
    ['kWh', 'double precision', null],
  ]);
  expect(await server.rows('desc old.bay')).toContainEqual(['name', 'text', 'IdentifiedObject.name']);
  expect(await server.rows('describe select count(*) from readings')).toEqual([['count', 'bigint', null]]);
});

test('names match in any letter case, and columns keep their spelling', async () => {
  const { fields } = await server.query(
    'select KWH, "kwh", R."METER", kwh as Energy, kwh as "Energy" from "READINGS" r',
  );
  expect(fields.map(({ name }) => name)).toEqual(['kWh', 'kWh', 'meter', 'energy', 'Energy']);
});

test('EXPLAIN shows the plan, and EXPLAIN ANALYZE its rows', async () => {
  expect((await firsts('explain select meter, sum(kwh) from readings group by 1')).join('\n')).toMatch(
    /GROUP_BY[^]*readings/,
  );
  expect((await firsts('explain analyze select * from readings')).join('\n')).toMatch(/Total Time[^]*2 rows/);
});

test.each([
  ['select * from swich', '42P01', 15, 'Did you mean "switch"?'],
  ['select * from olds.bay', '42P01', 15, 'Did you mean "old.bay"?'],
  ["select 1; select 'é😀', normalOpn from fuse", '42703', 24, 'Did you mean "normalOpen"?'],
  ['select r.kw from readings r', '42703', 8, 'Did you mean "kWh"?'],
  ['select readings.kwh from readings r', '42P01', 8, 'The table has the alias "r" here.'],
  ['select coalesc(kwh) from readings', '42883', 8, 'Did you mean "coalesce"?'],
  ['select name from fuse, switch', '42702', 8, undefined],
  ['select 1, meter, count(*) from readings', '42803', 11, undefined],
  ["select 1; select 'é😀' from from", '42601', 28, undefined],
  ["select 'open", '42601', 8, undefined],
])('an error has its code, position and hint: %s', async (sql, code, position, hint) => {
  expect(await server.error(sql)).toMatchObject({ code, position: String(position), hint });
});

test('a statement past a limit is refused, and the next one runs', async () => {
  for (const sql of [
    `select ${'1 + '.repeat(5000)}1`,
    `select ${'('.repeat(100_000)}1${')'.repeat(100_000)}`,
    `select 1${' union select 1'.repeat(50_000)}`,
  ]) {
    expect(await server.error(sql)).toMatchObject({ code: '54001' });
  }
  expect(await server.error(`select '${'x'.repeat(2 ** 20)}'`)).toMatchObject({ code: '54000' });
  expect(await server.rows(`select ${'1 + '.repeat(300)}1`)).toEqual([[301]]);
});

describe('files', () => {
  test('SQL reads the loaded and allowed paths', async () => {
    expect(await server.texts(`select x from read_csv('${outside}/allowed/a.csv')`)).toEqual([['1']]);
    expect(
      await server.texts('select count(*) from read_csv($$' + readings + '$$, header => false)'),
    ).toEqual([['3']]);
  });

  test.each(['secret.csv', 'allowed/../secret.csv', 'allowed/link.csv', 'allowed-not/b.csv', '*.csv'])(
    'and not %s',
    async (path) => {
      for (const reader of ['read_csv', 'read_text', 'read_blob', 'read_parquet']) {
        expect(await server.error(`select * from ${reader}('${outside}/${path}')`)).toMatchObject({
          code: '42501',
        });
      }
    },
  );

  test.each([
    `select * from "${outside}/secret.csv"`,
    "select * from query('select 1')",
    'select * from duckdb_settings()',
    'set enable_external_access = true',
    'reset lock_configuration',
    'install httpfs',
    "load 'httpfs'",
    'create extension httpfs',
    `attach '${outside}/x.db'`,
    `copy readings to '${outside}/out.csv'`,
  ])('nothing unlocks that: %s', async (sql) => {
    expect((await server.error(sql)).code).toMatch(/^(42|0A)/);
  });
});
