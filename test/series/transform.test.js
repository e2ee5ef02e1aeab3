import { join } from 'node:path';
import { expect, test } from 'vitest';
import { linesOf } from '../support/grid.js';
import { isRunning, scriptFolder, withNotices } from '../support/scripts.js';
import { serve, useServer } from '../support/server.js';

const shell = (text) => `#!/bin/sh\n${text}\n`;
const folder = scriptFolder({
  echo: shell('cat'),
  'runs.js': `#!${process.execPath}
    const runs = [];
    for (const line of require('fs').readFileSync('/dev/stdin', 'utf8').trim().split('\\n')) {
      const [key, value] = line.split('\\t');
      if (runs.at(-1)?.key !== key) runs.push({ key, count: 0, falls: 0, last: -Infinity });
      const run = runs.at(-1);
      Object.assign(run, { count: run.count + 1, falls: run.falls + (Number(value) < run.last), last: Number(value) });
    }
    for (const { key, count, falls } of runs) console.log([key, count, falls, process.pid].join('\\t'));`,
  raw: shell("tr '\\t\\\\' '|/'"),
  hang: shell('sleep 600 & echo $! > hang.pid; wait'),
  flood: shell('yes'),
  endless_line: shell("yes | tr -d '\\n'"),
  early: shell('read line; echo "$line"'),
  quiet: shell('cat /dev/stdin > /dev/null'),
  deaf: shell('exit 0'),
  failing: shell('cat; echo "no such model" >&2; exit 3'),
  binary: shell("cat > /dev/null; printf '\\377\\n'"),
  lost: '#!/no/such/interpreter\n',
  'plain.txt': 'cat',
});
const server = useServer(() => ['--scripts', folder]);
const answer = async (sql, values) => (await linesOf(server, sql, values)).join(', ');

test('tabs, newlines, backslashes and NULL survive', async () => {
  const texts = ['a\tb', 'c\nd\r', '\\N', '\\t', '', 'ü 😀', null];
  expect(
    await server.rows(
      "select transform(v, n) using 'echo' as (v, n int) from unnest($1::text[]) with ordinality u (v, n) order by n",
      [texts],
    ),
  ).toEqual(texts.map((text, i) => [text, i + 1]));
  expect(
    await answer("select transform(1.5, null, true, E'a\\tb', date '2024-01-02') using './raw' as line"),
  ).toBe('1.5|/N|true|a/tb|2024-01-02');
});

test('without AS there is a key and a value, and missing columns are NULL', async () => {
  expect(await server.rows("select transform(*) using 'echo' from (values (1, 2, 3)) v")).toEqual([
    ['1', '2\t3'],
  ]);
  expect(await server.rows("select transform(1) using 'echo' as a double, b string")).toEqual([[1, null]]);
  expect(await withNotices(server, "select transform(1, 2) using 'echo' as a")).toEqual({
    rows: [['1']],
    notices: [expect.stringMatching(/more than the 1 columns/)],
  });
});

test.each(['distribute by k sort by t', 'distribute by t % 7 sort by t % 7, t', 'cluster by k'])(
  '%s keeps each key together',
  async (clause) => {
    const sql = `select count(*), sum(n), ${clause.includes('sort') ? 'sum(falls)' : 0}, count(distinct pid) from (
    select transform(k, t) using 'runs.js' as (k, n int, falls int, pid) from (select t % 7 as k, t from generate_series(280000, 1, -1) t ${clause}) r where t > 0) f`;
    expect(await answer(sql)).toBe('7 280000 0 3');
  },
);

test.each([
  'from (SORTED) r where k in (select generate_series(0, 6))',
  'from (SORTED) r join generate_series(0, 6) g on g = k',
  'from generate_series(0, 6) g join sorted on g = k',
  'from (select * from sorted) r where k in (select generate_series(0, 6))',
])('the order lasts %s', async (from) => {
  const sql = `with sorted as (SORTED) select count(*), sum(n), sum(falls) from (
    select transform(k, t) using 'runs.js' as (k, n int, falls int, pid) ${from}) f`;
  const sorted = 'select t % 7 as k, t from generate_series(280000, 1, -1) t distribute by k sort by t';
  expect(await answer(sql.replaceAll('SORTED', sorted))).toBe('7 280000 0');
});

test('a script may read /dev/stdin and have nothing to say', async () => {
  expect(await answer("select transform(1) using 'quiet'")).toBe('');
});

test('it can be grouped, joined, and kept as a view', async () => {
  await server.query(
    "create view sums as select transform(t % 2, sum(t)) using 'echo' as (odd int, total bigint) from generate_series(1, 4) t group by t % 2",
  );
  expect(await answer('select a.total * b.total from sums a join sums b on a.odd < b.odd')).toBe('24');
  expect(await answer('select t from generate_series(1, 3) t sort by t desc limit 2')).toBe('3, 2');
  expect(
    await answer('select transform, sort from (values (1, 2)) cluster (transform, sort) order by sort'),
  ).toBe('1 2');
});

test.each([
  ['flood', /wrote more than \d+ lines/],
  ['endless_line', /wrote a line of more than/],
  ['early', /exited before it had read all its input/],
  ['deaf', /exited before it had read all its input/],
  ['failing', /exited with status 3 no such model/],
  ['binary', /not UTF-8/],
  ['lost', /interpreter of its #! line is missing/],
  ['plain.txt', /is not executable/],
  ...['cat', '/bin/cat', '../echo', 'echo -n', 'echo; id', ''].map((name) => [name, /has no file/]),
])('%s fails its query alone', async (script, message) => {
  const error = await server.error(`select transform(t) using '${script}' as x from generate_series(1, 3) t`);
  expect(`${error.message} ${error.detail}`).toMatch(message);
  expect(await answer("select transform(1) using 'echo' as x")).toBe('1');
});

test.each([
  ['script_timeout', /wrote nothing for 500 ms/],
  ['statement_timeout', /statement timeout/],
])('%s ends a script and what it has started', async (setting, message) => {
  expect(
    (await withNotices(server, `set ${setting} = 500; select transform(1) using 'hang'`)).error.message,
  ).toMatch(message);
  await expect.poll(() => isRunning(join(folder, 'hang.pid'))).toBe(false);
});

test('stopping the server ends a script', async () => {
  const own = scriptFolder({ hang: shell('echo $$ > pid; exec sleep 600') });
  const other = await serve(['--scripts', own]);
  const failed = other.error("select transform(1) using 'hang'");
  await expect.poll(() => isRunning(join(own, 'pid')), { timeout: 20_000 }).toBe(true);
  await Promise.all([other.stop(), failed]);
  expect(isRunning(join(own, 'pid'))).toBe(false);
});

test('without --scripts nothing runs', async () => {
  expect((await (await serve()).error("select transform(1) using 'cat'")).code).toBe('42501');
});
