// Ten million readings: the load, and the queries of a working day.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { generateGrid } from '../../dist/src/demo/grid.js';
import { median, report, secondsOf } from '../measure.js';
import { assertSameRows, shapeOf, writeReadings } from './data.js';
import { openDuckDb, openOurs, openPostgres, openSpark } from './databases.js';

const DATABASES = { 'tsql-server': openOurs, DuckDB: openDuckDb, PostgreSQL: openPostgres, Spark: openSpark };
/** The slow peers get every third turn. The first turn only warms up. */
const TURNS = 10;
const isFast = (name) => name === 'tsql-server' || name === 'DuckDB';

const TEN_METERS = Array.from({ length: 10 }, (_, i) => `'F${2 * i + 3}_S${i + 5}_H${3 * i + 1}'`).join(', ');
const QUERIES = {
  'per meter': 'select consumer, count(*), sum(kwh), max(kwh) from readings group by consumer',
  'per day':
    'select extract(doy from d), total from (select cast(read_at as date) as d, sum(kwh) as total from readings group by 1) days',
  'last reading':
    'select r.consumer, kwh from readings r join (select consumer, max(read_at) as latest from readings group by consumer) l on l.consumer = r.consumer and read_at = latest',
  threshold: 'select consumer, count(*) from readings where kwh > 0.9995 group by consumer',
  window:
    'select consumer, max(step) from (select consumer, kwh - lag(kwh) over (partition by consumer order by read_at) as step from readings) steps group by consumer',
  'ten meters': `select consumer, sum(kwh) from readings where consumer in (${TEN_METERS}) group by consumer`,
  'join to the grid':
    'select c.EquipmentContainer, sum(kwh) from readings r join energyconsumer c on c.mRID = r.consumer group by 1',
};

const geometricMean = (values) =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

/** Gives each database's median. They take turns, so that a change in the machine's speed meets all. */
async function timeEach(databases, work, { turns, warmUps }) {
  const times = Object.fromEntries(Object.keys(databases).map((name) => [name, []]));
  for (let turn = 0; turn < turns; turn++) {
    for (const [name, database] of Object.entries(databases)) {
      if (!isFast(name) && turn % 3 !== 0) continue;
      let check;
      const seconds = await secondsOf(async () => void (check = await work(database, name)));
      await check?.();
      // Spark goes on compiling and collecting after its answer, which would slow whoever is next.
      if (name === 'Spark') await sleep(1500);
      if (turn >= warmUps) times[name].push(seconds);
    }
  }
  return Object.fromEntries(Object.entries(times).map(([name, own]) => [name, median(own)]));
}

export default async function benchmarkReadings(folder) {
  const [grid, readings, consumers] = ['grid.rdf', 'readings.csv', 'consumers.csv'].map((name) =>
    join(folder, name),
  );
  await writeFile(grid, generateGrid(shapeOf(25)));
  console.log(`${await writeReadings(readings, shapeOf(25))} readings, in milliseconds`);
  const [databases, medians] = [{}, {}];
  try {
    for (const [name, open] of Object.entries(DATABASES))
      databases[name] = await open({ folder, grid, readings, consumers });
    medians.load = await timeEach(databases, ({ load, settle }) => load().then(() => settle), {
      turns: 3,
      warmUps: 0,
    });
    for (const [title, sql] of Object.entries(QUERIES)) {
      const expected = (await databases.DuckDB.ask(sql))();
      const work = ({ ask }, name) =>
        ask(sql).then((rows) => () => assertSameRows(rows(), expected, `${title} in ${name}`));
      medians[title] = await timeEach(databases, work, { turns: TURNS, warmUps: 1 });
    }
  } finally {
    for (const { stop } of Object.values(databases)) await stop();
  }

  const inMilliseconds = (times) =>
    Object.fromEntries(
      Object.entries(times).map(([name, seconds]) => [name, Number((seconds * 1000).toFixed(1))]),
    );
  console.table(
    Object.fromEntries(Object.entries(medians).map(([title, times]) => [title, inMilliseconds(times)])),
  );
  for (const [name, target] of [
    ['PostgreSQL', 15],
    ['Spark', 10],
  ]) {
    const ratios = Object.values(medians).map((times) => times[name] / times['tsql-server']);
    report(`speed against ${name}, geometric mean`, geometricMean(ratios), target, 'x', 'at least');
  }
  for (const title of Object.keys(QUERIES).filter((own) => medians[own]['tsql-server'] > 0.05))
    report(`${title} against DuckDB`, medians[title]['tsql-server'] / medians[title].DuckDB, 1.2);
}
