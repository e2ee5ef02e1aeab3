// What becomes of the engine's own objects when a result is not read to its end. No client can time these cases.
import duckdb from '@duckdb/node-bindings';
import { afterAll, afterEach, expect, test, vi } from 'vitest';
import { ConnectionPool } from '../../dist/src/engine/duckdb/connections.js';
import { ResultStream } from '../../dist/src/engine/duckdb/result-stream.js';
import { TimeZone } from '../../dist/src/values/time-zone.js';
import { TEXT } from '../../dist/src/values/types.js';

// The bindings' own properties cannot be replaced.
vi.mock('@duckdb/node-bindings', async (original) => {
  const { default: own } = await original();
  return { default: Object.fromEntries(Object.getOwnPropertyNames(own).map((name) => [name, own[name]])) };
});

const database = await duckdb.open(':memory:');
const pool = new ConnectionPool(database, await duckdb.connect(database), {});
afterAll(() => pool.close());
afterEach(() => vi.restoreAllMocks());

const { signal } = new AbortController();
const endless = () =>
  new ResultStream(
    pool,
    { text: "SELECT repeat('x', 200) || i FROM range(10000000000) t(i)", positionAt: () => undefined },
    [{ name: 'text', type: TEXT }],
    TimeZone.UTC,
    false,
  );

/** Calls `hook` with the value of a native call, before its caller has it. */
function after(name, hook) {
  const native = duckdb[name];
  // A spy would keep every value alive.
  duckdb[name] = async (...args) => {
    duckdb[name] = native;
    const value = await native(...args);
    hook(value);
    return value;
  };
}

test('the rows that were computed ahead of a reader who left are freed soon', async () => {
  let freedCount = 0;
  const registry = new FinalizationRegistry(() => freedCount++);
  for (let i = 0; i < 2; i++) {
    after('execute_prepared_streaming', (result) => registry.register(result));
    const stream = endless();
    await stream.next(signal);
    stream.close();
  }
  await expect.poll(() => freedCount, { timeout: 4000 }).toBe(2);
});

test.each([
  ['prepare', 'destroy_prepare_sync'],
  ['execute_prepared_streaming', 'query'],
])('a cancel as %s ends leaves nothing open', async (call, cleanUp) => {
  const controller = new AbortController();
  let spy;
  after(call, () => {
    controller.abort(new Error('cancelled'));
    spy = vi.spyOn(duckdb, cleanUp);
  });
  await expect(endless().next(controller.signal)).rejects.toThrow('cancelled');
  expect(spy).toHaveBeenCalledOnce();
});

test('a statement is not destroyed under a call that uses it', async () => {
  const stream = endless();
  const destroy = vi.spyOn(duckdb, 'destroy_prepare_sync');
  let countDuringCall;
  after('execute_prepared_streaming', () => {
    stream.close();
    countDuringCall = destroy.mock.calls.length;
  });
  await stream.next(signal);
  expect([countDuringCall, destroy.mock.calls.length]).toEqual([0, 1]);
});
