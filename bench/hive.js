import assert from 'node:assert/strict';
import { execFile, execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { SPARK_VERSION, startSpark } from '../scripts/spark.js';
import { connectHive } from '../test/support/hive-client.js';
import { median, report, spread, startServer } from './measure.js';

const [WARM_UPS, RUNS] = [3, 7];
const ROWS = `select concat('meter_number_', id div 1000) as meter, timestamp_seconds(1735689600 + id % 1000 * 900) as read_at,
  id * 7 % 2003 / 1000 as kwh, id as number from range(1000000)`;

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

/** Gives the seconds of each run, for each port. */
async function fetchFrom(ports, fetchSize) {
  const urls = ports.map((port) => `jdbc:hive2://127.0.0.1:${port}/default`);
  const args = [
    '-Duser.timezone=UTC',
    '-cp',
    here('../.cache/hive-jdbc/*'),
    here('HiveFetch.java'),
    WARM_UPS + RUNS,
    fetchSize,
    ...urls,
  ];
  const { stdout } = await promisify(execFile)('java', args.map(String));
  const runs = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  assert.match(runs[0].answer, /^1000000 /);
  for (const { answer } of runs) assert.equal(answer, runs[0].answer);
  return ports.map((_, peer) =>
    runs
      .filter((run, i) => i % ports.length === peer)
      .map(({ seconds }) => seconds)
      .slice(WARM_UPS),
  );
}

export default async function benchmarkHive(folder) {
  execFileSync('bash', [here('../clients/install.sh')], { stdio: 'inherit' });
  const server = await startServer([]);
  let spark;
  try {
    spark = await startSpark({
      'spark.driver.memory': '3g',
      'spark.sql.warehouse.dir': join(folder, 'warehouse'),
    });
    for (const [port, ...statements] of [
      [server.hivePort, `create table readings as ${ROWS}`],
      [spark.port, `create table readings using parquet as ${ROWS}`, 'cache table readings'],
    ]) {
      const client = await connectHive(port, { password: 'any' });
      for (const statement of statements) await client.query(statement);
      client.drop();
    }
    for (const fetchSize of [0, 10_000]) {
      const [ours, theirs] = await fetchFrom([server.hivePort, spark.port], fetchSize);
      console.log(
        `1M rows of 4 columns through Hive JDBC, ${fetchSize ? `${fetchSize} rows a fetch` : "each server's own fetch size"}, median of ${RUNS}`,
      );
      console.log(`  tsql-server ${spread(ours, 's')}, Spark ${SPARK_VERSION} ${spread(theirs, 's')}`);
      report('speed against Spark', median(theirs) / median(ours), 3, 'x', 'at least');
    }
  } finally {
    await server.stop();
    await spark?.stop();
  }
}
