import { expect, test } from 'vitest';
import { cimFile, cimObject, fileOf } from '../support/files.js';
import { useServer } from '../support/server.js';

const LONG = 'a name that is longer than any that the system catalogs can hold: number';
const server = useServer(
  () => [
    '--load',
    cimFile([cimObject('Fuse', '_a'), cimObject('Breaker', '_b')]),
    '--load',
    `old=${cimFile([cimObject('Bay', '_c')])}`,
    '--load',
    fileOf('pg_boxes.csv', `xmin,${LONG} 1,${LONG} 2\n1,2,3\n`),
  ],
  { env: { TSQL_LAZY_CATALOGS: undefined } },
);
const STUCK =
  'select count(*) from pg_attribute a, pg_attribute b, pg_attribute c where a.attnum + b.attnum = c.attnum';

test('every table has a twin with its columns, comments and row count', async () => {
  const listed = (await server.rows('show tables')).map(([name]) => [name]);
  expect(
    await server.rows(
      "select table_name from information_schema.tables where table_schema = 'public' order by 1",
    ),
  ).toEqual(listed);
  const twin = await server.rows(
    "select attname, format_type(atttypid, atttypmod), col_description(attrelid, attnum) from pg_attribute where attrelid = 'Switch'::regclass and attnum > 0 order by attnum",
  );
  expect(twin).toEqual(await server.rows('describe switch'));
  expect(
    await server.rows(
      "select reltuples, obj_description(oid) like 'CIM class Switch <%' from pg_class where oid = 'switch'::regclass",
    ),
  ).toEqual([[2, true]]);
});

test('names that PostgreSQL would refuse do not break the mirror', async () => {
  expect(
    await server.rows("select count(*)::int from information_schema.columns where table_name = 'pg_boxes'"),
  ).toEqual([[3]]);
  expect(await server.texts('select xmin from pg_boxes')).toEqual([['1']]);
});

const WIDE = Array.from({ length: 33 }, (_, i) => `c${i}`);
test.each([
  ['the name of an index', 'create table k (a int primary key); create table k_pkey (odd int)', 1],
  ['a key on json', 'create table j (odd json unique, b int primary key)', 1],
  ['a key of 33 columns', `create table w (odd int, ${WIDE.map((c) => `${c} int`)}, unique (${WIDE}))`, 1],
  ['a huge length', 'create table v (odd varchar(20000000), b char(20000000)[])', 1],
  ['records and NULLs', 'create view r as select row(1, 2) as odd, null as n, array[row(1)] as q', 1],
  [
    'long schemas that start alike',
    [1, 2].map((n) => `create schema "${LONG} ${n}"; create table "${LONG} ${n}".t (odd int)`).join(';'),
    2,
  ],
])('a table with %s is listed', async (_, definitions, count) => {
  const client = await server.connect();
  await client.query(`begin; ${definitions}`);
  const { rows } = await client.query("select from information_schema.columns where column_name = 'odd'");
  expect(rows).toHaveLength(count);
  await client.query('rollback');
});

test('a schema with a long name is found by that name', async () => {
  const client = await server.connect();
  await client.query(`begin; create schema "${LONG}"; create table "${LONG}".z (n int)`);
  const { rows } = await client.query(
    `select relname from pg_class join pg_namespace n on n.oid = relnamespace where nspname = '${LONG}'`,
  );
  expect(rows).toEqual([{ relname: 'z' }]);
  await client.query('rollback');
});

test("a result's table ids and column numbers agree with the catalogs", async () => {
  const { fields } = await server.query(
    'select s.sup.name as label, 1, x.open from old.bay s, (select * from switch) x',
  );
  const lookUp = ({ tableID, columnID }) =>
    server.rows(
      'select attrelid::regclass::text, attname from pg_attribute where attrelid = $1 and attnum = $2',
      [tableID, columnID],
    );
  expect([await lookUp(fields[0]), await lookUp(fields[1]), await lookUp(fields[2])]).toEqual([
    [['old.bay', 'name']],
    [],
    [['switch', 'open']],
  ]);
});

test("statements run as the connection's user, with its search path and settings", async () => {
  const client = await server.connect({ user: 'Some One' });
  await client.query("use old; set timezone = 'Asia/Tokyo'; set my.mark = 'x'");
  const text = `select current_user, current_database(), current_setting('TimeZone'), current_setting('my.mark'), pg_table_is_visible('old.bay'::regclass),
    pg_table_is_visible('public.fuse'::regclass), rolsuper, version() like '%tsql-server%', pg_backend_pid() from pg_roles where rolname = current_user`;
  expect((await client.query({ text, rowMode: 'array' })).rows).toEqual([
    ['Some One', 'tsql', 'Asia/Tokyo', 'x', true, false, false, true, client.processID],
  ]);
  expect(await server.rows("select setting from pg_settings where name = 'server_version'")).toEqual(
    await server.rows('show server_version'),
  );
});

