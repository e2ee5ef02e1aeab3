// A Postgres client that receives a result whole, and decodes it only when asked. A driver's own work on 15,000 rows
// would otherwise count against the servers, and not against DuckDB, whose rows are also read after the clock has stopped.
import { once } from 'node:events';
import { connect } from 'node:net';
import { serialize } from 'pg-protocol';
import { Parser } from 'pg-protocol/dist/parser.js';

const READY = Buffer.from('Z\0\0\0\x05I');

function rowsIn(bytes) {
  const rows = [];
  new Parser().parse(bytes, (message) => {
    if (message.name === 'error') throw message;
    if (message.name === 'dataRow') rows.push(message.fields);
  });
  return rows;
}

/** For a server that asks for no password. */
export async function connectPlain({ host, port, user, database = user }) {
  const socket = connect(port, host).setNoDelay();
  await once(socket, 'connect');
  const exchange = (message) =>
    new Promise((resolve, reject) => {
      const chunks = [];
      let tail = Buffer.alloc(0);
      const receive = (chunk) => {
        chunks.push(chunk);
        tail = Buffer.concat([tail, chunk.subarray(-READY.length)]).subarray(-READY.length);
        if (!tail.equals(READY)) return;
        socket.off('data', receive).off('close', fail);
        resolve(() => rowsIn(Buffer.concat(chunks)));
      };
      const fail = () => reject(new Error('the server closed the connection'));
      socket.on('data', receive).on('close', fail).write(message);
    });
  await exchange(serialize.startup({ user, database }));
  return { ask: (sql) => exchange(serialize.query(sql)), end: () => socket.end(serialize.end()) };
}
