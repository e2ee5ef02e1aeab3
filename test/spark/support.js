import { readdirSync } from 'node:fs';
import { inject } from 'vitest';
import { folderOf } from '../support/files.js';
import { connectHive } from '../support/hive-client.js';

export const { port: SPARK_PORT, controlPort: CONTROL_PORT, s3Endpoint: S3_ENDPOINT } = inject('spark');

/** The flags of a server that places its queries as users' servers do. */
export const onSpark = ({ options = '', warehouse = folderOf(), port = SPARK_PORT } = {}) => [
  ...['--engine', `spark://127.0.0.1:${port}${options && `?${options}`}`],
  ...['--warehouse', warehouse],
];

/** The options of a server that has no cluster. */
export const EMBEDDED = { env: { TSQL_ENGINE: undefined, TSQL_WAREHOUSE: undefined } };

/** Calls a method of the cluster in scripts/spark.js. */
export const control = async (method) => (await fetch(`http://127.0.0.1:${CONTROL_PORT}/${method}`)).json();

/** Runs statements on Spark itself, and gives the rows of the last. */
export async function direct(...statements) {
  const client = await connectHive(SPARK_PORT, { password: 'any' });
  try {
    let rows;
    for (const statement of statements) rows = await client.rows(statement);
    return rows;
  } finally {
    client.drop();
  }
}

export const parquetFilesIn = (folder) =>
  readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.parquet'));

/** What the server says when it takes over a part of a query. */
export const FALLBACK =
  /^the server (?:fetched \d+ rows? for|computes .*, since) (.*?)(, which the cluster cannot run)?$/s;
