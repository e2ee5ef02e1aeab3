import { setImmediate } from 'node:timers/promises';
import duckdb, { type Connection, type Vector as EngineVector } from '@duckdb/node-bindings';
import { ByteHeap } from '../../values/growable.js';
import { allNull, isValid, setValid, type Batch, type Vector } from '../../values/vector.js';
import type { StoredName } from '../engine.js';
import { fromEngineError } from './errors.js';
import { INLINE_BYTES, STRING_BYTES } from './read-vector.js';
import { engineSchema } from './schemas.js';

/** Appending runs on the thread that serves every connection, so it pauses this often. */
const CHUNKS_BETWEEN_PAUSES = 16;
/** From here on, a native copy beats a loop. */
const LONG_STRING_BYTES = 256;

/** Makes a few native calls per vector. A call per cell would cost several times as much. Gives the number of rows. */
export async function appendBatches(
  connection: Connection,
  { schema, name }: StoredName,
  batches: AsyncIterable<Batch> | Iterable<Batch>,
  types?: readonly duckdb.LogicalType[],
): Promise<number> {
  const appender = duckdb.appender_create_ext(connection, ...engineSchema(schema), name);
  const length = duckdb.appender_column_count(appender);
  const chunk = duckdb.create_data_chunk(
    types ?? Array.from({ length }, (_, i) => duckdb.appender_column_type(appender, i)),
  );
  const size = duckdb.vector_size();
  const scratch = new ByteHeap();
  let [total, chunkCount] = [0, 0];
  try {
    for await (const { rowCount, vectors } of batches) {
      for (let first = 0; first < rowCount; first += size) {
        const count = Math.min(size, rowCount - first);
        duckdb.data_chunk_set_size(chunk, count);
        vectors.forEach((vector, i) =>
          writeVector(duckdb.data_chunk_get_vector(chunk, i), vector, first, count, scratch),
        );
        duckdb.append_data_chunk(appender, chunk);
        duckdb.data_chunk_reset(chunk);
        if (++chunkCount % CHUNKS_BETWEEN_PAUSES === 0) await setImmediate();
      }
      total += rowCount;
    }
    duckdb.appender_close_sync(appender);
    return total;
  } catch (error) {
    // The collector would otherwise write these rows, at a time when the connection has other work.
    duckdb.appender_clear(appender);
    throw fromEngineError(error);
  }
}

function copyTo(target: EngineVector, source: ArrayBufferView): void {
  if (source.byteLength > 0)
    duckdb.copy_data_to_vector(target, 0, source.buffer as ArrayBuffer, source.byteOffset, source.byteLength);
}

export function writeVector(
  target: EngineVector,
  vector: Vector,
  first: number,
  count: number,
  scratch: ByteHeap,
): void {
  switch (vector.layout) {
    case 'fixed':
      copyTo(target, vector.values.subarray(first, first + count));
      break;
    case 'bytes':
      writeStrings(target, vector, first, count, scratch);
      break;
    case 'list': {
      const starts = vector.starts.subarray(first, first + count);
      const ends = vector.ends.subarray(first, first + count);
      const firstItem = starts.reduce(
        (least, start, row) => (ends[row]! > start ? Math.min(least, start) : least),
        Infinity,
      );
      const itemCount = Math.max(0, ends.reduce((a, b) => Math.max(a, b), 0) - firstItem);
      const entries = new Int32Array(count * 4);
      starts.forEach(
        (start, row) =>
          ends[row]! > start && entries.set([start - firstItem, 0, ends[row]! - start], row * 4),
      );
      copyTo(target, entries);
      duckdb.list_vector_reserve(target, itemCount);
      duckdb.list_vector_set_size(target, itemCount);
      if (itemCount > 0)
        writeVector(duckdb.list_vector_get_child(target), vector.items, firstItem, itemCount, scratch);
      break;
    }
    case 'boxed':
      throw new Error('a boxed vector cannot be appended');
  }
  if (vector.validity) {
    const mask = allNull(count);
    if (first % 8 === 0) mask.set(vector.validity.subarray(first / 8, Math.ceil((first + count) / 8)));
    else for (let row = 0; row < count; row++) if (isValid(vector.validity, first + row)) setValid(mask, row);
    duckdb.vector_ensure_validity_writable(target);
    duckdb.copy_data_to_vector_validity(target, 0, mask.buffer as ArrayBuffer, 0, mask.length);
  }
}

/** By a short string's length, the three words that keep its bytes. The engine compares the rest too, which must be zero. */
const INLINE_MASKS = new Int32Array(
  Uint8Array.from({ length: (INLINE_BYTES + 1) * INLINE_BYTES }, (_, i) =>
    i % INLINE_BYTES < Math.floor(i / INLINE_BYTES) ? 0xff : 0,
  ).buffer,
);
const tail = new Uint8Array(INLINE_BYTES);
const tailView = new DataView(tail.buffer);
let stringWords = new Uint32Array();

/** For a string so near the end of its heap that three words would reach past it. */
function padded(bytes: Uint8Array): DataView {
  tail.set(bytes);
  return tailView;
}

/** Gives the vector all long strings as one, which it then owns, and points each row into that. */
function writeStrings(
  target: EngineVector,
  vector: Extract<Vector, { layout: 'bytes' }>,
  first: number,
  count: number,
  block: ByteHeap,
): void {
  const { bytes, starts, ends } = vector;
  const source = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  if (stringWords.length < count * 4) stringWords = new Uint32Array(count * 4);
  const words = stringWords.subarray(0, count * 4);
  const lastWhole = bytes.length - INLINE_BYTES;
  block.length = 0;
  for (let row = 0; row < count; row++) {
    const start = starts[first + row]!;
    const length = ends[first + row]! - start;
    words[row * 4] = length;
    if (length <= INLINE_BYTES) {
      const from = start <= lastWhole ? source : padded(bytes.subarray(start, start + length));
      const at = from === source ? start : 0;
      words[row * 4 + 1] = from.getUint32(at, true) & INLINE_MASKS[length * 3]!;
      words[row * 4 + 2] = from.getUint32(at + 4, true) & INLINE_MASKS[length * 3 + 1]!;
      words[row * 4 + 3] = from.getUint32(at + 8, true) & INLINE_MASKS[length * 3 + 2]!;
      continue;
    }
    words[row * 4 + 1] = source.getUint32(start, true);
    // A column often repeats the row before it.
    const isRepeat = row > 0 && starts[first + row - 1] === start && words[row * 4 - 4] === length;
    words[row * 4 + 2] = isRepeat ? words[row * 4 - 2]! : block.length;
    if (isRepeat) continue;
    if (length > LONG_STRING_BYTES) block.append(bytes, start, start + length);
    else block.appendWords(source, start, start + length);
  }
  if (block.length > 0) {
    duckdb.vector_assign_string_element_len(target, 0, block.bytes.subarray(0, block.length));
    const [length, , low, high] = new Uint32Array(
      new Uint8Array(duckdb.vector_get_data(target, STRING_BYTES)).buffer,
    );
    if (length !== block.length) throw new Error('the engine did not take a block of strings');
    for (let word = 0; word < words.length; word += 4) {
      if (words[word]! <= INLINE_BYTES) continue;
      const address = low! + words[word + 2]!;
      words[word + 2] = address;
      words[word + 3] = address < 2 ** 32 ? high! : high! + 1;
    }
  }
  copyTo(target, words);
}
