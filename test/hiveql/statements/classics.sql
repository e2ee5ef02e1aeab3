-- Word count.
select word, count(1) as count from (select explode(split(line, '\\s')) as word from docs) w group by word order by word;
select word, count(*) c from docs lateral view explode(split(lower(line), "[^a-z]+")) t as word where word != "" group by word order by c desc, word limit 5;
-- Page views per day.
select to_date(from_unixtime(view_time)) as day, count(*) views, count(distinct user_id) users from page_views group by to_date(from_unixtime(view_time)) order by day;
select from_unixtime(view_time, 'yyyy-MM-dd') d, country, count(1) from page_views group by 1, 2 order by 1, 2;
select parse_url(url, 'PATH') p, parse_url(url, 'QUERY', 'ref') r, count(ip) from page_views where country = 'ch' group by 1, 2 order by 1, 2;
from page_views pv select pv.country, hour(from_unixtime(pv.view_time)) div 6 as part, count(*) where pv.url like '%outages%' group by 1, 2;
-- Distinct folders per user, with their mean, deviation and histogram.
select `user`, count(distinct folder) as folders from mail group by `user` order by folders desc, `user`;
select avg(n), stddev(n), stddev_pop(n), variance(n), min(n), max(n) from (select `user`, count(distinct folder) n from mail group by `user`) t;
select n, count(*) users from (select `user`, size(collect_set(folder)) n from mail group by `user`) t group by n order by n;
select histogram_numeric(n, 20) from (select count(distinct folder) n from mail group by `user`) t;
select inline(histogram_numeric(cast(n as double), 4)) from (select `user`, count(distinct folder) n from mail group by `user` order by `user`) t;
select h.x, h.y from (select histogram_numeric(id % 97, 5) hist from (select id from mail order by id) m) t lateral view explode(hist) e as h;
select percentile(n, 0.5), percentile(n, array(0.1, 0.25, 0.9)), percentile_approx(n, 0.5), percentile_approx(n, array(0.0, 0.3, 1.0)) from (select count(distinct folder) n from mail group by `user`) t;
select r, count(*) n from mail lateral view explode(recipients) x as r group by r order by n desc, r limit 5;
select headers['priority'] p, count(headers["thread"]), count(subject), sum(size(recipients)) from mail group by headers['priority'];
select regexp_extract(subject, 'outage (\\d+)', 1) o, count(*) from mail where subject rlike '^Re: outage 1\\d$' group by 1;
