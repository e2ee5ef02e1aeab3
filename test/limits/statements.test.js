// In this folder the numbers are those of docs/limits.md, and are not imported.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { hiveSession } from '../support/hive.js';
import { MiB, SLOW, expectEdge, listOf } from '../support/limits.js';
import { scriptFolder, withNotices } from '../support/scripts.js';
import { useServer } from '../support/server.js';

const scripts = scriptFolder({
  'features.js': `import { appendFileSync, readFileSync } from 'node:fs';
    export const size = (values) => values.length;
    export function fail() { throw new Error('no'); }
    export function die(values) {
      const path = new URL('attempts', import.meta.url);
      appendFileSync(path, 'x');
      return readFileSync(path).length < values[0] ? process.exit(1) : 1;
    }`,
  flood: '#!/bin/sh\nread flag n width; yes $(printf %0${width}d 0) | head $flag $n; exit 1\n',
  line: "#!/bin/sh\nread n; head -c $n /dev/zero | tr '\\0' x; echo\n",
});
const server = useServer(() => ['--scripts', scripts]);

describe.each(['Postgres', 'Hive'])('through the %s door', (door) => {
  const connect = async () => (door === 'Hive' ? (await hiveSession(server)).query : server.query);

  test('the text of a query', async () => {
    const run = await connect();
    await expectEdge(1_048_576, (n) => run('select 1 -- '.padEnd(n, 'é')), '54000');
  });

  // The statement itself takes the first levels.
  test('nesting', async () => {
    const run = await connect();
    const nested = (n) => (door === 'Hive' ? `1${' + 1'.repeat(n - 3)}` : `${'not '.repeat(n - 2)}true`);
    await expectEdge(400, (n) => run(`select ${nested(n)}`), '54001');
  });

  test.each([
    ['calls', 'coalesce(', ')'],
    ['casts', 'cast(', ' as int)'],
  ])('nested %s', async (_, open, close) => {
    const run = await connect();
    const nested = (n) => `select ${open.repeat(n)}1${close.repeat(n)}`;
    await run(nested(397));
    await expect(run(nested(400))).rejects.toThrow('more than 400 levels');
  });

  test('subqueries inside each other', async () => {
    const run = await connect();
    await expectEdge(20, (n) => run(`select ${'(select '.repeat(n)}1${')'.repeat(n)}`), '54001');
  });

  // Each level doubles its parts.
  test('the parts of a statement', async () => {
    const run = await connect();
    const nested = (n) => `select ${'case when '.repeat(n)}1${' between 0 and 2 then 1 end'.repeat(n)}`;
    await run(nested(8));
    await expect(run(nested(40))).rejects.toThrow('more than 1000000 parts');
  });

  test('the columns of a result and of a table', async () => {
    const run = await connect();
    await expectEdge(1600, (n) => run(`select ${listOf(n, String)}`), '54011');
    await expectEdge(
      1600,
      (n) => run(`create table ${door}${n} (${listOf(n, (i) => `c${i} int`)})`),
      '54011',
    );
  });

  test('the pattern of SHOW', async () => {
    const run = await connect();
    await run('create table if not exists matched (n int)');
    await expectEdge(1024, (n) => run(`show tables like '${'x'.repeat(n)}'`), '54000');
  });
});

test('the digits of an exact numeric', async () => {
  const nines = '9'.repeat(38);
  expect(await server.texts(`select '${nines}'::numeric(38)`)).toEqual([[nines]]);
  await expectEdge(
    38,
    (n) => server.query(`select '${'9'.repeat(n)}'::numeric(${n})`),
    '22003',
    /overflow|38/,
  );
});

test('the dimensions of an array', () =>
  expectEdge(
    6,
    (n) => server.query(`select '${'{'.repeat(n)}1${'}'.repeat(n)}'::int${'[]'.repeat(n)}`),
    '22P02',
    /malformed array/,
  ));

test('a width in format_string', async () => {
  const { query } = await hiveSession(server);
  await expectEdge(100_000, (n) => query(`select length(format_string('%${n}s', 'x'))`), '0A000', /%100001s/);
});

test.runIf(SLOW)('the rows of a query of the system catalogs', () =>
  expectEdge(
    1_000_000,
    (n) => server.query(`select from pg_namespace, generate_series(1, ${n}) where nspname = 'pg_catalog'`),
    '54000',
  ),
);

test('the grouping sets of a query with a feature', () =>
  expectEdge(
    64,
    (n) =>
      server.query(
        `select size(n) from generate_series(1, 2) n group by grouping sets (${listOf(n, () => '(n)')})`,
      ),
    '54001',
  ));

test.runIf(SLOW)('the rows of a series', () =>
  expectEdge(20_000_000, (n) => server.query(`select size(1) from generate_series(1, ${n})`), '54000'),
);

test('the attempts at a task', async () => {
  const path = join(scripts, 'attempts');
  const succeedingAt = (n) => (
    rmSync(path, { force: true }),
    server.query(`select die(n) from (values (${n})) t (n)`)
  );
  await expectEdge(3, succeedingAt, '58000', /worker thread stopped/);
  expect(readFileSync(path, 'utf8')).toBe('xxx');
});

test('the notices of a stage', async () => {
  const noticesOf = async (n) =>
    (
      await withNotices(
        server,
        `set script_errors = 'null'; select fail(n) from generate_series(1, ${n}) n group by n`,
      )
    ).notices;
  const each = Array(20).fill(expect.stringContaining('fail failed'));
  expect(await noticesOf(20)).toEqual(each);
  expect(await noticesOf(21)).toEqual([...each, expect.stringMatching(/\b1 more/)]);
});

test('a line from TRANSFORM', () =>
  expectEdge(
    16 * MiB,
    (n) => server.query(`select length(s) from (select transform(${n}) using 'line' as (s)) t`),
    '54000',
  ));

test.runIf(SLOW)('the lines and bytes from TRANSFORM', async () => {
  // The input is one line of 20 bytes. The program fails at its end, so that its output need not be read.
  const write = (text) =>
    server
      .query(`select transform('${text.padEnd(19)}') using 'flood' as (s)`)
      .catch((error) => error.code === '38000' || Promise.reject(error));
  await expectEdge(10_000_000 + 100, (n) => write(`-n ${n} 1`), '54000');
  await expectEdge(256 * MiB + 100 * 20, (n) => write(`-c ${n} 9999`), '54000');
});

test('what is kept of a statement', async () => {
  for (const length of [1023, 1024]) {
    const sql = 'select query from pg_stat_activity where pid = pg_backend_pid() -- '.padEnd(length, 'x');
    expect(await server.rows(sql)).toEqual([[sql.slice(0, 1023)]]);
  }
  const last = "(select max(id) from tsql.statements where state = 'finished')";
  for (const [length, mark] of [
    [10_000, ''],
    [10_001, '…'],
  ]) {
    const sql = 'select 1 -- '.padEnd(length, 'x');
    await server.query(sql);
    expect(await server.rows(`select query from tsql.statements where id = ${last}`)).toEqual([
      [sql.slice(0, 10_000) + mark],
    ]);
  }
  for (const count of [200, 201]) {
    await server.query('select n from generate_series(1, 1) n;'.repeat(count));
    expect(await server.texts(`select count(*) from tsql.stages where statement = ${last}`)).toEqual([
      ['200'],
    ]);
  }
});
