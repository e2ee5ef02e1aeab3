// A column takes a faster way than other expressions, whose answers meter-data.test.js holds to known values.
import { beforeAll, expect, test } from 'vitest';
import { useServer } from '../support/server.js';

const server = useServer();
beforeAll(() =>
  server.query(`create table times as
    select timestamptz '2017-06-01 00:00Z' + n * interval '47 minutes' as t from generate_series(0, 30000) n
    union all values (null), (timestamptz '1900-01-01 12:00Z'), (timestamptz '2100-07-01 12:00Z')`),
);

test.each([
  'UTC',
  'Europe/Zurich',
  'America/Havana',
  'America/Sao_Paulo',
  'Australia/Lord_Howe',
  'Africa/Casablanca',
])('the buckets of a column in %s', async (zone) => {
  for (const width of ['15 min', '1 hour', '5 hours', '1 day', '3 days', '1 week', '1 month', '1 year']) {
    const bucket = (time) => `local_bucket('${width}', ${time}, '${zone}')`;
    const differing = `select t from times where ${bucket('t')} is distinct from ${bucket('coalesce(t)')}`;
    expect(await server.texts(differing), width).toEqual([]);
  }
});

test('the faster way is taken', async () => {
  const plan = await server.texts("explain select local_bucket('1 day', t, 'Asia/Tokyo') from times");
  expect(plan.join('').replace(/\W/g, '')).toContain('get_bit');
});

test.each(['-7', "'CET'", "'PST'"])('after SET TIME ZONE %s, a day is that of date_trunc', async (zone) => {
  const client = await server.connect();
  await client.query(`set time zone ${zone}`);
  const differing = "select t from times where local_bucket('1 day', t) <> date_trunc('day', t)";
  expect((await client.query(differing)).rows).toEqual([]);
});

test('a bucket is not taken for another key of grouping sets', async () => {
  const clock = "t at time zone 'Europe/Zurich'";
  expect(
    await server.texts(`select local_bucket('1 day', t, 'Europe/Zurich') from (values (timestamptz '2023-10-29 12:00Z')) v (t)
      group by grouping sets ((${clock}), (t)) order by 1`),
  ).toEqual([['2023-10-28 22:00:00+00'], [null]]);
});
