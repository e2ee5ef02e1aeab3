select at, local, at::date, local::date, local::time, at::timestamp, local::timestamptz, at::text, local::text from readings
set timezone = 'Europe/Zurich'; select at, at::date, at::timestamp, at::time, local::timestamptz, at::text from readings
set time zone 'America/St_Johns'; select timestamptz '2024-07-01 12:00+00', timestamptz '1880-01-01 00:00+00', '2024-01-01'::timestamptz
set time zone -5; select timestamptz '2024-07-01 12:00+00'
set timezone = 'UTC+2'; select timestamptz '2024-07-01 12:00+00'
set timezone = 'Mars/Olympus'
select '2024-01-05T10:20:30Z'::timestamptz, '2024-01-05 10:20 +0530'::timestamptz, '2024-01-05 10:20:30 CET'::timestamptz, '2024-07-05 10:20 Europe/Zurich'::timestamptz, '2024-01-05 10:20:30+02'::timestamp
select '20240105'::date, '1/5/2024'::date, 'Jan 5, 2024'::date, '5 January 2024'::date, '2024/1/5'::date, '01/02/03'::date, '2024-01-05 +01'::date, '2024-01-05 10:00'::date, '05-Jan-2024'::date
select '10:20'::time, '1:02:03.5 PM'::time, '12:00 am'::time, '2024-01-05 24:00:00'::timestamp, '2024-01-05 00:00:00.1234567'::timestamp, '20240105T102030'::timestamp
select 'infinity'::date, '-infinity'::timestamp, 'epoch'::timestamptz, '0044-03-15 BC'::date, '0044-03-15 10:00 BC'::timestamp::text, isfinite('infinity'::date), 'today'::date = current_date
select '2024-02-30'::date
select 'soon'::date
select '2024-01-05 25:00'::timestamp
select x::date, x::timestamp, x::timestamptz from (values ('2024-01-05'), ('1/6/2024 10:00'), ('2024-01-07T01:02:03+02:00'), (null)) t (x)
select note::date from readings
select installed + 1, installed - 1, installed - date '2019-01-01', installed + interval '1 month', installed - interval '1 year', installed + time '10:00' from meters
select at - timestamptz '2024-03-30 00:00+00', local - timestamp '2024-01-01', at + interval '90 minutes', local - interval '1 day 2 hours' from readings
set timezone = 'Europe/Zurich'; select timestamptz '2024-04-01' - timestamptz '2024-03-31', timestamptz '2024-03-30 12:00' + interval '1 day', timestamptz '2024-03-30 12:00' + interval '24 hours'
select time '10:00' - time '08:30', time '23:00' + interval '2 hours', time '10:00'::interval, interval '26 hours'::time
select interval '1 year 2 months 3 days 04:05:06.5', interval '-1 day', interval '1 mon -2 days 03:00', interval '0', interval '36 hours', interval '-90 seconds', interval '1 day ago'
select interval '1.5 years', interval '1.5 months', interval '1.5 days', interval '2 weeks', interval '15m', interval '1h30m', interval '100 ms', interval '5', interval '1 02:03', interval '1-2', interval 'P1Y2M3DT4H5M6S'
select interval '3' day, interval '2' hour, interval '1' year, interval '90' minute, interval '1 day 02:03:04' day
select (interval '1 year 2 mons 3 days')::text, interval '1 mon' || '', (id || ' days')::interval, id * interval '1 hour', interval '1 day' / id from meters
select interval '1 mon 1 day' * 1.5, interval '1 mon 1 day' / 7, interval '1 hour' * -2, - interval '1 day', interval '1 day' = interval '24 hours', interval '1 mon' > interval '29 days'
select interval 'soon'
select interval '1 day' / 0
select sum(local - timestamp '2024-01-01'), avg(local - timestamp '2024-01-01'), max(local - timestamp '2024-01-01'), max(at) - min(at) from readings
select justify_hours(interval '50 hours'), justify_days(interval '65 days'), justify_interval(interval '1 mon -1 hour'), age(timestamp '2024-03-01', timestamp '2019-01-31 01:00'), age(date '2020-01-01', date '2024-02-29')
select date_trunc('year', local), date_trunc('quarter', local), date_trunc('month', local), date_trunc('week', local), date_trunc('day', local), date_trunc('hour', local), date_trunc('minute', local), date_trunc('second', local) from readings
select date_trunc('month', installed), date_trunc('DAY', installed), date_trunc('decade', installed), date_trunc('century', installed), date_trunc('milliseconds', timestamp '2024-01-01 00:00:00.123456') from meters
set timezone = 'Europe/Zurich'; select date_trunc('day', at), date_trunc('hour', at), date_trunc('minute', at), date_trunc('month', at), date_trunc('week', at) from readings
set timezone = 'Asia/Kolkata'; select date_trunc('hour', at), date_trunc('day', at, 'America/Chicago') from readings
select date_trunc('hour', interval '1 day 02:30:00')
select date_trunc('fortnight', now())
select extract(year from local), extract(month from local), extract(day from local), extract(hour from local), extract(minute from local), extract(second from local) from readings
select extract(dow from at), extract(isodow from at), extract(doy from at), extract(week from at), extract(isoyear from at), extract(quarter from at), extract(decade from at), extract(century from at) from readings
select extract(epoch from at), extract(epoch from local), extract(milliseconds from at), extract(microseconds from at), date_part('second', at), date_part('epoch', at), date_part('hour', at) from readings
select extract(year from installed), extract(epoch from installed), date_part('dow', installed), date_part('hour', installed) from meters
select extract(hour from installed) from meters
select extract(epoch from interval '1 year 1 mon 1 day 1.5 sec'), extract(day from interval '40 days 3 hours'), extract(hour from interval '30 hours'), extract(second from interval '61.5 sec'), extract(epoch from time '01:00:01')
set timezone = 'Europe/Zurich'; select extract(hour from at), extract(timezone from at), extract(timezone_hour from at), extract(day from at) from readings
~select extract(epoch from max(at) - min(at)) / 3600, floor(extract(epoch from max(at)) / 900) * 900 from readings
select at at time zone 'Europe/Zurich', local at time zone 'Europe/Zurich', at at time zone 'UTC', timezone('asia/kolkata', at) from readings
select at at time zone 'UTC+2', at at time zone '+05:30', at at time zone 'CET', at at time zone 'PST', at at time zone interval '2 hours', local at time zone 'UTC-3' from readings
select at at time zone zone from readings join meters on meter = id join sites using (site)
select now() at time zone 'Mars/Olympus'
select date_bin('15 minutes', at, '2000-01-01'), date_bin('1 day', local, timestamp '2030-01-01 06:00'), date_bin('7 seconds', local, timestamp '2001-01-01') from readings
select date_bin('1 month', at, '2000-01-01') from readings
select to_char(local, 'YYYY-MM-DD HH24:MI:SS'), to_char(local, 'Mon DD, YY'), to_char(local, 'FMMonth FMDDth'), to_char(local, 'Day|DY|dy|MONTH|'), to_char(local, 'HH12:MI am'), to_char(local, 'SS.MS.US') from readings
select to_char(installed, 'IYYY-"W"IW-ID'), to_char(installed, 'YYYY"Q"Q'), to_char(installed, 'DDD D WW W CC J'), to_char(installed, 'yyyymmdd'), to_char(installed, 'DD.MM.YYYY %d'), to_char(installed, '') from meters
set timezone = 'Asia/Kolkata'; select to_char(at, 'YYYY-MM-DD"T"HH24:MI:SSOF'), to_char(at, 'TZH:TZM SSSS') from readings
select to_char(interval '26 hours 5 minutes', 'HH24:MI'), to_char(time '14:05', 'HH:MI PM')
select to_date('2024-02-29', 'YYYY-MM-DD'), to_date('05 Dec 2000', 'DD Mon YYYY'), to_date('31.12.99', 'DD.MM.YY'), to_date('20240105', 'YYYYMMDD'), to_date('2024-060', 'YYYY-DDD'), to_date('2021-01', 'IYYY-IW'), to_date('March 2024', 'Month YYYY')
select to_timestamp('2024-01-05 01:02:03.5 PM', 'YYYY-MM-DD HH12:MI:SS.MS AM'), to_timestamp('20160801-230000', 'YYYYMMDD-HH24MISS'), to_timestamp('2024-01-05 10:00 -05:30', 'YYYY-MM-DD HH24:MI TZH:TZM'), to_timestamp(1700000000.5)
select to_date('2023-02-29', 'YYYY-MM-DD')
select to_date('x', 'YYYY')
select make_date(2024, 2, 29), make_time(1, 2, 3.5), make_timestamp(2024, 1, 2, 3, 4, 5.5), make_timestamptz(2024, 1, 2, 3, 4, 5, 'Europe/Zurich'), make_interval(days => 3, mins => 90), make_interval(1, 2)
select make_date(2023, 2, 29)
select (date '2024-01-01', date '2024-02-01') overlaps (date '2024-01-31', interval '1 day'), (date '2024-01-01', date '2024-02-01') overlaps (date '2024-02-01', date '2024-03-01')
select local::timestamp(0), at::timestamptz(3), local::time(0), date(at), date(local) from readings
select count(*) from readings where at >= '2024-03-31' and local < date '2024-10-27' and at between '2024-01-01T00:00:00Z' and now()
select now() = current_timestamp, now() = transaction_timestamp(), current_date = now()::date, localtimestamp = now()::timestamp, now() > '2024-01-01'
select generate_series(date '2024-02-27', date '2024-03-01', interval '1 day')
set timezone = 'Europe/Zurich'; select * from generate_series(timestamptz '2024-10-27 01:00', '2024-10-27 04:00', '1 hour') order by 1
select d::date from generate_series(timestamp '2024-01-31', timestamp '2024-04-30', '1 month') d order by 1
select installed + 1.5 from meters
select 1::date
select interval '1 day -1 hour' < interval '23:30', interval '1 mon -1 day' = interval '29 days'
select meter, percentile_cont(0.3) within group (order by at - '2020-01-01' desc) filter (where kwh > 0) from readings group by 1
select date_trunc('hour', at, 'Europe/Zurich'), date_trunc('hour', at, 'Asia/Kolkata'), date_trunc('second', 'infinity'::timestamptz) from readings
select timestamptz '2024-01-01 10:00 America/New_York', timestamptz '2024-01-01 10:00 AM AST'
select zone, at at time zone 'IST', at at time zone 'AST', at at time zone 'MSK', at at time zone 'ACT' from readings, sites
select now() at time zone 'CTT'
select make_date(-1, 1, 1), to_char(interval '-90 min', 'HH24:MI'), to_char(interval '-4 hours', 'HH12')
select make_time(25, 1, 1)
select date_trunc(case when id > 2 then 'year' when id = 1 then 'month' end, installed), to_char(installed, case when id > 1 then 'YYYY' else 'MM' end) from meters
select t, i, t + i, t - i, t::timestamp - i, t::date - i from (values (timestamptz '2024-03-31 00:30+00'), ('2024-03-01 00:30+00')) a(t), (values (interval '1 month 1 day 1 hour'), ('-1 month -1 day -1 hour'), ('1 month -1 day'), (null)) b(i)
select at - interval '1 month 1 day 1 hour', interval '-1 month -1 hour' + at, timestamptz 'infinity' - interval '1 day' from readings
set timezone = 'Europe/Zurich'; select t, i, t + i, t - i from (values (timestamptz '2024-03-30 02:30'), ('2024-04-01 02:30'), ('2024-10-26 02:30'), ('2024-10-28 02:30'), ('2024-10-27 00:30+00'), ('2024-01-31 02:30')) a(t), (values (interval '1 day'), ('2 months 1 day'), ('1 day 1 hour'), ('0'), ('1 hour')) b(i)
set timezone = 'America/New_York'; select t + interval '1 day', t + interval '1 month' - interval '30 days', t + n * interval '12 hours', (t, interval '1 day') overlaps (t + interval '24.5 hours', interval '1 hour') from (values (timestamptz '2024-03-09 02:30', 2), ('2024-11-02 01:30', 2), ('2024-10-03 01:30', 1)) a(t, n)
set timezone = 'Europe/Zurich'; select t, generate_series(t, '2024-10-27 02:45+02', '1 day') from generate_series(timestamptz '2024-10-25 02:30', '2024-10-29', '1 day') t
set timezone = 'Europe/Zurich'; select * from generate_series(timestamptz '2024-10-25 02:30', '2024-10-29', '1 day') order by 1
set timezone = 'Africa/Monrovia'; select date_trunc('minute', t), date_trunc('hour', t) from (values (timestamptz '1971-06-01 12:00:10+00'), ('1880-01-01 12:00:10+00'), ('2024-01-01 12:00:10+00')) a(t)
select timestamptz '2024-01-01' + interval '300000 years'
set timezone = 'Europe/Zurich'; select sum(t::date - date '2010-01-01'), sum(extract(epoch from t::timestamp)), sum(extract(hour from t) * extract(doy from t)), sum(extract(epoch from date_trunc('hour', t))), sum(extract(epoch from date_trunc('day', t))), sum(extract(epoch from date_trunc('week', t))), sum(extract(epoch from date_trunc('month', t))), sum(to_char(t, 'DDHH24MI')::int) from (select timestamptz '2010-01-01 00:00+00' + n * interval '47 minutes' as t from generate_series(0, 110000) n) a
set timezone = 'America/Sao_Paulo'; select sum(t::date - date '2010-01-01'), sum(extract(epoch from t::timestamp)), sum(extract(hour from t) * extract(doy from t)), sum(extract(epoch from date_trunc('hour', t))), sum(extract(epoch from date_trunc('day', t))), sum(extract(epoch from date_trunc('week', t))), sum(extract(epoch from date_trunc('month', t))), sum(to_char(t, 'DDHH24MI')::int) from (select timestamptz '2010-01-01 00:00+00' + n * interval '47 minutes' as t from generate_series(0, 110000) n) a
set timezone = 'Australia/Lord_Howe'; select sum(t::date - date '2010-01-01'), sum(extract(epoch from t::timestamp)), sum(extract(hour from t) * extract(doy from t)), sum(extract(epoch from date_trunc('hour', t))), sum(extract(epoch from date_trunc('day', t))), sum(extract(epoch from date_trunc('week', t))), sum(extract(epoch from date_trunc('month', t))), sum(to_char(t, 'DDHH24MI')::int) from (select timestamptz '2010-01-01 00:00+00' + n * interval '47 minutes' as t from generate_series(0, 110000) n) a
set timezone = 'Africa/Casablanca'; select sum(t::date - date '2010-01-01'), sum(extract(epoch from t::timestamp)), sum(extract(hour from t) * extract(doy from t)), sum(extract(epoch from date_trunc('hour', t))), sum(extract(epoch from date_trunc('day', t))), sum(extract(epoch from date_trunc('week', t))), sum(extract(epoch from date_trunc('month', t))), sum(to_char(t, 'DDHH24MI')::int) from (select timestamptz '2010-01-01 00:00+00' + n * interval '47 minutes' as t from generate_series(0, 110000) n) a
set timezone = 'Pacific/Apia'; select sum(t::date - date '2010-01-01'), sum(extract(epoch from t::timestamp)), sum(extract(hour from t) * extract(doy from t)), sum(extract(epoch from date_trunc('hour', t))), sum(extract(epoch from date_trunc('day', t))), sum(extract(epoch from date_trunc('week', t))), sum(extract(epoch from date_trunc('month', t))), sum(to_char(t, 'DDHH24MI')::int) from (select timestamptz '2010-01-01 00:00+00' + n * interval '47 minutes' as t from generate_series(0, 110000) n) a
set timezone = 'Europe/Moscow'; select sum(t::date - date '2010-01-01'), sum(extract(epoch from t::timestamp)), sum(extract(hour from t) * extract(doy from t)), sum(extract(epoch from date_trunc('hour', t))), sum(extract(epoch from date_trunc('day', t))), sum(extract(epoch from date_trunc('week', t))), sum(extract(epoch from date_trunc('month', t))), sum(to_char(t, 'DDHH24MI')::int) from (select timestamptz '2010-01-01 00:00+00' + n * interval '47 minutes' as t from generate_series(0, 110000) n) a
set timezone = 'UTC'; select sum(t::date - date '2010-01-01'), sum(extract(epoch from t::timestamp)), sum(extract(hour from t) * extract(doy from t)), sum(extract(epoch from date_trunc('hour', t))), sum(extract(epoch from date_trunc('day', t))), sum(extract(epoch from date_trunc('week', t))), sum(extract(epoch from date_trunc('month', t))), sum(to_char(t, 'DDHH24MI')::int) from (select timestamptz '2010-01-01 00:00+00' + n * interval '47 minutes' as t from generate_series(0, 110000) n) a
set timezone = 'Europe/Zurich'; select t::date, t::timestamp, date_trunc('day', t), date_trunc('quarter', t), date_trunc('year', t) from (values (timestamptz 'infinity'), ('-infinity'), (null), ('1969-12-31 23:30+00'), ('1981-07-01 12:00+00'), ('1995-01-01 23:30+00'), ('1995-01-03 23:30+00'), ('2044-12-31 23:30+00'), ('2500-01-01 23:30+00')) a(t)
set timezone = 'UTC'; select t::date, t::timestamp, date_trunc('day', t), date_trunc('quarter', t), date_trunc('year', t) from (values (timestamptz 'infinity'), ('-infinity'), (null), ('1969-12-31 23:30+00'), ('1981-07-01 12:00+00'), ('1995-01-01 23:30+00'), ('1995-01-03 23:30+00'), ('2044-12-31 23:30+00'), ('2500-01-01 23:30+00')) a(t)
select extract(year from t), extract(century from t), extract(millennium from t), extract(decade from t), extract(isodow from t), extract(week from t), extract(milliseconds from t) from (values (timestamptz '0044-03-15 12:00+00 BC'), ('0001-01-01 00:00+00'), ('2000-12-31 23:59:59.5+00')) a(t)
select to_date('2023 366', 'YYYY DDD')
select to_date('2024 366', 'YYYY DDD'), to_date('-44', 'YYYY'), to_date('-44-03-15', 'YYYY-MM-DD')
select sum(extract(epoch from t at time zone 'Australia/Lord_Howe')), sum(extract(epoch from clock at time zone 'Australia/Lord_Howe')), sum(extract(epoch from date_trunc('day', t, 'Australia/Lord_Howe'))), sum(extract(epoch from date_trunc('month', t, 'Australia/Lord_Howe'))) from (select timestamptz '2018-01-01 00:00+00' + n * interval '47 minutes' as t, timestamp '2018-01-01' + n * interval '47 minutes' as clock from generate_series(0, 30000) n) a
select sum(extract(epoch from t at time zone 'Europe/Zurich')), sum(extract(epoch from clock at time zone 'Europe/Zurich')), sum(extract(epoch from date_trunc('day', t, 'Europe/Zurich'))), sum(extract(epoch from date_trunc('month', t, 'Europe/Zurich'))) from (select timestamptz '2018-01-01 00:00+00' + n * interval '47 minutes' as t, timestamp '2018-01-01' + n * interval '47 minutes' as clock from generate_series(0, 30000) n) a
select t, t at time zone 'Europe/Zurich', date_trunc('day', t, 'Europe/Zurich') from (values (timestamptz '2023-10-29 12:00Z'), ('2023-07-01 12:00Z')) v (t) group by grouping sets ((t at time zone 'Europe/Zurich'), (t))
select 'infinity'::timestamptz at time zone 'UTC', '-infinity'::timestamp at time zone 'UTC', date_trunc('day', 'infinity'::timestamptz, 'UTC')
