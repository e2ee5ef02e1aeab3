import fc from 'fast-check';
import { beforeAll } from 'vitest';
import { int32, message, serialize } from '../support/wire.js';
import { BINARY_PIECES, editedBytes, editsOf, oneOf } from './mutations.js';
import { fuzz, openSocket, useFuzzedServer } from './support.js';

const server = useFuzzedServer();
const { parse, bind, describe, execute, close, flush, sync, query, copyData, copyDone, copyFail } = serialize;
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const counted = (bytes) => Buffer.concat([int32(bytes.length), bytes]);
const listOf = (oid, item) => Buffer.concat([...[1, 1, oid, 2, 1].map(int32), counted(item), int32(-1)]);

/** A type, its oid, and one value in binary and in text. */
const SCALARS = [
  ['bool', 16, hex('01'), 'true'],
  ['int2', 21, hex('0007'), '7'],
  ['int4', 23, hex('00000007'), '-70000'],
  ['int8', 20, hex('0000000000000007'), '7000000000'],
  ['float4', 700, hex('3fc00000'), '1.5e3'],
  ['float8', 701, hex('3ff8000000000000'), '-1.5e-30'],
  ['numeric', 1700, hex('0002 0000 0000 0002 000c 1388'), '12.50e1'],
  ['text', 25, Buffer.from('Zürich'), 'Zürich'],
  ['bytea', 17, hex('00ff'), '\\x00ff'],
  ['uuid', 2950, Buffer.alloc(16, 7), '07070707-0707-0707-0707-070707070707'],
  ['date', 1082, hex('00002000'), '2024-02-29'],
  ['time', 1083, hex('00000001 00000000'), '23:15:00.25'],
  ['timestamp', 1114, hex('0002b000 00000000'), '2024-02-29 23:15:00'],
  ['timestamptz', 1184, hex('0002b000 00000000'), '2024-02-29T23:15:00+01:00'],
  ['interval', 1186, hex('00000001 00000000 00000002 00000003'), '1 year 2 days 03:04:05'],
  ['jsonb', 3802, Buffer.from('\x01{"a":[1,"b"]}'), '{"a":[1,"b"]}'],
];
const VALUES = SCALARS.flatMap(([type, oid, binary, text]) => [
  { type, binary, text },
  { type: `${type}[]`, binary: listOf(oid, binary), text: `{${JSON.stringify(text)},NULL}` },
]);
const TEXT_PIECES = [
  ...'\t\n\r\\",.{}[]:-+e09 \0é',
  '\\.\n',
  '\\N',
  '\\x',
  '\\377',
  '99999999999',
  ' BC',
].map((own) => Buffer.from(own));
const edits = fc.oneof(editsOf(BINARY_PIECES), editsOf(TEXT_PIECES));

const STARTUP = serialize.startup({ user: 'tester', options: '-c TimeZone=Europe/Zurich', DateStyle: 'ISO' });
const tableOf = (type) => `t_${type.replace('[]', 's')}`;

beforeAll(() =>
  server.query(VALUES.map(({ type }) => `create table ${tableOf(type)} (v ${type})`).join(';')),
);

async function converse(bytes, { isCutOff = false } = {}) {
  const { socket, until } = await openSocket(server.port);
  socket.write(Buffer.concat([bytes, serialize.end()]));
  // After a damaged length the server rightly waits for more.
  const timer = isCutOff && setTimeout(() => socket.end(), 20);
  const [fault] = /\0CXX...\0M[^\0]*/.exec(await until()) ?? [];
  clearTimeout(timer);
  if (fault) throw new Error(fault.slice(9));
}

const CONVERSATIONS = [
  [query("begin; declare c scroll cursor for values (1), (2); fetch c; set timezone = 'UTC'"), query('end')],
  [
    parse({ name: 's', text: 'select $1 + i, $2 from generate_series(1, 3) i', types: [23, 25] }),
    describe({ type: 'S', name: 's' }),
    bind({ statement: 's', portal: 'p', values: [int32(7), 'a'], binary: true }),
    describe({ type: 'P', name: 'p' }),
    execute({ portal: 'p', rows: 2 }),
    flush(),
    execute({ portal: 'p' }),
    close({ type: 'P', name: 'p' }),
    close({ type: 'S', name: 's' }),
    sync(),
  ],
  [parse({ text: 'copy t_int4 from stdin' }), bind(), execute(), copyData(hex('310a')), copyDone(), sync()],
  [query('copy t_text from stdin'), copyFail('no'), message('F', int32(1), hex('000000000000')), sync()],
];

fuzz('the startup message', server, {
  runs: 30,
  inputs: fc
    .tuple(oneOf([STARTUP, serialize.requestSsl(), serialize.cancel(0, 0)]), edits)
    .map(([first, own]) => editedBytes(first.subarray(4), own)),
  send: (body) => converse(Buffer.concat([int32(body.length + 4), body]), { isCutOff: body.length < 16 }),
});

fuzz('a damaged or misplaced message', server, {
  runs: 80,
  inputs: fc
    .tuple(oneOf(CONVERSATIONS), fc.nat(99), fc.option(oneOf(CONVERSATIONS.flat()), { freq: 2 }), edits)
    .map(([messages, place, stray, own]) => {
      const chosen = messages[place % messages.length];
      const other = stray ?? message(chosen.subarray(0, 1), editedBytes(chosen.subarray(5), own));
      return Buffer.concat(messages.with(place % messages.length, other));
    }),
  send: (bytes) => converse(Buffer.concat([STARTUP, bytes])),
});

fuzz('a damaged stream', server, {
  runs: 40,
  inputs: fc
    .tuple(oneOf(CONVERSATIONS), edits)
    .map(([messages, own]) => editedBytes(Buffer.concat([STARTUP, ...messages]), own)),
  send: (bytes) => converse(bytes, { isCutOff: true }),
});

fuzz('parameters', server, {
  runs: 100,
  inputs: fc.oneof(
    fc
      .tuple(oneOf(VALUES), editsOf(BINARY_PIECES))
      .map(([{ type, binary }, own]) => ({ type, format: 1, value: editedBytes(binary, own) })),
    fc
      .tuple(oneOf(VALUES), editsOf(TEXT_PIECES))
      .map(([{ type, text }, own]) => ({ type, format: 0, value: editedBytes(text, own) })),
  ),
  send: ({ type, format, value }) =>
    converse(
      Buffer.concat([
        STARTUP,
        parse({ text: `select $1::${type}, $1::${type}` }),
        message('B', [0, 0, 0, 1, 0, format, 0, 1], counted(value), hex('0002 0000 0001')),
        execute(),
        sync(),
      ]),
    ),
});

const COPY_DATA = {
  binary: ({ binary }) =>
    Buffer.concat([hex('5047434f50590aff0d0a00 00000000 00000000 0001'), counted(binary), hex('ffff')]),
  text: ({ text }) => `${text.replaceAll('\\', '\\\\')}\n\\N\n`,
  csv: ({ text }) => `"${text.replaceAll('"', '""')}"\r\n\r\n`,
};

fuzz('COPY data', server, {
  runs: 30,
  inputs: fc
    .tuple(oneOf(VALUES), oneOf(Object.keys(COPY_DATA)), edits)
    .map(([own, format, changes]) => [own.type, format, editedBytes(COPY_DATA[format](own), changes)]),
  send: ([type, format, data]) =>
    converse(
      Buffer.concat([
        STARTUP,
        query(`begin; copy ${tableOf(type)} from stdin (format ${format})`),
        copyData(data),
        copyDone(),
        query(`copy ${tableOf(type)} to stdout (format ${format})`),
      ]),
    ),
});
