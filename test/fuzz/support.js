// Holds a real server to what no input may do to it.
import { once } from 'node:events';
import { connect } from 'node:net';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { useServer } from '../support/server.js';

const SEED = Number(process.env.PROPERTY_SEED ?? 20_240_601);
/** It only tells a hang from a busy machine. */
const HANG_MILLISECONDS = 40_000;
const RESIDENT_BYTES_MAX = 1536 * 2 ** 20;

/** The small heap makes a runaway allocation end the process. */
export const useFuzzedServer = (flags = () => []) =>
  useServer(() => ['--memory', '512MB', '--workers', '1', ...flags()], {
    env: { NODE_OPTIONS: '--max-old-space-size=400' },
  });

/** A socket that gathers what it receives. */
export async function openSocket(port) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => {});
  await once(socket, 'connect');
  let [received, wake] = ['', () => {}];
  socket.setEncoding('latin1').on('close', () => wake());
  socket.on('data', (chunk) => ((received += chunk), wake()));
  return {
    socket,
    /** Gives all that has come since the last call, once it holds the pattern or the server has hung up. */
    async until(pattern) {
      while (!socket.closed && !pattern?.test(received)) await new Promise((resolve) => (wake = resolve));
      const text = received;
      received = '';
      return text;
    },
  };
}

/** Lets the error of a statement pass, unless it is the server's own fault. */
export function allowRefusal(error) {
  const code = error.sqlState ?? error.code;
  if (!/^[0-9A-Z]{5}$/.test(code) || code.startsWith('XX')) throw error;
}

async function unlessHung(work) {
  let timer;
  const hung = new Promise((_, reject) => (timer = setTimeout(reject, HANG_MILLISECONDS, new Error('hang'))));
  await Promise.race([work, hung]).finally(() => clearTimeout(timer));
}

async function residentBytes({ url }) {
  const metrics = await (await fetch(`${url}/metrics`)).text();
  return Number(/^\w*process_resident_memory_bytes (\S+)/m.exec(metrics)[1]);
}

const shown = (input) =>
  JSON.stringify(input, (_, own) =>
    own?.type === 'Buffer' ? Buffer.from(own.data).toString('latin1') : own,
  ).replace(/(.{1,200}?)\1{20,}/g, '«$1»...');

/** Gives each input to `send`, which throws at a fault. A failure lists the shortest input for each fault. */
export function fuzz(name, server, { inputs, runs, send }) {
  const numRuns = Number(process.env.PROPERTY_RUNS ?? runs);
  test(name, { timeout: 120_000 + numRuns * 1000 }, async () => {
    const faults = new Map();
    for (const input of fc.sample(inputs, { seed: SEED, numRuns })) {
      const note = ({ message }) => {
        const [kind, text] = [message.replace(/\d+/g, '0').slice(0, 70), `${message}: ${shown(input)}`];
        if (!(faults.get(kind)?.length < text.length)) faults.set(kind, text);
      };
      const logStart = server.stderr.length;
      await unlessHung(send(input)).catch(note);
      const [logged] = /internal error.*/.exec(server.stderr.slice(logStart)) ?? [];
      if (logged) note({ message: logged });
      try {
        await unlessHung(server.query('show timezone'));
      } catch (error) {
        note({ message: `no answer to another client: ${error.message} ${server.stderr.slice(-2000)}` });
        break;
      }
    }
    expect([...faults.values()]).toEqual([]);
    expect(await server.rows('select 1')).toEqual([[1]]);
    expect(await residentBytes(server)).toBeLessThan(RESIDENT_BYTES_MAX);
  });
}
