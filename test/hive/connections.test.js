import { once } from 'node:events';
import { request } from 'node:http';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { makeCertificate } from '../support/certificate.js';
import { TEST_ROOT, folderOf } from '../support/files.js';
import { T, connectHive } from '../support/hive-client.js';
import { hiveSession } from '../support/hive.js';
import { launch, runCli, serve, useServer } from '../support/server.js';

const TRANSPORTS = ['sasl', 'nosasl', 'http'];
const int32 = (value) => Buffer.from(Int32Array.of(value).buffer).reverse();
const counted = (bytes) => Buffer.concat([int32(bytes.length), Buffer.from(bytes)]);
const bytesOf = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const handleOf = ({ sessionHandle: { sessionId } }) =>
  bytesOf(
    [12, 0, 1, 12, 0, 1, 11, 0, 1],
    counted(sessionId.guid),
    [11, 0, 2],
    counted(sessionId.secret),
    [0, 0],
  );
const callOf = (method, ...body) => bytesOf([0x80, 1, 0, 1], counted(method), int32(7), ...body);
const SASL_LOGIN = bytesOf([1], counted('PLAIN'), [5], counted('\0hive\0'));
/** With protocol V10, and no more. */
const OPEN_SESSION = callOf('OpenSession', [12, 0, 1, 8, 0, 1], int32(9), [0, 0]);

function rawSocket(port) {
  const socket = connect(port, '127.0.0.1')
    .setNoDelay()
    .on('error', () => {});
  onTestFinished(() => void socket.destroy());
  const raw = {
    socket,
    received: Buffer.alloc(0),
    closed: new Promise((resolve) => socket.on('close', resolve)),
  };
  socket.on('data', (chunk) => (raw.received = Buffer.concat([raw.received, chunk])));
  return raw;
}

