select 1, 'a', null, true, 1 + 1, -1, count(*), 'a'::text, 1::int, 1::bigint, 1.5::float8, 'a'::varchar, date '2024-01-01', true::boolean, interval '1 day'
select id::text, (id), id + 1, abs(id), abs(id)::text, case when true then 1 end, case when true then 1 else id end, coalesce(id, 0), nullif(id, 0), (select city from sites limit 1) is null from meters where id = 1
select exists (select), array[1], (select max(site) from sites), (select 1), trim(' a'), extract(year from date '2024-01-01'), 1 in (1), substring('a' from 1), position('a' in 'a'), tags[1] from meters where id = 1
select id as MeterId, id as "MeterId", id Bare, id as "with space", id as select from meters
select * from (select 1 as a, 2 as a, 3 as "A") t
select a from (select 1 as a, 2 as a) t
select "a", "A" from (select 1 as a, 3 as "A") t
select * from meters m, meters n where m.id = 1 and n.id = 2
select site from meters order by site desc
select site from meters order by site asc nulls first
select id, site from meters order by site desc nulls last, 1 desc
select id as site from meters order by site desc
select id from meters order by -id, name limit 2 offset 1
select id from meters order by id offset 3 rows fetch first 1 row only
select id from meters order by id limit all offset null
select meter from readings order by meter fetch first 4 rows with ties
select id from meters limit -1
select id from meters order by 2
select id from meters order by 'a'
select id + 1 as n from meters order by n + 1
select id as n from meters where n = 1
select distinct site from meters order by site
select distinct site from meters order by id
select distinct on (meter) meter, kwh from readings order by meter, at desc
select distinct on (meter) meter from readings order by at
select distinct meter / 2, kwh > 1 from readings
select meter, count(*) from readings group by meter having count(*) > 2 order by 1
select meter / 2 as half, count(*) from readings group by half order by half
select meter / 2 + 1, sum(cost) from readings group by meter / 2
select meter % 2 as meter, count(*) from readings group by meter
select date_trunc('day', at), to_char(at, 'YYYY'), round(kwh::numeric, 1), count(*) from readings group by 1, 2, 3
select 'all' as scope, 1 as one, count(*) from readings group by 1, 2
select meter, kwh from readings group by meter
select id, name from meters group by id
select count(*) from readings where count(*) > 1
select sum(count(*)) from readings
select count(*) from readings group by 1
select count(*) as n from readings having n > 1
select site, kind, count(*), grouping(site, kind) from meters group by rollup (site, kind)
select site, active, sum(id) from meters group by cube (site, active)
select site, kind, count(*) from meters group by grouping sets ((site), (kind), ())
select count(*) filter (where kwh > 1), sum(cost) filter (where meter = 1), count(distinct (meter, local)) from readings
select count(*) from readings group by ()
select m.id, s.city from meters m join sites s on m.site = s.site
select * from sites left join (select site, id from meters) m using (site)
select * from sites right join (select site, id from meters) m using (site)
select site, s.site, m.site from sites s full join meters m using (site)
select * from sites natural join (select 10::bigint as site, 'x' as y) t
select count(*) from meters cross join sites, readings
select j.id, j.city from (meters join sites using (site)) j
select a.id, b.id from meters a left join meters b on a.id < b.id and b.active left join sites s on s.site = b.site where a.id > 2
select id, latest.kwh from meters, lateral (select kwh from readings where meter = id order by at desc limit 1) latest
select id, t.n from meters left join lateral (select count(*) as n from readings where meter = id having count(*) > 2) t on true
select site from meters, sites
select * from meters, meters
select * from meters join sites using (city)
select x.id from meters
select nothing_ from meters
select * from nowhere
select id from meters where id in (select meter from readings) and id not in (select 2) and exists (select 1 from sites where sites.site = meters.site)
select id from meters where site not in (select site from meters where id > 3)
select id, id > all (select meter from readings where meter < 3), id = some (select meter from readings), (id, site) in (select 1, 10) from meters
select id, (select sum(kwh) from readings r where r.meter = m.id), (select city from sites where site = m.site) from meters m
select id from meters where (site, phases) not in (select site, 3 from sites union all select null, 7)
select (select meter from readings)
select (select 1, 2)
select 1 in (select 1, 2)
select id from meters where id
select id between 2 and 3, id not between symmetric 4 and 2, site is distinct from 10, site is not distinct from null, active is true, active is not false, active is unknown, site isnull from meters
select (active or id = 4) is null, (not active) = (id = 2), (id = 1 or id = 2) in (true), not id = 1 and active, (id > 1) between false and false from meters
select case site when 10 then 'ten' when 20 then 'twenty' end, case when active then rating else 0.00 end, case when id > 9 then 1 / (id - id) else 0 end from meters
select case when true then 1 else 'a'::text end
select 1 union select 2 union all select 2 order by 1
select null union select 1 union select null::bigint
select 'a' as x union select name from meters order by x desc limit 2
select site from meters intersect select site from sites
select site from meters except all select site from sites
(select id from meters order by id limit 1) union all (select id from meters order by id desc limit 1)
select 1.5 union all select 2::float8 union all select 3
select 1 union select 'a'::text
select 1, 2 union select 1
values (1, 'a'), (2, null) order by 1 desc
select * from (values (1, 2.5), (2, 3.5)) as t (a)
values (1), (1, 2)
table sites
with a as (select id from meters where active), b (n) as (select id * 2 from a) select * from a join b on n = id * 2
with meters as (select 1 as id) select id, (select count(*) from public.meters) from meters
with a as materialized (select 1 as x) select * from (with a as (select x + 1 as x from a) select * from a) t
with recursive n (i) as (select 1 union all select i + 1 from n where i < 5) select sum(i) from n
with recursive walk as (select 1 as id, array[1] as path, 'm1'::text as label union all select m.id, path || m.id, label || '>' || m.id from walk join meters m on m.id = walk.id + 1) select * from walk
~with recursive growth (year, amount) as (select 0, 100.0 union all select year + 1, amount * 1.05 from growth where year < 4) select * from growth
with recursive n (i) as (select 1 union all select i * 1.5 from n where i < 5) select * from n
with recursive n (i) as (select 1 union select i % 3 + 1 from n) select * from n
select meter, row_number() over w, rank() over (order by meter), dense_rank() over (order by meter desc), ntile(2) over w from readings window w as (partition by meter order by at)
select at, lag(kwh) over w, lead(kwh, 2, 0) over w, kwh - lag(kwh) over w, first_value(kwh) over w, last_value(kwh) over w, nth_value(kwh, 2) over w from readings window w as (partition by meter order by at)
select at, sum(cost) over (order by at rows between 1 preceding and current row), avg(meter) over (order by at rows 2 preceding), count(*) over (), sum(meter) over (order by meter) from readings
select at, count(*) over (order by at range between interval '1 hour' preceding and '1 hour' following), count(*) over (order by meter groups 1 preceding exclude current row), sum(meter) over (order by meter desc range 1 preceding) from readings
select kwh, row_number() over (order by kwh desc), percent_rank() over (order by kwh), cume_dist() over (order by kwh) from readings
select meter, sum(cost), sum(cost) / sum(sum(cost)) over (), rank() over (order by sum(cost) desc) from readings group by meter
select meter, count(*) filter (where kwh > 1) over (w order by at) from readings window w as (partition by meter)
select row_number() from meters
select id from meters where rank() over () = 1
select count(*) from meters tablesample bernoulli (100) repeatable (1)
select id from meters where id = 1 for update
select "public"."meters"."id", meters.* from "public"."meters" where id = 4
select from meters
select 1 where false
selec 1
select $1
select count(*) from generate_series(1, 1000) where case floor(random() * 2) when 0 then 1 when 1 then 1 end is null or nullif(floor(random() * 2), 0) = 0 or power(random() + 2, random() * 0) <> 1
select round(round(round(round(round(round(round(round(round(round(round(round(round(round(kwh)))))))))))))), interval '1 day' / meter / meter / meter / meter from readings
select split_part(split_part(split_part(split_part(split_part(split_part(split_part(split_part(name, 'x', 1), 'y', 1), 'c', 1), 'd', 1), 'e', 1), 'f', 1), 'g', 1), 'h', 1) from meters
select array_remove(array[1, 2, id], (select 2)), (select 4) = any(array[1] || id), id / (select count(*) from sites) from meters
~select cost / meter as share, count(*) from readings group by share order by share
~select meter / 2.0 from readings group by rollup(meter / 2.0) order by 1
select 1 as k, 'a' as l, site, count(*) from meters group by rollup(1, 2, 3)
select upper(unnest(tags)) as tag, count(*) from meters group by 1 order by count(*) desc, 1
select m.id, count(s), json_agg(s) from meters m left join sites s using (site) group by 1
select m.id, to_json(s), s is null, (s).city from meters m full join sites s using (site)
select id, kind in (select 'res'), 'res' in (select kind from meters), factor in (0.1, 1.5), factor = 0.1 from meters
select kind from meters intersect select 'res'::text
select string_agg(distinct note, ','), array_agg(distinct meter), jsonb_agg(distinct cost), array_agg(distinct 1) from readings
select count(*) over (order by at rows -1 preceding) from readings
select ntile(0) over () from readings
select percentile_disc(0) within group (order by id desc), percentile_disc(0.4) within group (order by id desc), percentile_disc(1) within group (order by id desc), percentile_disc(0) within group (order by installed desc), percentile_cont(0) within group (order by rating desc), percentile_cont(0.3) within group (order by id desc), mode() within group (order by phases desc) from meters
select percentile_disc(array[0]) within group (order by id desc), percentile_disc(array[0, 0.5, 1]) within group (order by id desc), percentile_cont(array[0, 0]) within group (order by id desc) from meters
select percentile_disc(-0.5) within group (order by id desc) from meters
select name, name::varchar, grouping(name, name::varchar), count(*) from meters group by grouping sets ((name), (name::varchar))
select id, id::int, id::bigint, count(*) from meters group by grouping sets ((id), (id::int), (id::bigint))
select id::int + 1, (id + 1)::int, grouping(id::int), name::text, count(*) from meters group by rollup (id, id + 1, name) having id::int > 3 or id is null
select (id + 1)::int, id + 1, 5::int, count(*) from meters group by grouping sets ((1), (id + 1, 3), ()) order by 1, 2, 3
select n, n::float8, n / 4::float8, sqrt(n) from (values (4), (9)) v (n) group by grouping sets ((n), (n::float8))
