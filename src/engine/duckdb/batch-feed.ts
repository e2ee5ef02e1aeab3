// The two ways in for the batches of a reader: the appender, and a table function that leaves the storing and
// compressing to the engine's threads.
import duckdb, { type Connection } from '@duckdb/node-bindings';
import { messageOf } from '../../errors.js';
import type { FileBatch } from '../../sources/scan.js';
import { ByteHeap } from '../../values/growable.js';
import type { Column, SqlType } from '../../values/types.js';
import { byteLengthOf, type Batch } from '../../values/vector.js';
import { freeBuffers } from '../../workers/buffers.js';
import type { TableShape } from '../engine.js';
import { writeVector } from './append.js';
import type { DuckDbTransaction } from './transaction.js';

const FEED = 'tsql_feed';
/** Each statement takes a millisecond or two, so small batches share one. */
const STATEMENT_BYTES = 4 * 1024 * 1024;

const FED_TYPES: Partial<Record<SqlType['kind'], duckdb.Type>> = {
  boolean: duckdb.Type.BOOLEAN,
  bigint: duckdb.Type.BIGINT,
  double: duckdb.Type.DOUBLE,
  date: duckdb.Type.DATE,
  time: duckdb.Type.TIME,
  timestamp: duckdb.Type.TIMESTAMP,
  timestamptz: duckdb.Type.TIMESTAMP_TZ,
};

/** The engine casts them to the table's types. The last is that of the file's number. */
const fedTypes = (columns: readonly Column[]): duckdb.LogicalType[] =>
  [...columns.map(({ type }) => FED_TYPES[type.kind] ?? duckdb.Type.VARCHAR), duckdb.Type.INTEGER].map(
    (type) => duckdb.create_logical_type(type),
  );

/** Gives the number of rows, or undefined if the batches end with false. It frees each batch. */
export async function appendFileBatches(
  transaction: DuckDbTransaction,
  { name, columns }: Pick<TableShape, 'name' | 'columns'>,
  batches: AsyncIterator<FileBatch, boolean>,
  signal: AbortSignal,
): Promise<number | undefined> {
  // A reader's error is thrown from here, so that it is not taken for one of the engine's.
  let last: Promise<IteratorResult<FileBatch, boolean>> | undefined;
  async function* numbered(): AsyncGenerator<Batch> {
    for (let numbers = new Int32Array(); !signal.aborted;) {
      const next = await (last = batches.next()).catch(() => undefined);
      if (!next || next.done) return;
      const { rowCount, vectors } = next.value.batch;
      if (numbers.length < rowCount) numbers = new Int32Array(rowCount);
      const values = numbers.fill(next.value.fileNumber, 0, rowCount);
      yield { rowCount, vectors: [...vectors, { layout: 'fixed', validity: undefined, values }] };
      freeBuffers(vectors);
    }
  }
  const rowCount = await transaction.appendAs(name, fedTypes(columns), numbered());
  const end = await last;
  signal.throwIfAborted();
  return end!.value ? rowCount : undefined;
}

/** `firstRow` is the next of the first batch. */
type Feed = { readonly columns: readonly Column[]; readonly batches: FileBatch[]; firstRow: number };

export class BatchFeeds {
  private readonly feeds = new Map<number, Feed>();
  private feedCount = 0;

  register(connection: Connection): void {
    const scratch = new ByteHeap();
    const size = duckdb.vector_size();
    const fileNumbers = new Int32Array(size);
    const definition = duckdb.create_table_function();
    duckdb.table_function_set_name(definition, FEED);
    duckdb.table_function_add_parameter(definition, duckdb.create_logical_type(duckdb.Type.INTEGER));
    duckdb.table_function_set_bind(definition, (info) => {
      const feed = this.feeds.get(duckdb.get_int32(duckdb.bind_get_parameter(info, 0)));
      if (!feed) return duckdb.bind_set_error(info, 'the load has ended');
      fedTypes(feed.columns).forEach((type, i) => duckdb.bind_add_result_column(info, `#${i}`, type));
      duckdb.bind_set_bind_data(info, feed);
    });
    duckdb.table_function_set_init(definition, () => undefined);
    duckdb.table_function_set_function(definition, (info, output) => {
      const feed = duckdb.function_get_bind_data(info) as Feed;
      const [next] = feed.batches;
      const count = next ? Math.min(size, next.batch.rowCount - feed.firstRow) : 0;
      duckdb.data_chunk_set_size(output, count);
      if (!next) return;
      try {
        const { vectors, rowCount } = next.batch;
        const vectorAt = (i: number): duckdb.Vector => duckdb.data_chunk_get_vector(output, i);
        vectors.forEach((vector, i) => writeVector(vectorAt(i), vector, feed.firstRow, count, scratch));
        const values = fileNumbers.fill(next.fileNumber);
        writeVector(
          vectorAt(vectors.length),
          { layout: 'fixed', validity: undefined, values },
          0,
          count,
          scratch,
        );
        feed.firstRow = (feed.firstRow + count) % rowCount;
        if (feed.firstRow === 0) feed.batches.shift();
      } catch (error) {
        duckdb.function_set_error(info, messageOf(error));
      }
    });
    duckdb.register_table_function(connection, definition);
  }

  /**
   * Calls `insert` with a query for the rows that have come, each with its file's number. Gives the
   * number of rows, or undefined if the batches end with false.
   */
  async drain(
    columns: readonly Column[],
    batches: AsyncIterator<FileBatch, boolean>,
    insert: (query: string) => Promise<unknown>,
  ): Promise<number | undefined> {
    const [id, feed] = [++this.feedCount, { columns, batches: [], firstRow: 0 } as Feed];
    const query = `FROM ${FEED}(${id})`;
    this.feeds.set(id, feed);
    try {
      for (let [rowCount, waitingBytes] = [0, 0]; ;) {
        const next = await batches.next();
        if (next.done) return next.value ? (await insert(query), rowCount) : undefined;
        const { batch } = next.value;
        if (batch.rowCount === 0) continue;
        feed.batches.push(next.value);
        rowCount += batch.rowCount;
        waitingBytes += batch.vectors.reduce((sum, vector) => sum + byteLengthOf(vector), 0);
        if (waitingBytes < STATEMENT_BYTES) continue;
        await insert(query);
        waitingBytes = 0;
      }
    } finally {
      this.feeds.delete(id);
    }
  }
}
