// The routes that PostgreSQL does not have.
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { inbox } from '../support/deliveries.js';
import { cimFile, folderOf } from '../support/files.js';
import { gridObjects } from '../support/grid.js';
import { hiveSession } from '../support/hive.js';
import { ask } from '../support/http.js';
import { scriptFolder } from '../support/scripts.js';
import { useServer } from '../support/server.js';
import { ADMIN, READER, folderWithUsers } from '../support/users.js';
import { outcomeOf } from './outcomes.js';

const ROLES = ['nobody', 'reader', 'partial', 'fenced'];
const DENIED = { error: '42501' };
const loginOf = (user) => ({ user, password: 'p' });

const delivery = (...lines) => ['meter,read_at,kwh', ...lines].join('\n');
const deliveries = inbox({
  '1.csv': delivery('m1,2024-01-01 00:00,1', 'm1,2024-01-01 01:00,2', 'm2,2024-01-01 00:00,70', 'm2,secret'),
  '2.csv': delivery('m1,2024-01-01 01:00,3', 'm2,2024-01-01 00:00,80'),
});
const model = cimFile(
  gridObjects([
    ['EnergySource', 'source', 'a'],
    ['Breaker', 'breaker', 'a b'],
    ['EnergyConsumer', 'house', 'b', { 'IdentifiedObject.name': 'Mill' }],
  ]),
);
const out = folderOf();
const scripts = scriptFolder({
  same: '#!/bin/sh\ncat\n',
  'total.js': `export const initialize = () => 0, update = (sum, value) => sum + value,
    merge = (a, b) => a + b, evaluate = (sum) => sum;`,
});

const server = useServer(
  async () => [
    ...['--data-dir', await folderWithUsers(), '--scripts', scripts, '--load', `grid=${model}`],
    ...['--allow-path', deliveries.path, '--allow-path', out],
  ],
  { login: ADMIN },
);
const clients = {};

beforeAll(async () => {
  await server.query(`
    create table readings using csv
      options (path '${deliveries.path}', key 'meter, read_at', on_error 'skip') partitioned by (meter);
    ${ROLES.map((role) => `create role ${role} login password 'p';`).join('')}
    grant select on readings, readings_replaced, readings_rejects to reader, fenced;
    grant select (meter, read_at) on readings to partial;
    alter table readings enable row level security;
    alter role reader bypassrls;
    create policy of_partial on readings to partial using (true);
    create policy fence on readings to fenced using (meter = 'm1');
    grant usage on schema grid to public;
    grant select on model grid to reader;
    grant select (mRID) on grid.EnergyConsumer to partial;
    create view supplied as select equipment from grid.cim_trace('breaker', 'downstream') where equipment = 'house';
    create view raw as select length(content) > 0 from read_text('${join(deliveries.path, '1.csv')}');
    grant select on raw to reader;
    create view fed as select name from tsql.sources where format = 'csv';
    grant select on fed to reader, fenced;
    grant select on supplied to fenced`);
  for (const role of ROLES) clients[role] = await server.connect(loginOf(role));
});

async function outcomes(sql) {
  const found = [];
  for (const role of ROLES) found.push(await outcomeOf(clients[role], sql));
  return found;
}

