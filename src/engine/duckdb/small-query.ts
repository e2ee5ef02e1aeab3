import duckdb from '@duckdb/node-bindings';
import type { Value } from '../../values/types.js';
import { valueAt } from '../../values/vector.js';
import type { ConnectionPool, Lease } from './connections.js';
import { readChunk } from './read-vector.js';
import { fromEngineType } from './types.js';

/** Runs SQL of the engine's own whose result is small, and gives its rows. */
export async function queryRows(
  pool: ConnectionPool,
  lease: Lease,
  sql: string,
  signal?: AbortSignal,
): Promise<Value[][]> {
  const result = await pool.call(lease, () => duckdb.query(lease.connection, sql), signal);
  const engineTypes = Array.from({ length: duckdb.column_count(result) }, (_, i) =>
    duckdb.column_logical_type(result, i),
  );
  const types = engineTypes.map(fromEngineType);
  return Array.from({ length: duckdb.result_chunk_count(result) }).flatMap((_, index) => {
    const { rowCount, vectors } = readChunk(duckdb.result_get_chunk(result, index), engineTypes);
    return Array.from({ length: rowCount }, (_, row) =>
      vectors.map((vector, i) => valueAt(vector, types[i]!, row)),
    );
  });
}
