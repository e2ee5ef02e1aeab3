// Usage: node bench/replay.js PORT USER DATABASE SQL. A server that only sends back what another has answered to one query, so that
// a client's own time can be measured. It prints its port.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { serialize } from 'pg-protocol';

const [port, user, database, sql] = process.argv.slice(2);
const READY = Buffer.from('Z\0\0\0\x05I');

const origin = connect(Number(port), '127.0.0.1');
const chunks = origin[Symbol.asyncIterator]();
async function answerTo(message) {
  origin.write(message);
  const parts = [];
  while (!Buffer.concat(parts.slice(-2)).subarray(-READY.length).equals(READY))
    parts.push((await chunks.next()).value);
  return Buffer.concat(parts);
}
const greeting = await answerTo(serialize.startup({ user, database }));
const answer = await answerTo(serialize.query(sql));
origin.destroy();

const server = createServer((socket) =>
  socket.once('data', () => {
    socket.write(greeting);
    socket.on('data', (message) => (message[0] === 'Q'.charCodeAt(0) ? socket.write(answer) : socket.end()));
  }),
).listen(0, '127.0.0.1');
await once(server, 'listening');
console.log(server.address().port);
