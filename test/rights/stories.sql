-- Each paragraph is a story. A line that starts with a role's name is sent by that role, whose password is 'p'.

-- a revoke reaches prepared statements, but not an open cursor
create role a1 login password 'p'
create table a_t as select 1 as n
a1: prepare early as select * from a_t
a1: execute early
grant select on a_t to a1
a1: execute early
a1: declare held cursor with hold for select * from a_t
revoke select on a_t from a1
a1: execute early
a1: fetch held
begin
grant select on a_t to a1
a1: execute early
rollback
a1: execute early
begin
grant select on a_t to a1
savepoint s
revoke all on a_t from a1
rollback to s
commit
a1: execute early

-- memberships and SET ROLE
create role b_team
create role b1 login password 'p' in role b_team
create role b2 login password 'p' noinherit
create role b3 login password 'p'
create table b_t as select 1 as n
grant select on b_t to b_team
grant b_team to b2 with admin option
b1: select * from b_t
b2: select * from b_t
b2: set role b_team
b2: select current_user, session_user, n from b_t
b2: select current_user, session_user, count(*) from pg_class where relname = 'b_t'
b2: reset all
b2: show role
b2: discard all
b2: select current_user
b3: set role b_team
b3: select set_config('role', 'b_team', false)
b3: set role b_missing
b3: set session authorization b1
b1: grant b_team to b3
b2: grant b_team to b3
b3: select n, pg_has_role('b_team', 'member'), pg_has_role('b1', 'b2', 'usage') from b_t
grant b1 to b_team
revoke b_team from b1
b1: select * from b_t
b1: create role b4
b1: alter role b2 password 'x'
b1: alter role b1 superuser
b1: alter role b1 password 'p'
b1: drop role b2
set session authorization b1
select * from b_t
select current_user, session_user
reset session authorization
begin
set local role b1
select * from b_t
rollback
select * from b_t
create role b1
create role pg_b
select m.rolname, r.rolname, admin_option from pg_auth_members join pg_roles r on r.oid = roleid join pg_roles m on m.oid = member where m.rolname ~ '^b' order by 1
select rolname, rolcanlogin, rolinherit from pg_roles where rolname ~ '^b' order by 1
alter role b_team rename to b_crew
b3: select * from b_t
drop role b_crew
drop owned by b_crew
drop role b_crew
b3: select * from b_t
drop role if exists b_crew

-- logins
create role c1 password 'p'
c1: select 1
alter role c1 login connection limit 0
c1: select 1
alter role c1 connection limit 5 valid until '2999-01-01 12:00+02'
alter role c1 set statement_timeout = 50
alter role c1 set idle_in_transaction_session_timeout = '1h'
alter role c1 set no_such_setting = 1
select rolconnlimit, rolvaliduntil from pg_roles where rolname = 'c1'
c1: show idle_in_transaction_session_timeout
c1: select pg_sleep(5)
c1: reset statement_timeout
c1: show statement_timeout

