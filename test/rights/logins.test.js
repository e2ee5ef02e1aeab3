import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fileOf } from '../support/files.js';
import { hiveSession } from '../support/hive.js';
import { ENDLESS, ask, askQuery } from '../support/http.js';
import { runCli, serve, useServer } from '../support/server.js';
import { ADMIN, READER, addUser, folderWithUsers } from '../support/users.js';
import { outcomeOf } from './outcomes.js';

let dataDir;
const server = useServer(async () => ['--data-dir', (dataDir = await folderWithUsers())], { login: ADMIN });

const codeOf = (promise) =>
  promise.then(
    () => 'in',
    (error) => error.code ?? error.message,
  );
const newRole = async (user, options = '') => {
  await server.query(`create role ${user} login password 'p' ${options}`);
  return { user, password: 'p' };
};

test.each([
  [
    'user remove',
    async (user) => addUser(dataDir, user, 'p'),
    (user) => runCli(['user', 'remove', user, '--data-dir', dataDir]),
  ],
  [
    'DROP ROLE',
    newRole,
    (user) => server.query(`drop role ${user}; create role ${user} login password 'other'`),
  ],
])('%s ends the connections of every protocol', async (title, add, remove) => {
  const login = { user: `leaver_${title.length}_${title[0].toLowerCase()}`, password: 'p' };
  await add(login.user);
  const [idle, busy] = [await server.connect(login), await server.connect(login)];
  const hive = await hiveSession(server, { username: login.user, password: 'p' });
  const { json: token } = await ask(server, '/api/login', { body: { name: login.user, password: 'p' } });
  const headers = { Authorization: `Bearer ${token}` };
  await ask(server, '/api/query', { body: { sql: 'select 1', keepsSession: true }, headers });
  const ended = [once(idle, 'error').then(([error]) => error), busy.query(ENDLESS).catch((error) => error)];
  await remove(login.user);
  await expect(hive.rows('select 1')).rejects.toThrow(/has been removed|session/);
  expect((await ask(server, '/api/catalog', { headers })).status).toBe(401);
  for (const error of await Promise.all(ended))
    expect(error).toMatchObject({ code: '57P01', message: expect.stringContaining('has been removed') });
  await expect
    .poll(() => server.rows('select pid from pg_stat_activity where usename = $1', [login.user]))
    .toEqual([]);
});

test("pg_terminate_backend ends one's own connections, and for an admin any", async () => {
  const login = await newRole('ender');
  const [first, second, other] = [
    await server.connect(login),
    await server.connect(login),
    await server.connect(READER),
  ];
  const ending = ({ processID }) => `select pg_terminate_backend(${processID})`;
  expect(await outcomeOf(first, ending(other))).toEqual({ error: '42501' });
  const errors = [second, other].map((client) => once(client, 'error'));
  expect(await outcomeOf(first, ending(second))).toEqual(['t']);
  expect(await server.rows(ending(other))).toEqual([[true]]);
  for (const [error] of await Promise.all(errors)) expect(error.code).toBe('57P01');
  expect(await server.rows('select pg_terminate_backend(999999)')).toEqual([[false]]);
  expect(await outcomeOf(first, 'select pg_reload_conf()')).toEqual({ error: '42501' });
});

test('pg_reload_conf is for admins, and reaches the server', async () => {
  expect(await server.rows('select pg_reload_conf()')).toEqual([[true]]);
  await server.printed(/reloaded/);
});

test('an expired password, NOLOGIN, a limit and CONNECT hold on every protocol', async () => {
  const refused = {
    '28P01': await newRole('expired', "valid until '2020-01-01'"),
    28000: await newRole('locked').then(
      async (login) => (await server.query('alter role locked nologin'), login),
    ),
    53300: await newRole('limited', 'connection limit 0'),
  };
  for (const [code, login] of Object.entries(refused)) {
    expect(await codeOf(server.connect(login))).toBe(code);
    await expect(
      hiveSession(server, { transport: 'nosasl', username: login.user, password: 'p' }),
    ).rejects.toMatchObject({ sqlState: code });
    expect((await askQuery(server, 'select 1', { login })).error.sqlState).toBe(code);
  }
  const login = await newRole('outsider');
  await server.query('revoke connect on database tsql from public');
  expect([await codeOf(server.connect(login)), await codeOf(server.connect(READER))]).toEqual([
    '42501',
    'in',
  ]);
  await server.query('grant connect on database tsql to public');
});

test("a role's settings hold on every protocol", async () => {
  const login = await newRole('hurried');
  await server.query(
    "alter role hurried set statement_timeout = 100; alter role hurried set idle_in_transaction_session_timeout = '50ms'",
  );
  const hive = await hiveSession(server, { username: login.user, password: 'p' });
  expect(
    (await hive.error('select count(*) from range(1000000000000000) r (n) where n % 7 = 9')).sqlState,
  ).toBe('57014');
  expect((await askQuery(server, ENDLESS, { login })).error.sqlState).toBe('57014');
  const client = await server.connect(login);
  const [[error]] = await Promise.all([once(client, 'error'), client.query('begin')]);
  expect(error.code).toBe('25P03');
});

