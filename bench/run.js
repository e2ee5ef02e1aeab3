// Usage: npm run bench [-- NAME...]. Run it on an otherwise idle machine.
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';

const BENCHMARKS = ['cim-load', 'topology', 'csv-load', 'results', 'hive', 'features', 'spark'];

const chosen = process.argv.length > 2 ? process.argv.slice(2) : BENCHMARKS;
if (!chosen.every((name) => BENCHMARKS.includes(name)))
  throw new Error(`the benchmarks are: ${BENCHMARKS.join(', ')}`);
console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}`);
for (const name of chosen) {
  const folder = mkdtempSync(join(tmpdir(), 'tsql-bench-'));
  try {
    await (await import(`./${name}.js`)).default(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