describe('without users', () => {
  const server = useServer();

  test.each([
    ['another protocol', bytesOf([0, 0, 0, 8, 4, 210, 22, 47])],
    ['TLS without a certificate', bytesOf([0x16, 3, 1, 0, 0])],
    ['another SASL mechanism', bytesOf([1], counted('GSSAPI'))],
    ['a huge SASL message', bytesOf([1], int32(4097))],
    ['a frame over the limit', bytesOf(SASL_LOGIN, int32(16 * 2 ** 20 + 1))],
    ['a frame that is no call', bytesOf(SASL_LOGIN, counted('hello, world'))],
    ['a huge string before the login', callOf('OpenSession', [11, 0, 1], int32(64 * 1024))],
    ['a negative length', callOf('OpenSession', [11, 0, 1], int32(-1))],
    ['a huge list', callOf('OpenSession', [15, 0, 1, 2], int32(2 ** 31 - 1))],
    ['structs without end', callOf('OpenSession', ...Array(20).fill([12, 0, 1]))],
    ['an unknown type', callOf('OpenSession', [99, 0, 1])],
  ])('%s closes that connection alone', async (_, bytes) => {
    const other = await hiveSession(server);
    const { socket, closed } = rawSocket(server.hivePort);
    socket.write(bytes);
    await closed;
    expect(await other.rows('select 1')).toEqual([[1]]);
    expect(server.stderr).not.toMatch(/internal error/);
  });

  test('a call may come a byte at a time, or spread over frames', async () => {
    const framed = bytesOf(
      SASL_LOGIN,
      counted(OPEN_SESSION.subarray(0, 9)),
      counted(''),
      counted(OPEN_SESSION.subarray(9)),
    );
    for (const bytes of [OPEN_SESSION, framed]) {
      const raw = rawSocket(server.hivePort);
      for (const byte of bytes) await new Promise((resolve) => raw.socket.write(Buffer.of(byte), resolve));
      await vi.waitFor(() => expect(raw.received.toString()).toContain('default.fetch.size'), {
        timeout: 10_000,
      });
    }
  });

  test.each([
    [
      'in the older encoding',
      bytesOf(counted('OpenSession'), [1], int32(7), [12, 0, 1, 8, 0, 1], int32(9), [0, 0]),
    ],
    ['with an unknown field that is a UUID', callOf('OpenSession', [16, 0, 9], Buffer.alloc(16, 1), [0])],
  ])('a call %s is answered', async (_, bytes) => {
    const raw = rawSocket(server.hivePort);
    raw.socket.write(bytes);
    await vi.waitFor(() => expect(raw.received.toString()).toContain('default.fetch.size'), {
      timeout: 10_000,
    });
  });

  test.each([
    ['BAD to another mechanism', bytesOf([1], counted('GSSAPI')), 3],
    ['ERROR to what it cannot read', bytesOf([1], counted('PLAIN'), [2], counted('hive')), 4],
  ])('SASL answers %s', async (_, bytes, status) => {
    const raw = rawSocket(server.hivePort);
    raw.socket.write(bytes);
    await raw.closed;
    expect(raw.received[0]).toBe(status);
  });

  test('a request without its statement is an error', async () => {
    const handle = handleOf(await hiveSession(server));
    const raw = rawSocket(server.hivePort);
    raw.socket.write(callOf('ExecuteStatement', [12, 0, 1], handle, [0, 0]));
    await vi.waitFor(() => expect(raw.received.toString()).toContain('08P01'), { timeout: 10_000 });
  });

  test('an unknown method gets the exception that impyla falls back on', async () => {
    const raw = rawSocket(server.hivePort);
    raw.socket.write(callOf('GetLog', [0]));
    const expected = bytesOf(
      [0x80, 1, 0, 3],
      counted('GetLog'),
      int32(7),
      [11, 0, 1],
      counted("Invalid method name: 'GetLog'"),
      [8, 0, 2],
      int32(1),
      [0],
    );
    await vi.waitFor(() => expect(raw.received).toEqual(expected), { timeout: 10_000 });
  });

  test.each([
    [200, {}],
    [404, { path: '/' }],
    [405, { method: 'PUT' }],
    [403, { headers: { Origin: 'https://example.com' } }],
    [403, { headers: { Host: 'example.com:10000' } }],
    [413, { headers: { 'Content-Length': 16 * 2 ** 20 + 1 } }],
    [400, { body: OPEN_SESSION.subarray(0, 25) }],
  ])('HTTP gives %i for %j', async (status, { body = OPEN_SESSION, ...options }) => {
    const sent = request({
      host: '127.0.0.1',
      port: server.hivePort,
      path: '/cliservice',
      method: 'POST',
      agent: false,
      ...options,
    });
    const [response] = await once(sent.on('error', () => {}).end(body), 'response');
    expect(response.resume().statusCode).toBe(status);
  });

  test('an HTTP client that hangs up stops the statement that it waited for', async () => {
    const hive = await hiveSession(server, { transport: 'http' });
    const handle = handleOf(hive);
    const endless = counted('select sum(id % 7) from range(100000000000000)');
    const sent = request({
      host: '127.0.0.1',
      port: server.hivePort,
      path: '/cliservice',
      method: 'POST',
      agent: false,
    });
    sent
      .on('error', () => {})
      .end(callOf('ExecuteStatement', [12, 0, 1], handle, [11, 0, 2], endless, [0, 0]));
    // A statement is pending once the endless one has the session's turn.
    const operationHandle = await vi.waitUntil(async () => {
      const operationHandle = await hive.start('ExecuteStatement', { statement: 'select 1', runAsync: true });
      const { operationState } = await hive.call('GetOperationStatus', { operationHandle });
      return operationState === T.TOperationState.PENDING_STATE && operationHandle;
    }, 30_000);
    sent.destroy();
    expect(await hive.fetch(operationHandle)).toEqual([[1]]);
  });

  test('sessions that were left open over HTTP lock nobody out', async () => {
    const own = await serve();
    const [used, left] = [
      await hiveSession(own, { transport: 'http' }),
      await hiveSession(own, { transport: 'http' }),
    ];
    for (let count = 0; count < 500; count++) {
      await used.call('OpenSession', { client_protocol: 9 });
      if (count % 100 === 0) await used.query('select 1');
    }
    expect((await left.error('select 1')).statusCode).toBe(T.TStatusCode.INVALID_HANDLE_STATUS);
    await expect(connectHive(own.hivePort, { transport: 'http', username: 'other' })).rejects.toMatchObject({
      sqlState: '53300',
    });
    await own.query('select 1');
  });

  test('while the server loads, a session is refused with the reason', async () => {
    const folder = folderOf({ 'init.sql': 'select sum(n % 7) from generate_series(1, 100000000000000) n' });
    const run = launch(['--port', '0', '--hive-port', '0', '--init', join(folder, 'init.sql')]);
    onTestFinished(() => (run.child.kill(), run.exited));
    const port = Number((await run.printed(/Hive clients on [\d.]+:(\d+)/))[1]);
    for (const transport of TRANSPORTS)
      await expect(connectHive(port, { transport })).rejects.toMatchObject({ sqlState: '57P03' });
  });

  test('the doors share one limit on connections', async () => {
    const own = await serve();
    await own.query('select 1');
    const hive = await hiveSession(own, { transport: 'nosasl' });
    const openAnother = () => hive.call('OpenSession', { client_protocol: 9 });
    for (let count = 2; count < 500; count++) await openAnother();
    await expect(own.connect()).rejects.toMatchObject({ code: '53300' });
    await expect(openAnother()).rejects.toMatchObject({ sqlState: '53300' });
    await vi.waitFor(() => own.connect(), { timeout: 30_000 });
  });
});

