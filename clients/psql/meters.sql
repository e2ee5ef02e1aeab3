-- psql: the describing commands, paging, and \copy both ways. Run it in the clients folder.
\pset format unaligned
\pset tuples_only on
\echo -- databases
\l tsql
\echo -- schemas
\dn
\echo -- tables listed
\dt
\echo -- views listed
\dv
\echo -- columns
\d meters
\echo -- details
\pset tuples_only off
\d+ sites
\pset tuples_only on
\echo -- functions
\df
\df pg_catalog.initcap
\echo -- users
\du analyst
\echo -- totals
select meter, sum(kwh) from meters where day >= '2024-03-04' group by 1 order by 1;
\echo -- rows
\set FETCH_COUNT 7
select * from meters order by day, meter;
\echo -- written
create temp table copied (meter text, day date, kwh double precision);
\copy copied from 'meters.csv' csv header
\copy (select * from copied order by day, meter) to pstdout delimiter '|'
