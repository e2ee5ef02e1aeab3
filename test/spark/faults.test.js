// The link to the cluster, and a cluster that fails.
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { describe, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../scripts/spark.js';
import { makeCertificate } from '../support/certificate.js';
import { fileOf, folderOf } from '../support/files.js';
import { isRunning, scriptFolder, withNotices } from '../support/scripts.js';
import { loadError, runCli, serve } from '../support/server.js';
import { CONTROL_PORT, EMBEDDED, SPARK_PORT, control, onSpark } from './support.js';

const SMALL = ['--load', fileOf('small.csv', 'id,n\na,1\nb,2\n')];
const SUM = 'select sum(n)::int from small';
/** About an hour of work, in one task for each executor. */
const ENDLESS = 'from generate_series(1, 100000000000) g where md5(g::text) = (select max(id) from small)';

/** Stands between the server and Spark. `isSilent` makes it swallow everything. */
async function proxy(certificate) {
  const state = { sockets: new Set(), sent: '', isSilent: false };
  const relay = (socket) => {
    const spark = connect(SPARK_PORT, '127.0.0.1');
    socket.on('data', (bytes) => (state.sent += bytes.toString('latin1')));
    for (const [from, to] of [
      [socket, spark],
      [spark, socket],
    ]) {
      state.sockets.add(from);
      from.on('data', (bytes) => state.isSilent || to.write(bytes));
      from.on('error', () => {}).on('close', () => to.destroy());
    }
  };
  const server = (certificate ? createTlsServer(certificate, relay) : createServer(relay)).listen(
    0,
    '127.0.0.1',
  );
  await once(server, 'listening');
  const cut = () => state.sockets.forEach((socket) => socket.destroy());
  onTestFinished(() => (cut(), server.close()));
  return Object.assign(state, { port: server.address().port, cut });
}

describe('at the start', () => {
  test.each([
    [['--engine', 'spark:host'], /neither embedded nor spark:\/\//],
    [['--engine', 'spark://host?tsl=true'], /has no option "tsl"/],
    [['--engine', 'spark://host?timeout=0'], /timeout must be a number of seconds/],
    [['--engine', 'spark://host', '--warehouse', ''], /needs --warehouse/],
    [['--engine', 'embedded'], /--warehouse needs --engine/],
  ])('%j is refused', async (flags, message) => expect(await loadError(...flags)).toMatch(message));

  test('a cluster that is not there is named, without the password', async () => {
    const port = await freePort();
    const printed = await loadError('--engine', `spark://ada:secret@127.0.0.1:${port}`);
    expect(printed).toContain(`the cluster at 127.0.0.1:${port} cannot be reached`);
    expect(printed).not.toContain('secret');
  });

  test('so is a port that speaks something else, or refuses the login', async () => {
    const dataDir = folderOf();
    await runCli(['user', 'add', 'ada', '--data-dir', dataDir], { input: 'right-password\n' });
    const other = await serve(['--data-dir', dataDir], EMBEDDED);
    expect(await loadError('--engine', `spark://ada:wrong@127.0.0.1:${other.hivePort}`)).toMatch(
      /refused the login of "ada"/,
    );
    expect(await loadError(...onSpark({ port: other.port, options: 'timeout=2' }))).toMatch(
      /the cluster at \S+ /,
    );
  });

  test('a cluster that wants SASL points to the option', async () =>
    expect(await loadError(...onSpark({ options: 'auth=nosasl' }))).toMatch(/the options tls and auth/));

  test('TLS checks the certificate, and carries the credentials', async () => {
    const certificate = makeCertificate();
    const link = await proxy(certificate);
    const url = `spark://grid%40ops@localhost:${link.port}`;
    expect(await loadError('--engine', `${url}?tls=true`)).toMatch(
      /cannot be reached: self-signed certificate/,
    );
    expect(link.sent).toBe('');
    const server = await serve([...SMALL, '--engine', `${url}?ca=${fileOf('ca.pem', certificate.cert)}`], {
      env: { TSQL_ENGINE_PASSWORD: 'p:w' },
    });
    expect(await server.rows(SUM)).toEqual([[3]]);
    expect(link.sent).toContain('\0grid@ops\0p:w');
  });
});

test('sessions are used again, and replaced when their sockets are cut or fall silent', async () => {
  const link = await proxy();
  const server = await serve([...SMALL, '--demo', ...onSpark({ port: link.port, options: 'timeout=3' })]);
  const sessionCount = () => link.sent.split('OpenSession').length;
  const before = sessionCount();
  for (let i = 0; i < 3; i++) expect(await server.rows(SUM)).toEqual([[3]]);
  expect(sessionCount()).toBeLessThanOrEqual(before + 1);
  link.cut();
  expect(await server.rows(SUM)).toEqual([[3]]);
  link.isSilent = true;
  expect(await server.error(SUM)).toMatchObject({
    code: '08006',
    message: expect.stringMatching(/did not answer within 3 s/),
  });
  expect(await server.rows('select count(*)::int from EnergyConsumer')).toEqual([[120]]);
  expect((await server.error(`set statement_timeout = 200; ${SUM}`)).code).toBe('57014');
  link.isSilent = false;
  expect(await server.rows(SUM)).toEqual([[3]]);
});

test('a result that breaks off is an error, and not a short one', async () => {
  const link = await proxy();
  const client = await (await serve([...SMALL, ...onSpark({ port: link.port })])).connect();
  await client.query(
    'begin; declare c cursor for select g from small, generate_series(1, 50000) g; fetch 1 c',
  );
  link.cut();
  await expect(client.query('fetch all c')).rejects.toMatchObject({ code: '08006' });
});

test.each([`select count(*) ${ENDLESS}`, `select g ${ENDLESS}`, `select hurst(g order by g) ${ENDLESS}`])(
  'a timeout frees the executors from %s',
  async (sql) => {
    const server = await serve([...SMALL, ...onSpark()]);
    expect((await server.error(`set statement_timeout = '4s'; ${sql}`)).code).toBe('57014');
    expect(await server.rows(`set statement_timeout = '60s'`).then(() => server.rows(SUM))).toEqual([[3]]);
  },
);

test('a function that never returns ends with its statement', async () => {
  const pidFile = join(folderOf(), 'pid');
  const spin = `import { writeFileSync } from 'node:fs';\nexport default () => { writeFileSync(${JSON.stringify(pidFile)}, String(process.pid)); for (;;); };\n`;
  const server = await serve([...SMALL, '--scripts', scriptFolder({ 'spin.mjs': spin }), ...onSpark()]);
  const client = await server.connect();
  client.query('select spin(n) from small').catch(() => {});
  await expect.poll(() => isRunning(pidFile), { timeout: 60_000 }).toBe(true);
  await server.stop();
  await expect.poll(() => isRunning(pidFile), { timeout: 20_000 }).toBe(false);
});

test('what a function prints is no result, and its death is an error', async () => {
  const scripts = scriptFolder({
    'loud.mjs': `import { execSync } from 'node:child_process';
      export default (values) => (execSync('cat; echo 12', { stdio: 'inherit' }), values.length);`,
    'die.mjs': "export default () => process.kill(process.pid, 'SIGKILL');",
  });
  const server = await serve([...SMALL, '--scripts', scripts, ...onSpark()]);
  expect(await server.texts('select id, loud(n) from small group by 1 order by 1')).toEqual([
    ['a', '1'],
    ['b', '1'],
  ]);
  expect(await server.error('select die(n) from small')).toMatchObject({
    code: '38000',
    message: 'the process that computes die on an executor ended with status 137',
  });
});

describe.skipIf(!CONTROL_PORT)('when a part of the cluster is killed', () => {
  test('a worker during a feature query: the answer is still right', async () => {
    const folder = folderOf();
    const [started, released] = [join(folder, 'started'), join(folder, 'released')];
    // Each task waits in its first group, so that the kill finds both workers in the middle of the stage.
    const gate = `import { appendFileSync, existsSync } from 'node:fs';
      export default async (values) => {
        if (!existsSync(${JSON.stringify(released)})) appendFileSync(${JSON.stringify(started)}, process.pid + '\\n');
        while (!existsSync(${JSON.stringify(released)})) await new Promise((resolve) => setTimeout(resolve, 50));
        return values.length;
      };`;
    const flags = ['--demo', '--scripts', scriptFolder({ 'gate.mjs': gate })];
    const sql = `select consumer, n, gate(kwh), approx_entropy(kwh * n, last_n => 500 order by read_at)
      from readings, generate_series(1, 12) n group by 1, 2 order by 1, 2`;
    const answer = withNotices(await serve([...flags, ...onSpark()]), sql);
    const pids = () => (existsSync(started) ? readFileSync(started, 'utf8').trim().split('\n') : []);
    await expect.poll(() => pids().length, { timeout: 90_000 }).toBe(2);
    await control('killWorker');
    onTestFinished(() => control('addWorker'));
    await expect
      .poll(() => pids().filter((pid) => isRunning(fileOf('pid', pid))).length, { timeout: 20_000 })
      .toBe(1);
    writeFileSync(released, '');
    const expected = await (await serve(flags, EMBEDDED)).rows(sql);
    expect(expected).toHaveLength(1440);
    expect(await answer).toEqual({ rows: expected, notices: [] });
    expect((await control('status')).aliveworkers).toBe(1);
  });

  test('the Thrift server: statements fail until it is back, and then find their tables', async () => {
    const server = await serve([...SMALL, ...onSpark()]);
    const running = withNotices(server, `select count(*) ${ENDLESS}`);
    await server.query('select pg_sleep(2)');
    await control('killThriftServer');
    try {
      expect((await running).error.code).toBe('08006');
      expect((await server.error(SUM)).message).toMatch(/cannot be reached/);
    } finally {
      await control('startThriftServer');
    }
    expect(await server.rows(SUM)).toEqual([[3]]);
  });
});
