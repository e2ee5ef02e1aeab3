// The peer of csv-load: a program that has DuckDB make a table of a file, with its own detection and no checks.
import duckdb from '@duckdb/node-bindings';

const connection = await duckdb.connect(await duckdb.open(':memory:'));
const started = performance.now();
const result = await duckdb.query(connection, `create table t as from read_csv('${process.argv[2]}')`);
const seconds = (performance.now() - started) / 1000;
const rows = Number(
  new BigInt64Array(
    duckdb.vector_get_data(duckdb.data_chunk_get_vector(duckdb.result_get_chunk(result, 0), 0), 8).slice()
      .buffer,
  )[0],
);
console.log(JSON.stringify({ seconds, rows }));
