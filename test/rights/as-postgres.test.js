import { beforeAll, describe, expect, test } from 'vitest';
import { fileOf } from '../support/files.js';
import { connectHive } from '../support/hive-client.js';
import { askQuery } from '../support/http.js';
import { testRecording } from '../support/recordings.js';
import { useServer } from '../support/server.js';
import { ADMIN, folderWithUsers } from '../support/users.js';
import { ENTRIES, PASSWORD, READ_ENTRIES, ROLES, ROWS, SETUP } from './matrix.js';
import { outcomesOf, outcomesOfStory } from './outcomes.js';
import { STORIES } from './stories.js';

const path = (name) => new URL(name, import.meta.url);

const server = useServer(
  async () => {
    const file = fileOf('loaded.csv', ['id,town,iban', ...ROWS].join('\n'));
    return ['--data-dir', await folderWithUsers(), '--load', file, '--partition-by', 'loaded=town'];
  },
  { login: ADMIN },
);

describe('each route, kind of relation and kind of role', () => {
  const [clients, hiveClients] = [{}, {}];
  beforeAll(async () => {
    for (const statement of SETUP) await server.query(statement);
    for (const user of ROLES) {
      clients[user] = await server.connect({ user, password: PASSWORD });
      const configuration = { 'set:hiveconf:dialect': 'postgres' };
      hiveClients[user] = await connectHive(server.hivePort, {
        username: user,
        password: PASSWORD,
        configuration,
      });
    }
    return () => Object.values(hiveClients).forEach((client) => client.drop());
  });

  const lines = (rows) =>
    rows.map((row) => row.map((value) => ({ true: 't', false: 'f' })[value] ?? value).join('|'));

  testRecording(path('matrix.jsonl'), ENTRIES, 'rights:record', async (entry, expected) => {
    expect(await outcomesOf(clients, entry)).toEqual(expected);
    if (!READ_ENTRIES.includes(entry)) return;
    for (const user of ROLES) {
      const byHive = await hiveClients[user].rows(entry).then(lines, (error) => ({ error: error.sqlState }));
      expect(byHive, `${user} through Hive`).toEqual(expected[user]);
      const { rows, error } = await askQuery(server, entry, { login: { user, password: PASSWORD } });
      expect(error ? { error: error.sqlState } : lines(rows), `${user} in the console`).toEqual(
        expected[user],
      );
    }
  });

  // Each fails on a row of the south, whose IBAN is no number. PostgreSQL's plain views would let it.
  const BAITS = [
    'select id from @ where iban::int > 10',
    'select id from @ where id > 1 and iban::int > 0',
    'select n from (select id, iban::int as n from @) r where n > 10',
    'with r as (select id, iban::int as n from @) select id from r where n = 20',
    'select r.id from @ r join (values (20)) v (n) on r.iban::int = v.n',
    'select n from (values (20), (30)) v (n) where n in (select iban::int from @)',
    'select id from @ r where exists (select 1 from towns where r.iban::int > 10)',
    'select id from @ r, lateral (select r.iban::int as n) l where n > 10',
    'select id from @ r, generate_series(20, r.iban::int)',
    'select iban::int from @ group by 1 having iban::int > 10',
    'select * from (select iban::int from @ union all select 0) u (n) where n > 10',
    "select 1 union all select id from @ where iban = 'DE89 3704' and 1 / (id - id) = 1",
    'select id from @ where id in (select id from @ where id > 1) and 1 / (id - 3) < 0',
  ];
  test.each(['keyed', 'heap', 'parted', 'loaded', 'owned_view', 'invoked_view'])(
    'no expression runs on a hidden row of %s',
    async (name) => {
      for (const bait of BAITS.map((text) => text.replaceAll('@', name))) {
        expect((await clients.fenced.query(bait)).rowCount, bait).toBe(1);
        if (name !== 'owned_view')
          await expect(clients.reader.query(bait), bait).rejects.toThrow(/DE\d|by zero/);
      }
    },
  );

  test.each(['keyed', 'heap'])('nor does one of a write to %s', async (name) => {
    const baits = [
      'update @ set town = town where iban::int > 10',
      'update @ set iban = iban::int + 1 where id > 1',
      'update @ r set town = r.town from towns t where r.iban::int > 10 + length(t.town)',
      'delete from @ r where exists (select 1 from towns where r.iban::int > 10)',
      'merge into @ r using (values (20)) v (n) on r.iban::int = v.n when matched then delete',
      'insert into @ select id + 10, town from @ where iban::int > 10',
    ];
    for (const bait of baits.map((text) => text.replaceAll('@', name))) {
      const { fenced, writer } = await outcomesOf({ fenced: clients.fenced, writer: clients.writer }, bait);
      expect([fenced.at(-1), writer], bait).toEqual(['1', { error: '22P02' }]);
    }
  });

  test('no error or plan quotes what a role cannot read', async () => {
    await server.query("alter table heap add check (town <> 'east')");
    const failure = (user) =>
      clients[user].query("update heap set town = 'east' where id = 3").catch((error) => error);
    expect(await failure('writer')).toMatchObject({ code: '23514' });
    expect(await failure('partial')).toMatchObject({ code: '23514', detail: undefined });
    await server.query(`create table payers (n int, iban text unique); insert into payers values (1, 'DE89');
      create table paid (iban text references payers (iban) initially deferred); insert into paid values ('DE89');
      grant select (n), delete on payers to partial`);
    await expect(clients.partial.query('delete from payers')).rejects.toMatchObject({
      code: '23503',
      detail: undefined,
    });
    const { rows } = await clients.fenced.query(
      "explain analyze select id from loaded where iban = 'DE89 3704'",
    );
    expect(rows.map(Object.values).join('\n')).toMatch(
      /^Query of public.loaded, public.towns \(rows=0 .*\n.*not shown.*$/,
    );
  });
});

describe('stories', () => {
  const connect = (user) => server.connect(user && { user, password: 'p' });
  testRecording(path('stories.jsonl'), Object.keys(STORIES), 'rights:record', async (title, { outcomes }) =>
    expect(await outcomesOfStory(connect, STORIES[title])).toEqual(outcomes),
  );
});
