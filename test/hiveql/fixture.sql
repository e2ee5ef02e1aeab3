create external table docs (line string) location '${data}/docs';
create external table page_views (view_time int, user_id bigint, url string, ip string comment 'of the visitor')
  partitioned by (country string)
  row format delimited fields terminated by '\t' stored as textfile
  location '${data}/views';
msck repair table page_views;
create external table mail (id bigint, `user` string, folder string, subject string, recipients array<string>, headers map<string,string>)
  stored as avro location '${data}/mail';
create external table staff (
  id int, name string, dept string, salary decimal(8,2), hired date,
  skills array<string>, languages map<string,int>, address struct<city:string,zip:int>)
  row format delimited fields terminated by ',' collection items terminated by '|' map keys terminated by ':'
  location '${data}/staff';
create table depts (dept string, floor int);
insert into depts values ('ops', 1), ('grid', 2), ('grid', 3), ('legal', 4), (null, 5);
create table samples (k string, n int, x double, s string, at timestamp);
insert into samples values
  ('a', 1, 2.675, '12', timestamp '2024-03-30 23:30:00'),
  ('a', 2, -0.5, ' 7 ', timestamp '2024-03-31 01:15:30.25'),
  ('a', 4, 1e10, '1.9', timestamp '2024-10-27 02:30:00'),
  ('b', -7, 0.000125, 'abc', timestamp '1969-12-31 23:59:59.5'),
  ('b', 0, null, '', timestamp '2024-12-31 12:00:00'),
  ('b', null, 2.5, null, null),
  (null, 10, 0, '2024-02-29', timestamp '2000-02-29 00:00:00');
