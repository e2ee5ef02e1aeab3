// Users' text in the SQL that the cluster gets, and what read-only users can make it do.
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { folderOf } from '../support/files.js';
import { connectHive } from '../support/hive-client.js';
import { scriptFolder, withNotices } from '../support/scripts.js';
import { runCli, useServer } from '../support/server.js';
import { direct, onSpark } from './support.js';

const TEXTS = [
  "it's",
  'a\\',
  "\\'; drop table guarded; --",
  '`x`',
  'a"b',
  '${env:HOME}',
  '${system:user.name} ${spark.app.name}',
  '\\u0041\\n',
  '/* -- ;',
  'tab\there',
  '😀é',
  '\\N ',
  '<tsql>x',
];
const quoted = (text, mark) => mark + text.replaceAll(mark, mark + mark) + mark;

const ADMIN = { user: 'ada', password: 'for-everything' };
const READER = { user: 'rex', password: 'only-reading' };
const dataDir = folderOf();
const NAME = "${env:HOME} `it's` \\ x";
const lake = folderOf({
  "${env:HOME} it's/odd.jsonl": TEXTS.map((text, n) => JSON.stringify({ n, [NAME]: text })).join('\n'),
  '${spark.app.name} `a`/plain.csv': `"${NAME}",n\na,1\n`,
});
const server = useServer(
  async () => {
    await runCli(['user', 'add', ADMIN.user, '--role', 'admin', '--data-dir', dataDir], {
      input: `${ADMIN.password}\n`,
    });
    await runCli(['user', 'add', READER.user, '--data-dir', dataDir], { input: `${READER.password}\n` });
    return [
      ...[
        '--data-dir',
        dataDir,
        '--load',
        join(lake, "${env:HOME} it's/odd.jsonl"),
        '--load',
        join(lake, '${spark.app.name} `a`/plain.csv'),
      ],
      ...[
        '--scripts',
        scriptFolder({
          'tagged.mjs': "export const returns = 'text';\nexport default (texts, tag) => tag + texts[0];\n",
        }),
      ],
      ...onSpark({ warehouse: join(folderOf(), "$(id) ${spark.app.name} `it's` {a,b}") }),
    ];
  },
  { login: ADMIN },
);
beforeAll(() => direct('create table guarded using parquet as select 1 as n'));
afterAll(() => direct('drop table guarded'));

test.each(TEXTS.map((text, n) => [text, n]))('%j stays text', async (text, n) => {
  const [column, alias] = [quoted(NAME, '"'), quoted(text, '"')];
  const sql = `with ${alias} (n, ${alias}) as (select n, ${column} from odd) select n::int, ${alias} || ${quoted(text, "'")} || $1 from ${alias} where ${alias} = $1`;
  expect(await server.rows(sql, [text])).toEqual([[n, text.repeat(3)]]);
});

test('as keys, inputs and constants of a function on the cluster too', async () => {
  const column = quoted(NAME, '"');
  const tag = TEXTS.join('\n');
  const { rows, notices } = await withNotices(
    server,
    `select ${column}, tagged(${column}, ${quoted(tag, "'")}) from odd group by 1 order by min(n)`,
  );
  expect([rows, notices]).toEqual([TEXTS.map((text) => [text, tag + text]), []]);
  expect(await server.rows(`select ${column} from plain`)).toEqual([['a']]);
});

test("a read-only user reads the cluster's tables, and cannot change them or run code there", async () => {
  const postgres = await server.connect(READER);
  const hive = await connectHive(server.hivePort, { username: READER.user, password: READER.password });
  expect((await postgres.query('select n from guarded')).rows).toEqual([{ n: 1 }]);
  for (const [sql, code] of [
    ['insert into guarded values (2)', '42501'],
    ['insert overwrite table guarded select 2', '42501'],
    ['drop table guarded', '42501'],
    ['truncate table guarded', '42501'],
    ['create table mine as select * from guarded', '42501'],
    [`insert overwrite directory '${folderOf()}' select * from guarded`, '42501'],
    [`select * from parquet.\`${lake}\``, '42P01'],
    ["select reflect('java.lang.System', 'getProperty', 'user.home') from guarded", '42883'],
    ["select java_method('java.lang.System', 'getProperty', 'user.home') from guarded", '42883'],
    ["select transform(n) using 'cat' from guarded", '58P01'],
  ])
    expect((await hive.error(sql)).sqlState, sql).toBe(code);
  // A setting stays in the server.
  await hive.query('set spark.sql.ansi.enabled=false');
  expect((await postgres.query('select n / 0 from guarded').catch((error) => error)).code).toBe('22012');
  hive.drop();
  expect(await direct('select n from guarded')).toEqual([[1]]);
});
