import assert from 'node:assert/strict';
import { existsSync, readFileSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { unzipSync } from 'fflate';
import { generateGrid } from '../dist/src/demo/grid.js';
import { median, report, runPeer, spread, startServer } from './measure.js';

const REAL_GRID = fileURLToPath(new URL('../../shared/cim/samples/cgmes2-realgrid', import.meta.url));
const REAL_GRID_OBJECTS = 149_162;
/** Makes a generated model of about RealGrid's 86.5 MB. */
const FEEDERS = 36;

export const REAL_GRID_SKIPPED =
  "RealGrid: skipped. Set REALGRID_ZIP to ENTSO-E's CGMES_v2.4.15_RealGridTestConfiguration_v2.zip.";

export function unpackRealGrid(folder) {
  const archive =
    process.env.REALGRID_ZIP ??
    (existsSync(REAL_GRID) ? join(REAL_GRID, readdirSync(REAL_GRID)[0]) : undefined);
  if (!archive) return undefined;
  const paths = Object.entries(unzipSync(readFileSync(archive))).map(([name, bytes]) => {
    writeFileSync(join(folder, name), bytes);
    return join(folder, name);
  });
  return { name: 'RealGrid', archive, paths, objects: REAL_GRID_OBJECTS };
}

export async function generate(folder, scale) {
  const model = { name: `generated x${scale}`, paths: [join(folder, `generated-${scale}.rdf`)], objects: 0 };
  function* counted(pieces) {
    for (const piece of pieces) {
      model.objects += piece.split(' rdf:ID=').length - 1;
      yield piece;
    }
  }
  await writeFile(
    model.paths[0],
    counted(
      generateGrid({
        seed: 1,
        feeders: Math.round(FEEDERS * scale),
        stationsPerFeeder: 20,
        housesPerStation: 30,
      }),
    ),
  );
  return model;
}

async function load({ paths, objects }) {
  const server = await startServer(paths.flatMap((path) => ['--load', path]));
  const client = await server.connect();
  const { rows } = await client.query('select count(*)::int as objects from elements');
  await client.end();
  const megabytes = await server.stop();
  assert.equal(rows[0].objects, objects);
  return { seconds: server.seconds, megabytes };
}

/** Alternates the two, so that a change in the machine's speed meets both. */
async function compare(model, runs) {
  const [ours, peak, saxes] = [[], [], []];
  for (let run = 0; run < runs; run++) {
    const { seconds, megabytes } = await load(model);
    ours.push(seconds);
    peak.push(megabytes);
    saxes.push((await runPeer('saxes-pass.js', model.paths)).seconds);
  }
  const size = model.paths.reduce((sum, path) => sum + statSync(path).size, 0) / 1e6;
  console.log(`${model.name}: ${size.toFixed(1)} MB, ${model.objects} objects, median of ${runs}`);
  console.log(
    `  start to ready ${spread(ours, 's')}, peak memory ${spread(peak, 'MB', 0)}, saxes ${spread(saxes, 's')}`,
  );
  return { seconds: median(ours), megabytes: Math.max(...peak), saxes: median(saxes) };
}

export default async function benchmarkCimLoad(folder) {
  const realGrid = unpackRealGrid(folder);
  const real = realGrid && (await compare(realGrid, 9));
  if (real) {
    report('time against saxes', real.seconds / real.saxes, 1);
    report('peak memory', real.megabytes, 600, 'MB');
  } else {
    console.log(REAL_GRID_SKIPPED);
  }
  const small = await compare(await generate(folder, 1), 3);
  const large = await compare(await generate(folder, 10), 3);
  report('time against generated x1', large.seconds / small.seconds, 12);
  if (real) report('time against RealGrid', large.seconds / real.seconds, 12);
}
