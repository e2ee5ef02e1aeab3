import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import pg from 'pg';
import { startServer } from 'tsql-server';
import { expect, onTestFinished, test } from 'vitest';
import { fileOf } from '../support/files.js';
import { ENDLESS } from '../support/http.js';
import { runCli } from '../support/server.js';

const isListening = (port) => {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect').then(
    () => (socket.destroy(), true),
    () => false,
  );
};

test('starts a server, passes on its log, and stops it', async () => {
  const messages = [];
  const load = [`t=${fileOf('--a "b".csv', 'n\n41\n')}`];
  const server = await startServer({
    load,
    httpPort: 0,
    demo: false,
    dataDir: undefined,
    onLog: ({ msg }) => messages.push(msg),
  });
  onTestFinished(() => server.stop());
  const client = new pg.Client({ host: server.host, port: server.port, user: 'tester' });
  await client.connect();
  expect((await client.query('select n::int + 1 as n from t')).rows).toEqual([{ n: 42 }]);
  await client.end();
  expect([server.hivePort, (await fetch(`http://127.0.0.1:${server.httpPort}/readyz`)).status]).toEqual([
    undefined,
    200,
  ]);
  await Promise.all([server.stop(), server.stop()]);
  expect([await server.ended, await isListening(server.port), messages.at(-1)]).toEqual([
    undefined,
    false,
    'stopped',
  ]);
});

test.each([
  [{ load: ['nowhere.csv'] }, /^[^\n]*"nowhere.csv"/],
  [{ dataDri: 'x' }, /^unknown option '--data-dri=x'/],
  [{ workers: 0 }, /--workers.*from 1 to 256/],
])('a start with %j fails with its cause', (options, cause) =>
  expect(startServer(options)).rejects.toThrow(cause),
);

test('a start can be given up', async () => {
  const giving = new AbortController();
  const started = startServer({
    init: fileOf('init.sql', ENDLESS),
    signal: giving.signal,
    onLog: () => giving.abort(new Error('enough')),
  });
  await expect(started).rejects.toThrow('enough');
});

test('the server ends with the program that started it', async () => {
  const code = "console.log(String((await (await import('tsql-server')).startServer()).port))";
  const program = spawn(process.execPath, ['--input-type=module', '-e', code], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const port = Number(String((await once(program.stdout, 'data'))[0]));
  expect(await isListening(port)).toBe(true);
  program.kill('SIGKILL');
  await expect.poll(() => isListening(port), { timeout: 60_000 }).toBe(false);
});

test('every flag has an option', async () => {
  const declared = readFileSync(new URL('../../dist/api/index.d.ts', import.meta.url), 'utf8');
  const flags = [...(await runCli(['--help'])).stdout.matchAll(/^ {2}--([\w-]+)/gm)].map(([, flag]) =>
    flag.replace(/-(\w)/g, (_, letter) => letter.toUpperCase()),
  );
  expect(flags.length).toBeGreaterThan(20);
  expect(flags.filter((name) => !declared.includes(` ${name}?:`))).toEqual([]);
});
