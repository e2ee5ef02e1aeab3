import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { median, report, runPeer, spread, startServer } from './measure.js';

const METERS = 10_000;
const READINGS = 1000;
const RUNS = 5;
const SETTLE_MILLISECONDS = 3000;

/** As a head-end system exports them: every meter for one quarter-hour, then the next. */
function* readings(header, line, count) {
  yield `${header}\n`;
  for (let step = 0; step < count; step++) {
    const time = new Date(Date.UTC(2025, 0, 1, 0, 15 * step)).toISOString().slice(0, 19).replace('T', ' ');
    const lines = Array.from({ length: METERS }, (_, meter) =>
      line(meter, time, ((meter * 31 + step * 17) % 2003) / 1000, step),
    );
    yield `${lines.join('\n')}\n`;
  }
}

async function timed(client, sql) {
  const started = performance.now();
  const { rows } = await client.query({ text: sql, rowMode: 'array' });
  return { rows, seconds: (performance.now() - started) / 1000 };
}

/** Runs work against a new server that has finished starting. */
async function withServer(folder, work) {
  const server = await startServer(['--allow-path', folder]);
  const client = await server.connect();
  try {
    await client.query('select from pg_class limit 1');
    // Node goes on compiling the mirror's code on other threads.
    await sleep(SETTLE_MILLISECONDS);
    return await work(client, server);
  } finally {
    await client.end();
    await server.stop();
  }
}

async function compare(title, folder, path, rowCount) {
  const [ours, peer] = [[], []];
  for (let run = 0; run < RUNS; run++) {
    await withServer(folder, async (client) => {
      ours.push((await timed(client, `create table t using csv options (path '${path}')`)).seconds);
      assert.deepEqual((await timed(client, 'select count(*)::int from t')).rows, [[rowCount]]);
    });
    const { seconds, rows } = await runPeer('duckdb-read-csv.js', [path]);
    assert.equal(rows, rowCount);
    peer.push(seconds);
  }
  console.log(`${title}, ${rowCount} rows, ${(statSync(path).size / 1e6).toFixed(0)} MB, median of ${RUNS}`);
  console.log(`  tsql-server ${spread(ours, 's')}, DuckDB read_csv ${spread(peer, 's')}`);
  return median(ours) / median(peer);
}

async function compareLookUps(client, server, path) {
  const keys = Array.from({ length: 10 }, (_, i) => `'meter_${i * 997}'`).join();
  const [times, answers] = [[], []];
  for (const [table, clause] of [
    ['parted', 'partitioned by (meter)'],
    ['whole', ''],
  ]) {
    const { seconds } = await timed(
      client,
      `create table ${table} using csv options (path '${path}') ${clause}`,
    );
    await server.compressed();
    const runs = [];
    for (let run = 0; run < 21; run++)
      runs.push(await timed(client, `select count(*), max(kwh) from ${table} where meter in (${keys})`));
    times.push(runs.map((own) => own.seconds * 1000));
    answers.push(runs[0].rows);
    console.log(
      `Ten meters, ${clause || 'not partitioned'}: ${spread(times.at(-1), 'ms', 1)}; the load took ${seconds.toFixed(2)} s`,
    );
  }
  assert.deepEqual(answers[0], answers[1]);
  console.log(
    `  time against no partitions: ${(median(times[0]) / median(times[1])).toFixed(2)} x, no target`,
  );
}

export default async function benchmarkCsvLoad(folder) {
  const [clean, untidy] = [join(folder, 'clean.csv'), join(folder, 'untidy.csv')];
  await writeFile(
    clean,
    readings(
      'meter,read_at,kwh,sequence',
      (meter, time, kwh, step) => `meter_${meter},${time},${kwh},${step}`,
      READINGS,
    ),
  );
  report('time against DuckDB', await compare('A clean file', folder, clean, METERS * READINGS), 1.25);

  const german = (meter, time, kwh, step) =>
    `meter_${meter};${time.replace(/(\d+)-(\d+)-(\d+)/, '$3.$2.$1')};${kwh.toFixed(3).replace('.', ',')};${step}`;
  await writeFile(untidy, readings('meter;read_at;kwh;sequence', german, READINGS / 10));
  const ratio = await compare('Day-first dates and decimal commas', folder, untidy, (METERS * READINGS) / 10);
  console.log(`  time against DuckDB, which leaves the numbers as text: ${ratio.toFixed(2)} x, no target`);
  await withServer(folder, (client, server) => compareLookUps(client, server, clean));
}
