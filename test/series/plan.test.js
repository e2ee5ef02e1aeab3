// trend_slope of meter m is m, and of its squares grows with the range, so every right answer is known.
import { describe, expect, test } from 'vitest';
import { fileOf } from '../support/files.js';
import { linesOf } from '../support/grid.js';
import { serve, useServer } from '../support/server.js';

const rows = [1, 2, 3, 4].flatMap((meter) =>
  [4, 0, 3, 1, 2].map(
    (hour) => `${meter},${meter < 3 ? 'north' : 'south'},2024-01-01 0${hour}:00,${meter * hour}`,
  ),
);
const file = fileOf('r.csv', `meter,area,at,x\n${rows.join('\n')}\n`);
const server = useServer(() => [
  '--load',
  file,
  '--load',
  `parted=${file}`,
  '--partition-by',
  'parted=meter',
]);
const answer = async (sql, values) =>
  (await linesOf(server, sql.replaceAll('SLOPE', 'trend_slope(x order by at)'), values)).join(', ');
const stagesOf = async (sql) => (await linesOf(server, sql)).filter((line) => line.startsWith('Stage'));

describe.each(['r', 'parted'])('over %s', (table) => {
  test.each([
    ['select meter, SLOPE from T group by 1 order by 1', '1 1, 2 2, 3 3, 4 4'],
    [
      'select meter, count(*), SLOPE * 2 + max(x), median(x) from T where meter > 2 group by 1 order by 1',
      '3 5 18 6, 4 5 24 8',
    ],
    ['select meter from T group by 1 having SLOPE between 2 and 3 order by SLOPE desc', '3, 2'],
    ['select meter, SLOPE filter (where x > 6) from T group by 1 order by 1', '1 -, 2 -, 3 3, 4 4'],
    [
      'select SLOPE, trend_slope(x order by at desc), longest_flat_run(meter order by x) from T where meter = 2',
      '2 -2 5',
    ],
    ['select SLOPE, count(*) from T where false', '- 0'],
    ['select SLOPE from T where false', '-'],
    ['select SLOPE from T where false group by meter', ''],
    [
      'select area, meter % 2 as odd, SLOPE from T group by area, odd order by 3',
      'north 1 1, north 0 2, south 1 3, south 0 4',
    ],
    ['select nullif(meter, 2), SLOPE from T where meter < 3 group by 1 order by 1', '1 1, - 2'],
    [
      "select meter * 0.5, meter * interval '1 day', array[meter], SLOPE from T where meter = 3 group by 1, 2, 3",
      '1.5 3 days {3} 3',
    ],
    [
      'select meter, grouping(meter), longest_flat_run(1 order by at) from T where meter > 2 group by rollup (meter) order by 1',
      '3 0 5, 4 0 5, - 1 10',
    ],
    ['select distinct SLOPE > 2 from T group by meter order by 1', 'f, t'],
    [
      'select meter, sum(SLOPE) over (order by meter), rank() over (order by SLOPE desc) from T group by 1 order by 1 limit 2',
      '1 1 4, 2 3 3',
    ],
    [
      'select trend_slope(s order by meter), max(s) from (select meter, SLOPE * 3 as s from T group by 1) f',
      '3 12',
    ],
    [
      'with f as (select meter, SLOPE as s from T group by 1) select a.s + b.s from f a join f b on b.meter = a.meter + 3',
      '5',
    ],
    [
      'with own as (select * from T where meter = 4) select SLOPE from own union all select count(*) from own order by 1',
      '4, 5',
    ],
    ['select count(*) from T where meter in (select meter from T group by 1 having SLOPE > 3)', '5'],
    [
      'select m, (select SLOPE from T where meter = m) from generate_series(3, 5) m order by 1',
      '3 3, 4 4, 5 -',
    ],
    [
      'select m, f.* from generate_series(3, 5) m, lateral (select meter, SLOPE + m, sum(x) from T where meter >= m group by 1) f order by 1, 2',
      '3 3 6 30, 3 4 7 40, 4 4 8 40',
    ],
    [
      'select area, (select SLOPE from T i where i.meter = o.meter) from T o group by area, meter having SLOPE < 3 order by 2',
      'north 1, north 2',
    ],
    [
      'select n.name, SLOPE from T join (values (1, $$one$$), (4, $$four$$)) n (meter, name) using (meter) group by 1 order by 2',
      'one 1, four 4',
    ],
    [
      'select meter, (select longest_flat_run(1 order by at) from T i where i.meter = o.meter or o.meter is null) from T o where meter = 1 group by rollup (meter) order by 1',
      '1 5, - 20',
    ],
    [
      'select m from generate_series(1, 4) m left join generate_series(1, 4) n on n = m and (select SLOPE from T where meter = n) > 2 where n is null order by 1',
      '1, 2',
    ],
    [
      "select longest_flat_run(1 order by at), count(*) from T group by (array[interval '1 year', '360 days', '365 days 6 hours', '-1 year'])[meter] order by 1",
      '5 5, 5 5, 10 10',
    ],
    ['select skewness(distinct meter / 4), kurtosis(distinct meter % 2) from T', '0 1'],
    ['select trend_slope(x) within group (order by at) from T where meter = 3', '3'],
  ])('%s', async (sql, expected) => {
    expect(await answer(sql.replaceAll(/\bT\b/g, table))).toBe(expected);
  });
});

