import { once } from 'node:events';
import { connect } from 'node:net';
import { parse, serialize } from 'pg-protocol';
import { onTestFinished } from 'vitest';

export { serialize };

export function int32(value) {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value);
  return bytes;
}

export function message(type, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([Buffer.from(type), int32(body.length + 4), body]);
}

/** A client that sends exactly the messages that it is given, and reads replies with pg's parser. */
export async function openWire(port, { startup = serialize.startup({ user: 'tester' }) } = {}) {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => socket.destroy());
  await once(socket, 'connect');
  const received = [];
  let wake = () => {};
  parse(socket, (reply) => {
    received.push(reply);
    wake();
  });
  socket.on('close', () => wake());
  const wire = {
    socket,
    send: (...messages) => socket.write(Buffer.concat(messages)),
    /** The replies up to one of the given name, or up to the end of the connection. */
    async until(name = 'readyForQuery') {
      for (;;) {
        const index = received.findIndex((reply) => reply.name === name);
        if (index >= 0 || socket.closed) return received.splice(0, index >= 0 ? index + 1 : Infinity);
        await new Promise((resolve) => (wake = resolve));
      }
    },
    /** Sends messages, and gives a word for each reply up to ReadyForQuery. */
    async exchange(...messages) {
      wire.send(...messages);
      return (await wire.until()).map(summary);
    },
  };
  if (startup) {
    wire.send(startup);
    wire.greeting = await wire.until();
  }
  return wire;
}

export function summary(reply) {
  const details = {
    dataRow: reply.fields?.join('|'),
    commandComplete: reply.text,
    error: reply.code,
    notice: reply.code,
    readyForQuery: reply.status,
  };
  return reply.name in details ? `${reply.name} ${details[reply.name]}` : reply.name;
}
