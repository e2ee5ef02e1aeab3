select 7 / 2, -7 / 2, 7 % 3, -7 % 3, 7::bigint / 2, 7::smallint / 2::smallint
select id / 2, id % 2, pulses / 1000 from meters, readings where meter = id
select 7 / 2.0, 7.0 / 2, 1 / 3.0, 10 / 3.0, 100000 / 3.0, 0 / 5.0, 2 / 3::numeric, 1.5 / 0.0003
select 7 / 2::float8, 7::real / 2, 7::real / 2::real, 1.5::real * 2::real, 0.1::real + 1
select 1 / 0
select 1 % 0
select 1.0 / 0
select 1.5::float8 / 0
select 1.5 % 0
select 10 / pulses from readings
select 10 / pulses from readings where pulses <> 0
select case when pulses = 0 then null else 1000 / pulses end, 1000 / nullif(pulses, 0) from readings
select null / 0, null::int + 1
select sum(pulses) / count(*), sum(meter) / count(*) from readings
select sum(meter), sum(pulses), sum(cost), sum(kwh) from readings where meter < 6
select sum(phases), sum(factor), sum(rating), count(*), count(name), count(distinct site) from meters
select avg(id), avg(phases), avg(rating), avg(factor) from meters
select meter, avg(pulses), avg(cost), avg(kwh) from readings group by 1 order by avg(cost) desc
~select stddev(id), variance(id), stddev_pop(id), var_pop(rating), stddev_samp(factor) from meters
select stddev(kwh), var_samp(kwh), stddev_pop(kwh) from readings where meter = 6
select min(id), max(rating), min(name), max(code), min(installed), max(kind), min(factor) from meters
select sum(id), avg(id), min(id), count(id), array_agg(id), string_agg(name, ','), bool_and(active) from meters where false
select 0.0001234::numeric, 0.0001234::float8::numeric, '0.0001234'::numeric, 12345678901234567890.123456789::numeric
~select kwh::numeric, (kwh / 7)::numeric from readings
select kwh::numeric(20, 2), cost::numeric(6, 1), pulses::numeric from readings
select 123.456::numeric(4, 2)
select 1.5::float, 1.5::float(10), 1.5::double precision, cast(1 as decimal), cast(1.5 as dec(5))
select round(2.5::float8), round(3.5::float8), round(-0.5::float8), round(2.5), round(-2.5), round(2), round(1e20::float8)
select round(kwh), round(kwh::numeric), round(kwh::numeric, 2), round(cost, 2), round(cost, 6), round(pulses, -2) from readings
select round(avg(kwh)::numeric, 2), round(avg(cost), 3), round(avg(meter), 1), round(100.0 * count(kwh) / count(*), 1) from readings where meter < 6
select trunc(2.7), trunc(-2.7::float8), trunc(2.789, 2), trunc(1234.5, -2), trunc(2::numeric / 3, 4), trunc(0.3 / 0.1)
select floor(0.7 / 0.1), floor(0.29::float8::numeric * 100), ceil(1.1 * 10 / 11), floor(1704067199.999999 / 3600)
select ceil(2.1), floor(-2.1), ceiling(2.1::float8), floor(7), floor(kwh / 10) * 10 from readings where meter = 2
select 2.5::float8::int, 3.5::float8::int, 2.5::int, (-2.5)::int, (5 / 2.0)::int, 1e3::int, 1.9::real::smallint
select '2.5'::int
select note::int from readings where note = '2.5'
select note::int, note::float8, note::bigint from readings where note in ('12', ' 7 ')
select note::numeric from readings where note in ('12', '2.5')
select note::float8 from readings
select '99999999999'::int
select 2147483647 + 1
select 2147483647::bigint + 1, -2147483648, 9223372036854775807, 9223372036854775808
select pulses * pulses from readings
select 32767::smallint + 1::smallint
select 3000000000::int
select 1.10 + 2.205, 1.10 * 2.0, 1 - 0.001, 5.5 % 2, -1.50, 1e-3, 1.5e3, .5
select rating * 1.077, rating + id, rating - 0.5, rating * rating, rating / 3 from meters
select 99999999999999.99 * 99999999999999.99, 999999999999999999.0 + 1
select 100::float8, 1e15::float8, 1e14::float8, 123456789012345678::float8, 0.0001::float8, 0.00001::float8, 1e100::float8, -0.0::float8 * -1
select 'Infinity'::float8, '-inf'::float8, 'NaN'::float8, 'NaN'::float8 > 1, 'NaN'::numeric
select factor, factor::text, factor::float8, factor::numeric from meters
select kwh::text, cost::text, pulses::text, kwh || ' kWh' from readings
select 0.5::text, (-0.05)::text, 100::float8::text, (0.1::float8 + 0.2::float8)::text, true::text, true::int, 5::boolean
select abs(-5), abs(-5.50), abs(-2.5::float8), @ -3, sign(-2.5), sign(0::float8), - id from meters where id = 1
select 2 ^ 10, power(2, 0.5::float8), sqrt(16), |/ 25, cbrt(27), exp(1), ln(10), log(100), log10(1000), pi()
~select power(2.0, 3), sqrt(2.0), log(2, 8), exp(1.0), ln(2.0), 1.5 ^ 2
select sqrt(-1)
select ln(0)
select power(0, -1)
select power(-8, 0.5::float8)
select mod(7, 3), mod(-7.5, 2), div(7, 2), div(-7.5, 2), gcd(12, 18), lcm(4, 6)
select 5 & 3, 5 | 3, 5 # 3, ~5, 1 << 4, 256 >> 2
select degrees(pi()), radians(180), sin(0), cos(0), atan2(1, 1), asin(1)
select asin(2)
select width_bucket(kwh, 0, 10, 5), width_bucket(cost, 0, 1, 10), width_bucket(0.3, 0, 1, 10) from readings
select greatest(1, 2.5, null), least(1, 2::bigint), greatest(null::int, null), coalesce(null, 2, 3), nullif(1, 1), nullif(1, 2)
~select coalesce(sum(cost), 0), coalesce(avg(meter), 0), case when true then 1 else 2.5 end from readings
select coalesce(1, 'a')
select coalesce(id, name) from meters
select percentile_cont(0.5) within group (order by x) from (values (1.0), (1.1)) t (x)
select percentile_cont(0.25) within group (order by kwh), percentile_disc(0.5) within group (order by pulses desc), mode() within group (order by meter) from readings
select percentile_cont(array[0.25, 0.75]) within group (order by meter), percentile_disc(array[0, 1]) within group (order by note) from readings
select corr(kwh, pulses), regr_slope(kwh, pulses), regr_intercept(kwh, pulses), regr_r2(kwh, pulses), regr_count(kwh, pulses), covar_samp(kwh, pulses) from readings where meter = 6
select corr(kwh, cost), regr_slope(kwh, cost), covar_pop(kwh, cost), regr_avgx(kwh, cost), regr_sxx(kwh, cost) from readings where meter <= 2
select bool_and(active), bool_or(active), every(id > 0), bit_and(id), bit_or(id) from meters
~select avg(kwh::numeric), sum(kwh::numeric), sum(cost / 3), avg(id) * 2, sum(rating) / sum(id) * 100 from readings join meters on meter = id
select 0.1::real = 0.1, 0.1::float8 = 0.1, 1 = 1.0, 9007199254740993 = 9007199254740992.0, 1 < 2.5::float8
select count(*) from readings where pulses = 9007199254740993 and kwh = 2.675 and cost > 0.66
select to_char(1234.567, '9999.99'), to_char(1234.567, 'FM9,999.00'), to_char(-5, '999'), to_char(5, '000'), to_char(0.5, '9.99'), to_char(0.5, 'FM0.99'), to_char(0, '999')
select to_char(kwh, '999D9'), to_char(cost, 'S990.000'), to_char(meter, 'FM00'), to_char(-kwh, '999MI'), to_char(kwh, '999PR'), to_char(pulses, '9G999G999') from readings where meter < 6
select to_char(12, 'FM999.99'), to_char(0.256 * 100, '990.0%'), to_char(7, '9S'), to_char(1234, '99'), to_char(0, 'FM9.9'), to_char(-0.04, '0.0')
~select to_number('1,234.56', '9,999.99'), to_number('-12', 'S99'), to_number('007', '999')
select pg_typeof(1)::text, pg_typeof(1.5)::text, pg_typeof(avg(id))::text, pg_typeof(now())::text from meters
select num_nulls(1, null, 'a'), num_nonnulls(1, null), random() < 1, floor(random() * 3) between 0 and 2
select 1 + 'a'
select 1 + true
select '1' + 2, '2.5' * 2.0, 2 = '2'
select sum(name) from meters
select id from meters where name > 1
select (1700000000123456 / 1.0 * id)::bigint, trim_scale(rating) from meters
select percentile_cont(1.5) within group (order by kwh) from readings
select round(x::numeric, 1), round(x::numeric, 4), trunc(x::numeric, 2), round(x::numeric, -1), trunc(x::numeric, -2), x::numeric(30, 2) from unnest('{0.29,-0.05,5e-5,9e-7,1e-30,-155,99.995,2.675,1e17,-1.5e22}'::float8[]) x
select round((0.1::float8 + 0.2::float8 - 0.3::float8)::numeric, 2), round(id / 1400000.0, 2), '9e-7'::numeric(5, 1), (id || 'e-7')::numeric(30, 1), (id * 1e-7::real)::numeric(6, 2) from meters
select x % -1, x % y, mod(x, y), (-2147483648)::int % y from (values ((-9223372036854775808)::bigint, -1), (7, 4)) a(x, y)
select k, stddev(x), stddev_pop(x), variance(x), var_pop(x) from (values (1, 1::float8), (1, 'NaN'), (2, 'Infinity'), (3, 1), (3, 3), (3, null), (4, 0), (4, '-Infinity')) a(k, x) group by k
select a, b, c, corr(y, x), regr_slope(y, x), regr_intercept(y, x), regr_r2(y, x), regr_sxx(y, x), regr_syy(y, x), regr_sxy(y, x), covar_pop(y, x), covar_samp(y, x) from unnest('{1,2,NaN,-Infinity}'::float8[]) a, unnest('{1,3,Infinity,NULL}'::float8[]) b, unnest('{1}'::float8[]) c, lateral (values (c, c), (a, b)) v(x, y) group by a, b, c
select i, stddev(x) over (order by i rows 1 preceding) from (values (1, 1::float8), (2, 2), (3, 'NaN'), (4, 4), (5, 7)) a(i, x)
~select to_number('12-3', '99'), to_number('12-', '99'), to_number('12-', '99MI'), to_number('12.5-', '99.9S'), to_number('<12>', '99PR'), to_number('-12', '999')