test('parameters, views, new tables and transactions', async () => {
  expect(
    await answer(
      'select autocorrelation(x, $1 order by at), trend_slope(x * x, last_n => $2 order by at) from r where meter = $3',
      [0, 2, 1],
    ),
  ).toBe('1 7');
  const client = await server.connect();
  await client.query(`create view slopes as select meter, trend_slope(x order by at) as s from r group by 1;
    begin; create table own as select * from r; update own set x = -x;
    create table kept as select meter, trend_slope(x order by at) as s, count(*) from own where random() < 2 group by 1;
    update kept set s = s + (select trend_slope(x order by at) * 10 from r where r.meter = kept.meter); commit`);
  expect(await answer('select kept.s, slopes.s from kept join slopes using (meter) order by 1')).toBe(
    '9 1, 18 2, 27 3, 36 4',
  );
  expect(await answer('select SLOPE, count(*) from own where meter = 2')).toBe('-2 5');
});

test('a feature and an aggregate beside it see the same rows, even random ones', async () => {
  for (const from of [
    'generate_series(1, 9000) t where random() < 0.5',
    '(select t from generate_series(1, 9000) t order by random() limit 999) s',
  ])
    expect(
      await answer(
        `select bool_and(a = b) from (select longest_flat_run(1 order by t) a, count(*) b from ${from} group by t % 7) f`,
      ),
    ).toBe('t');
});

test('many groups of every size keep their own rows', async () => {
  expect(
    await answer(`select count(*), bool_and(n = m and (s = m or m = 1)) from (
      select m, longest_flat_run(m order by t) as n, trend_slope(m::bigint * t order by t) as s
      from (select generate_series(1, 600) union select 70000) meters (m), generate_series(1, m) t group by 1) f`),
  ).toBe('601 t');
});

test.each([
  'SLOPE from parted where x in (1, 3, 5, 7, 9, 11, 13)',
  'SLOPE filter (where x in (1, 3, 5, 7, 9, 11, 13)) from parted',
  'trend_slope(x - (select avg(x) from r where r.meter = parted.meter) order by at) from parted',
])('a join loses the stored order, so %s takes an exchange', async (text) => {
  expect(
    (
      await stagesOf(`explain select ${text.replace('SLOPE', 'trend_slope(x order by at)')} group by meter`)
    )[0],
  ).toMatch(/exchange by meter/);
});

test('readings of one time come in the order of their values, however they are stored', async () => {
  const tied = fileOf('tied.csv', 'meter,at,x\n1,2024-01-01,3\n1,2024-01-01,1\n1,2024-01-01,2\n2,,4\n2,,2\n');
  const own = await serve(['--load', tied, '--partition-by', 'tied=meter']);
  for (const meter of [1, 2])
    expect(
      await own.rows(`select trend_slope(x order by at) from tied where meter = ${meter} group by meter`),
    ).toEqual([[meter]]);
});

test('EXPLAIN shows the stages, and ANALYZE their rows, tasks and time', async () => {
  const query =
    'select meter, hurst(x order by at), skewness(x), peak_count(x order by at) filter (where x > 0) from';
  expect(await stagesOf(`explain ${query} r group by 1`)).toEqual([
    'Stage 1: Scan, filter and exchange by meter, in the engine',
    'Stage 2: hurst, skewness, peak_count, on worker threads',
    'Stage 3: Rest of the query, in the engine',
  ]);
  const [scan, tasks] = await stagesOf(`explain analyze ${query} parted where meter <> 1 group by 1`);
  expect(scan).toMatch(/no exchange, in the engine \(rows=15 tasks=1 time=[\d.]+ ms\)$/);
  expect(tasks).toMatch(/\(rows=3 tasks=1 time=/);
  const [[stages]] = await server.rows(`explain (analyze, format json) ${query} parted group by 1, area`);
  expect(stages[0]).toMatchObject({ title: 'Scan, filter and exchange by meter, area', rows: 20 });
});

test.each([
  ['select hurst(x) from r', /needs ORDER BY/],
  ['select SLOPE, x from r', /"?x"? must appear in the GROUP BY/],
  ['select 1 from r where SLOPE > 0', /not allowed in WHERE/],
  ['select 1 from r group by SLOPE', /not allowed in GROUP BY/],
  ['select median(SLOPE) from r', /cannot be nested/],
  ['select skewness(sum(x)) from r', /cannot be nested/],
  ['select (select SLOPE) from r', /outer query alone/],
  ['select SLOPE over () from r', /with OVER is not supported/],
  ['select hurst(area order by at) from r', /must be type double/],
  ['select autocorrelation(x order by at) from r', /needs the argument "lag"/],
  ['select autocorrelation(x, meter order by at) from r', /must be the same for all rows/],
  [
    'select approx_entropy(x, 1.5 order by at) from r',
    /"edim" of approx_entropy must be a whole number from 1 to 32, not 1.5/,
  ],
  ['select hurst(x, last_n => null order by at) from r', /not NULL/],
  ['select hurst(1 / (x - x) order by at) from r', /division by zero/],
])('%s is refused', async (sql, message) => {
  expect((await server.error(sql.replaceAll('SLOPE', 'trend_slope(x order by at)'))).message).toMatch(
    message,
  );
});

test('a timeout stops the tasks of its statement alone', async () => {
  const client = await server.connect();
  await client.query("set statement_timeout = '700ms'");
  // This would take hours.
  const endless = client
    .query('select approx_entropy(random() order by t) from generate_series(1, 4000000) t')
    .catch((error) => error.code);
  const others = Array.from({ length: 8 }, () =>
    server
      .connect()
      .then((own) =>
        own.query('select pg_sleep(0.5); select trend_slope(x order by at) from r where meter = 3'),
      ),
  );
  expect(await endless).toBe('57014');
  for (const [, { rows: own }] of await Promise.all(others)) expect(own).toEqual([{ trend_slope: 3 }]);
});
