// What a row policy on the partition key costs a look-up, against a role without one.
import assert from 'node:assert/strict';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { median, report, secondsOf } from './measure.js';
import { writeReadings } from './peers/data.js';
import { openOurs } from './peers/databases.js';
import { timeLookUps } from './peers/look-ups.js';

const [METERS, SEEN] = [10_000, 1000];

/** Each lets through the meters that are asked for, and hides most others. */
const POLICIES = {
  'a subquery of a table of meters': 'meter in (select meter from meters where town = current_user)',
  'a condition on the name': `substr(meter, 7)::int < ${SEEN}`,
};

export default async function benchmarkPolicies(folder) {
  mkdirSync(join(folder, 'inbox'));
  const path = join(folder, 'inbox', 'readings.csv');
  console.log(
    `${await writeReadings(path, METERS)} readings of ${METERS} meters, of which a policy shows ${SEEN}`,
  );
  const { client: admin, connection, stop } = await openOurs(path);
  await admin.query(`create role plain login bypassrls; create role town login;
    create table meters as select distinct meter, case when substr(meter, 7)::int < ${SEEN} then 'town' end as town from readings;
    grant select on readings, meters to plain, town; alter table readings enable row level security`);
  const clients = ['town', 'plain'].map((user) => new pg.Client({ ...connection, user }));
  try {
    for (const client of clients) await client.connect();
    for (const [title, condition] of Object.entries(POLICIES)) {
      await admin.query(
        `drop policy if exists p on readings; create policy p on readings using (${condition})`,
      );
      const { rows } = await clients[0].query('select count(distinct meter)::int as n from readings');
      assert.equal(rows[0].n, SEEN);
      console.log(`With ${title}`);
      for (const name of ["One meter's day", 'Ten meters, grouped']) {
        const [fenced, plain] = await timeLookUps(name, clients, [SEEN, SEEN]);
        report(
          `${name}, prepared, ${fenced.toFixed(2)} ms against ${plain.toFixed(2)} ms`,
          fenced / plain,
          1.2,
        );
      }
      const [fenced, plain] = await timeLookUps("One meter's day", clients, [SEEN, SEEN], 20, false);
      report(
        `One meter's day, not prepared, ${fenced.toFixed(2)} ms against ${plain.toFixed(2)} ms`,
        fenced / plain,
        1.2,
      );
      const times = clients.map(() => []);
      for (let turn = 0; turn < 7; turn++)
        for (const [i, client] of clients.entries())
          times[i].push(
            1000 * (await secondsOf(() => client.query('select count(*) from readings where kwh > 1'))),
          );
      const [scan, whole] = times.map(median);
      console.log(`  A scan, ${scan.toFixed(0)} ms against ${whole.toFixed(0)} ms, no target`);
    }
  } finally {
    for (const client of clients) await client.end();
    await stop();
  }
}
