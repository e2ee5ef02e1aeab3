-- psql -h 127.0.0.1 -p 5433 -f clients/psql/grid.sql
\pset format unaligned
\pset tuples_only on
\echo -- tables
show tables;
\echo -- columns
describe points;
\echo -- points
select * from points;
\echo -- count
select count(1) from points;
\echo -- switches
\ir ../switches.sql