describe('with users', () => {
  const { cert, key } = makeCertificate();
  const server = useServer(async () => {
    const data = ['--data-dir', folderOf()];
    await runCli(['user', 'add', 'ada', '--role', 'admin', ...data], { env: { TSQL_PASSWORD: 'pä:ss' } });
    await runCli(['user', 'add', 'ben', '--role', 'read-only', ...data], { env: { TSQL_PASSWORD: 'other' } });
    const folder = folderOf({ cert, key });
    return [
      ...data,
      '--allow-path',
      TEST_ROOT,
      '--tls-cert',
      join(folder, 'cert'),
      '--tls-key',
      join(folder, 'key'),
    ];
  });
  const [ADA, BEN] = [
    { username: 'ada', password: 'pä:ss' },
    { username: 'ben', password: 'other' },
  ];

  const WRONG = [
    { ...ADA, password: 'other' },
    { ...ADA, password: '' },
    { ...BEN, username: 'hive' },
  ];

  test.each(['sasl', 'nosasl'])('%s checks the password', async (transport) => {
    expect(await (await hiveSession(server, { transport, ...ADA })).rows('select current_user()')).toEqual([
      ['ada'],
    ]);
    for (const login of WRONG)
      await expect(connectHive(server.hivePort, { transport, ...login })).rejects.toThrow(
        /password authentication failed/,
      );
  });

  test('without SASL, each session of a socket logs in by itself', async () => {
    const hive = await hiveSession(server, { transport: 'nosasl', ...ADA });
    const open = (login) => hive.call('OpenSession', { client_protocol: 9, ...login });
    const { sessionHandle } = await open(BEN);
    expect((await hive.query('select current_user()', { sessionHandle })).rows).toEqual([['ben']]);
    await expect(open(WRONG[0])).rejects.toMatchObject({ sqlState: '28P01' });
  });

  test('a socket from before the first user opens no more sessions', async () => {
    const data = ['--data-dir', folderOf()];
    const hive = await hiveSession(await serve(data));
    await runCli(['user', 'add', 'ada', ...data], { env: { TSQL_PASSWORD: 'secret' } });
    await expect(hive.call('OpenSession', { client_protocol: 9 })).rejects.toMatchObject({
      sqlState: '28P01',
    });
  });

  test('http checks the password of every call', async () => {
    const statusFor = async ({ username, password }) => {
      const headers = { Authorization: `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}` };
      const response = await fetch(`http://127.0.0.1:${server.hivePort}/cliservice`, {
        method: 'POST',
        headers,
        body: OPEN_SESSION,
      });
      await response.arrayBuffer();
      return response.status;
    };
    expect(await statusFor(ADA)).toBe(200);
    for (const login of WRONG) expect(await statusFor(login)).toBe(401);
  });

  test.each(TRANSPORTS)('%s works inside TLS', async (transport) => {
    const options = {
      ssl: true,
      https: true,
      ca: cert,
      servername: 'localhost',
      checkServerIdentity: () => undefined,
    };
    expect(
      await (
        await hiveSession(server, { transport, options: { ...options, nodeOptions: options }, ...BEN })
      ).rows('select 1'),
    ).toEqual([[1]]);
  });

  test('a read-only user changes nothing, and reads no files', async () => {
    await (await hiveSession(server, ADA)).query('create table t (n int)');
    const ben = await hiveSession(server, BEN);
    const folder = folderOf({ a: '1\n' });
    for (const statement of [
      'insert overwrite table t select 1',
      `insert overwrite directory '${folder}/out' select 1`,
      `from t insert overwrite directory '${folder}/out' select 1 insert into t select 1`,
      `load data inpath '${folder}' into table t`,
      `create external table e (n int) location '${folder}'`,
      'msck repair table t',
      'drop table t',
    ])
      expect((await ben.error(statement)).sqlState, statement).toBe('42501');
  });

  test("a handle works on its owner's other connections, and for nobody else", async () => {
    const [ada, again, ben] = [
      await hiveSession(server, ADA),
      await hiveSession(server, ADA),
      await hiveSession(server, BEN),
    ];
    const operationHandle = await ada.start('ExecuteStatement', { statement: 'select 1' });
    const invalid = { statusCode: T.TStatusCode.INVALID_HANDLE_STATUS };
    await expect(ben.fetch(operationHandle)).rejects.toMatchObject(invalid);
    await expect(ben.query('select 1', { sessionHandle: ada.sessionHandle })).rejects.toMatchObject(invalid);
    expect(await again.fetch(operationHandle)).toEqual([[1]]);
  });
});

describe('--hive-port', () => {
  async function occupy(port) {
    const other = createServer().listen(port, '127.0.0.1');
    onTestFinished(() => void other.close());
    // If something else has it, that does as well.
    await once(other, 'listening').catch(() => {});
    return other.address()?.port;
  }

  test('off opens none', async () => {
    expect((await serve(['--hive-port', 'off'])).stdout).not.toContain('hive2');
  });

  test('one that was asked for and is taken is an error', async () => {
    const { code, stderr } = await runCli(['--port', '0', '--hive-port', String(await occupy(0))]);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/already in use[^]*--hive-port/)]);
  });

  test('a taken default is a warning', async () => {
    await occupy(10_000);
    const run = launch(['--port', '0']);
    await run.printed(/Ready for connections/);
    run.child.kill();
    expect(await run.exited).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/port 10000: the port is already in use/),
    });
  });

  test('the server stops while a statement runs', async () => {
    const server = await serve();
    const hive = await hiveSession(server);
    await hive.start('ExecuteStatement', {
      statement: 'select sum(id % 7) from range(100000000000000)',
      runAsync: true,
    });
    expect((await server.stop()).code).toBe(0);
  });
});
