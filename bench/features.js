import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { pythonWith } from '../scripts/python.js';
import { median, report, secondsOf, spread, startServer } from './measure.js';

const [SERIES, READINGS, RUNS] = [50_000, 500, 5];
const FIRST_RUN_SERIES = 10_000;
const [PRACMA_SERIES, ANTROPY_SERIES] = [20, 2000];
const ENTROPY = 'select meter, approx_entropy(kwh order by at) from readings group by 1 order by 1';
const SORT = 'select sum(kwh) from (select kwh from readings order by meter, at, kwh offset 1) r';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const peer = (command, ...args) => JSON.parse(execFileSync(command, args.map(String), { encoding: 'utf8' }));

/** Half-hourly consumption with a daily cycle and noise, in three decimals. */
async function generate(folder, seriesCount) {
  const server = await startServer(['--allow-path', folder]);
  const client = await server.connect();
  const [path, samplePath] = [join(folder, 'readings.parquet'), join(folder, 'sample.txt')];
  await client.query(`copy (
    select 10000000 + m::bigint as meter, timestamp '2025-01-01' + t * interval '30 min' as at,
      round((1.2 + sin(t * pi() / 24 + m)) * (hash(m, t) % 1000)::float8) / 1000 as kwh
    from generate_series(1, ${READINGS}) t, generate_series(1, ${seriesCount}) m) to '${path}'`);
  const { rows } =
    await client.query(`select array_agg(kwh order by at) as series from read_parquet('${path}')
    where meter <= 10000000 + ${ANTROPY_SERIES} group by meter order by meter`);
  writeFileSync(samplePath, rows.map(({ series }) => `${series.join(' ')}\n`).join(''));
  await client.end();
  await server.stop();
  return { path, samplePath };
}

async function longSeries() {
  const peakOf = async (length) => {
    const server = await startServer([]);
    const client = await server.connect();
    await client.query('select from pg_class limit 1');
    const seconds = await secondsOf(() =>
      client.query(`select approx_entropy(random() order by t) from generate_series(1, ${length}) t`),
    );
    await client.end();
    return { seconds, megabytes: await server.stop() };
  };
  const [short, long] = [await peakOf(READINGS), await peakOf(35_040)];
  console.log(
    `  one series of 35,040: ${long.seconds.toFixed(2)} s, peak memory ${long.megabytes.toFixed(0)} MB against ${short.megabytes.toFixed(0)} MB for one of ${READINGS}`,
  );
}

/** As for a one-off question: the table is not partitioned, and no worker has started. */
export async function benchmarkFirstRun(folder) {
  execFileSync('bash', [here('../clients/install.sh')], { stdio: 'inherit' });
  const { path, samplePath } = await generate(folder, FIRST_RUN_SERIES);
  const [ours, stored, sorts, pracma] = [[], [], [], []];
  for (let run = 0; run < 3; run++) {
    const { seconds, values } = peer('Rscript', here('pracma-entropy.R'), samplePath, PRACMA_SERIES / 2);
    pracma.push((1000 * seconds) / values.length);
    for (const [times, flags] of [
      [ours, []],
      [stored, ['--partition-by', 'readings=meter']],
    ]) {
      const server = await startServer(['--load', path, ...flags]);
      await server.compressed();
      const client = await server.connect();
      await client.query('select from pg_class limit 1');
      let rows;
      times.push(await secondsOf(async () => ({ rows } = await client.query(ENTROPY))));
      if (times === ours) sorts.push(await secondsOf(() => client.query(SORT)));
      await client.end();
      await server.stop();
      assert.equal(rows.length, FIRST_RUN_SERIES);
      values.forEach((value, i) => assert.ok(Math.abs(value - rows[i].approx_entropy) < 1e-9));
    }
  }
  console.log(
    `approx_entropy, first run: ${FIRST_RUN_SERIES} series in ${spread(ours, 's')}, one in pracma ${spread(pracma, 'ms', 0)}`,
  );
  const speedOf = (times) => median(pracma) / ((1000 * median(times)) / FIRST_RUN_SERIES);
  report('speed against pracma', speedOf(ours), 9000, 'x', 'at least');
  for (const [title, times] of [
    ['on a partitioned table, which needs no sort', stored],
    ["the engine's sort alone", sorts],
  ])
    console.log(`  ${title}, ${spread(times, 's')}: ${speedOf(times).toFixed(0)} x, no target`);
}

export default async function benchmarkFeatures(folder) {
  execFileSync('bash', [here('../clients/install.sh')], { stdio: 'inherit' });
  const python = pythonWith('antropy', ['antropy==0.2.3']);
  const { path, samplePath } = await generate(folder, SERIES);
  const load = ['--load', path];
  const partitioned = [...load, '--partition-by', 'readings=meter'];
  const setups = {
    'two workers': [[...partitioned, '--workers', '2']],
    'one worker': [[...partitioned, '--workers', '1']],
    // On two cores, one worker has the scan done beside it for nothing.
    'one worker, all on one core': [
      [...partitioned, '--workers', '1'],
      ['taskset', '--cpu-list', '0'],
    ],
    'two workers, with an exchange': [[...load, '--workers', '2']],
  };
  const sides = [];
  for (const [name, setup] of Object.entries(setups)) {
    const server = await startServer(...setup);
    await server.compressed();
    sides.push({ name, server, client: await server.connect(), times: [] });
  }
  const [pracma, antropy] = [[], []];
  for (let run = 0; run < RUNS; run++) {
    const peers = [
      peer('Rscript', here('pracma-entropy.R'), samplePath, PRACMA_SERIES),
      peer(python, here('antropy-entropy.py'), samplePath, 2),
    ];
    pracma.push((1000 * peers[0].seconds) / PRACMA_SERIES);
    antropy.push((1000 * peers[1].seconds) / ANTROPY_SERIES);
    for (const { client, times } of sides) {
      let rows;
      times.push(await secondsOf(async () => ({ rows } = await client.query(ENTROPY))));
      assert.equal(rows.length, SERIES);
      for (const { values } of peers)
        values.forEach((value, i) => assert.ok(Math.abs(value - rows[i].approx_entropy) < 1e-9));
    }
  }
  console.log(`approx_entropy: ${SERIES} series of ${READINGS} readings, median of ${RUNS}`);
  for (const { name, server, client, times } of sides) {
    await client.end();
    console.log(`  ${name}: ${spread(times, 's')}, peak memory ${(await server.stop()).toFixed(0)} MB`);
  }
  const [two, one, oneCore, exchanged] = sides.map(({ times }) => (1000 * median(times)) / SERIES);
  console.log(
    `  per series: ours ${two.toFixed(3)} ms, pracma ${spread(pracma, 'ms', 0)}, antropy on two cores ${spread(antropy, 'ms')}`,
  );
  report('speed against pracma', median(pracma) / two, 2000, 'x', 'at least');
  report('the same with an exchange', median(pracma) / exchanged, 2000, 'x', 'at least');
  report('speed against antropy', median(antropy) / two, 1, 'x', 'at least');
  report('two workers against one', one / two, 1.7, 'x', 'at least');
  report('two workers and cores against one', oneCore / two, 1.7, 'x', 'at least');
  await longSeries();
}
