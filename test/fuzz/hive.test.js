import fc from 'fast-check';
import { beforeAll } from 'vitest';
import { int32 } from '../support/wire.js';
import { BINARY_PIECES, editedBytes, editsOf, oneOf } from './mutations.js';
import { fuzz, openSocket, useFuzzedServer } from './support.js';

const server = useFuzzedServer();
beforeAll(() => server.query('create table meters (id int primary key, name text)'));

const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const counted = (bytes) => join(int32(Buffer.byteLength(bytes)), bytes);
// A Thrift value is its type and its bytes.
const text = (value) => [11, counted(value)];
const i32 = (value) => [8, int32(value)];
const i64 = (value) => [10, join(int32(0), int32(value))];
const texts = (...items) => [15, join([11], int32(items.length), ...items.map(counted))];
const pair = (key, value) => [13, join([11, 11], int32(1), counted(key), counted(value))];
const struct = (...fields) => [12, join(...fields.flatMap(([type, own], i) => [[type, 0, i + 1], own]), [0])];
const call = (method, ...fields) =>
  join([0x80, 1, 0, 1], counted(method), int32(1), struct(struct(...fields))[1]);

const OPEN = call('OpenSession', i32(9), text('hive'), text(''), pair('use:database', 'default'));
const LAST = call('Last');
const SASL_START = join([1], counted('PLAIN'), [2], counted('\0hive\0secret'));

/** By method, the fields after the handle. */
const SESSION_CALLS = {
  ExecuteStatement: [text('select 1'), pair('spark.sql.session.timeZone', 'UTC'), [2, [0]], i64(60)],
  GetInfo: [i32(17)],
  SetClientInfo: [pair('ApplicationName', 'report')],
  GetSchemas: [text(''), text('def%')],
  GetTables: [text(''), text('%'), text('m\\_ters|.*'), texts('TABLE', 'VIEW')],
  GetColumns: [text(''), text('default'), text('meters'), text('_d')],
  GetPrimaryKeys: [text(''), text('default'), text('meters')],
  GetDelegationToken: [text('a'), text('b')],
  CloseSession: [],
};
const OPERATION_CALLS = {
  FetchResults: [i32(0), i64(2), [6, [0, 0]]],
  GetOperationStatus: [[2, [1]]],
  GetResultSetMetadata: [],
  GetQueryId: [],
  CancelOperation: [],
  CloseOperation: [],
};

// eslint-disable-next-line no-control-regex -- a THandleIdentifier
const IDENTIFIER = /\x0b\0\x01\0\0\0\x10[^]{16}\x0b\0\x02\0\0\0\x10[^]{16}\0/;
const handleIn = (reply) => struct([12, Buffer.from(IDENTIFIER.exec(reply)[0], 'latin1')]);

/** `exchange` sends a sound call and gives its reply. Gives the damaged call, and the one that ends its session. */
async function prepare({ method, edits, place }, exchange) {
  if (method === 'OpenSession') return [editedBytes(OPEN, edits)];
  const session = handleIn(await exchange(OPEN));
  const handle =
    method in SESSION_CALLS
      ? session
      : handleIn(await exchange(call('ExecuteStatement', session, text('values (1), (2), (3)'))));
  const fields = SESSION_CALLS[method] ?? OPERATION_CALLS[method];
  // Most damage to the whole message stops at the framing, so half of it goes into one value.
  const damaged = ([type, own]) =>
    type === 11
      ? text(editedBytes(own.subarray(4), edits))
      : [type, type === 8 || type === 10 ? join(editedBytes(own, edits), own).subarray(0, own.length) : own];
  const message =
    place !== null && fields.length > 0
      ? call(method, handle, ...fields.map((own, i) => (i === place % fields.length ? damaged(own) : own)))
      : editedBytes(call(method, handle, ...fields), edits);
  return [message, call('CloseSession', session)];
}

function requireSound(reply) {
  if (reply.includes('XX000')) throw new Error(reply.slice(reply.indexOf('XX000')));
}

/** After a damaged length the server rightly waits for more, so the socket is then ended. */
async function finish({ socket, until }, bytes) {
  socket.write(bytes);
  const timer = setTimeout(() => socket.end(), 50);
  requireSound(await until(/'Last'/));
  clearTimeout(timer);
  socket.destroy();
}

const calls = fc.record({
  method: oneOf(['OpenSession', ...Object.keys({ ...SESSION_CALLS, ...OPERATION_CALLS })]),
  edits: editsOf(BINARY_PIECES),
  place: fc.option(fc.nat(11), { freq: 2 }),
});

fuzz('the SASL login and its frames', server, {
  runs: 30,
  inputs: editsOf(BINARY_PIECES).map((edits) => editedBytes(join(SASL_START, counted(LAST)), edits)),
  send: async (bytes) => finish(await openSocket(server.hivePort), bytes),
});

fuzz('calls on a socket', server, {
  runs: 50,
  inputs: fc.tuple(calls, fc.boolean()),
  async send([input, isSasl]) {
    const link = await openSocket(server.hivePort);
    const framed = (message) => (isSasl ? counted(message) : message);
    if (isSasl) link.socket.write(SASL_START);
    const [message] = await prepare(input, (own) => (link.socket.write(framed(own)), link.until(IDENTIFIER)));
    await finish(link, join(framed(message), framed(LAST)));
  },
});

// Here a message has an end, so each must get an answer.
fuzz('calls over HTTP', server, {
  runs: 40,
  inputs: calls,
  async send(input) {
    const post = async (body) => {
      const response = await fetch(`http://127.0.0.1:${server.hivePort}/cliservice`, {
        method: 'POST',
        body,
      });
      return Buffer.from(await response.arrayBuffer()).toString('latin1');
    };
    for (const message of await prepare(input, post)) requireSound(await post(message));
  },
});