test('many wrong passwords at once get no turn, and hold up nobody else', async () => {
  const { user } = await newRole('guessed');
  const guesses = Array.from({ length: 16 }, (_, i) =>
    server.connect({ user, password: `guess ${i}` }).catch((error) => error),
  );
  const refusal = await Promise.any(
    guesses.map(async (guess) => ((await guess).code === '28000' ? guess : Promise.reject())),
  );
  expect(refusal.message).toMatch(/too many failed logins/);
  expect(await codeOf(server.connect(READER))).toBe('in');
});

test('a user of the command line can change their password, until "user add" sets another', async () => {
  await addUser(dataDir, 'moody', 'first');
  const enters = (password) => codeOf(server.connect({ user: 'moody', password }));
  await (
    await server.connect({ user: 'moody', password: 'first' })
  ).query("alter user moody password 'second'");
  expect([await enters('second'), await enters('first')]).toEqual(['in', '28P01']);
  await addUser(dataDir, 'moody', 'third');
  expect([await enters('third'), await enters('second')]).toEqual(['in', '28P01']);
  expect((await server.error('drop role moody')).hint).toMatch(/tsql-server user remove/);
});

test('"user add" takes the name of a role for good, and gives its members nothing', async () => {
  const [login, member] = [await newRole('twice'), await newRole('follower', 'in role twice')];
  await addUser(dataDir, 'twice', 'other', '--role', 'admin');
  await server.printed(/has taken the place of the role/);
  expect(await outcomeOf(await server.connect(member), 'create role sneaky')).toEqual({ error: '42501' });
  await runCli(['user', 'remove', 'twice', '--data-dir', dataDir]);
  expect(await codeOf(server.connect(login))).toBe('28P01');
});

test('the audit log has logins, refusals and what was committed, and no password', async () => {
  const [[start]] = await server.rows('select count(*)::int from tsql.audit');
  await server.query(
    "create role audited login password 'hush-hush'; create table bank (iban text); grant insert on bank to audited",
  );
  await server.query('begin; drop table bank; rollback');
  await server.query("insert into bank values ('x')");
  await codeOf(server.connect({ user: 'hush-hush', password: 'audited' }));
  await outcomeOf(await server.connect({ user: 'audited', password: 'hush-hush' }), 'select * from bank');
  const events = await server.rows(
    "select event, user_name, detail from (select * from tsql.audit offset $1) a where user_name is distinct from 'guessed' and (event <> 'login' or user_name = 'audited')",
    [start],
  );
  expect(events).toEqual([
    [
      'change',
      'ada',
      'created role audited: +login, password; created table public.bank; changed rights on table public.bank: +owner ada, +insert to audited',
    ],
    ['failed login', null, null],
    ['login', 'audited', null],
    ['refusal', 'audited', 'permission denied for table bank'],
  ]);
  const text = readFileSync(join(dataDir, 'audit.log'), 'utf8');
  expect(text).toContain('select * from bank');
  expect(text + server.stderr).not.toContain('hush-hush');
});

test('two transactions cannot both change a right, or grant to a role and drop it', async () => {
  await server.query('create role racer; create table raced (n int)');
  const other = await server.connect();
  for (const [first, second] of [
    ['grant select on raced to public', 'grant insert on raced to public'],
    ['grant select on raced to racer', 'drop role racer'],
  ]) {
    await other.query(`begin; ${first}`);
    await server.query(second);
    expect(await outcomeOf(other, 'commit')).toEqual({ error: '40001' });
  }
});

test('roles, grants and policies outlast kill -9, and a start without the table', async () => {
  const flags = ['--data-dir', await folderWithUsers()];
  const loading = [...flags, '--load', fileOf('readings.csv', 'meter,kwh\nm1,1\nm2,2\n')];
  const first = await serve(loading, { login: ADMIN });
  await first.query(`create role team; create role member login password 'p' in role team;
    create table access as select 'm1' as meter; grant select on readings, access to team;
    alter table readings enable row level security;
    create policy p on readings to team using (meter in (select meter from access))`);
  await first.stop('SIGKILL');
  await (await serve(flags)).stop();
  const client = await (await serve(loading)).connect({ user: 'member', password: 'p' });
  expect(await outcomeOf(client, 'select meter from readings')).toEqual(['m1']);
});

test('on a server without users, a role is itself and any other name an admin', async () => {
  const open = await serve();
  await open.query(
    "create role trial login; create role keyed login password 'p'; create table t (n int); alter table t owner to postgres",
  );
  expect(await outcomeOf(await open.connect({ user: 'trial' }), 'select * from t')).toEqual({
    error: '42501',
  });
  expect(await codeOf(open.connect({ user: 'keyed', password: 'wrong' }))).toBe('28P01');
  expect((await server.error('alter schema public owner to postgres')).code).toBe('42704');
});
