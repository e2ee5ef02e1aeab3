// Reads as much of DuckDB's file formats as it takes to find the damage that DuckDB reports late, or never.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';

/** Shorter than `length` at the end of the file. */
function readAt(descriptor: number, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafeSlow(length);
  return bytes.subarray(0, readSync(descriptor, bytes, 0, length, position));
}

const HEADER_BYTES = 4096;
/** One header for the file, and two that checkpoints write in turn. */
export const FIRST_BLOCK = 3 * HEADER_BYTES;
/** Where a checkpoint's header has these fields. */
const [ITERATION, FREE_LIST, BLOCK_COUNT, BLOCK_BYTES] = [8, 24, 32, 40];
const METADATA_PAGES_PER_BLOCK = 64;
const NO_PAGE = 0xffff_ffff_ffff_ffffn;

/** A block begins with the checksum of the rest. */
function isIntact(block: Buffer): boolean {
  const words = new BigUint64Array(block.buffer, 0, block.length / 8);
  const sum = BigUint64Array.of(5381n);
  for (let i = 1; i < words.length; i++) sum[0]! ^= BigInt.asUintN(64, words[i]! * 0xbf58476d1ce4e5b9n);
  return sum[0] === words[0];
}

/** Metadata is a chain of pages. Each begins with the address of the next: a block, and in the top byte a page of it. */
function* metadataWords(descriptor: number, first: bigint, blockBytes: number): Generator<bigint, void> {
  const pageBytes = Math.floor((blockBytes - 8) / METADATA_PAGES_PER_BLOCK / 8) * 8;
  for (let address = first; address !== NO_PAGE;) {
    const block = FIRST_BLOCK + Number(BigInt.asUintN(56, address)) * blockBytes;
    const page = readAt(descriptor, block + 8 + Number(address >> 56n) * pageBytes, pageBytes);
    for (let at = 8; at < pageBytes; at += 8) yield page.readBigUInt64LE(at);
    address = page.readBigUInt64LE(0);
  }
}

export type BlockReport = Readonly<{
  /** The position of the first block of the last checkpoint that is cut short or fails its checksum. */
  damagedAt: number | undefined;
  /** Whether another block does. A kill can leave such blocks, but the log may also refer to one. */
  hasDoubtfulBlocks: boolean;
}>;

/** For a file that DuckDB has opened, and whose headers and metadata are therefore intact. */
export function checkBlocks(descriptor: number): BlockReport {
  const [one, other] = [1, 2].map((i) => readAt(descriptor, i * HEADER_BYTES, HEADER_BYTES)) as [
    Buffer,
    Buffer,
  ];
  const header = one.readBigUInt64LE(ITERATION) > other.readBigUInt64LE(ITERATION) ? one : other;
  const blockCount = Number(header.readBigUInt64LE(BLOCK_COUNT));
  const blockBytes = Number(header.readBigUInt64LE(BLOCK_BYTES));
  const freeList = metadataWords(descriptor, header.readBigUInt64LE(FREE_LIST), blockBytes);
  const next = (): number => Number(freeList.next().value ?? 0);
  const free = new Set(Array.from({ length: next() }, next));

  const blocksInFile = Math.ceil((fstatSync(descriptor).size - FIRST_BLOCK) / blockBytes);
  const block = Buffer.allocUnsafeSlow(blockBytes);
  let hasDoubtfulBlocks = false;
  for (let id = 0; id < Math.max(blockCount, blocksInFile); id++) {
    const position = FIRST_BLOCK + id * blockBytes;
    if (readSync(descriptor, block, 0, blockBytes, position) === blockBytes && isIntact(block)) continue;
    if (id < blockCount && !free.has(id)) return { damagedAt: position, hasDoubtfulBlocks };
    hasDoubtfulBlocks = true;
  }
  return { damagedAt: undefined, hasDoubtfulBlocks };
}

const LOG_HEADER = Buffer.from('640062650002ffff', 'hex');
/** An entry has its length and its checksum, eight bytes each, and then a field number and its type. */
const [ENTRY_HEADER_BYTES, ENTRY_TYPE] = [16, 18];
const [SEQUENCE_VALUE, COMMIT] = [10, 100];
/** The entry that ends each commit, without its length. */
const COMMIT_ENTRY = Buffer.from('e7fe7d722fed3d5e640064ffff', 'hex');
const WINDOW_BYTES = 1 << 16;

export type LogReport = Readonly<{
  /** Where DuckDB would stop reading, as if a kill had torn the entry there, although whole commits follow. */
  damagedAt: number | undefined;
  /** DuckDB replays a sequence's value even from a commit that is torn. */
  hasTornSequenceValue: boolean;
}>;

export function checkLog(path: string): LogReport {
  const descriptor = openSync(path, 'r');
  try {
    const { size } = fstatSync(descriptor);
    let [window, windowStart] = [readAt(descriptor, 0, WINDOW_BYTES), 0];
    let position = window.subarray(0, LOG_HEADER.length).equals(LOG_HEADER) ? LOG_HEADER.length : 0;
    let hasTornSequenceValue = false;
    while (position > 0 && position + ENTRY_TYPE < size) {
      if (position + ENTRY_TYPE >= windowStart + window.length)
        [window, windowStart] = [readAt(descriptor, position, WINDOW_BYTES), position];
      const end = position + ENTRY_HEADER_BYTES + Number(window.readBigUInt64LE(position - windowStart));
      if (end > size) break;
      const type = window[position - windowStart + ENTRY_TYPE];
      if (type === SEQUENCE_VALUE || type === COMMIT) hasTornSequenceValue = type === SEQUENCE_VALUE;
      position = end;
    }
    for (let at = position; at < size; at += WINDOW_BYTES) {
      if (readAt(descriptor, at, WINDOW_BYTES + COMMIT_ENTRY.length).includes(COMMIT_ENTRY))
        return { damagedAt: position, hasTornSequenceValue };
    }
    return { damagedAt: undefined, hasTornSequenceValue };
  } finally {
    closeSync(descriptor);
  }
}
