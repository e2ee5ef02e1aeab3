import duckdb, { type DataChunk, type LogicalType, type Vector as EngineVector } from '@duckdb/node-bindings';
import { ByteHeap } from '../../values/growable.js';
import { formatDecimal } from '../../values/number-text.js';
import type { Value } from '../../values/types.js';
import { FIXED_ARRAY_TYPES, isValid, type Batch, type Validity, type Vector } from '../../values/vector.js';
import { fromEngineType } from './types.js';

const { Type } = duckdb;

/** A `duckdb_string_t` is a length, then either up to 12 bytes, or 4 bytes and a pointer to all of them. */
export const STRING_BYTES = 16;
export const INLINE_BYTES = 12;

const DECIMAL_WIDTHS = new Map([
  [Type.SMALLINT, 2],
  [Type.INTEGER, 4],
  [Type.BIGINT, 8],
]);

/**
 * Copies a chunk into typed arrays. Going through JavaScript values would cost ten times as much. With `isBorrowed`,
 * numbers are views of the chunk, which must then outlive the batch.
 */
export function readChunk(chunk: DataChunk, types: readonly LogicalType[], isBorrowed = false): Batch {
  const rowCount = duckdb.data_chunk_get_size(chunk);
  return {
    rowCount,
    vectors: types.map((type, i) =>
      readVector(duckdb.data_chunk_get_vector(chunk, i), type, rowCount, isBorrowed),
    ),
  };
}

function copyOfData(vector: EngineVector, byteCount: number): ArrayBuffer {
  return byteCount === 0
    ? new ArrayBuffer(0)
    : new Uint8Array(duckdb.vector_get_data(vector, byteCount)).buffer;
}

function readVector(vector: EngineVector, type: LogicalType, count: number, isBorrowed = false): Vector {
  const mask =
    count === 0 ? null : (duckdb.vector_get_validity(vector, Math.ceil(count / 64) * 8) as Uint8Array | null);
  const validity = mask ? new Uint8Array(mask) : undefined;
  const boxed = (width: number, read: (view: DataView, offset: number) => Value): Vector => {
    const view = new DataView(copyOfData(vector, count * width));
    const values = Array.from({ length: count }, (_, row) =>
      isValid(validity, row) ? read(view, row * width) : null,
    );
    return { layout: 'boxed', validity, values };
  };
  switch (duckdb.get_type_id(type)) {
    case Type.VARCHAR:
    case Type.BLOB:
      return readStrings(copyOfData(vector, count * STRING_BYTES), validity, count);
    case Type.LIST: {
      // Each entry is a 64-bit offset and a 64-bit length.
      const entries = new Int32Array(copyOfData(vector, count * 16));
      const starts = new Int32Array(count).map((_, row) => entries[row * 4]!);
      const ends = starts.map((start, row) => start + entries[row * 4 + 2]!);
      const items = readVector(
        duckdb.list_vector_get_child(vector),
        duckdb.list_type_child_type(type),
        duckdb.list_vector_get_size(vector),
      );
      return { layout: 'list', validity, items, starts, ends };
    }
    case Type.HUGEINT:
      return boxed(16, (view, offset) => String(readInteger(view, offset, 16)));
    case Type.DECIMAL: {
      const width = DECIMAL_WIDTHS.get(duckdb.decimal_internal_type(type)) ?? 16;
      const scale = duckdb.decimal_scale(type);
      return boxed(width, (view, offset) => formatDecimal(readInteger(view, offset, width), scale));
    }
    case Type.UUID:
      return boxed(16, (view, offset) =>
        (readInteger(view, offset, 16) + 2n ** 127n)
          .toString(16)
          .padStart(32, '0')
          .replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
      );
    case Type.INTERVAL:
      return boxed(16, (view, offset) => ({
        months: view.getInt32(offset, true),
        days: view.getInt32(offset + 4, true),
        microseconds: view.getBigInt64(offset + 8, true),
      }));
    default: {
      const ArrayType = FIXED_ARRAY_TYPES[fromEngineType(type).kind]!;
      const byteCount = count * ArrayType.BYTES_PER_ELEMENT;
      const bytes = isBorrowed ? duckdb.vector_get_data(vector, byteCount) : undefined;
      const isWhole = bytes?.buffer.byteLength === byteCount;
      return {
        layout: 'fixed',
        validity,
        values: new ArrayType(isWhole ? (bytes.buffer as ArrayBuffer) : copyOfData(vector, byteCount)),
      };
    }
  }
}

function readInteger(view: DataView, offset: number, width: number): bigint {
  if (width === 16) return (view.getBigInt64(offset + 8, true) << 64n) + view.getBigUint64(offset, true);
  return width === 8
    ? view.getBigInt64(offset, true)
    : BigInt(width === 4 ? view.getInt32(offset, true) : view.getInt16(offset, true));
}

function readStrings(data: ArrayBuffer, validity: Validity, count: number): Vector {
  const words = new Uint32Array(data);
  const [starts, ends] = [new Int32Array(count), new Int32Array(count)];
  // Short strings are read where they stand in this copy. Long ones are appended to it.
  const heap = new ByteHeap(data.byteLength * 3);
  heap.append(new Uint8Array(data));
  // Long strings mostly lie end to end, and each such run takes one native call.
  let [runRow, runAddress, runLength] = [0, 0, 0];
  const copyRun = (): void => {
    if (runLength > 0) heap.append(duckdb.get_data_from_pointer(data, runRow * STRING_BYTES + 8, runLength));
  };
  for (let row = 0; row < count; row++) {
    if (!isValid(validity, row)) continue;
    const length = words[row * 4]!;
    let start = row * STRING_BYTES + 4;
    if (length > INLINE_BYTES) {
      const address = words[row * 4 + 3]! * 2 ** 32 + words[row * 4 + 2]!;
      if (address < runAddress || address > runAddress + runLength || !Number.isSafeInteger(address)) {
        copyRun();
        runRow = row;
        runAddress = address;
        runLength = 0;
      }
      start = heap.length + address - runAddress;
      runLength = Math.max(runLength, address - runAddress + length);
    }
    starts[row] = start;
    ends[row] = start + length;
  }
  copyRun();
  return { layout: 'bytes', validity, bytes: heap.bytes, starts, ends };
}
