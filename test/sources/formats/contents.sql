create schema mine;
create table mine.t (
  id varchar(4) primary key, price numeric(5, 2) not null default 1 + 1, at timestamptz, tags text[], note jsonb, span interval);
insert into mine.t values ('a', 0.25, '2024-10-27 01:00+00', '{x,"y z"}', '{"k": 1}', '1 day');
comment on table mine.t is 'Tariffs';
create table readings using csv options (path 'readings.csv', decimal ',') partitioned by (id);
create view mine.bill (amount) as select kwh * price from readings join mine.t using (id);
