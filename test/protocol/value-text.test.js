import fc from 'fast-check';
import { expect, test } from 'vitest';
import { useServer } from '../support/server.js';

const server = useServer();
const sample = (arbitrary) => fc.sample(arbitrary, { seed: 1, numRuns: 3000 });
const sent = async (type, values) => (await server.texts(`select unnest($1::${type}[])`, [values])).flat();

test('a double has its shortest digits', async () => {
  const decimals = sample(fc.tuple(fc.bigInt(-(10n ** 14n), 10n ** 14n), fc.nat(14), fc.nat(8))).map(
    ([digits, cut, scale]) => Number(`${digits / 10n ** BigInt(cut)}e-${scale}`),
  );
  const values = [...decimals, 0.1 + 0.2, 999_999_999.999999, 1e9, 1e-4]
    .filter((value) => Math.abs(value) >= 1e-4)
    .map(String);
  expect(await sent('float8', values)).toEqual(values);
});

test('an integer has all its digits', async () => {
  const values = [...sample(fc.integer()), 0, 9, 10, 2 ** 31 - 1, -(2 ** 31)].map(String);
  expect(await sent('int', values)).toEqual(values);
});

test('a bigint has all its digits', async () => {
  const values = [...sample(fc.bigInt(-(2n ** 33n), 2n ** 33n)), 0, 10, 2 ** 31 - 1, 2 ** 31, 2 ** 32].map(
    String,
  );
  expect(await sent('int8', values)).toEqual(values);
});

test('an instant is shown in the zone of the connection', async () => {
  const instants = sample(fc.integer({ min: -(10 ** 9), max: 2 * 10 ** 9 })).map(
    (seconds) => new Date(seconds * 1000),
  );
  const clock = new Intl.DateTimeFormat('sv', {
    timeZone: 'Australia/Adelaide',
    dateStyle: 'short',
    timeStyle: 'medium',
  });
  await server.query("set time zone 'Australia/Adelaide'");
  const texts = await sent(
    'timestamptz',
    instants.map((instant) => instant.toISOString()),
  );
  expect(texts.map((text) => [text.slice(0, 19), new Date(text)])).toEqual(
    instants.map((instant) => [clock.format(instant), instant]),
  );
});

test('a time is right on a connection that has carried a huge value', async () => {
  await server.query("select repeat('x', 400000)");
  expect(await server.texts("select timestamp '2024-01-02 03:04:05'")).toEqual([['2024-01-02 03:04:05']]);
});
