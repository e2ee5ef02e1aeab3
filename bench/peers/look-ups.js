// Prepared queries of single meters, alone and from many clients while files come in.
import assert from 'node:assert/strict';
import { chmodSync, copyFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { median, report } from '../measure.js';
import { READINGS, drawing, kwhOf, meterName, timeText, writeReadings } from './data.js';

const AS_TEXT = { getTypeParser: () => (text) => text };
const DAY = 96;
const [CLIENTS, SECONDS] = [16, 20];

function totalOf(meter, first, end) {
  let total = 0;
  for (let reading = first; reading < end; reading++) total += kwhOf(meter, reading);
  return total;
}

const isNear = (text, number) => Math.abs(Number(text) - number) < 1e-9 * number;

/** Each draws its meters, and gives the values of its parameters and a test of its rows. */
export const LOOK_UPS = {
  "One meter's day": {
    text: 'select read_at, kwh from readings where meter = $1 and read_at >= $2 and read_at < $3 order by read_at',
    ask(draw) {
      const [meter, first] = [draw(), (draw() % 10) * DAY];
      const isRight = (rows) =>
        rows.length === DAY &&
        rows[0][0] === timeText(first) &&
        rows.every(([, kwh], i) => Number(kwh) === kwhOf(meter, first + i));
      return [[meterName(meter), timeText(first), timeText(first + DAY)], isRight];
    },
  },
  'Ten meters, grouped': {
    text: 'select meter, sum(kwh) from readings where meter = any($1) group by meter',
    ask(draw) {
      const meters = [...new Set(Array.from({ length: 10 }, draw))];
      const isRight = (rows) =>
        rows.length === meters.length &&
        rows.every(([name, total]) => isNear(total, totalOf(Number(name.slice(6)), 0, READINGS)));
      return [[meters.map(meterName)], isRight];
    },
  },
  "A meter's sums per day": {
    text: "select date_trunc('day', read_at), sum(kwh) from readings where meter = $1 group by 1 order by 1",
    ask(draw) {
      const meter = draw();
      return [
        [meterName(meter)],
        (rows) =>
          rows.length > 10 &&
          rows[9][0] === timeText(9 * DAY) &&
          isNear(rows[9][1], totalOf(meter, 9 * DAY, 10 * DAY)),
      ];
    },
  },
};

/** Gives its milliseconds. */
async function lookUp(client, name, draw, isPrepared = true) {
  const { text, ask } = LOOK_UPS[name];
  const [values, isRight] = ask(draw);
  const started = performance.now();
  const { rows } = await client.query({
    name: isPrepared ? name : undefined,
    text,
    values,
    rowMode: 'array',
    types: AS_TEXT,
  });
  const milliseconds = performance.now() - started;
  assert.ok(isRight(rows), `${name}: a wrong answer for ${values}`);
  return milliseconds;
}

/** The clients take turns. Gives the median for each. `meterCounts` has the number of meters that each can ask for. */
export async function timeLookUps(name, clients, meterCounts, turns = 20, isPrepared = true) {
  const [times, draws] = [clients.map(() => []), meterCounts.map(drawing)];
  for (let turn = 0; turn < turns; turn++)
    for (const [i, client] of clients.entries())
      for (let n = 0; n < 100; n++) times[i].push(await lookUp(client, name, draws[i], isPrepared));
  return times.map(median);
}

export async function compareLookUps(ours, postgres, meters) {
  for (const [name, target] of [
    ["One meter's day", 4],
    ['Ten meters, grouped', 1],
  ]) {
    const times = await timeLookUps(name, [ours.client, postgres.client], [meters, meters]);
    console.log(`${name}: ${times[0].toFixed(2)} ms, PostgreSQL ${times[1].toFixed(2)} ms`);
    report('time against PostgreSQL', times[0] / times[1], target);
  }
}

/** Gives the look-ups of a second, while `feed` is called with a file each second. */
async function crowd({ connection }, meters, files, feed) {
  const clients = Array.from({ length: CLIENTS }, () => new pg.Client(connection));
  for (const client of clients) await client.connect();
  const [draw, started, times] = [drawing(meters), performance.now(), []];
  let isFed = false;
  const asking = clients.map(async (client) => {
    while (!isFed)
      for (const name of ["One meter's day", "A meter's sums per day"])
        times.push(await lookUp(client, name, draw));
    await client.end();
  });
  const feeding = async () => {
    for (const [i, file] of files.entries()) await Promise.all([sleep(1000), feed(file, i)]);
  };
  await Promise.all([feeding().finally(() => (isFed = true)), ...asking]);
  const slowest = times.sort((a, b) => a - b)[Math.floor(times.length * 0.99)];
  return { rate: (1000 * times.length) / (performance.now() - started), slowest };
}

/** Each file has an hour of all meters. `inbox` is the folder of our table. */
export async function compareCrowds(ours, postgres, meters, folder, inbox) {
  const files = Array.from({ length: SECONDS }, (_, i) => join(folder, `hour-${i}.csv`));
  for (const [i, file] of files.entries()) {
    await writeReadings(file, meters, [READINGS + 4 * i, READINGS + 4 * i + 4]);
    chmodSync(file, 0o644);
  }
  const theirs = await crowd(postgres, meters, files, (file) =>
    postgres.client.query(`copy readings from '${file}' csv header`),
  );
  const own = await crowd(ours, meters, files, (file, i) => {
    copyFileSync(file, `${file}.copy`);
    renameSync(`${file}.copy`, join(inbox, `update-${i}.csv`));
    return ours.client.query('refresh table readings');
  });
  for (const { client } of [ours, postgres])
    assert.equal(
      Number((await client.query('select count(*) from readings')).rows[0].count),
      meters * (READINGS + 4 * SECONDS),
    );
  const shown = ({ rate, slowest }) => `${rate.toFixed(0)} a second, 99% within ${slowest.toFixed(0)} ms`;
  console.log(`${CLIENTS} clients beside a refresh: ${shown(own)}; PostgreSQL ${shown(theirs)}`);
  report('throughput against PostgreSQL', own.rate / theirs.rate, 0.5, 'x', 'at least');
}
