import { beforeEach, expect, test } from 'vitest';
import { useServer } from '../support/server.js';
import { int32, openWire, serialize, summary } from '../support/wire.js';

const server = useServer();
const ROWS = [
  ['1', 'a,"b"\tc\\d\ne', '{x,"y z"}'],
  ['2', '', null],
  ['3', null, '{}'],
  ['4', '\\N', null],
];
// By the rules of PostgreSQL's manual page on COPY.
const TEXT = '1\ta,"b"\\tc\\\\d\\ne\t{x,"y z"}\n2\t\t\\N\n3\t\\N\t{}\n4\t\\\\N\t\\N\n';
const CSV = 'n,s,list\n1,"a,""b""\tc\\d\ne","{x,""y z""}"\n2,"",\n3,,{}\n4,\\N,\n';

beforeEach(() => server.query('drop table if exists t; create table t (n int, s text, list text[])'));

async function copyIn(sql, data, pieceBytes = 3) {
  const wire = await openWire(server.port);
  await wire.exchange(serialize.query('set client_min_messages = warning'));
  const bytes = Buffer.from(data);
  const pieces = Array.from({ length: Math.ceil(bytes.length / pieceBytes) }, (_, i) =>
    bytes.subarray(i * pieceBytes, (i + 1) * pieceBytes),
  );
  return wire.exchange(serialize.query(sql), ...pieces.map(serialize.copyData), serialize.copyDone());
}

async function copyOut(sql) {
  const wire = await openWire(server.port);
  wire.send(serialize.query(sql));
  return Buffer.concat((await wire.until()).flatMap(({ chunk }) => chunk ?? []));
}

test.each([
  ['', TEXT],
  ['with (format csv, header)', CSV],
  ['csv header', CSV.replace(/(?<!d)\n/g, '\r\n')],
])('COPY FROM STDIN %s', async (options, data) => {
  expect(await copyIn(`copy t from stdin ${options}`, data)).toEqual([
    'copyInResponse',
    'commandComplete COPY 4',
    'readyForQuery I',
  ]);
  expect(await server.texts('select * from t')).toEqual(ROWS);
});

test('COPY TO STDOUT writes text and CSV, and binary that reads back', async () => {
  await copyIn('copy t from stdin', TEXT);
  expect(String(await copyOut('copy t to stdout'))).toBe(TEXT);
  expect(String(await copyOut('copy (select * from t order by n) to stdout (format csv, header true)'))).toBe(
    CSV,
  );
  expect(
    String(await copyOut("copy (select nspname from pg_namespace where nspname = 'public') to stdout")),
  ).toBe('public\n');
  const header = Buffer.from('PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0', 'latin1');
  expect(await copyOut('copy (select 7, null::text) to stdout binary')).toEqual(
    Buffer.concat([header, Buffer.from([0, 2]), int32(4), int32(7), int32(-1), Buffer.from([255, 255])]),
  );
  const binary = await copyOut('copy t to stdout (format binary)');
  await server.query('truncate t');
  await copyIn('copy t from stdin binary', binary);
  expect(await server.texts('select * from t')).toEqual(ROWS);
});

test('a large COPY keeps every row, wherever its pieces end', async () => {
  const data = Array.from({ length: 150_000 }, (_, i) => `${i},"é\n${i}"\n`).join('');
  expect(await copyIn('copy t (n, s) from stdin csv', data, 8191)).toContain('commandComplete COPY 150000');
  expect(await server.rows("select count(*)::int from t where s = e'é\\n' || n")).toEqual([[150_000]]);
});

test.each([
  ['1\ta\n', '22P04'],
  ['1\ta\t{}\textra\n', '22P04'],
  ['1\ta\t{}\n2.5\ta\t{}\n', '22P02'],
])('bad data %j loads nothing', async (data, code) => {
  expect(await copyIn('copy t from stdin', data)).toEqual([
    'copyInResponse',
    `error ${code}`,
    'readyForQuery I',
  ]);
  expect(await server.rows('select * from t')).toEqual([]);
});

test('a client can abandon a COPY, also in the extended protocol', async () => {
  const wire = await openWire(server.port);
  const { parse, bind, execute, sync, copyData, copyFail } = serialize;
  wire.send(
    parse({ text: 'copy t (n) from stdin' }),
    bind(),
    execute(),
    sync(),
    copyData(Buffer.from('1\n')),
    copyFail('no'),
    sync(),
  );
  expect((await wire.until()).map(summary)).toEqual([
    'parseComplete',
    'bindComplete',
    'copyInResponse',
    'error 57014',
    'readyForQuery I',
  ]);
  expect(await server.rows('select * from t')).toEqual([]);
});

test.each([
  ['text', 'a\rb\r', [['a'], ['b']]],
  ['text', 'a\\\r\nb\n\\.\nc\n', [['a\r'], ['b']]],
  ['csv', '"a\r"\rb', [['a\r'], ['b']]],
  ['csv', 'a\n\\.\nb\n\\.\n', [['a'], ['\\.'], ['b']]],
])('the lines of %s %j', async (format, data, rows) => {
  await copyIn(`copy t (s) from stdin (format ${format})`, data);
  expect(await server.texts('select s from t')).toEqual(rows);
});

const binaryOf = (flags, ...parts) =>
  Buffer.concat([Buffer.from('PGCOPY\n\xff\r\n\0', 'latin1'), int32(flags), int32(0), ...parts]);
const [ONE_FIELD, TRAILER] = [Buffer.of(0, 1), Buffer.of(255, 255)];

test.each([
  ['a stray return', 'text', 'a\nb\rc\n'],
  ['a stray line feed', 'csv', 'a\rb\nc\r'],
  ['no header', 'binary', ''],
  ['a critical flag', 'binary', binaryOf(1 << 17, TRAILER)],
  ['a negative length', 'binary', binaryOf(0, ONE_FIELD, int32(-2), TRAILER)],
  ['rows after the trailer', 'binary', binaryOf(0, TRAILER, ONE_FIELD, int32(-1))],
])('%s is refused', async (_, format, data) => {
  expect(await copyIn(`copy t (s) from stdin (format ${format})`, data)).toContain('error 22P04');
});

test.each([
  ["delimiter 'n'", '22023'],
  ["format csv, delimiter '\"'", '22023'],
  ["format csv, null 'a,b'", '22023'],
  ['format csv, null \'""\'', '22023'],
  ["null e'\\n'", '22023'],
  ['format csv, header match', '0A000'],
])('options that would change values are refused: %s', async (options, code) => {
  expect(await copyIn(`copy t from stdin (${options})`, '')).toContain(`error ${code}`);
});
