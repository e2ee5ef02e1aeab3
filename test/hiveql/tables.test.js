import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { TEST_ROOT, fileOf, folderOf } from '../support/files.js';
import { hiveSession } from '../support/hive.js';
import { serve, useServer } from '../support/server.js';

const server = useServer(() => ['--allow-path', TEST_ROOT]);
const COMMAS = "row format delimited fields terminated by ','";

async function external(columns, clauses, files) {
  const hive = await hiveSession(server);
  const folder = folderOf(files);
  const { log } = await hive.query(
    `create temporary external table t (${columns}) ${clauses} location '${folder}'`,
  );
  return { hive, folder, log, rows: await hive.rows('select * from t') };
}

describe('an external table', () => {
  test('warns of all that Hive passes over in silence', async () => {
    const { log, rows } = await external('id int, n int', COMMAS, {
      'a.txt': '1,2\n2,x\n3\n4,5,6\n5,1.5\n6,y\n7,\n',
    });
    expect(rows).toEqual([
      [1, 2],
      [2, null],
      [3, null],
      [4, 5],
      [5, 1],
      [6, null],
      [7, null],
    ]);
    expect(log).toEqual([
      expect.stringMatching(/^WARN.*"n" that are no int, and so are NULL: 2, first "x" in ".*a.txt" line 2$/),
      expect.stringMatching(/fewer fields.*: 1, first "3" in .* line 3$/),
      expect.stringMatching(/more fields.*: 1, first "4,5,6" in .* line 4$/),
      expect.stringMatching(/decimals were cut off: 1, first "1.5"/),
    ]);
  });

  test("takes no spreadsheet's serial number for a year", async () => {
    const { log, rows } = await external('day date', '', { 'a.txt': '2024-03-01\n45352\n' });
    expect([rows, log]).toEqual([[['2024-03-01'], [null]], [expect.stringMatching(/no date.*"45352"/)]]);
  });

  test('skips headers and footers in each file, however it was saved', async () => {
    const text = 'id,name\r\n1,Zoë\r\n2,-\r\ntotal\r\n';
    const properties =
      "tblproperties ('skip.header.line.count' = '1', 'skip.footer.line.count' = '1', 'owner' = 'ops')";
    const { log, rows } = await external(
      'id int, name string',
      `${COMMAS} null defined as '-' ${properties}`,
      {
        'a.log': `\ufeff${text}`,
        'b.gz': gzipSync(text),
        'c.txt': Buffer.from(`\ufeff${text}`, 'utf16le'),
        _SUCCESS: '',
      },
    );
    expect({ log, rows }).toEqual({
      log: [],
      rows: Array(3)
        .fill([
          [1, 'Zoë'],
          [2, null],
        ])
        .flat(),
    });
  });

  test('sees new partitions after MSCK REPAIR or ADD PARTITION', async () => {
    const { hive, folder } = await external('n int', 'partitioned by (day date)', {
      'day=2024-03-01/a': '1\n',
      'day=2024-03-02/_SUCCESS': '',
    });
    writeFileSync(join(folder, 'day=2024-03-02/a'), '2\n');
    await hive.query("alter table t add if not exists partition (day = '2024-03-02')");
    expect(await hive.rows('select n, day + 1 from t')).toEqual([
      [1, '2024-03-02'],
      [2, '2024-03-03'],
    ]);
  });

  test.each([
    ['n int', 'stored as orc', { a: Buffer.from('ORC\0\x01') }, /only a cluster can read ORC/],
    ['n int', 'stored as sequencefile', { a: 'x' }, /format sequencefile is not supported/],
    ['n int', '', { a: Buffer.from('ORC\0\x01') }, /ORC, sequence or RC file/],
    ['n int', 'partitioned by (day date)', { a: '1' }, /no folder named "day=..."/],
    ['m int', 'stored as jsonfile', { 'a.json': '{"n": 1}' }, /no column "m".*columns are n bigint/],
    ['n int', 'stored as jsonfile', { 'a.json': '{"n": 1.5}' }, /"n" cannot be read as int/],
    ['n struct<a:int,b:int>', 'stored as jsonfile', { 'a.json': '{"n": {"a": 1}}' }, /"n.b" cannot be read/],
    ['n int, N int', '', { a: '1' }, /"N" specified more than once/],
  ])('(%s) %s is refused', async (columns, clauses, files, message) => {
    await expect(external(columns, clauses, files)).rejects.toThrow(message);
  });

  test('cannot read or write outside the allowed paths', async () => {
    const hive = await hiveSession(server);
    const outside = join(TEST_ROOT, '..', 'tsql-not-allowed');
    await hive.query('create temporary table lines (line string)');
    for (const statement of [
      `create external table t (line string) location '${outside}'`,
      `load data local inpath '${outside}' into table lines`,
      `insert overwrite directory '${outside}' select 1`,
    ])
      expect((await hive.error(statement)).sqlState).toBe('42501');
  });
});

