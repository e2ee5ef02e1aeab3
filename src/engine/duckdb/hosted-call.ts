import duckdb, { type Connection, type DataChunk, type Vector as EngineVector } from '@duckdb/node-bindings';
import { toSqlError } from '../../errors.js';
import { HOSTED_FUNCTIONS, type HostedName } from '../../functions/hosted.js';
import { ByteHeap } from '../../values/growable.js';
import { TimeZone } from '../../values/time-zone.js';
import { TEXT, type SqlType } from '../../values/types.js';
import { valueAt, vectorOf } from '../../values/vector.js';
import { writeVector } from './append.js';
import { raisedPrefix } from './errors.js';
import { readChunk } from './read-vector.js';

/** Takes a HostedCall as JSON, the time zone, and then the arguments. */
export const HOSTED_CALL = 'tsql_hosted';

export type HostedCall = Readonly<{
  name: HostedName;
  argumentTypes: readonly SqlType[];
  resultType: SqlType;
}>;

/** The engine calls this on the main thread, a vector at a time. */
export function registerHostedCall(connection: Connection): void {
  const definition = duckdb.create_scalar_function();
  duckdb.scalar_function_set_name(definition, HOSTED_CALL);
  duckdb.scalar_function_set_varargs(definition, duckdb.create_logical_type(duckdb.Type.ANY));
  duckdb.scalar_function_set_return_type(definition, duckdb.create_logical_type(duckdb.Type.VARCHAR));
  duckdb.scalar_function_set_special_handling(definition);
  duckdb.scalar_function_set_function(definition, (info, input, output) => {
    try {
      compute(input, output);
    } catch (error) {
      const { condition, message, hint } = toSqlError(error).fields;
      duckdb.scalar_function_set_error(info, raisedPrefix(condition, hint) + message);
    }
  });
  duckdb.register_scalar_function(connection, definition);
}

function compute(input: DataChunk, output: EngineVector): void {
  const length = duckdb.data_chunk_get_column_count(input);
  const engineTypes = Array.from({ length }, (_, i) =>
    duckdb.vector_get_column_type(duckdb.data_chunk_get_vector(input, i)),
  );
  const { rowCount, vectors } = readChunk(input, engineTypes);
  if (rowCount === 0) return;
  const [call, zone] = vectors.slice(0, 2).map((vector) => valueAt(vector, TEXT, 0) as string);
  const { name, argumentTypes, resultType } = JSON.parse(call!) as HostedCall;
  const computeRow = HOSTED_FUNCTIONS[name]({
    argumentTypes,
    resultType,
    style: { timeZone: TimeZone.find(zone!)!, extraFloatDigits: 1 },
  });
  const results = Array.from({ length: rowCount }, (_, row) =>
    computeRow(argumentTypes.map((type, i) => valueAt(vectors[i + 2]!, type, row))),
  );
  writeVector(output, vectorOf(TEXT, results), 0, rowCount, new ByteHeap());
}
