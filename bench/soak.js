// 200 clients of every kind for ten minutes, while the table is refreshed. It reads the server's use of the machine from /proc.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { writeDemo } from '../dist/src/demo/demo.js';
import { seededRandom } from '../dist/src/random.js';
import { median, report, secondsOf, startServer } from './measure.js';
import { KINDS, readingsCsv } from './soak-clients.js';

const CLIENTS = 200;
const SECONDS = Number(process.env.SOAK_SECONDS ?? 600);
const PAUSE_MILLISECONDS_MAX = 6000;
/** Longer than the server keeps a replaced table. */
const SETTLE_MILLISECONDS = 15_000;

const SCRIPTS = {
  'js_slope.js': 'export default (x) => (x.at(-1) - x[0]) / (x.length - 1);',
  'r_slope.R': 'r_slope <- function(d) mean(diff(d[[1]]))',
  'stall.sh': '#!/bin/sh\nsleep 1000\n',
};

function usageOf(pid) {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  const children = readdirSync(`/proc/${pid}/task`).map((task) =>
    readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8'),
  );
  return {
    megabytes: Math.round((Number(/VmRSS:\s+(\d+)/.exec(status)[1]) * 1024) / 1e6),
    handles: readdirSync(`/proc/${pid}/fd`).length,
    children: children.join(' ').split(' ').filter(Boolean).length,
  };
}

/** Gives how often each action ran. */
async function crowd(server, refresh, seconds, faults) {
  const [deadline, counts] = [Date.now() + seconds * 1000, {}];
  const attempt = async (name, action) => {
    counts[name] = (counts[name] ?? 0) + 1;
    await action().catch((error) => faults.push(`${name}: ${error.message}`));
  };
  const visit = async (number) => {
    const random = seededRandom(number + 1);
    const pick = (count) => Math.floor(random() * count);
    let client;
    while (await sleep(pick(PAUSE_MILLISECONDS_MAX)).then(() => Date.now() < deadline)) {
      client ??= await KINDS[number % KINDS.length](server, pick);
      const names = Object.keys(client.actions);
      const name = names[pick(names.length)];
      await attempt(name, client.actions[name]);
      if (name === 'vanish') client = undefined;
    }
    await client?.end();
  };
  const refreshing = async () => {
    while (await sleep(3000).then(() => Date.now() < deadline)) await attempt('refresh', refresh);
  };
  await Promise.all([refreshing(), ...Array.from({ length: CLIENTS }, (_, number) => visit(number))]);
  await sleep(SETTLE_MILLISECONDS);
  return counts;
}

async function besideHeavyQuery(server) {
  const [short, heavy] = [await server.connect(), await server.connect()];
  const times = async () => {
    const own = [];
    for (let i = 0; i < 300; i++)
      own.push(
        1000 * (await secondsOf(() => short.query(`select sum(kwh) from readings where meter = ${i % 100}`))),
      );
    return own;
  };
  const alone = await times();
  const running = heavy
    .query('select max(a.kwh * b.kwh + c.kwh) from readings a, readings b, readings c')
    .catch((error) => error.code);
  const beside = await times();
  await short.query('select pg_cancel_backend($1)', [heavy.processID]);
  assert.equal(await running, '57014');
  await Promise.all([short.end(), heavy.end()]);
  const text = (own) => `${median(own).toFixed(1)} ms (the slowest ${Math.max(...own).toFixed(0)} ms)`;
  console.log(`  a look-up alone ${text(alone)}, beside a heavy query ${text(beside)}`);
  report('time beside it', median(beside) / median(alone), 10);
}

export default async function soak(folder) {
  execFileSync(
    'bash',
    [fileURLToPath(new URL('../scripts/install-packages.sh', import.meta.url)), 'r-base-core'],
    { stdio: 'inherit' },
  );
  const scripts = join(folder, 'scripts');
  mkdirSync(scripts);
  for (const [name, text] of Object.entries(SCRIPTS))
    writeFileSync(join(scripts, name), text, { mode: 0o755 });
  const [grid, path] = await writeDemo(folder);
  writeFileSync(path, readingsCsv(0));
  const server = await startServer(['--load', grid, '--load', path, '--scripts', scripts]);
  try {
    const admin = await server.connect();
    let edition = 0;
    const refresh = async () => {
      writeFileSync(`${path}.new`, readingsCsv(++edition));
      renameSync(`${path}.new`, path);
      await admin.query('refresh table readings');
      assert.deepEqual((await admin.query('select distinct edition::int from readings')).rows, [{ edition }]);
    };
    const faults = [];
    // The level is taken once pools, caches and compiled code have filled.
    await crowd(server, refresh, SECONDS / 10, faults);
    const before = usageOf(server.pid);
    const counts = await crowd(server, refresh, SECONDS, faults);
    const after = usageOf(server.pid);
    console.log(`${CLIENTS} clients for ${SECONDS} s:`, counts, '\n  before', before, '\n  after', after);
    for (const fault of [...new Set(faults)].slice(0, 10)) console.log(`  ${fault}`);
    const left = await admin.query(
      "select (select count(*)::int - 1 from pg_stat_activity) + (select count(*)::int - 1 from tsql.statements where state in ('running', 'waiting')) as n",
    );
    report('wrong answers and unexpected errors', faults.length, 0, '');
    report('errors in the log', server.log().split('"level":"error"').length - 1, 0, '');
    report('sessions and statements that are left', left.rows[0].n, 0, '');
    report('memory against the level before', after.megabytes / before.megabytes, 1.2);
    report('more file handles', after.handles - before.handles, 0, '');
    report('more child processes', after.children - before.children, 0, '');
    await admin.end();
    await besideHeavyQuery(server);
  } finally {
    await server.stop();
  }
}