describe('INSERT OVERWRITE DIRECTORY', () => {
  test('replaces an earlier result, and nothing else', async () => {
    const hive = await hiveSession(server);
    const folder = folderOf({ 'part-00000': 'old', _SUCCESS: '' });
    await hive.query(`insert overwrite directory '${folder}' select 1, null`);
    expect(readdirSync(folder)).toEqual(['000000_0']);
    expect(
      (await hive.error(`insert overwrite directory '${folder}' select 2147483647 + int(id) from range(2)`))
        .sqlState,
    ).toBe('22003');
    writeFileSync(join(folder, 'notes.txt'), 'mine');
    expect((await hive.error(`insert overwrite directory '${folder}' select 2`)).message).toMatch(
      /holds "notes.txt", which is not an earlier result/,
    );
    expect(readFileSync(join(folder, '000000_0'), 'utf8')).toBe('1\x01\\N\n');
  });

  test('refuses text that would break a row, unless it is escaped', async () => {
    const hive = await hiveSession(server);
    const folder = folderOf();
    const query = String.raw`select 'a,b\nc\\d' s, '\\N' n, array('x\002y', null) a, map('k', array(1, 2)) m, x'00ff' b`;
    expect((await hive.error(`insert overwrite directory '${folder}' ${COMMAS} ${query}`)).message).toMatch(
      /"s" holds "\\n".*ESCAPED BY/,
    );
    const format = String.raw`${COMMAS} escaped by '\\'`;
    await hive.query(`insert overwrite directory '${folder}' ${format} ${query}`);
    await hive.query(
      `create temporary external table back (s string, n string, a array<string>, m map<string,array<int>>, b binary) ${format} location '${folder}'`,
    );
    expect(await hive.rows('select * from back')).toEqual([
      ['a,b\nc\\d', '\\N', '["x\\u0002y",null]', '{"k":[1,2]}', '00ff'],
    ]);
  });

  test("writes Spark's CSV", async () => {
    const folder = folderOf();
    await (
      await hiveSession(server)
    ).query(
      `insert overwrite directory '${folder}' using csv options (header 'true', sep ';') select 1 a, 'x;y' b`,
    );
    expect(readFileSync(join(folder, '000000_0.csv'), 'utf8')).toBe('a;b\n1;"x;y"\n');
  });
});

test('INSERT OVERWRITE may read its own table, and loses nothing if it fails', async () => {
  const hive = await hiveSession(server);
  await hive.query('create temporary table t (n int primary key)');
  await hive.query('insert into t values (1), (2)');
  await hive.query('insert overwrite table t select n + 1 from t');
  expect((await hive.error('insert overwrite table t select 1 from t')).sqlState).toBe('23505');
  expect((await hive.error("insert overwrite table t select concat(n, 'x') from t")).sqlState).toBe('22P02');
  expect((await hive.error('from t insert overwrite table t select 1 insert into t select 2')).sqlState).toBe(
    '0A000',
  );
  expect(await hive.rows('select n from t order by n')).toEqual([[2], [3]]);
  expect(await hive.rows("show tables '#*'")).toEqual([]);
});

test('SHOW CREATE TABLE gives statements that make the same tables again', async () => {
  const hive = await hiveSession(server);
  const path = fileOf("it's.txt", 'a\tb|c\n');
  const made = {
    managed:
      "create table managed (`a``b` decimal(5,2) not null comment 'it\\'s', s struct<`x y`:array<int>>) comment 'c' partitioned by (p string) row format delimited fields terminated by '\\t'",
    outer_rows: `create external table outer_rows (k string, v array<string>) row format delimited fields terminated by '\\t' collection items terminated by '|' location "${path}"`,
    halves: 'create view halves as select size(v) / 4, "x" as y from outer_rows',
  };
  for (const [name, statement] of Object.entries(made)) {
    await hive.query(statement);
    const look = async () => [
      await hive.rows(`describe extended ${name}`),
      await hive.rows(`select * from ${name}`),
      await hive.rows(`show create table ${name}`),
    ];
    const before = await look();
    await hive.query(`drop ${name === 'halves' ? 'view' : 'table'} ${name}`);
    await hive.query(before[2][0][0]);
    expect(await look()).toEqual(before);
  }
  expect(await hive.rows('describe extended outer_rows')).toEqual(
    expect.arrayContaining([
      ['v', 'array<string>', null],
      ['Type', 'EXTERNAL', ''],
      ['Location', path, ''],
      ['Statistics', '1 rows', ''],
    ]),
  );
  expect(await hive.rows('describe managed `a``b`')).toEqual([['a`b', 'decimal(5,2)', "it's"]]);
  expect(await hive.rows('show views')).toEqual([['halves', false]]);
});

test('a data directory keeps what HiveQL has made, with its meaning', async () => {
  const flags = ['--data-dir', folderOf(), '--allow-path', TEST_ROOT];
  const path = fileOf('rows.txt', '7;a\n');
  const first = await serve(flags);
  const before = await hiveSession(first);
  for (const statement of [
    `create external table outer_rows (n int, s string) row format delimited fields terminated by ';' location '${path}'`,
    'create view halves as select n / 2 as half, "x" as x from outer_rows',
    'create table kept (n int, s string default "none") partitioned by (p int) row format delimited fields terminated by \';\'',
    'insert into kept partition (p = 1) (n) values (1)',
    'insert into kept partition (p = 2) (n) values (2)',
  ])
    await before.query(statement);
  await first.stop();
  const after = await hiveSession(await serve(flags));
  await after.query(`load data inpath '${path}' overwrite into table kept partition (p = 2)`);
  await after.query('insert into kept partition (p = 3) (n) values (3)');
  expect(await after.rows('select * from halves')).toEqual([[3.5, 'x']]);
  expect(await after.rows('select * from kept order by p')).toEqual([
    [1, 'none', 1],
    [7, 'a', 2],
    [3, 'none', 3],
  ]);
});