test.each([
  ["select set_config('session_authorization', 'tsql_owner', false) from pg_database", '0A000'],
  ["select tsql_set_config('role', 'tsql_owner', false) from pg_database", '42501'],
  ['select tsql_pg_terminate_backend(1, 0) from pg_database', '42501'],
  ['with gone as (delete from pg_description returning 1) select * from gone, pg_database', '42501'],
  ['delete from pg_class', '42501'],
])('nothing there can be changed: %s', async (sql, code) => {
  expect(await server.error(sql)).toMatchObject({ code });
});

test('the twins keep in step with DDL, and what is not committed stays private', async () => {
  const [own, other] = [await server.connect(), await server.connect()];
  const seenBy = async (client) =>
    (
      await client.query(
        "select relname, reltuples::int as rows from pg_class where relname in ('mine', 'my_view', 'scratch') order by 1",
      )
    ).rows.map(({ relname, rows }) => `${relname} ${rows}`);
  await own.query(
    'begin; create table mine as select mRID from switch; create view my_view as select * from mine; create temp table scratch (a int)',
  );
  expect([await seenBy(own), await seenBy(other)]).toEqual([['mine 2', 'my_view -1', 'scratch 0'], []]);
  await own.query("insert into mine values ('x'); commit");
  expect(await seenBy(other)).toEqual(['mine 3', 'my_view -1']);
  expect(
    await server.rows(
      "select definition, pg_get_viewdef('my_view'::regclass, true) from pg_views where viewname = 'my_view'",
    ),
  ).toEqual([[' SELECT mine."mRID"\n   FROM mine;', ' SELECT mine."mRID"\n   FROM mine;']]);
  await own.query('drop table mine cascade');
  expect(await seenBy(other)).toEqual([]);
});

test.each([
  ['a function of DuckDB', 'select list_sum(array[1, 2]) as a'],
  [
    'a function of the server',
    'select sample_entropy(x order by t) as a from (values (1.5, now())) v (x, t)',
  ],
  [
    'a name in another letter case',
    "select (select mrid from switch limit 1) as a from (select text 'x' mrid) o",
  ],
  ['the day of reading', "select date 'today' as a"],
])('a view with %s is shown as it was written', async (_, query) => {
  const client = await server.connect();
  await client.query(`create temp view written as ${query}`);
  expect((await client.query("select pg_get_viewdef('written') as text")).rows).toEqual([{ text: query }]);
});

test("a view keeps the instant that it was made with, and shows it in the client's zone", async () => {
  const client = await server.connect();
  await client.query("set time zone 'America/New_York'");
  await client.query("create temp view noon as select timestamptz '2024-01-01 12:00' as a");
  for (const [zone, instant] of [
    ['Europe/Zurich', '2024-01-01 18:00:00+01'],
    ['Asia/Kolkata', '2024-01-01 22:30:00+05:30'],
  ]) {
    await client.query(`set time zone '${zone}'`);
    const { rows } = await client.query("select pg_get_viewdef('noon') as text");
    expect(rows[0].text).toContain(`'${instant}'`);
    expect((await client.query('select a::text from noon')).rows).toEqual([{ a: instant }]);
  }
});

test('a query joins the catalogs with data', async () => {
  const rows = await server.rows(
    'select e.mRID, c.reltuples from elements e join pg_class c on c.relname = lower(e.cim_class) join pg_namespace n on n.oid = c.relnamespace where nspname = $1 order by 1',
    ['public'],
  );
  expect(rows).toEqual([
    ['_a', 1],
    ['_b', 1],
  ]);
});

test("an error points into the client's text", async () => {
  expect(await server.error('select 1; select relnam from pg_class')).toMatchObject({
    code: '42703',
    position: '18',
    hint: expect.stringContaining('relname'),
  });
});

test('a stuck statement holds up no data query, and costs only a rebuild', async () => {
  const client = await server.connect();
  await client.query('select from pg_class limit 1');
  let isSettled = false;
  const stuck = client
    .query(`set statement_timeout = 3000; ${STUCK}`)
    .catch((error) => error)
    .finally(() => (isSettled = true));
  expect(await server.rows('select count(*)::int from switch')).toEqual([[2]]);
  expect(isSettled).toBe(false);
  expect(await stuck).toMatchObject({ code: '57014' });
  expect(await server.rows("select relname from pg_class where oid = 'fuse'::regclass")).toEqual([['fuse']]);
});

test("pg_proc has the server's own functions, which a query of the catalogs cannot call", async () => {
  expect(
    await server.rows(`select proname, prokind, pg_get_function_arguments(oid), pg_get_function_result(oid), obj_description(oid)
      from pg_proc where proname in ('load_factor', 'cim_diff', 'trend_slope') and pg_function_is_visible(oid) order by 1`),
  ).toEqual([
    ['cim_diff', 'f', 'schema_a text, schema_b text', 'SETOF record', expect.stringMatching(/^The objects/)],
    ['load_factor', 'a', 'x double precision', 'double precision', expect.stringMatching(/^The mean/)],
    [
      'trend_slope',
      'a',
      'x double precision, last_n double precision',
      'double precision',
      expect.any(String),
    ],
  ]);
  for (const call of ['load_factor(relpages)', "local_bucket('1 day', now(), 'UTC')"])
    expect((await server.error(`select ${call} from pg_class`)).code, call).toBe('42883');
});
