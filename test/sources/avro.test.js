import { deflateRawSync } from 'node:zlib';
import avro from 'avsc';
import { expect, test } from 'vitest';
import { TEST_ROOT, folderOf } from '../support/files.js';
import { useServer } from '../support/server.js';

const server = useServer(() => ['--allow-path', TEST_ROOT]);
const bytesOf = (type, value) => avro.Type.forSchema(type).toBuffer(value);
const long = (value) => bytesOf('long', value);

/** A container with one block. Each field is a name, a type and the bytes of its value. */
function container(fields, count = 1) {
  const schema = { type: 'record', name: 'R', fields: fields.map(([name, type]) => ({ name, type })) };
  const meta = { 'avro.schema': JSON.stringify(schema), 'avro.codec': 'deflate' };
  const block = deflateRawSync(Buffer.concat(fields.map(([, , bytes]) => bytes)));
  const sync = Buffer.alloc(16, 7);
  const header = [Buffer.from('Obj\x01'), bytesOf({ type: 'map', values: 'string' }, meta), sync];
  return Buffer.concat([...header, long(count), long(block.length), block, sync]);
}

const load = (files) => `create or replace table t using avro options (path '${folderOf(files)}')`;

test('logical types, and names that the specification forbids', async () => {
  const logical = (logicalType, type = 'long') => ({ type, logicalType });
  const fields = [
    ['read-at', ['null', logical('timestamp-millis')], Buffer.concat([long(1), long(1_700_000_000_123)])],
    ['local', logical('local-timestamp-nanos'), long(1_000_001_000)],
    ['time', logical('time-micros'), long(3_600_000_001)],
    ['old', logical('date', 'int'), long(-800_000)],
    ['id', { type: 'long' }, Buffer.from('8280808080808020', 'hex')],
    ['n', [{ type: 'null' }, 'int'], Buffer.concat([long(1), long(3)])],
  ];
  await server.query(load({ 'a.avro': container(fields) }));
  expect(await server.texts('select "read-at", local, time, old, id, n + 1 from t')).toEqual([
    [
      '2023-11-14 22:13:20.123+00',
      '1970-01-01 00:00:01.000001',
      '01:00:00.000001',
      '0222-09-04 BC',
      '9007199254740993',
      '4',
    ],
  ]);
});

test('a float in one file does not round the integers of another', async () => {
  await server.query(
    load({
      'a.avro': container([['v', 'int', long(16_777_217)]]),
      'b.avro': container([['v', 'float', bytesOf('float', 1.5)]]),
    }),
  );
  expect(await server.texts('select v from t order by 1')).toEqual([['1.5'], ['16777217']]);
});

test('records beyond the count of a block are not dropped in silence', async () => {
  const error = await server.error(
    load({ 'a.avro': container([['v', 'long', Buffer.concat([long(1), long(2)])]]) }),
  );
  expect(error.detail).toMatch(/more records/);
});