// The columns are the roles, in their order.
test.each([
  ['select sum(kwh) from readings_replaced', DENIED, ['72'], DENIED, ['2']],
  ['select count(*) from readings_rejects', DENIED, ['1'], DENIED, ['0']],
  ['select count(distinct _file) from readings where kwh > 2', DENIED, ['1'], DENIED, ['1']],
  ['select count(_file) from readings', DENIED, ['3'], DENIED, ['2']],
  ['select total(kwh) from readings', DENIED, ['84'], DENIED, ['4']],
  [
    'select meter, approx_entropy(kwh order by read_at) is null from readings group by 1 order by 1 desc limit 1',
    DENIED,
    ['m2|t'],
    DENIED,
    ['m1|t'],
  ],
  [
    'select distinct on (meter) meter, read_at from readings order by 1 desc, 2 desc limit 1',
    DENIED,
    ['m2|2024-01-01 00:00:00'],
    ['m2|2024-01-01 00:00:00'],
    ['m1|2024-01-01 01:00:00'],
  ],
  [
    'select meter, count(*) from readings group by 1 order by 1',
    DENIED,
    ['m1|2', 'm2|1'],
    ['m1|2', 'm2|1'],
    ['m1|2'],
  ],
  ["select kwh from readings where meter = 'm2'", DENIED, ['80'], DENIED, []],
  [
    "select count(*) from fill_gaps(readings, meter, read_at, kwh, '30 minutes')",
    DENIED,
    ['4'],
    DENIED,
    ['3'],
  ],
  ['show partitions readings', DENIED, expect.any(Array), DENIED, DENIED],
  [
    'describe readings',
    DENIED,
    expect.objectContaining({ length: 3 }),
    expect.objectContaining({ length: 2 }),
    expect.objectContaining({ length: 3 }),
  ],
  ['select name from tsql.sources order by 1', [], ['elements', 'readings'], [], []],
  ["select count(*) > 0 from tsql.files where name = 'readings'", ['f'], ['t'], ['f'], ['f']],
  ['select count(*) > 0 from tsql.warnings', ['f'], ['t'], ['f'], ['f']],
  ['select count(*) from tsql.statements where user_name <> current_user', ['0'], ['0'], ['0'], ['0']],
  ['select from tsql.audit', DENIED, DENIED, DENIED, DENIED],
  ['select mRID from grid.EnergyConsumer', DENIED, ['house'], ['house'], DENIED],
  ['select c.sup.name from grid.EnergyConsumer c', DENIED, ['Mill'], DENIED, DENIED],
  ['select count(*) from grid.PowerTransformer', DENIED, ['0'], DENIED, DENIED],
  ["select count(*) > 0 from cim_trace('breaker')", DENIED, ['t'], DENIED, DENIED],
  ["select count(*) from cim_diff('grid', 'grid')", DENIED, ['0'], DENIED, DENIED],
  ['select * from fed', DENIED, ['readings'], DENIED, ['readings']],
  ['select count(*) from tsql.stages where stage > 1', ['0'], ['0'], ['0'], ['0']],
  ['select * from raw', DENIED, ['t'], DENIED, DENIED],
  ['select * from supplied', DENIED, DENIED, DENIED, ['house']],
  ...[
    'refresh table readings',
    'uncache table readings',
    'drop table readings',
    'refresh functions',
    `create temp view mine using csv options (path '${deliveries.path}')`,
    `select * from read_text('${join(deliveries.path, '1.csv')}')`,
    `copy (select 1) to '${join(out, 'x.csv')}'`,
  ].map((sql) => [sql, DENIED, DENIED, DENIED, DENIED]),
])('%s', async (sql, ...expected) => expect(await outcomes(sql)).toEqual(expected));

test('HiveQL and the metadata of Hive', async () => {
  const [nobody, fenced] = await Promise.all(
    ['nobody', 'fenced'].map((username) => hiveSession(server, { username, password: 'p' })),
  );
  const transform = "select transform(meter) using 'same' as (m) from readings";
  expect(await fenced.rows(transform)).toEqual([['m1'], ['m1']]);
  for (const sql of [
    transform,
    'show create table readings',
    `insert overwrite directory '${out}/d' select 1`,
  ])
    expect((await nobody.error(sql)).sqlState, sql).toBe('42501');
  const listed = async (client) => (await client.browse('GetTables', {})).map(({ TABLE_NAME }) => TABLE_NAME);
  expect(await listed(nobody)).toEqual([]);
  expect(await nobody.rows('show tables')).toEqual([]);
  expect(await listed(fenced)).toEqual([
    'readings',
    'readings_rejects',
    'readings_replaced',
    'fed',
    'supplied',
  ]);

  const admin = await hiveSession(server, { username: ADMIN.user, password: ADMIN.password });
  for (const sql of [
    'create table `notes` (meter string, note string)',
    "insert into notes values ('m1', 'a'), ('m2', 'b')",
    'grant all on table `notes` to fenced',
    'alter table notes enable row level security',
    'create policy p on notes using (`meter` = "m1")',
  ])
    await admin.rows(sql);
  await fenced.rows("insert overwrite table notes values ('m1', 'c')");
  expect((await fenced.error("insert into notes values ('m2', 'd')")).sqlState).toBe('42501');
  await admin.rows('set role fenced');
  expect(await admin.rows('select note from notes')).toEqual([['c']]);
  expect(await server.rows('select note from notes order by 1')).toEqual([['b'], ['c']]);
  await server.query('drop table notes');
});

describe('the console', () => {
  const statusOf = async (login, path, body) => (await ask(server, path, { login, body })).status;

  test('gives a drawing that is kept, and an object, only to those who may read the whole model', async () => {
    for (const [path, body] of [
      ['/api/drawing', { schema: 'grid' }],
      ['/api/object', { schema: 'grid', id: 'house' }],
    ]) {
      const statuses = [];
      for (const login of [ADMIN, READER, ...ROLES.map(loginOf)])
        statuses.push(await statusOf(login, path, body));
      expect(statuses).toEqual([200, 200, 403, 200, 403, 403]);
    }
    await server.query('revoke select on grid.Breaker from reader');
    expect(await statusOf(loginOf('reader'), '/api/drawing', { schema: 'grid' })).toBe(403);
    await server.query('grant select on all tables in schema grid to reader');
    expect(await statusOf(loginOf('reader'), '/api/drawing', { schema: 'grid' })).toBe(200);
  });

  test('lists only what a role has a right on', async () => {
    const { json } = await ask(server, '/api/catalog', { login: loginOf('partial') });
    expect(json.tables.map(({ name, columns, rowCount }) => [name, columns.length, rowCount])).toEqual([
      ['energyconsumer', 1, 1],
      ['readings', 2, undefined],
    ]);
    expect(json).toMatchObject({ sources: [], models: [], starters: [] });
    expect(await statusOf(loginOf('partial'), '/metrics')).toBe(403);
  });
});

