declare c cursor for select id from meters order by id; fetch 2 from c; fetch 2 from c
declare c cursor for select id from meters order by id; move forward 3 in c
declare c cursor for select id from meters order by id; move 4 in c; fetch all c
declare c cursor for select id from meters order by id; fetch all c; fetch next from c
declare c no scroll cursor for select id from meters order by id; fetch absolute 3 from c; fetch relative 1 from c
declare c no scroll cursor for select id from meters order by id; fetch 2 c; fetch prior from c
declare c scroll cursor for select id from meters order by id; fetch last from c; fetch backward 2 from c
declare c scroll cursor for select id from meters order by id; move all in c; move backward all in c
declare c scroll cursor for select id from meters order by id; fetch absolute -2 c; fetch relative 0 c
declare c scroll cursor for select id from meters order by id; fetch absolute 9 c; fetch prior c
declare c scroll cursor for select n from generate_series(1, 5000) n; move 4100 c; fetch absolute 2048 c; fetch 2 c
declare c cursor for select relname from pg_class where relname = 'sites'; fetch c
declare c cursor for select count(*) from sites; delete from sites; fetch c
declare c cursor for select 1; declare c cursor for select 2
declare c cursor for select 1; close c; fetch c
declare c cursor for select 1; close all
close nothing_
prepare a (int, text) as select $1 + 1, $2; execute a(1 + 1, 'x')
prepare b as select id from meters where rating > $1 and installed < $2; execute b(10, '2020-01-01')
prepare c as select $1::int; execute c
prepare d as select 1; prepare d as select 2
prepare e as select 1; deallocate e; execute e
prepare f (text) as select relkind from pg_class where relname = $1; execute f('meters')
deallocate all
discard all
savepoint a; set application_name = 'x'; rollback to a; show application_name
savepoint a; delete from sites; rollback to savepoint a; select count(*) from sites
savepoint a; savepoint b; release a; rollback to b
insert into sites values (50, 'Bern', null); savepoint a; select 1; rollback to a; release a; select count(*) from sites
insert into sites (city, site) values ('Bern', 50.4), ('Chur', '60'); select * from sites
insert into sites select id * 100, name from meters where id < 3
insert into sites values (1, 'a', 'b', 'c')
insert into sites (town) values ('a')
insert into sites (site) values ('a'::text)
insert into meters (id) values (1)
insert into meters (id) values (null)
insert into meters (id, code) values (9, 'far too long a code')
insert into meters (id, rating, kind, tags) values (9, 1.005, 'a', '{x}'); select rating, kind, tags from meters where id = 9
insert into meters (id, rating) values (9, 1e7)
update meters set rating = rating * 2, name = upper(name) where site = 10
update meters m set name = s.city from sites s where s.site = m.site; select id, name from meters
update meters set phases = phases / 2, active = default; select phases, active from meters
delete from meters where site is null or not active
delete from readings r using meters m where m.id = r.meter and m.active; select count(*) from readings
truncate sites; select * from sites
create table t (a int default 7, b text not null default 'x', c date); insert into t default values; insert into t values (default, 'y'); select * from t
create table t as select meter, sum(cost) as cost, count(*) from readings group by 1; select * from t
create table t (x) as select id from meters with no data; select * from t
create table t as select id from meters
create table meters (a int)
create table if not exists meters (a int)
create table t (a int, a text)
create table nowhere.t (a int)
create temp table sites (a int); select * from sites
create schema s; create table s.t as select 1 as a; set search_path = s, public; select * from t, sites where site = 10
create schema s; create table s.t (a int); drop schema s
create schema s; create table s.t (a int); drop schema s cascade; select * from s.t
create schema pg_mine
create view v as select id, name from meters where active; update meters set active = false where id = 1; select * from v
create view v (a) as select 1; create or replace view v (a) as select 2; select * from v
create view v as select site from sites; drop table sites
create view v as select site from sites; create view w as select * from v; drop table sites cascade; select * from w
create view v as select site, count(*) from sites
create view v as select 1; drop table v
drop table nowhere
drop table if exists nowhere
set transaction read only; delete from sites
select table_name, table_type from information_schema.tables where table_schema = 'public' and table_name in ('meters', 'sites')
select column_name, data_type, is_nullable, character_maximum_length, numeric_precision, numeric_scale from information_schema.columns where table_name = 'meters' order by ordinal_position
select a.attname, format_type(a.atttypid, a.atttypmod) from pg_attribute a where attrelid = 'readings'::regclass and attnum > 0 order by attnum
select conname, pg_get_constraintdef(oid) from pg_constraint where conrelid = 'meters'::regclass and contype = 'p'
create table t (a int); comment on table t is 'it''s'; comment on column t.a is 'b'; select obj_description('t'::regclass), col_description('t'::regclass, 1)
create temp table t (a int); select relpersistence, pg_table_is_visible(oid) from pg_class where relname = 't'
select t.table_name::text, (select count(*) from sites) from information_schema.tables t where t.table_name = 'sites'
select m.id, a.attname from meters m join pg_attribute a on a.attnum = m.id and a.attrelid = 'sites'::regclass
select 23::regtype, 'int8'::regtype::oid, to_regclass('nowhere'), has_table_privilege('meters', 'select'), pg_size_pretty(2048::bigint), '10.0.0.1'::inet
select nothing_ from pg_class
