import { expect, test } from 'vitest';
import { useServer } from '../support/server.js';
import { int32, openWire, serialize } from '../support/wire.js';

const { parse, bind, execute, sync } = serialize;
const server = useServer(() => [], { env: { NODE_OPTIONS: '--max-old-space-size=400' } });
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const listOf = (oid, item, count = 1) =>
  Buffer.concat([
    ...[1, 0, oid, count, 1].map(int32),
    ...Array(count)
      .fill([int32(item.length), item])
      .flat(),
  ]);

test.each([
  ['int4[]', 'of reals', listOf(700, hex('3fc00000')), 'error 42804'],
  ['text[]', 'of varchar', listOf(1043, Buffer.from('a')), 'dataRow {a}'],
  ['time', 'before midnight', hex('ffffffffffffffff'), 'error 22008'],
  ['date', 'that would be infinity', int32(2 ** 31 - 1 - 10_957), 'error 22008'],
  ['timestamp', 'past the last', hex('7ffffffffffffffe'), 'error 22008'],
  ['numeric', 'without its digits', hex('ffff 0000 0000 0000'), 'error 22P03'],
  ['numeric', 'of 41 digits', hex('0001 000a 4000 0000 0002'), `dataRow -2${'0'.repeat(40)}`],
  ['numeric', 'with a long scale', hex('0002 0000 0000 0064 0001 1388'), 'dataRow 1.5000'],
  ['numeric[]', 'of huge numbers', listOf(1700, hex('0001 7fff 0000 3fff 0001'), 20_000), 'error 22'],
])('a binary %s %s', async (type, _, value, reply) => {
  const wire = await openWire(server.port);
  const messages = [parse({ text: `select $1::${type}` }), bind({ values: [value] }), execute(), sync()];
  expect((await wire.exchange(...messages)).join('\n')).toContain(reply);
});