-- schemas, owners and default privileges
create role d1 login password 'p'
create role d2 login password 'p'
d1: create table d_t (n int)
d1: create schema d_own
d1: create temp table d_scratch (n int)
create schema d authorization d1
d1: create table d.t (id serial, n int generated always as identity, s text)
d1: insert into d.t (s) values ('a')
d1: grant select, insert on d.t to d2
d2: select s from d.t
d2: set search_path = d
d2: select s from t
d1: grant usage on schema d to d2
d2: select s from t
d2: insert into t (s) values ('b')
d2: insert into t (id, s) values (9, 'b')
d1: grant usage on sequence d.t_id_seq to d2
d2: insert into t (s) values ('c') returning id
d2: select currval('t_id_seq')
d2: select setval('t_id_seq', 5)
d2: select last_value from t_id_seq
d2: create table u (n int)
d2: drop schema d cascade
d2: alter schema d rename to e
d2: alter sequence t_id_seq restart
d1: alter default privileges in schema d grant select on tables to d2
d1: create table d.later as select 1 as n
create table d.admins as select 1 as n
d2: select * from later
d2: select * from admins
d1: select * from d.admins
d1: drop table d.admins
select relname, relowner::regrole, relacl from pg_class where relnamespace = 'd'::regnamespace order by 1
select nspowner::regrole, nspacl from pg_namespace where nspname = 'd'
select defaclrole::regrole, defaclobjtype, defaclacl from pg_default_acl where defaclnamespace = 'd'::regnamespace
d2: select table_name, privilege_type from information_schema.table_privileges where table_schema = 'd' order by 1, 2
d1: alter table d.t owner to d2
alter table d.t owner to d2
d1: select * from d.t
select relname, relowner::regrole, relacl from pg_class where relnamespace = 'd'::regnamespace order by 1
d2: revoke select on t from d2
d2: select count(*) from t
d2: create temp table child (n int references later (n))
alter schema d rename to d_new
d2: select * from d_new.later
drop role d1
reassign owned by d1 to d2
drop owned by d1
d2: drop schema d_new cascade
select count(*) from pg_default_acl

-- grant options
create role e0 login password 'p'
create role e1 login password 'p'
create role e2 login password 'p'
create table e_t (a int, b int)
alter table e_t owner to e0
e0: grant select, update (a) on e_t to e1 with grant option
e0: grant select on e_t to public with grant option
e0: grant usage on e_t to e1
e0: grant delete (a) on e_t to e1
e0: grant select (c) on e_t to e1
e0: grant select on e_t to e_missing
e2: grant select on e_t to e2
e1: grant select (b), update (a), delete on e_t to e2
e2: select b from e_t
e2: select a from e_t
e2: delete from e_t
select relacl, (select array_agg(attacl::text order by attnum) from pg_attribute where attrelid = c.oid and attnum > 0) from pg_class c where relname = 'e_t'
e0: revoke update (a) on e_t from e1
e0: revoke grant option for update (a) on e_t from e1 cascade
e2: update e_t set a = 1
e1: update e_t set a = 1
alter table e_t rename a to c
e1: update e_t set c = 1
alter table e_t drop c
alter table e_t add c int
e1: update e_t set c = 1
alter table e_t rename to e_u
e1: select * from e_u
drop table e_u
create table e_u (n int)
e1: select * from e_u

-- views and functions
create role f1 login password 'p'
create role f2 login password 'p'
create schema f authorization f1
grant usage on schema f to f2
create table f_t as select * from (values (1, 'f1'), (2, 'f2')) v (n, who)
f1: create view f.v as select n from public.f_t
f1: grant select on f.v to f2
f2: select * from f.v
select * from f.v
grant select on f_t to f1
f2: select * from f.v order by 1
f1: create function f.total() returns bigint language sql as 'select sum(n) from public.f_t'
f1: create view f.w as select f.total()
f1: grant select on f.w to f2
f1: select * from f.w
f2: select * from f.w
f1: create function f.twice(int) returns int language sql as 'select 2 * $1'
f2: select f.twice(2)
f1: revoke execute on function f.twice from public
f2: select f.twice(2)
f2: drop function f.twice
f2: create or replace view f.v as select 1 as n
select proowner::regrole, proacl from pg_proc where proname = 'twice'
alter table f_t enable row level security
create policy by_name on f_t using (who = current_user)
create policy of_owner on f_t as restrictive to f1 using (n < 2)
f1: select * from f.v
f2: select * from f.v
f1: create materialized view f.m as select n from public.f_t
refresh materialized view f.m
select * from f.m
f2: refresh materialized view f.m
f1: create type f.mood as enum ('a')
f2: alter type f.mood add value 'b'
f2: drop type f.mood
f1: create table f.sneak (n int check (n < f.total()))

