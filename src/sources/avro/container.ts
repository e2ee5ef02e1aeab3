import { crc32, inflateRawSync } from 'node:zlib';
import avro from 'avsc';
import { decompress } from 'fzstd';
import snappy from 'snappyjs';
import { AVRO_BLOCK_BYTES_MAX } from '../../limits.js';
import { cannotLoad, readRange, type LocalFile } from '../local-file.js';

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

const CODECS = new Map<string, (block: Buffer) => Uint8Array>([
  ['null', (block) => block],
  ['deflate', (block) => inflateRawSync(block, { maxOutputLength: AVRO_BLOCK_BYTES_MAX })],
  ['zstandard', (block) => decompress(block)],
  [
    'snappy',
    (block) => {
      const bytes = snappy.uncompress(block.subarray(0, -4), AVRO_BLOCK_BYTES_MAX);
      if (crc32(bytes) !== block.readUInt32BE(block.length - 4))
        throw new Error("A block's checksum does not match.");
      return bytes;
    },
  ],
]);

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
  const decode = <T>(type: avro.Type, offset: number, lengthMax: number): readonly [T, number] => {
    const decoded = type.decode(read(offset, lengthMax));
    if (decoded.offset < 0) throw new Error('The file ends too early.');
    return [decoded.value as T, offset + decoded.offset];
  };
  const [{ meta, sync }, firstBlock] = decode<Header>(HEADER, 0, 4 << 20);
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
      if (size > AVRO_BLOCK_BYTES_MAX)
        throw cannotLoad(
          file,
          'programLimitExceeded',
          `a block is larger than the limit of ${AVRO_BLOCK_BYTES_MAX} bytes`,
        );
      const block = read(start, size + SYNC_BYTES);
      if (size < 0 || !block.subarray(size).equals(sync))
        throw new Error('A block does not end where it says.');
      const bytes = unpack!(block.subarray(0, size));
      yield { count, bytes: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length) };
      offset = start + block.length;
    }
  }
  return { schema: JSON.parse(meta['avro.schema']?.toString() ?? ''), codec, blocks: blocks() };
}
