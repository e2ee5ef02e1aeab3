import avro from 'avsc';
import type { SqlError } from '../../errors.js';
import { AVRO_BLOCK_BYTES_MAX, AVRO_HEADER_BYTES_MAX } from '../../limits.js';
import { cannotLoad, readRange, type LocalFile } from '../local-file.js';
import { CODECS } from './codecs.js';

const SYNC_BYTES = 16;
const HEADER = avro.Type.forSchema({
  type: 'record',
  name: 'Header',
  fields: [
    { name: 'magic', type: { type: 'fixed', name: 'Magic', size: 4 } },
    { name: 'meta', type: { type: 'map', values: 'bytes' } },
    { name: 'sync', type: { type: 'fixed', name: 'Sync', size: SYNC_BYTES } },
  ],
});
const LONG = avro.Type.forSchema('long');

type Header = Readonly<{ meta: Partial<Record<string, Buffer>>; sync: Buffer }>;

export type Container = Readonly<{
  schema: unknown;
  codec: string;
  blocks: Iterable<Readonly<{ count: number; bytes: Buffer }>>;
}>;

/** The framing is read here because the library's own reader ends quietly at a file that is cut short. */
export function openContainer(file: LocalFile): Container {
  const read = (offset: number, length: number): Buffer => {
    const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(length, file.size - offset)));
    readRange(file, offset, bytes);
    return bytes;
  };
  const tooLarge = (what: string, bytesMax: number): SqlError =>
    cannotLoad(file, 'programLimitExceeded', `${what} is larger than the limit of ${bytesMax} bytes`);
  const decode = <T>(type: avro.Type, offset: number, lengthMax: number): readonly [T, number] => {
    const decoded = type.decode(read(offset, lengthMax));
    if (decoded.offset < 0 && type === HEADER && file.size > lengthMax)
      throw tooLarge('its header', lengthMax);
    if (decoded.offset < 0) throw new Error('The file ends too early.');
    return [decoded.value as T, offset + decoded.offset];
  };
  const [{ meta, sync }, firstBlock] = decode<Header>(HEADER, 0, AVRO_HEADER_BYTES_MAX);
  const codec = meta['avro.codec']?.toString() ?? 'null';
  const unpack = CODECS.get(codec);
  if (!unpack)
    throw cannotLoad(file, 'featureNotSupported', `its codec, ${codec}, is not supported`, {
      hint: `The codecs are ${[...CODECS.keys()].join(', ')}.`,
    });

  function* blocks(): Generator<{ count: number; bytes: Buffer }> {
    for (let offset = firstBlock; offset < file.size;) {
      const [count, sizeAt] = decode<number>(LONG, offset, 10);
      const [size, start] = decode<number>(LONG, sizeAt, 10);
      if (size > AVRO_BLOCK_BYTES_MAX) throw tooLarge('a block', AVRO_BLOCK_BYTES_MAX);
      const block = read(start, size + SYNC_BYTES);
      if (size < 0 || !block.subarray(size).equals(sync))
        throw new Error('A block does not end where it says.');
      const bytes = unpack!(block.subarray(0, size));
      if (!bytes) throw tooLarge('a block', AVRO_BLOCK_BYTES_MAX);
      yield { count, bytes: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length) };
      offset = start + block.length;
    }
  }
  return { schema: JSON.parse(meta['avro.schema']?.toString() ?? ''), codec, blocks: blocks() };
}
