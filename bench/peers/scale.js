// The server against itself with a tenth of the data, from start to a first answer over all of it.
import assert from 'node:assert/strict';
import { rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { generate } from '../cim-load.js';
import { firstAnswer, median, report, spread } from '../measure.js';
import { shapeOf, writeReadings } from './data.js';

const RUNS = 3;

async function compare(noun, sql, make) {
  const sizes = [];
  for (const scale of [1, 10]) {
    const { path, count } = await make(scale);
    const runs = [];
    for (let run = 0; run < RUNS; run++) runs.push(await firstAnswer(['--load', path], sql));
    for (const { rows } of runs) assert.equal(Number(rows[0][0]), count);
    const [seconds, megabytes] = ['seconds', 'megabytes'].map((figure) => runs.map((run) => run[figure]));
    console.log(
      `${count} ${noun} in ${(statSync(path).size / 1e6).toFixed(0)} MB: ${spread(seconds, 's')}, peak memory ${spread(megabytes, 'MB', 0)}`,
    );
    sizes.push([median(seconds), median(megabytes)]);
    rmSync(path);
  }
  ['time', 'memory'].forEach((figure, i) =>
    report(`${figure} against a tenth`, sizes[1][i] / sizes[0][i], 12),
  );
}

export default async function benchmarkScale(folder) {
  await compare(
    'readings',
    'select sum(n) from (select count(*) as n, max(kwh) from readings group by consumer) meters',
    async (scale) => {
      const path = join(folder, 'readings.csv');
      return { path, count: await writeReadings(path, shapeOf(25 * scale)) };
    },
  );
  await compare('objects', 'select count(distinct mRID) from elements', async (scale) => {
    // A tenth of a gigabyte is 1.2 times the generator's unit.
    const { paths, objects } = await generate(folder, scale * 1.2);
    return { path: paths[0], count: objects };
  });
}
