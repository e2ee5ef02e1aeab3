import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { useServer } from '../support/server.js';
import { openWire, serialize, summary } from '../support/wire.js';

const server = useServer();
/** Would run for hours. */
const ENDLESS =
  'select count(*) from generate_series(1, 100000000) a, generate_series(1, 100000000) b where a + b = 0 or a * 3 = b + 1';

async function sendCancel(processId, secretKey) {
  const socket = connect(server.port, '127.0.0.1').end(serialize.cancel(processId, secretKey)).resume();
  await new Promise((resolve) => socket.on('close', resolve));
}

/** A request that comes before its statement has begun is ignored, so it is repeated. */
async function cancelUntilAnswered(wire) {
  const { processID, secretKey } = wire.greeting.find(({ name }) => name === 'backendKeyData');
  const timer = setInterval(() => sendCancel(processID, secretKey), 50);
  return (await wire.until().finally(() => clearInterval(timer))).map(summary);
}

test('heavy queries leave other connections their answers, and can be cancelled', async () => {
  const wires = await Promise.all(Array.from({ length: 6 }, () => openWire(server.port)));
  for (const wire of wires) wire.send(serialize.query(ENDLESS));
  for (let i = 0; i < 5; i++) expect(await server.rows('select $1::int', [i])).toEqual([[i]]);
  for (const wire of wires)
    expect(await cancelUntilAnswered(wire)).toEqual(['error 57014', 'readyForQuery I']);
  expect(await wires[0].exchange(serialize.query('select 1'))).toContain('dataRow 1');
});

test('a cancel request with the wrong key does nothing', async () => {
  const wire = await openWire(server.port);
  const { processID, secretKey } = wire.greeting.find(({ name }) => name === 'backendKeyData');
  wire.send(serialize.query(`set statement_timeout = 700; ${ENDLESS}`));
  for (let i = 0; i < 5; i++) await sendCancel(processID, secretKey ^ 1);
  expect((await wire.until()).find(({ name }) => name === 'error').message).toMatch(/statement timeout/);
});

test('a result streams: a client gets the first rows of an endless one, and may stop reading or vanish', async () => {
  const wire = await openWire(server.port);
  wire.send(serialize.query("select n, 'a text of some length' from generate_series(1, 1000000000000) n"));
  expect(summary((await wire.until('dataRow')).at(-1))).toBe('dataRow 1|a text of some length');
  wire.socket.pause();
  expect(await server.rows('select 1')).toEqual([[1]]);
  wire.socket.destroy();
  expect(await server.rows('select 2')).toEqual([[2]]);
});

test('a large result arrives whole and in order', async () => {
  const rows = await server.texts(
    "select n, repeat('é', (n % 30)::int) || n from generate_series(1, 200000) n",
  );
  expect(rows.findIndex(([n, text], i) => n !== String(i + 1) || text !== 'é'.repeat((i + 1) % 30) + n)).toBe(
    -1,
  );
  expect(rows).toHaveLength(200_000);
});
