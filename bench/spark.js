import assert from 'node:assert/strict';
import { join } from 'node:path';
import Cursor from 'pg-cursor';
import { SPARK_VERSION, startCluster } from '../scripts/spark.js';
import { connectHive } from '../test/support/hive-client.js';
import { median, report, secondsOf, spread, startServer } from './measure.js';

const [WARM_UPS, RUNS] = [2, 7];
const [SMALL, LARGE] = [5_000_000, 50_000_000];
const READINGS_PER_METER = 5000;

const GROUPED = {
  'per meter': 'select meter, count(*), max(kwh) from readings group by meter',
  'per day':
    'select cast(read_at as date), count(distinct meter), max(kwh) from readings group by cast(read_at as date)',
};

/** Each file has every meter, as in a lake that is filled day by day. */
const rowsSql = (count) => `select concat('meter_number_', id % ${count / READINGS_PER_METER}) as meter,
  timestamp_seconds(1735689600 + id div ${count / READINGS_PER_METER} * 900) as read_at, pmod(hash(id), 2003) / 1000 as kwh
  from range(0, ${count}, 1, 8)`;

const sorted = (rows) => rows.map((row) => row.map(String).join()).sort();

async function compareGrouped(client, spark) {
  for (const [name, sql] of Object.entries(GROUPED)) {
    const [ours, theirs] = [[], []];
    for (let run = 0; run < WARM_UPS + RUNS; run++) {
      const answers = [];
      const query = {
        text: sql,
        rowMode: 'array',
        types: { getTypeParser: (oid) => (oid === 701 ? Number : String) },
      };
      ours.push(await secondsOf(async () => answers.push((await client.query(query)).rows)));
      theirs.push(await secondsOf(async () => answers.push(await spark.rows(sql, 10_000))));
      assert.deepEqual(...answers.map(sorted));
    }
    const [own, direct] = [ours.slice(WARM_UPS), theirs.slice(WARM_UPS)];
    console.log(`50M readings grouped ${name}, median of ${RUNS}`);
    console.log(
      `  through tsql-server ${spread(own, 's')}, on Spark ${SPARK_VERSION} directly ${spread(direct, 's')}`,
    );
    report('time against Spark', median(own) / median(direct), 1.1);
  }
}

/** Groups all readings, computes a feature of each meter, and streams a tenth of the rows to the client. */
async function exercise(client, count) {
  await client.query(GROUPED['per meter']);
  const feature = await secondsOf(async () => {
    const { rows } = await client.query(
      'select count(h)::int from (select hurst(kwh order by read_at) as h from readings group by meter) f',
    );
    assert.equal(rows[0].count, count / READINGS_PER_METER);
  });
  let streamed = 0;
  const streaming = await secondsOf(async () => {
    const cursor = client.query(new Cursor("select * from readings where meter like '%0'"));
    for (let rows; (rows = await cursor.read(10_000)).length > 0;) streamed += rows.length;
  });
  assert.equal(streamed, count / 10);
  return `a feature of every meter in ${feature.toFixed(1)} s, ${streamed} rows streamed in ${streaming.toFixed(1)} s`;
}

export default async function benchmarkSpark(folder) {
  const cluster = await startCluster({ 'spark.sql.shuffle.partitions': 16 });
  try {
    const spark = await connectHive(cluster.port, { password: 'any' });
    const peaks = [];
    for (const count of [SMALL, LARGE]) {
      const path = join(folder, String(count));
      await spark.query(`insert overwrite directory '${path}' using parquet ${rowsSql(count)}`);
      await spark.query(`create or replace temporary view readings using parquet options (path '${path}')`);
      const engine = [
        '--engine',
        `spark://127.0.0.1:${cluster.port}`,
        '--warehouse',
        join(folder, 'warehouse'),
      ];
      const server = await startServer([...engine, '--load', `readings=${path}`]);
      let work;
      try {
        const client = await server.connect();
        if (count === LARGE) await compareGrouped(client, spark);
        work = await exercise(client, count);
        await client.end();
      } finally {
        peaks.push(await server.stop());
      }
      console.log(
        `${count} readings: ready in ${server.seconds.toFixed(1)} s, ${work}, peak memory ${peaks.at(-1).toFixed(0)} MB`,
      );
    }
    report("the server's memory with ten times the readings", peaks[1] / peaks[0], 1.2);
    spark.drop();
  } finally {
    await cluster.stop();
  }
}
