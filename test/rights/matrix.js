// Every way to reach a relation, for each kind of relation and each kind of role. record.js asks PostgreSQL.

/** `fenced` has every privilege, and a policy. */
export const ROLES = ['nobody', 'reader', 'partial', 'writer', 'fenced'];
export const PASSWORD = 'for the test';

export const ROWS = [
  [1, 'north', '10'],
  [2, 'north', '20'],
  [3, 'south', 'DE89 3704'],
  [4, 'south', 'DE02 1203'],
];
export const COLUMNS = '(id bigint, town text, iban text)';
const VALUES = ROWS.map(([id, town, iban]) => `(${id}, '${town}', '${iban}')`).join(', ');

const TABLES = ['keyed', 'heap', 'parted'];
/** The server loads `loaded` from a file. */
export const RELATIONS = [...TABLES, 'loaded', 'owned_view', 'invoked_view', 'kept_view'];

export const SETUP = [
  ...ROLES.map((role) => `create role ${role} login password '${PASSWORD}'`),
  'create table keyed (id bigint primary key, town text, iban text)',
  `create table heap ${COLUMNS}`,
  `create table parted ${COLUMNS} partition by range (id)`,
  'create table part_1 partition of parted for values from (0) to (4)',
  'create table part_2 partition of parted default',
  ...TABLES.map((table) => `insert into ${table} values ${VALUES}`),
  "create view owned_view as select * from keyed where town || '' = 'north'",
  'create view invoked_view with (security_invoker) as select * from keyed',
  'create materialized view kept_view as select * from keyed',
  'create table towns (role_name text, town text)',
  "insert into towns values ('fenced', 'north')",
  'grant select on towns to public',
  `grant select on ${RELATIONS} to reader`,
  `grant select (id, town) on ${RELATIONS} to partial`,
  `grant insert (id, town), update (town) on ${TABLES} to partial`,
  `grant all on ${RELATIONS} to writer, fenced`,
  ...[...TABLES, 'loaded'].flatMap((table) => [
    `alter table ${table} enable row level security`,
    `create policy open on ${table} to reader, partial, writer using (true)`,
    `create policy fence on ${table} to fenced
       using (town in (select town from towns where role_name = current_user))`,
  ]),
];

/** These go through all three protocols. */
const READS = [
  'select * from @ order by 1',
  'select id, town from @ order by 1',
  'select count(*) from @',
  "select id from @ where iban like 'DE%' order by 1",
  'select id from @ order by iban',
  'select id from @ where id = 3',
  'select max(length(iban)) from @',
  'select length(r::text) > 0 from @ r where id = 1',
  'select a.id from @ a join @ b using (iban) order by 1',
  'select t.town, count(r.id) from towns t left join @ r on r.town <> t.town group by 1',
  "select exists (select 1 from @ where town = 'south')",
  'with w as (select id from @) select sum(id) from w',
  'select (select count(*) from @ r where r.town <> t.town) from towns t',
  'select town, row_number() over (order by id) from @ order by 2',
  "select has_table_privilege('@', 'select'), has_column_privilege('@', 'town', 'select'), has_column_privilege('@', 'iban', 'select')",
  "select column_name from information_schema.columns where table_name = '@' order by 1",
  "select row_security_active('@')",
  'refresh materialized view kept_view',
];

/** Each is run in a transaction that is rolled back. */
const OTHER_READS = [
  'copy (select id from @ order by 1) to stdout',
  'copy (select * from @ order by 1) to stdout',
  'declare c cursor for select id from @ order by 1; fetch all from c',
  'prepare # as select iban from @ order by 1; execute #',
  'explain select iban from @',
  'explain analyze select id from @',
  'create temp table copied as select * from @; select count(*) from copied',
  'create temp table alike (like @)',
  'create temp view mine as select id from @; select count(*) from mine',
  'set local row_security = off; select count(*) from @',
];

const WRITES = [
  'copy @ (id) to stdout',
  'comment on column @.id is null',
  "insert into @ values (5, 'north', '50')",
  "insert into @ (id, town) values (5, 'north')",
  "insert into @ (id, town) values (5, 'south')",
  "insert into @ (id, town) values (5, 'north') returning iban",
  'insert into @ (id, town) select id + 10, town from @',
  "update @ set town = 'north'",
  "update @ set town = 'south' where id = 1",
  "update @ set iban = '0' where id > 1 returning id",
  'update @ set town = town where id < 4',
  'delete from @',
  'delete from @ where id >= 2',
  'with gone as (delete from @ returning id) select sum(id) from gone',
  'select id from @ order by 1 for update',
  'truncate @',
  'lock @ in access share mode',
  'lock @',
  'alter table @ add x int',
  'alter table @ disable row level security',
  'create index on @ (id)',
  'create policy mine on @ using (true)',
  'alter table @ rename to other',
  'drop table @ cascade',
  'grant delete on @ to nobody',
];

/** A parent with row security refuses these. */
const PLAIN_WRITES = [
  "update @ set town = town where iban || '' <> ''",
  'delete from @ r using towns t where lower(r.town) <> t.town',
  `merge into @ r using (values (1), (7)) s (id) on r.id = s.id
     when matched then update set town = 'north' when not matched then insert (id, town) values (s.id, 'north')`,
  'merge into @ r using (values (2), (3)) s (id) on r.id = s.id when matched then delete',
  "merge into @ r using (values (2)) s (id) on r.id = s.id when matched then update set town = 'south'",
];

const UPSERTS = [
  "insert into @ (id, town) values (3, 'north') on conflict do nothing",
  "insert into @ (id, town) values (1, 'north'), (9, 'north') on conflict (id) do update set town = excluded.town",
  "insert into @ (id, town) values (3, 'north') on conflict (id) do update set town = excluded.town",
  "insert into @ (id, town) values (1, 'north') on conflict (id) do update set town = 'south'",
  "insert into @ (id, town) values (3, 'north')",
];

const crossed = (routes, relations) =>
  routes.flatMap((route) =>
    route.includes('@') ? relations.map((name) => route.replaceAll('@', name)) : route,
  );

export const READ_ENTRIES = crossed(READS, RELATIONS);
export const ENTRIES = [
  ...READ_ENTRIES,
  ...crossed(OTHER_READS, RELATIONS),
  ...crossed(WRITES, TABLES).filter((entry) => entry !== 'copy parted (id) to stdout'),
  ...crossed(PLAIN_WRITES, ['keyed', 'heap']),
  ...crossed(UPSERTS, ['keyed']),
];
