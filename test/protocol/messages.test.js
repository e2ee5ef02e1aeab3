import { describe, expect, test } from 'vitest';
import { useServer } from '../support/server.js';
import { int32, message, openWire, serialize, summary } from '../support/wire.js';

const { query, parse, bind, execute, describe: describeMessage, close, sync, flush } = serialize;
const server = useServer();

describe('startup', () => {
  test('reports settings and a cancel key', async () => {
    const { greeting } = await openWire(server.port, {
      startup: serialize.startup({ user: 'u', database: 'any', options: '-c TimeZone=europe/zurich' }),
    });
    const settings = Object.fromEntries(greeting.map((reply) => [reply.parameterName, reply.parameterValue]));
    expect(settings).toMatchObject({
      server_encoding: 'UTF8',
      DateStyle: 'ISO, MDY',
      TimeZone: 'Europe/Zurich',
      integer_datetimes: 'on',
      standard_conforming_strings: 'on',
    });
    expect(greeting.map(({ name }) => name)).toEqual(
      expect.arrayContaining(['authenticationOk', 'backendKeyData']),
    );
  });

  test.each([
    [{ replication: 'false', DateStyle: 'ISO', options: '-c jit=on' }, []],
    [{ DateStyle: 'ISO, DMY' }, []],
    [{ lc_time: 'de_CH' }, ['notice 01000']],
    [{ options: '-c lc_numeric=de_CH -e' }, ['notice 01000', 'notice 01000']],
  ])('takes %j, and warns of what it does not follow', async (parameters, notices) => {
    const { greeting } = await openWire(server.port, {
      startup: serialize.startup({ user: 'u', ...parameters }),
    });
    expect(greeting.map(summary).filter((name) => name !== 'parameterStatus')).toEqual([
      'authenticationOk',
      ...notices,
      'backendKeyData',
      'readyForQuery I',
    ]);
  });

  test.each([
    ['another protocol', Buffer.from('GET / HTTP/1.1\r\n\r\n'), '08P01'],
    ['protocol 2', Buffer.concat([int32(8), int32(2 << 16)]), '0A000'],
    ['replication', serialize.startup({ user: 'u', replication: 'database' }), '0A000'],
    ['no user', serialize.startup({}), '28000'],
    ['a bad setting', serialize.startup({ user: 'u', TimeZone: 'Mars/Olympus' }), '22023'],
  ])('refuses %s', async (_, startup, code) => {
    expect(
      (await openWire(server.port, { startup })).greeting.filter(({ name }) => name === 'error'),
    ).toMatchObject([{ severity: 'FATAL', code }]);
  });
});

