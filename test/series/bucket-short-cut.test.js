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
