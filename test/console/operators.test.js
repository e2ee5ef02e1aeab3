import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { fileOf } from '../support/files.js';
import { hiveSession } from '../support/hive.js';
import { ENDLESS, ask, askQuery } from '../support/http.js';
import { launch, runCli, serve } from '../support/server.js';

const PATIENCE = { timeout: 60_000 };
const probes = async (server) =>
  Promise.all(['/healthz', '/readyz'].map(async (path) => (await ask(server, path)).status));
const untilRunning = (server, count) =>
  expect
    .poll(
      async () =>
        (await ask(server, '/api/jobs')).json.jobs.filter(({ state }) => state === 'running').length,
      PATIENCE,
    )
    .toBe(count);
const logOf = (stderr) =>
  stderr
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line))
    .filter((entry) => entry.query_id);

test('while it loads, the server is healthy and not ready', async () => {
  const run = launch([
    '--port',
    '0',
    '--hive-port',
    'off',
    '--http-port',
    '0',
    '--init',
    fileOf('init.sql', ENDLESS),
  ]);
  onTestFinished(() => (run.child.kill(), run.exited));
  const server = { url: `http://${(await run.printed(/HTTP clients on ([\d.:]+)/))[1]}` };
  expect(await probes(server)).toEqual([200, 503]);
  expect((await ask(server, '/api/status')).json.isReady).toBe(false);
  expect((await ask(server, '/metrics')).text).toContain('\ntsql_ready 0\n');
  expect((await ask(server, '/api/query', { body: { sql: 'select 1' } })).status).toBe(503);
});

test('/metrics counts from the start', async () => {
  const server = await serve(['--demo']);
  await server.query('select * from readings limit 7');
  await server.error('select missing');
  await (await hiveSession(server)).query('select 1');
  const { text, headers } = await ask(server, '/metrics');
  expect(headers['content-type']).toMatch(/^text\/plain; version=0.0.4/);
  expect(text.split('\n')).toEqual(
    expect.arrayContaining([
      'tsql_statements_total{door="postgres",state="finished"} 1',
      'tsql_statements_total{door="postgres",state="failed"} 1',
      'tsql_rows_total{door="postgres"} 7',
      'tsql_statement_seconds_count{door="hive"} 1',
      'tsql_sessions{door="hive"} 1',
      'tsql_ready 1',
      expect.stringMatching(/^tsql_table_memory_bytes [1-9]\d{6,}$/),
    ]),
  );
});

describe('the log', () => {
  test('has failed and slow statements, under their ids', async () => {
    const server = await serve(['--slow-query', '3000']);
    await server.query("set application_name = 'quick'");
    await server.error('select "a\nb"');
    await server.query('select pg_sleep(3.1)');
    expect(logOf((await server.stop()).stderr)).toMatchObject([
      {
        level: 'info',
        query_id: 2,
        state: 'failed',
        sql_state: '42703',
        user: 'tester',
        query: 'select "a\nb"',
      },
      {
        level: 'warn',
        query_id: 3,
        msg: expect.stringMatching(/^slow query 3 finished/),
        rows: 1,
        door: 'postgres',
      },
    ]);
  });

  test('has all with --log-statements', async () => {
    const server = await serve(['--log-statements']);
    await askQuery(server, 'select 1');
    expect(logOf((await server.stop()).stderr)).toMatchObject([
      { query_id: 1, door: 'console', state: 'finished' },
    ]);
  });
});

describe('a stop', () => {
  test('lets running statements and their transactions finish, and takes no new ones', async () => {
    const server = await serve(['--stop-timeout', '100']);
    const [writer, idle, hive] = [await server.connect(), await server.connect(), await hiveSession(server)];
    await writer.query('create table t (n int); begin');
    const writing = writer
      .query('insert into t values (1); select pg_sleep(3)')
      .then(() => writer.query('commit'));
    const reading = askQuery(server, 'select pg_sleep(3), 7');
    await untilRunning(server, 2);
    const stopped = server.stop();
    await server.printed(/waiting up to 100 s/);
    expect(await probes(server)).toEqual([200, 503]);
    await expect(server.connect()).rejects.toMatchObject({ code: '57P03' });
    await expect(idle.query('select 1')).rejects.toMatchObject({ code: '57P01' });
    await expect(hive.query('select 1')).rejects.toMatchObject({ sqlState: '57P01' });
    expect([(await writing).command, (await reading).rows[0][1], (await stopped).code]).toEqual([
      'COMMIT',
      '7',
      0,
    ]);
  });

  test('waits for a statement that is still being prepared, and for its commit', async () => {
    const server = await serve(['--stop-timeout', '100']);
    const writer = await server.connect();
    await writer.query('begin; create table t (n int)');
    // The first query of the system catalogs takes long to prepare.
    const writing = writer
      .query('select 1 from pg_class where relname = $1', ['t'])
      .then(() => writer.query('commit'));
    await setTimeout(200);
    expect(await Promise.all([writing, server.stop()])).toMatchObject([{ command: 'COMMIT' }, { code: 0 }]);
  });

  test.each([
    ['at its timeout', '1', false],
    ['at a second signal', '1000', true],
  ])('ends what still runs %s', async (_, seconds, signalsAgain) => {
    const server = await serve(['--stop-timeout', seconds]);
    const running = server.error(ENDLESS);
    await untilRunning(server, 1);
    const stopped = server.stop();
    await server.printed(/waiting up to/);
    if (signalsAgain) server.child.kill('SIGINT');
    expect([(await running).code, (await stopped).code]).toEqual(['57P01', 0]);
  });
});

describe('--http-port', () => {
  test('off opens none', async () => expect((await serve(['--http-port', 'off'])).url).toBeUndefined());

  test('one that was asked for and is taken is an error', async () => {
    const other = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => void other.close());
    await once(other, 'listening');
    const { code, stderr } = await runCli([
      '--port',
      '0',
      '--hive-port',
      'off',
      '--http-port',
      String(other.address().port),
    ]);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/already in use[^]*--http-port/)]);
  });
});
