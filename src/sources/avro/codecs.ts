// Each codec gives undefined for a block that unpacks to more than its limit.
import { crc32, inflateRawSync } from 'node:zlib';
import { Decompress } from 'fzstd';
import snappy from 'snappyjs';
import { messageOf, systemErrorCode } from '../../errors.js';
import { AVRO_BLOCK_BYTES_MAX } from '../../limits.js';

type Codec = (block: Buffer) => Uint8Array | undefined;

function deflate(block: Buffer): Uint8Array | undefined {
  try {
    return inflateRawSync(block, { maxOutputLength: AVRO_BLOCK_BYTES_MAX });
  } catch (error) {
    if (systemErrorCode(error) === 'ERR_BUFFER_TOO_LARGE') return undefined;
    throw error;
  }
}

/** A frame need not state its size, so the output is counted as it comes. */
function zstandard(block: Buffer): Uint8Array | undefined {
  const parts: Uint8Array[] = [];
  let byteCount = 0;
  try {
    new Decompress((part) => {
      if ((byteCount += part.length) > AVRO_BLOCK_BYTES_MAX) throw new RangeError();
      parts.push(part);
    }).push(block, true);
  } catch (error) {
    if (byteCount > AVRO_BLOCK_BYTES_MAX) return undefined;
    throw error;
  }
  return Buffer.concat(parts);
}

function checkedSnappy(block: Buffer): Uint8Array | undefined {
  let bytes: Uint8Array;
  try {
    bytes = snappy.uncompress(block.subarray(0, -4), AVRO_BLOCK_BYTES_MAX);
  } catch (error) {
    if (messageOf(error).includes('is too big')) return undefined;
    throw error;
  }
  if (crc32(bytes) !== block.readUInt32BE(block.length - 4))
    throw new Error("A block's checksum does not match.");
  return bytes;
}

export const CODECS = new Map<string, Codec>([
  ['null', (block) => block],
  ['deflate', deflate],
  ['zstandard', zstandard],
  ['snappy', checkedSnappy],
]);