describe('simple query', () => {
  test('runs statements in turn, up to the first error', async () => {
    const wire = await openWire(server.port);
    expect(
      await wire.exchange(
        query("select ';' /* ; /* ; */ */; ; select $$;$$ where false; select nothing_; select 3"),
      ),
    ).toEqual([
      'rowDescription',
      'dataRow ;',
      'commandComplete SELECT 1',
      'rowDescription',
      'commandComplete SELECT 0',
      'error 42703',
      'readyForQuery I',
    ]);
    expect(await wire.exchange(query('select 1; selec 2'))).toEqual(['error 42601', 'readyForQuery I']);
    expect(await wire.exchange(query(' -- nothing'))).toEqual(['emptyQuery', 'readyForQuery I']);
  });

  test('tracks the transaction status', async () => {
    const wire = await openWire(server.port);
    expect(await wire.exchange(query('begin'))).toEqual(['commandComplete BEGIN', 'readyForQuery T']);
    expect(await wire.exchange(query('select nothing_'))).toEqual(['error 42703', 'readyForQuery E']);
    expect(await wire.exchange(query('select 1'))).toEqual(['error 25P02', 'readyForQuery E']);
    expect(await wire.exchange(query('commit'))).toEqual(['commandComplete ROLLBACK', 'readyForQuery I']);
    expect(await wire.exchange(query('commit'))).toEqual([
      'notice 25P01',
      'commandComplete COMMIT',
      'readyForQuery I',
    ]);
  });

  test('settings are reported, and follow their transaction', async () => {
    const wire = await openWire(server.port);
    const shown = async () => (await wire.exchange(query('show application_name')))[1];
    expect(await wire.exchange(query("set application_name = 'one'"))).toEqual([
      'commandComplete SET',
      'parameterStatus',
      'readyForQuery I',
    ]);
    await wire.exchange(query("begin; set application_name = 'two'; rollback"));
    await wire.exchange(query("set application_name = 'three'; select nothing_"));
    await wire.exchange(query("begin; set local application_name = 'four'"));
    expect(await shown()).toBe('dataRow four');
    await wire.exchange(query('commit'));
    expect(await shown()).toBe('dataRow one');
    expect(await wire.exchange(query('set no_such_setting = 1'))).toContain('error 42704');
    expect(await wire.exchange(query("set lc_time = 'de_CH'"))).toContain('error 0A000');
  });

  test.each(['set local jit = on', 'set transaction read only'])('%s warns outside a block', async (text) => {
    const wire = await openWire(server.port);
    expect(await wire.exchange(query(text))).toContain('notice 25P01');
    expect(await wire.exchange(query(`${text}; select 1`))).not.toContain('notice 25P01');
  });

  test('a notice does not wait for the end of its query', async () => {
    const wire = await openWire(server.port);
    wire.send(
      query('drop table if exists nothing_; select sum(n % 7) from generate_series(1, 100000000000000) n'),
    );
    expect((await wire.until('notice')).map(summary)).toEqual(['notice 00000']);
  });

  test('an error after the first rows is reported, not taken for the end', async () => {
    const error = await server.error(
      "select (case when n = 900000 then 'x' else '1' end)::int from generate_series(1, 1000000) n",
    );
    expect(error).toMatchObject({ code: '22P02', message: expect.stringMatching(/["']x["']/) });
  });
});

describe('extended query', () => {
  test('a row limit suspends a portal, and two can be read in turn', async () => {
    const wire = await openWire(server.port);
    const replies = await wire.exchange(
      parse({ name: 's', text: 'select n from generate_series($1::int, $1 + 2) n' }),
      bind({ statement: 's', portal: 'a', values: ['1'] }),
      bind({ statement: 's', portal: 'b', values: ['11'] }),
      execute({ portal: 'a', rows: 2 }),
      execute({ portal: 'b', rows: 1 }),
      execute({ portal: 'a', rows: 2 }),
      sync(),
    );
    expect(replies).toEqual([
      'parseComplete',
      'bindComplete',
      'bindComplete',
      'dataRow 1',
      'dataRow 2',
      'portalSuspended',
      'dataRow 11',
      'portalSuspended',
      'dataRow 3',
      'commandComplete SELECT 1',
      'readyForQuery I',
    ]);
    expect(await wire.exchange(execute({ portal: 'b' }), sync())).toEqual(['error 34000', 'readyForQuery I']);
  });

  test('a portal outlives Sync inside a transaction', async () => {
    const wire = await openWire(server.port);
    await wire.exchange(query('begin'));
    await wire.exchange(
      parse({ text: 'select n from generate_series(1, 1000000000) n' }),
      bind({ portal: 'p' }),
      execute({ portal: 'p', rows: 3000 }),
      sync(),
    );
    expect(
      await wire.exchange(execute({ portal: 'p', rows: 1 }), close({ type: 'P', name: 'p' }), sync()),
    ).toEqual(['dataRow 3001', 'portalSuspended', 'closeComplete', 'readyForQuery T']);
  });

  test('Flush sends what is pending, without ReadyForQuery', async () => {
    const wire = await openWire(server.port);
    wire.send(parse({ text: 'set jit = off' }), describeMessage({ type: 'S' }), flush());
    expect((await wire.until('noData')).map(summary)).toEqual([
      'parseComplete',
      'parameterDescription',
      'noData',
    ]);
  });

  test('after an error, messages are dropped until Sync', async () => {
    const wire = await openWire(server.port);
    expect(
      await wire.exchange(parse({ text: 'select nothing_' }), bind(), execute(), query('select 1'), sync()),
    ).toEqual(['error 42703', 'readyForQuery I']);
    expect(await wire.exchange(parse({ text: '' }), bind(), execute(), sync())).toEqual([
      'parseComplete',
      'bindComplete',
      'emptyQuery',
      'readyForQuery I',
    ]);
    expect(await wire.exchange(parse({ text: 'select 1; select 2' }), sync())).toContain('error 42601');
    expect(await wire.exchange(parse({ text: 'select $1' }), bind(), sync())).toContain('error 08P01');
    expect(
      await wire.exchange(parse({ text: 'select 1 + $1' }), bind({ values: ['2.5'] }), sync()),
    ).toContain('error 22P02');
    expect(
      await wire.exchange(parse({ name: 'x', text: '' }), parse({ name: 'x', text: '' }), sync()),
    ).toContain('error 42P05');
    expect(await wire.exchange(close({ type: 'S', name: 'x' }), bind({ statement: 'x' }), sync())).toContain(
      'error 26000',
    );
  });

  const TABLE = "(select 1 as i, 1.5::float8 as d, 'a'::text as s, now() as t) t";
  test.each([
    ['select $1', [25]],
    [`select * from ${TABLE} where i = $1 and d > $2 and s like $3 limit $4`, [23, 701, 25, 20]],
    [`select i + $1, coalesce($2, d), case when $3 then s else $4 end from ${TABLE}`, [23, 701, 16, 25]],
    [
      `select 1 from ${TABLE} where t between $1 and $2 and i = any($3) and s in ($4, $5)`,
      [1184, 1184, 1007, 25, 25],
    ],
    [`select 1 from ${TABLE} where $1 is null or i = $1`, [23]],
    ['select $2::date, $1::numeric', [1700, 1082]],
    ['select 1::int8 union select $1', [20]],
  ])('infers the parameters of: %s', async (text, oids) => {
    const wire = await openWire(server.port);
    wire.send(parse({ text }), describeMessage({ type: 'S' }), sync());
    expect((await wire.until())[1].dataTypeIDs).toEqual(oids);
  });

  test('a parameter stays a value', async () => {
    const hostile = `'); select error('x'); -- \\' "$1"`;
    expect(await server.rows('select $1::text, $2::text[]', [hostile, [hostile, null]])).toEqual([
      [hostile, [hostile, null]],
    ]);
  });
});

describe('a malformed message', () => {
  test.each([
    ['an unknown type', message('?'), /invalid frontend message type/],
    ['a length below 4', Buffer.concat([Buffer.from('Q'), int32(3)]), /invalid message length/],
    [
      'a length over the limit',
      Buffer.concat([Buffer.from('Q'), int32(2 ** 30)]),
      /over the limit of 16777216/,
    ],
  ])('with %s ends that connection alone', async (_, bytes, pattern) => {
    const [wire, other] = [await openWire(server.port), await openWire(server.port)];
    wire.send(bytes);
    expect(await wire.until()).toMatchObject([
      { severity: 'FATAL', code: '08P01', message: expect.stringMatching(pattern) },
    ]);
    expect(await other.exchange(query('select 1'))).toContain('dataRow 1');
  });

  test('with a bad body is an error, and the connection goes on', async () => {
    const wire = await openWire(server.port);
    expect(await wire.exchange(message('Q', 'select 1'))).toEqual(['error 08P01', 'readyForQuery I']);
    expect(await wire.exchange(message('Q', [0xff, 0]))).toEqual(['error 22021', 'readyForQuery I']);
    expect(await wire.exchange(message('B', [0, 0, 0x7f, 0xff]), sync())).toEqual([
      'error 08P01',
      'readyForQuery I',
    ]);
    for (const byte of query('select 2')) wire.send(Buffer.from([byte]));
    expect(await wire.exchange()).toContain('dataRow 2');
  });
});