-- policies
create role g1 login password 'p'
create role g2 login password 'p' bypassrls
create table g_t (n int, town text)
create table g_access (who text, town text)
insert into g_t values (1, 'a'), (2, 'b'), (3, 'c')
insert into g_access values ('g1', 'a')
grant all on g_t to g1, g2
alter table g_t enable row level security
g1: select count(*) from g_t
g2: select count(*) from g_t
create policy see on g_t for select using (exists (select 1 from g_access a where a.town = g_t.town and who = current_user))
g1: select n from g_t
grant select on g_access to g1
g1: select n from g_t
g1: create temp table g_access as select 'g1' as who, 'b' as town
g1: select n from g_t
g1: update g_t set n = 0
create policy change on g_t for update using (n > 0) with check (n < 10)
g1: update g_t set n = 10
g1: update g_t set n = n + 3
g1: update g_t set town = town || 'x' where n = 4
g1: insert into g_t values (1, 'a')
create policy add on g_t for insert with check (n = 7)
g1: insert into g_t values (7, 'z')
g1: insert into g_t values (7, 'z') returning n
g1: copy g_t from stdin
create policy add on g_t using (true)
create policy bad on g_t for select with check (true)
create policy bad on g_t for insert using (true)
create policy bad on g_t using (n)
create policy bad on g_t using (nope = 1)
create policy bad on g_t using (sum(n) > 0)
create policy bad on g_t to g_missing using (true)
alter policy add on g_t with check (n = 8)
alter policy add on g_t rename to put
alter table g_t rename n to k
g1: insert into g_t values (8, 'a')
select policyname, permissive, roles, cmd, with_check from pg_policies where tablename = 'g_t' order by 1
alter table g_t alter k type bigint
alter table g_t drop k
drop table g_access
drop table g_access cascade
g1: select count(*) from g_t
drop policy nope on g_t
drop policy if exists nope on g_t
create policy loop on g_t for select using (k in (select k from g_t))
g1: select * from g_t
drop policy loop on g_t
alter table g_t owner to g1
g1: select count(*) from g_t
g1: alter table g_t force row level security
g1: select count(*) from g_t
g1: alter table g_t add check (k <> 2)
g1: alter table g_t add x int default 1
select count(*), sum(x) from g_t
select relrowsecurity, relforcerowsecurity from pg_class where relname = 'g_t'

-- a limit in time does not move with the reader's zone
create role h1 login password 'p'
create table h_t as select timestamptz '2024-01-01 00:00+00' + n * interval '1 hour' as ts from generate_series(-12, 12) n
grant select on h_t to h1
alter table h_t enable row level security
set timezone = 'Europe/Berlin'
create policy recent on h_t using (ts >= '2024-01-01')
h1: select count(*) from h_t
h1: set timezone = 'Asia/Tokyo'
h1: select count(*) from h_t
h1: select qual from pg_policies where tablename = 'h_t'
create view h_v as select * from h_t where ts < '2024-01-01'
grant select on h_v to h1
h1: select count(*) from h_v
alter view h_v set (security_invoker = maybe)
create policy named on h_t as restrictive using (h_t.ts is not null)
alter table h_t rename to h_u
select qual from pg_policies where policyname = 'named'
h1: select count(*) from h_u

-- what another role has defined runs as that role
create role i1 login password 'p'
create schema i authorization i1
create sequence i_s
create table i_limit as select 10 as n
create table i_parent (id int primary key)
insert into i_parent values (1), (2)
grant references, select, update on i_parent to i1
i1: create materialized view i.m as select setval('public.i_s', 777) with no data
refresh materialized view i.m
i1: create materialized view i.who as select current_user
refresh materialized view i.who
select * from i.who
create function i_max() returns int language sql as 'select n from i_limit'
create table i_own (p int references i_parent on update cascade check (p < i_max()))
insert into i_own values (1)
i1: update i_parent set id = 3 where id = 1
grant select on i_limit to i1
i1: create table i.kid (p int default i_max() references i_parent on delete set default)
i1: insert into i.kid values (2)
revoke select on i_limit from i1
delete from i_parent where id = 2
