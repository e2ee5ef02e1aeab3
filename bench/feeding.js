// A table that gets a file a day, against the same files loaded at once. FEEDING_FILES sets the larger number of files.
import assert from 'node:assert/strict';
import { linkSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { firstAnswer, median, report, secondsOf, spread, startServer } from './measure.js';

const [METERS, DAYS, RUNS] = [1000, 200, 5];
const MANY_DAYS = Number(process.env.FEEDING_FILES ?? 2000);
const ROWS_PER_DAY = METERS * 96;
const QUERIES = {
  'sum per meter': 'select meter, round(sum(kwh)::numeric, 3) from $t group by 1 order by 1',
  'sum per day':
    "select date_trunc('day', read_at), round(sum(kwh)::numeric, 3) from $t group by 1 order by 1",
  'over a threshold': 'select count(*) from $t where kwh > 1.9',
  "one meter's week":
    "select read_at, kwh from $t where meter = 'meter_7' and read_at >= '2024-07-01' and read_at < '2024-07-08' order by 1",
  'a feature per meter': 'select meter, peak_count(kwh order by read_at) from $t group by 1 order by 1',
};

const NAMES = Array.from({ length: METERS }, (_, meter) => `meter_${meter},`);
const VALUES = Array.from({ length: 2003 }, (_, units) => `,${units / 1000}\n`);

const nameOf = (day) => `${new Date(Date.UTC(2024, 0, 1 + day)).toISOString().slice(0, 10)}.csv`;

function writeDay(folder, day, name = nameOf(day), offset = 0) {
  const lines = ['meter,read_at,kwh\n'];
  for (let step = 96 * day; step < 96 * (day + 1); step++) {
    const time = new Date(Date.UTC(2024, 0, 1, 0, 15 * step)).toISOString().slice(0, 19).replace('T', ' ');
    let text = '';
    for (let meter = 0; meter < METERS; meter++)
      text += NAMES[meter] + time + VALUES[(meter * 31 + step * 17 + offset) % VALUES.length];
    lines.push(text);
  }
  writeFileSync(join(folder, name), lines.join(''));
}

const create = (name, folder) =>
  `create table ${name} using csv options (path '${folder}', key 'meter,read_at') partitioned by (meter)`;

async function withServer(flags, work) {
  const server = await startServer(['--lazy-catalogs', ...flags]);
  const client = await server.connect();
  try {
    return await work((text) => client.query({ text, rowMode: 'array' }).then(({ rows }) => rows));
  } finally {
    await client.end();
    await server.stop();
  }
}

/** Each comes after a pause, as a day's file does. */
async function timeNewFiles(ask, folder, firstDay) {
  const times = [];
  for (let day = firstDay; day < firstDay + RUNS; day++) {
    writeDay(folder, day);
    await sleep(1000);
    times.push(await secondsOf(() => ask('refresh table t')));
  }
  assert.equal(Number((await ask('select count(*) from t'))[0][0]), (firstDay + RUNS) * ROWS_PER_DAY);
  return times;
}

async function compareQueries(ask, title) {
  console.log(title);
  for (const [name, sql] of Object.entries(QUERIES)) {
    const [times, answers] = [{ fed: [], t: [] }, {}];
    for (let run = 0; run < (name.startsWith('one') ? 101 : 9); run++)
      for (const table of ['fed', 't'])
        times[table].push(
          1000 * (await secondsOf(async () => (answers[table] = await ask(sql.replace('$t', table))))),
        );
    assert.deepEqual(answers.fed, answers.t);
    const label = `${name}, ${median(times.fed).toFixed(1)} ms against ${median(times.t).toFixed(1)} ms`;
    report(label, median(times.fed) / median(times.t), 1.2);
  }
}

export default async function benchmarkFeeding(root) {
  const [folder, fed, data] = ['files', 'fed', 'data'].map((name) => join(root, name));
  for (const path of [folder, fed]) mkdirSync(path);
  for (let day = 0; day < DAYS; day++) writeDay(folder, day);
  const [plain, kept] = [
    ['--allow-path', root],
    ['--allow-path', root, '--data-dir', data],
  ];

  const loads = [[], []];
  for (let run = 0; run < 3; run++) {
    rmSync(data, { recursive: true, force: true });
    for (const [i, flags] of [plain, kept].entries())
      loads[i].push(await withServer(flags, (ask) => secondsOf(() => ask(create('t', folder)))));
  }
  const firstLoad = median(loads[1]);
  console.log(
    `${DAYS} files of ${ROWS_PER_DAY} rows with a key: first load ${spread(loads[1], 's')}, without --data-dir ${spread(loads[0], 's')}`,
  );
  report('first load against that without --data-dir', firstLoad / median(loads[0]), 1.5);

  const starts = [[], []];
  for (let run = 0; run < RUNS; run++) {
    starts[0].push(
      (await firstAnswer(['--data-dir', join(root, 'empty')], 'select count(*) from generate_series(1, 2)'))
        .seconds,
    );
    const { rows, seconds } = await firstAnswer(kept, 'select count(*), count(kwh) from t');
    assert.deepEqual(rows[0].map(Number), [DAYS * ROWS_PER_DAY, DAYS * ROWS_PER_DAY]);
    starts[1].push(seconds);
  }
  console.log(
    `Restart to the first full count ${spread(starts[1], 's')}, an empty server ${spread(starts[0], 's')}`,
  );
  report('the difference against the first load', (median(starts[1]) - median(starts[0])) / firstLoad, 0.05);

  const oneMore = await withServer(kept, async (ask) => {
    const feeding = await secondsOf(async () => {
      for (let day = 0; day < DAYS; day++) {
        linkSync(join(folder, nameOf(day)), join(fed, nameOf(day)));
        await ask(day === 0 ? create('fed', fed) : 'refresh table fed');
      }
    });
    const segmentCount = () => readdirSync(join(data, 'segments')).length - 1;
    console.log(
      `Fed file by file without a pause in ${feeding.toFixed(1)} s, which leaves ${segmentCount()} segments`,
    );
    const merging = await secondsOf(async () => {
      while (segmentCount() > 1) await sleep(100);
    });
    await compareQueries(
      ask,
      `Against the table loaded at once, when merges have ended after ${merging.toFixed(0)} s`,
    );

    const times = await timeNewFiles(ask, folder, DAYS);
    console.log(`One more file ${spread(times, 's', 3)}`);
    report('against the first load', median(times) / firstLoad, 0.05);
    writeDay(folder, 100, nameOf(100).replace('.csv', '-corrected.csv'), 1);
    const correction = await secondsOf(() => ask('refresh table t'));
    console.log(
      `  a correction of one day: ${correction.toFixed(3)} s, ${(correction / firstLoad).toFixed(2)} x, no target`,
    );
    return median(times);
  });

  rmSync(data, { recursive: true });
  rmSync(join(folder, nameOf(100).replace('.csv', '-corrected.csv')));
  for (let day = DAYS + RUNS; day < MANY_DAYS; day++) writeDay(folder, day);
  await withServer(kept, async (ask) => {
    const load = await secondsOf(() => ask(create('t', folder)));
    const times = await timeNewFiles(ask, folder, Math.max(MANY_DAYS, DAYS + RUNS));
    console.log(
      `${MANY_DAYS} files: first load ${load.toFixed(0)} s, one more file ${spread(times, 's', 3)}`,
    );
    report(`against one more of ${DAYS}`, median(times) / oneMore, 2);
  });
}
