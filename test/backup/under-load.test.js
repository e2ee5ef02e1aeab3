import { cpSync, openSync, closeSync, readSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { backUp, newPath, restored } from '../support/backups.js';
import { TEST_ROOT, folderOf } from '../support/files.js';
import { serve, startServer } from '../support/server.js';

const BACKUP_COUNT = Number(process.env.BACKUP_COUNT ?? 20);
/** More than a block of the engine, so these rows go into the file and only their addresses into the log. */
const BULK_ROWS = 130_000;
const [FILE_ROWS, PAD_CHARACTERS] = [50, 3_000_000];

const sumUpTo = (n) => (n * (n + 1)) / 2;

/**
 * Each writer commits the steps 1, 2, 3 and so on. `read` gives the step that a server is at and what its tables hold,
 * and `expected` what they hold after that step.
 */
const writersOn = (inbox) => ({
  transfers: {
    setUp: `create table accounts (id int primary key, balance int); insert into accounts values (1, 0), (2, 0);
            create table transfers (id serial primary key, step int)`,
    write: (client, step) =>
      client.query(`update accounts set balance = balance - ${step} where id = 1; insert into transfers (step) values (${step});
                    update accounts set balance = balance + ${step} where id = 2`),
    read: `select count(*), coalesce(sum(step), 0), (select balance from accounts where id = 1),
           (select balance from accounts where id = 2), (nextval('transfers_id_seq') > coalesce(max(id), 0))::int from transfers`,
    expected: (step) => [step, sumUpTo(step), 0 - sumUpTo(step), sumUpTo(step), 1],
  },
  // It fills the log, which brings a checkpoint unless another transaction is open.
  pads: {
    isAlone: true,
    setUp: `create table pads as select 0 as step, repeat('0', ${PAD_CHARACTERS}) as pad`,
    write: (client, step) =>
      client.query(
        `delete from pads; insert into pads values (${step}, repeat('${step % 10}', ${PAD_CHARACTERS}))`,
      ),
    read: `select max(step), count(*), min((pad = repeat((step % 10)::text, ${PAD_CHARACTERS}))::int) from pads`,
    expected: (step) => [step, 1, 1],
  },
  // Each step frees the blocks of the last, for the engine to use again.
  bulk: {
    setUp: `create table bulk as select 0 as step, n::bigint as n from generate_series(1, ${BULK_ROWS}) n`,
    write: (client, step) =>
      client.query(`drop table bulk;
        create table bulk as select ${step} as step, n::bigint + ${step} as n from generate_series(1, ${BULK_ROWS}) n`),
    read: 'select max(step), count(*), sum(n) from bulk',
    expected: (step) => [step, BULK_ROWS, sumUpTo(BULK_ROWS) + step * BULK_ROWS],
  },
  // Each step's row is seen only through that step's role, grant and policy.
  rights: {
    user: 'clerk',
    setUp: `create role clerk login; create table shifts as select 0 as step; alter table shifts enable row level security;
            create role team_0 role clerk; grant select on shifts to team_0; create policy p on shifts to team_0 using (step = 0)`,
    write: (client, step) =>
      client.query(`create role team_${step} role clerk; grant select on shifts to team_${step}; insert into shifts values (${step});
        alter policy p on shifts to team_${step} using (step = ${step}); drop owned by team_${step - 1}; drop role team_${step - 1}`),
    read: `select step, pg_has_role('team_' || step, 'member')::int, pg_has_role('team_' || step - 1, 'member')::int, count(*) over ()
           from shifts`,
    expected: (step) => [step, 1, 0, 1],
  },
  // A refresh commits with a row of a user's table. Merges delete the segments behind it.
  deliveries: {
    setUp: `create table readings using csv options (path '${inbox}', keep_removed 'true'); create table refreshes (step int)`,
    async write(client, step) {
      writeFileSync(join(inbox, 'next.part'), `step,kwh\n${`${step},2\n`.repeat(FILE_ROWS)}`);
      renameSync(join(inbox, 'next.part'), join(inbox, `${step}.csv`));
      await client.query(`begin; refresh table readings; insert into refreshes values (${step}); commit`);
    },
    read: 'select (select count(*) from refreshes), count(*), sum(step) from readings',
    expected: (step) => [step, 1 + step * FILE_ROWS, sumUpTo(step) * FILE_ROWS],
  },
});

/** The engine counts them in the two headers of its file. */
function checkpointCount(dataDir) {
  const [file, headers] = [openSync(join(dataDir, 'tables.duckdb')), Buffer.alloc(3 * 4096)];
  readSync(file, headers);
  closeSync(file);
  return Math.max(...[1, 2].map((i) => Number(headers.readBigUInt64LE(i * 4096 + 8))));
}

test('20 backups, taken during writes and refreshes, each restore to a state that had been committed', async () => {
  const [dataDir, target, inbox] = [folderOf(), newPath(), folderOf({ '0.csv': 'step,kwh\n0,2\n' })];
  const server = await serve(['--data-dir', dataDir, '--allow-path', TEST_ROOT]);
  const writers = Object.entries(writersOn(inbox));
  for (const [, { setUp }] of writers) await server.query(setUp);

  const acknowledged = Object.fromEntries(writers.map(([name]) => [name, 0]));
  const segmentsSeen = new Set();
  let isWriting = true;
  const clients = Object.fromEntries(
    await Promise.all(writers.map(async ([name]) => [name, await server.connect()])),
  );
  const step = async ([name, { write }]) => {
    await write(clients[name], acknowledged[name] + 1);
    acknowledged[name]++;
  };
  const writeAll = async () => {
    while (isWriting) {
      await Promise.all(writers.filter(([, { isAlone }]) => !isAlone).map(step));
      for (const writer of writers.filter(([, { isAlone }]) => isAlone)) await step(writer);
      for (const file of readdirSync(join(dataDir, 'segments'))) segmentsSeen.add(file);
      // The backups need their share of the cores.
      await sleep(200);
    }
  };
  const backups = [];
  const takeAll = async () => {
    for (let i = 0; i < BACKUP_COUNT; i++) {
      // However fast the backups are, they meet enough writes for several checkpoints.
      while (isWriting && acknowledged.pads < i) await sleep(10);
      const before = { ...acknowledged };
      await (i % 2 === 0 ? backUp(dataDir, target) : server.query(`backup to '${target}'`));
      backups.push({ before, after: { ...acknowledged }, copy: newPath() });
      cpSync(target, backups.at(-1).copy, { recursive: true });
    }
  };
  await Promise.all([writeAll(), takeAll()].map((work) => work.finally(() => (isWriting = false))));
  expect(checkpointCount(dataDir)).toBeGreaterThan(1);
  expect(segmentsSeen.size).toBeGreaterThan(readdirSync(join(dataDir, 'segments')).length + 2);
  await server.stop();
  // Without the deliveries, a restored server has only the backup's rows.
  renameSync(inbox, `${inbox}-gone`);

  const verify = async ({ before, after, copy }) => {
    const again = await startServer([
      '--data-dir',
      await restored(copy),
      '--hive-port',
      'off',
      '--http-port',
      'off',
    ]);
    try {
      for (const [name, { user = 'tester', read, expected }] of writers) {
        const { rows } = await (await again.connect({ user })).query({ text: read, rowMode: 'array' });
        const state = rows[0].map(Number);
        expect(state, name).toEqual(expected(state[0]));
        expect(state[0], name).toBeGreaterThanOrEqual(before[name]);
        // One more may have been committed, with its answer still on the way.
        expect(state[0], name).toBeLessThanOrEqual(after[name] + 1);
      }
    } finally {
      await again.stop('SIGKILL');
    }
  };
  await Promise.all(
    [0, 1].map(async (half) => {
      for (const backup of backups.filter((_, i) => i % 2 === half)) await verify(backup);
    }),
  );
});
