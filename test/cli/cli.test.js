import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { DEMO_DAYS, DEMO_SHAPE } from '../../dist/src/demo/demo.js';
import { fileOf, folderOf } from '../support/files.js';
import { launch, runCli, serve } from '../support/server.js';
import { openWire, serialize, summary } from '../support/wire.js';

const data = fileOf('t.csv', 'name,kwh\n"a,""b""",1.5\nc,\n');

describe('query', () => {
  test.concurrent.each([
    ['table', ' name  | kwh\n-------+-----\n a,"b" | 1.5\n c     |\n(2 rows)\n'],
    ['csv', 'name,kwh\n"a,""b""",1.5\nc,\n'],
    ['json', '[\n{"name":"a,\\"b\\"","kwh":1.5},\n{"name":"c","kwh":null}\n]\n'],
  ])('prints %s', async (format, stdout) => {
    expect(await runCli(['query', '--load', data, '--format', format, 'select * from t'])).toEqual({
      code: 0,
      stdout,
      stderr: '',
    });
  });

  test('takes flags from the environment, and SQL from standard input', async () => {
    const env = { TSQL_LOAD: `a=${data};b=${data}`, TSQL_FORMAT: 'csv' };
    expect(await runCli(['query'], { env, input: 'select count(*) from a, b' })).toMatchObject({
      code: 0,
      stdout: 'count\n4\n',
    });
  });

  test('fails with the message and hint', async () => {
    expect(await runCli(['--load', data, 'query', 'select nme from t'])).toEqual({
      code: 1,
      stdout: '',
      stderr: 'error: column "nme" does not exist\nDid you mean "name"?\n',
    });
  });
});

describe('serve', () => {
  test('the demo has readings for every consumer, and its suggested query runs', async () => {
    const server = await serve(['--demo']);
    const consumers = DEMO_SHAPE.feeders * DEMO_SHAPE.stationsPerFeeder * DEMO_SHAPE.housesPerStation;
    const joined =
      'select count(distinct c.mRID)::int, count(*)::int from readings r join EnergyConsumer c on c.mRID = r.consumer join points p on p.id = c.Location';
    expect(await server.rows(joined)).toEqual([[consumers, consumers * DEMO_DAYS * 96]]);
    expect(server.stdout).toContain(`jdbc:postgresql://127.0.0.1:${server.port}/tsql`);
    expect(server.stdout).toContain('0 warnings');
    expect(await server.rows(/select c\.name[^;]*/.exec(server.stdout)[0])).toHaveLength(5);
  });

  test('a taken port is named', async () => {
    const { port } = await serve();
    const { code, stderr } = await runCli(['--port', String(port)]);
    expect(code).toBe(1);
    expect(stderr).toMatch(
      new RegExp(
        `^error: could not listen on 127.0.0.1 port ${port}: the port is already in use\n[^\n]*--port[^\n]*\n$`,
      ),
    );
  });

  test('answers "starting up" until it is ready, and can be stopped meanwhile', async () => {
    const endless = fileOf(
      'init.sql',
      'select count(*) from generate_series(1, 1000000000000000) n where n % 7 = 9',
    );
    const run = launch(['--port', '0', '--init', endless]);
    const [, port] = await run.printed(/listening for Postgres clients on 127.0.0.1:(\d+)/);
    expect((await openWire(Number(port))).greeting.map(summary)).toEqual(['error 57P03']);
    run.child.kill('SIGINT');
    expect(await run.exited).toMatchObject({ code: 0, stdout: '' });
  });

  test.each(['SIGINT', 'SIGTERM'])(
    '%s stops a running query, tells its client, and leaves no files',
    async (signal) => {
      const temporary = folderOf();
      const server = await serve(['--demo'], { env: { TMPDIR: temporary } });
      const wire = await openWire(server.port);
      wire.send(
        serialize.query('select count(*) from generate_series(1, 1000000000000000) n where n % 7 = 9'),
      );
      await server.query('select 1');
      expect(readdirSync(temporary)).toHaveLength(1);
      expect((await server.stop(signal)).code).toBe(0);
      expect((await wire.until()).map(summary)).toEqual(['error 57P01']);
      expect(readdirSync(temporary)).toEqual([]);
    },
  );

  test.concurrent.each([
    [['--port', '70000'], /--port.*from 0 to 65535/],
    [['--memory', 'lots'], /--memory.*size such as/],
    [['--allow-path', 'nowhere'], /--allow-path "nowhere" does not exist/],
    [['--lod', 'x'], /unknown option '--lod'\n\(Did you mean --load/],
  ])('refuses %j', async (flags, message) => {
    expect(await runCli(['--port', '0', ...flags])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(message),
    });
  });
});
