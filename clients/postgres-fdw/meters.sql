-- Run this in a real PostgreSQL, to reach the server's tables from there:
-- psql -v host=127.0.0.1 -v port=5433 -v user=analyst -v password=... -f clients/postgres-fdw/meters.sql
\pset format unaligned
\pset tuples_only on
begin;
create extension if not exists postgres_fdw;
create server tsql foreign data wrapper postgres_fdw options (host :'host', port :'port', dbname 'tsql', fetch_size '7');
create user mapping for current_user server tsql options (user :'user', password :'password');
create schema remote;
import foreign schema public from server tsql into remote;

\echo -- tables
select foreign_table_name from information_schema.foreign_tables order by 1;
\echo -- rows
select * from remote.meters order by day, meter;
\echo -- totals
create temp table wanted as select generate_series(date '2024-03-04', '2024-03-31', '1 day')::date as day;
select meter, sum(kwh) from remote.meters join wanted using (day) group by 1 order by 1;
\echo -- joined and summed remotely
select s.name, sum(m.kwh) from remote.meters m join remote.sites s using (meter) where m.kwh > 3 group by 1 order by 1;
\echo -- analyzed
analyze remote.meters;
select reltuples from pg_class where oid = 'remote.meters'::regclass;
rollback;