test('rights outlast a refresh and a replacement, but not a drop', async () => {
  const create = `table extra using csv options (path '${deliveries.path}', on_error 'skip')`;
  await server.query(`create ${create}; grant select on extra to fenced;
    alter table extra enable row level security; create policy p on extra using (kwh < 2)`);
  for (const sql of ['refresh table extra full', `create or replace ${create}`]) {
    await server.query(sql);
    expect(await outcomeOf(clients.fenced, 'select kwh from extra')).toEqual(['1']);
  }
  await server.query(`drop table extra; create ${create}`);
  expect(await outcomeOf(clients.fenced, 'select kwh from extra')).toEqual(DENIED);
  await server.query('drop table extra');
});

test('a policy holds the columns that it names in place', async () => {
  await server.query(`create table held (a int, who text); create table holder (x int);
    create policy p on held using (exists (select 1 from holder where x = a and who = current_user))`);
  for (const sql of [
    'alter table holder add who text',
    'alter table holder rename to other',
    'alter table held rename who to whom',
    'create or replace table held as select 1 as a',
  ])
    expect((await server.error(sql)).message, sql).toMatch(
      /because policy "p" on table "held" depends on it/,
    );
  await server.query('drop table held, holder');
});

test('a look-up follows each change of the table that its policy reads', async () => {
  await server.query(`cache table readings; create role town login password 'p'; create table access (who text, meter text);
    grant select on readings, access to town; grant insert on access to town;
    create policy by_access on readings to town using (meter in (select meter from access where who = current_user))`);
  const client = await server.connect(loginOf('town'));
  const seen = async () => {
    const text = 'select max(kwh) as kwh from readings where meter = $1';
    const peaks = [];
    for (const meter of ['m1', 'm2', 'm1'])
      peaks.push(Number((await client.query({ name: 'q', text, values: [meter] })).rows[0].kwh));
    return peaks.slice(1);
  };
  expect(await seen()).toEqual([0, 0]);
  await server.query("insert into access values ('town', 'm1')");
  expect(await seen()).toEqual([0, 3]);
  await server.query("update access set meter = 'm2'");
  expect(await seen()).toEqual([80, 0]);
  const titles = await server.rows(
    "select title from tsql.stages where statement = (select max(id) from tsql.statements where user_name = 'town')",
  );
  expect(titles).toEqual([['Look-up of 1 key in readings']]);
  await client.query("begin; insert into access values ('town', 'm1')");
  expect(await seen()).toEqual([80, 3]);
  await client.query('rollback');
  expect(await seen()).toEqual([80, 0]);
  await server.query('alter policy by_access on readings using (kwh < 2)');
  expect(await seen()).toEqual([0, 1]);
  await server.query('revoke select on readings from town');
  await expect(seen()).rejects.toMatchObject({ code: '42501' });
});

test('a policy follows the settings and the role of each statement', async () => {
  await server.query(`create role app login password 'p'; grant select on readings to app;
    create policy by_setting on readings to app using (meter = current_setting('app.meter', true))`);
  const client = await server.connect(loginOf('app'));
  for (const [before, rows] of [
    ['', []],
    ["set app.meter = 'm1';", ['m1']],
    ['', ['m1']],
    ["set local app.meter = 'm2';", ['m2']],
    ['', ['m1']],
    ['reset all;', []],
  ])
    expect(
      await outcomeOf(client, `${before} select meter from readings where meter in ('m1', 'm2') group by 1`),
    ).toEqual(rows);
});

test('a read-only user reads everything, and no grant lets one write', async () => {
  const client = await server.connect(READER);
  await server.query(
    'create table open (n int); grant all on open to public; grant create on schema public to public',
  );
  expect(await outcomeOf(client, 'select sum(kwh) from readings')).toEqual(['84']);
  for (const sql of [
    'insert into open values (1)',
    'create table mine (n int)',
    'create temp table mine (n int)',
  ])
    expect(await outcomeOf(client, sql), sql).toEqual(DENIED);
  for (const sql of ['grant insert on open to rex', 'grant reader to rex', 'alter table open owner to rex'])
    expect((await server.error(sql)).message).toMatch(/^read-only user "rex" cannot be given/);
  await server.query('drop table open; revoke create on schema public from public');
});
