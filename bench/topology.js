import assert from 'node:assert/strict';
import { generate } from './cim-load.js';
import { median, report, spread, startServer } from './measure.js';

const RUNS = 11;
/** Makes just over a million objects. */
const SCALE = 4;
const QUERIES = {
  'whole-grid trace': "select count(*) from cim_trace('infeed', 'downstream')",
  cim_supply: 'select count(*) from cim_supply',
  'what-if': "select count(*) from cim_supply(open => 'F1_breaker') where not energized",
};

async function load({ paths }, hasTopology) {
  const server = await startServer(['--load', paths[0], ...(hasTopology ? ['--topology'] : [])]);
  const queries = {};
  if (hasTopology) {
    const client = await server.connect();
    const { rows } = await client.query(
      'select count(distinct island)::int as islands, (select count(*)::int from edges) as edges from topology',
    );
    assert.ok(rows[0].islands === 1 && rows[0].edges > 100_000);
    for (const [name, sql] of Object.entries(QUERIES)) {
      const started = performance.now();
      await client.query(sql);
      queries[name] = performance.now() - started;
    }
    await client.end();
  }
  await server.stop();
  return { seconds: server.seconds, queries };
}

export default async function benchmarkTopology(folder) {
  const model = await generate(folder, SCALE);
  const [plain, full] = [[], []];
  for (let run = 0; run < RUNS; run++) {
    plain.push(await load(model, false));
    full.push(await load(model, true));
  }
  const [without, withIt] = [plain, full].map((runs) => runs.map(({ seconds }) => seconds));
  console.log(`Topology and edges: ${model.objects} objects, median of ${RUNS}`);
  console.log(`  start to ready ${spread(without, 's')}, with --topology ${spread(withIt, 's')}`);
  for (const name of Object.keys(QUERIES))
    console.log(
      `  ${name}: ${spread(
        full.map(({ queries }) => queries[name]),
        'ms',
        0,
      )}`,
    );
  // Each run is held to the one just before it, since the machine's speed drifts.
  report('time against a plain load', median(withIt.map((seconds, run) => seconds / without[run])), 1.3);
}
