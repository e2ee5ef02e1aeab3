// What the server holds of a result, or sends at once.
import { expect, test } from 'vitest';
import { cimObject, cimXml, fileOf } from '../support/files.js';
import { hiveSession } from '../support/hive.js';
import { ask, askQuery } from '../support/http.js';
import { KiB, MiB, SLOW, expectEdge, listOf } from '../support/limits.js';
import { serve, useServer } from '../support/server.js';

const server = useServer();
const FETCH_FIRST = 4;

test('a Hive fetch ends at its size, and the next has the rest', async () => {
  const hive = await hiveSession(server);
  const statement = `select repeat('x', ${64 * KiB}) from (select explode(sequence(1, 130))) numbers`;
  const operation = await hive.start('ExecuteStatement', { statement });
  const fetched = async () => (await hive.fetch(operation, { maxRows: 1000 })).length;
  expect([await fetched(), await fetched(), await fetched()]).toEqual([128, 2, 0]);
});

test('a Hive result that is read again', async () => {
  const hive = await hiveSession(server);
  // On the wire, a text has four bytes for its length.
  const readTwice = async (n) => {
    const operation = await hive.start('ExecuteStatement', { statement: `select repeat('x', ${n - 4})` });
    await hive.fetch(operation, { maxRows: 10 });
    expect(await hive.fetch(operation, { maxRows: 10, orientation: FETCH_FIRST })).toHaveLength(1);
  };
  await expectEdge(4 * MiB, readTwice, '0A000');
});

test.runIf(SLOW)('the rows that a SCROLL cursor keeps', async () => {
  const client = await server.connect();
  const pass = (count) =>
    client
      .query(
        `begin; declare c scroll cursor for select n from generate_series(1, ${count}::bigint) n; move all in c`,
      )
      .finally(() => client.query('rollback'));
  await expectEdge((512 * MiB) / 8, pass, '54000', /536870912 bytes/);
});

test.runIf(SLOW)('the characters of a result in the console', async () => {
  // A cell counts one more than its length, and the row that passes the limit is the last.
  const shown = async (length) => {
    const { rows, isCut } = await askQuery(server, `values (repeat('x', ${length - 1})), ('y')`);
    return [rows.length, isCut];
  };
  expect([await shown(64 * MiB), await shown(64 * MiB + 1)]).toEqual([
    [2, false],
    [1, true],
  ]);
});

test.runIf(SLOW)('the equipment of a drawing', () =>
  expectEdge(
    250_000,
    async (n) => {
      const fuses = listOf(n, (i) => cimObject('Fuse', `_${i}`), '\n');
      const own = await serve(['--load', fileOf('grid.xml', cimXml(fuses))]);
      const { status, json } = await ask(own, '/api/drawing', { body: { schema: 'public' } });
      if (status !== 200) throw json.error;
    },
    '54000',
  ),
);
