-- Functions on columns that hold NULL, NaN, empty values, wide decimals and letters beyond ASCII.
create table edges (id int, i int, b bigint, d double, f float, m decimal(20,4), s string, t timestamp, dt date, a array<int>, o boolean);
insert into edges values
  (1, 5, 9007199254740993, 2.5, 1.1, 1234567890123456.7891, 'Hello wörld', timestamp '2024-03-31 02:30:00.123456', date '2024-01-31', array(3, 1, null, 3), true),
  (2, -3, -10, -0.5, -2.5, -0.5, '', timestamp '1969-12-31 23:59:59.5', date '2021-01-03', array(), false),
  (3, 0, 0, double('NaN'), 0, 0, ' ß😀İ,a ', timestamp '2024-10-27 02:30:00', date '1900-02-28', array(2), null),
  (4, null, null, null, null, null, null, null, null, null, null),
  (5, 2, 3, double('Infinity'), 1e10, 2.5, '12', timestamp '2024-12-30 00:00:00', date '2024-02-29', array(1, 2), true);
select sin(d), cos(d), tan(d), cot(i), asinh(s), acosh(d), atanh(i / 2), expm1(d), rint(d), width_bucket(d, 0, 10, 5), width_bucket(i, 0, 0, 5), width_bucket(i, 10, 0, 5) from edges order by id;
select m % 2, pmod(m, 0.7), m % i, hex(m), div(i, 2), div(m, i), f * 2, f + i, f % 2, coalesce(f, m) from edges order by id;
select avg(m), avg(-m), avg(distinct m), avg(m) filter (where id > 9), percentile_disc(0.5) within group (order by i), regr_slope(s, id) from edges;
select avg(m) over (order by id rows 1 preceding) from edges order by id;
select i << 2, i << 33, i << 31, b << 20, shiftright(b, i), shiftleft(i, i), i >>> 1, b >>> 3, shiftleft(1S, 20) from edges order by id;
select try_cast(d as int), try_cast(b as int), try_cast('1.5' as int), try_cast(s as int), try_cast(m as decimal(5,2)), try_cast(d as decimal(3,1)), try_cast(s as date) from edges order by id;
select upper(s), lower(s), cast(s as varchar(3)), cast(s as char(3)), levenshtein(s, 'Hello'), printf('%.2f', d), overlay(s placing '_' from 2 for 3), regexp_count(s, 'l'), regexp_substr(s, 'l+') from edges order by id;
select soundex(s), soundex('Ashcraft'), soundex('Tymczak'), soundex('Pfister'), decode(i, 5, 'five', null, 'none', 'other'), decode(i, 5, 1), equal_null(i, null), nullifzero(i), zeroifnull(i) from edges order by id;
select listagg(i, '-') within group (order by i desc), string_agg(distinct k) within group (order by k) from edges, samples where n = 1;
select unix_timestamp(t), unix_seconds(t), unix_millis(t), unix_micros(t), unix_date(dt), date_from_unix_date(i), timestamp_millis(i), to_date(i + 20240115, 'yyyyMMdd'), dayname(dt), monthname(dt) from edges order by id;
select extract(yearofweek from dt), extract(dow_iso from dt), date_part('mon', t), date_part('d', t), date_part('hrs', t), extract(days from t), hour(current_timestamp) >= 0 from edges order by id;
select timestampdiff(hour, dt, t), datediff(day, dt, t), date_diff(month, dt, t), timestampdiff(month, date '2024-01-31', dt), timestampdiff(year, t, dt), timestampadd(day, i, t), dateadd(month, 1, dt) from edges order by id;
select datediff(day, date '2024-01-01') from (select date '2024-02-01' day);
select array_append(a, i), array_prepend(a, i), array_repeat(s, i), array_size(a), arrays_overlap(a, array(2)), array_compact(a), get(a, i), map_contains_key(map(1, 2), id) from edges order by id;
select to_json(struct(*)), to_json(a), to_json(map(id, struct(s, a))), to_json(array(array(i), null)) from edges order by id;

-- Structs match by place, and a NULL inside one is the smallest value.
select struct(i, s) = struct(5, 'x'), (i, s) = (5, 'x'), (i, s) <> (5, 'x'), (i, s) in ((5, 'x'), (2, '12')), (i, s) is null, struct(i, s) < struct(0 as i, 'a' as s), array_contains(array(struct(i, s)), struct(2 as i, '12' as s)) from edges order by id;
select max(struct(i, s)), min(struct(i, s)), max(a), min(a), max_by(id, struct(i, s)), sort_array(collect_list(struct(i, s))), sort_array(collect_list(struct(i, s)), false), count(distinct *) from edges;
select greatest(struct(i, s), struct(1 as i, 'a' as s)), least(a, array(3, null)), array_max(array(struct(i), struct(-9 as i))), rank() over (order by struct(i, s)) from edges order by id;
select struct(i, s) from edges order by 1;
select if(o, struct(i, s), struct(1.5 as i, 'x' as s)), if(o, map('a', 1), map()), nvl(a, array('x')), if(o, array(array()), array(a)), sort_array(array(a, array(null), null)), array_append(array(), i) from edges order by id;

-- Strings beside numbers.
select i in ('5', 'x'), i in ('05'), i in ('5', '2'), s in (12, 13), s not in (12), d in ('2.5'), dt in ('2024-01-31') from edges order by id;
select n from samples union all select s from samples;
select '01' union all select 2;
select hired from staff union all select 'total';
select n from samples intersect select s from edges;
select null union all select null union all select 1;
select * from (select null x, 1 y) t union all select 10, null union all select 9, 2 order by x;
select coalesce(x, 'a'), coalesce(x, 0) from (select null x) t union all select 1, 1;
select array(), map() union all select array(1), map(1, 2);
select struct(dept, floor) from depts union select struct('x' as dept, 1.5 as floor);
select s from samples where s not in (select 12);
select n from samples where n in (select s from samples union all select '4');
select * from (select id from staff) a join (select cast(n as string) id from samples) b using (id);
select * from (select id from staff) a full join (select cast(n as string) id from samples) b using (id);
select * from (select id from staff) a join (select n * 1.5 id from samples) b using (id);

-- Shorthands of the select list, and keys.
select n * 2 as d, d + 1 as e, n + 1 as n, n from samples;
select k, n * 2 d, sum(n) t from samples group by all order by all desc;
select k, sum(n) t, t / 2 from samples group by k;
select n a, row_number() over (order by n) r, r + 1 from samples;
select s.* except (at, X) from samples s;
select * from depts except (select * from depts where floor > 1);
select 1 + * from samples;
select k, count(*) from samples group by k, 'x', true order by null, k;
select distinct k from samples order by k || 'x' desc;
select k from samples union all select dept from depts order by k || 'x', 1;

create table parts (a int) partitioned by (d string, h int);
insert into parts values (1, 'x', 1), (2, 'x', 2), (3, 'y', 1), (4, 'y', 2), (5, 'z', 1);
alter table parts drop if exists partition (d = 'y', h = 1), partition (d = 'nowhere');
truncate table parts partition (d = 'x');
select * from parts;

-- Instants from a file, two of which have the same local time.
create temporary view instants using csv options (path '${data}/instants.csv', header 'true', inferSchema 'true');
set spark.sql.session.timeZone=Europe/Zurich;
select hour(at), extract(minute from at), unix_timestamp(date_trunc('hour', at)), from_utc_timestamp(at, 'Asia/Tokyo'), to_utc_timestamp(at, 'Asia/Tokyo'), timestampadd(hour, 1, at), to_json(struct(at)) from instants order by at;
set spark.sql.session.timeZone=UTC;
