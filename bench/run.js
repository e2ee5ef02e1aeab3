// Usage: npm run bench [-- NAME...], or npm run bench -- --peers. Run it on an otherwise idle machine.
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';

const USUAL = [
  'cim-load',
  'topology',
  'kept-model',
  'csv-load',
  'results',
  'policies',
  'writes',
  'expressions',
  'hive',
  'features',
  'spark',
];
const PEERS = [
  'peers/model',
  'peers/readings',
  'peers/inserts',
  'results',
  'peers/entropy',
  'peers/start',
  'peers/scale',
];
const ALL = new Set([...USUAL, ...PEERS, 'feeding', 'soak']);

const chosen = process.argv.slice(2).flatMap((name) => (name === '--peers' ? PEERS : name));
if (!chosen.every((name) => ALL.has(name))) throw new Error(`the benchmarks are: ${[...ALL].join(', ')}`);
console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}`);
for (const name of chosen.length > 0 ? chosen : USUAL) {
  const folder = mkdtempSync(join(tmpdir(), 'tsql-bench-'));
  try {
    await (await import(`./${name}.js`)).default(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
