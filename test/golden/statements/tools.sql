-- Statements in the manner of BI tools: Metabase, Superset, Grafana, Tableau, Power BI and dbplyr.
SELECT CAST("public"."readings"."at" AS date) AS "at", COUNT(*) AS "count" FROM "public"."readings" GROUP BY CAST("public"."readings"."at" AS date) ORDER BY CAST("public"."readings"."at" AS date) ASC
SELECT (DATE_TRUNC('week', ("readings"."at" + INTERVAL '1 day')) + INTERVAL '-1 day') AS "at", SUM("readings"."kwh") AS "sum" FROM "readings" GROUP BY (DATE_TRUNC('week', ("readings"."at" + INTERVAL '1 day')) + INTERVAL '-1 day') ORDER BY 1 ASC
SELECT CAST(extract(hour from "at") AS integer) AS "at", AVG("kwh") AS "avg" FROM "readings" GROUP BY CAST(extract(hour from "at") AS integer) ORDER BY CAST(extract(hour from "at") AS integer) ASC
SELECT COALESCE(NULLIF((CAST(extract(isodow from "at") AS integer) + 1) % 7, 0), 7) AS "day", COUNT(DISTINCT "meter") FROM "readings" GROUP BY 1
SELECT FLOOR(("kwh" / 2.5)) * 2.5 AS "kwh", COUNT(*) FROM "readings" WHERE "kwh" < 1000 GROUP BY FLOOR(("kwh" / 2.5)) * 2.5
SELECT CAST("pulses" AS float) / NULLIF(CAST("meter" AS float), 0.0) AS "ratio", SUBSTRING("note", 1, 1234) AS "substring1" FROM "readings" LIMIT 10000
SELECT SUM(CASE WHEN "active" = TRUE THEN 1 ELSE 0 END) * 1.0 / COUNT(*) AS "share" FROM "meters"
SELECT "id" FROM "meters" WHERE (LOWER("name") LIKE '%süd%') OR ("name" IS NULL) OR ("name" = '')
SELECT TRUE AS "_" FROM "public"."meters" WHERE 1 <> 1 LIMIT 0
SELECT "source"."m" FROM (SELECT "meter" AS "m", PERCENTILE_CONT(0.5) within group (order by "kwh") AS "median" FROM "readings" GROUP BY "meter") AS "source" WHERE "source"."median" > 1
SELECT count(*) FROM readings WHERE at >= DATE_TRUNC('month', (NOW() + INTERVAL '-1200 month')) AND at < CAST((NOW() + INTERVAL '1 day') AS date)
SELECT count(*) FROM readings WHERE at >= timestamp with time zone '2024-03-31 00:00:00.000Z' AND at < timestamp with time zone '2024-10-27 02:00:00.000 +01:00'
SELECT DATE_TRUNC('hour', local) AS local, meter AS meter, sum(kwh) AS "SUM(kwh)" FROM public.readings WHERE local >= TO_TIMESTAMP('2024-01-01 00:00:00.000000', 'YYYY-MM-DD HH24:MI:SS.US') GROUP BY DATE_TRUNC('hour', local), meter ORDER BY "SUM(kwh)" DESC LIMIT 10000
SELECT DATE_TRUNC('hour', at) + INTERVAL '15 minutes' * FLOOR(EXTRACT(MINUTE FROM at) / 15) AS at, COUNT(*) AS count FROM readings GROUP BY 1
SELECT name AS name FROM meters WHERE installed >= TO_DATE('2020-01-01', 'YYYY-MM-DD') AND kind IN ('res', 'com') AND name ILIKE '%o%' GROUP BY name
SELECT (timestamp 'epoch' + meter * interval '1 second') AS ts FROM readings
~SELECT floor(extract(epoch from at)/900)*900 AS "time", meter::text AS metric, avg(kwh) AS "kwh" FROM readings WHERE at BETWEEN '2024-03-30T00:00:00Z' AND '2024-12-31T00:00:00.123Z' GROUP BY 1, 2 ORDER BY 1, 2
SELECT to_timestamp(floor(extract(epoch from at) / 3600) * 3600) AS time, max(kwh) FROM readings GROUP BY 1
SELECT at AS "time", (CASE WHEN kwh >= lag(kwh) OVER (PARTITION BY meter ORDER BY at) THEN kwh - lag(kwh) OVER (PARTITION BY meter ORDER BY at) WHEN lag(kwh) OVER (PARTITION BY meter ORDER BY at) IS NULL THEN NULL ELSE kwh END) / extract(epoch from at - lag(at) OVER (PARTITION BY meter ORDER BY at)) AS rate FROM readings
SELECT s.t, coalesce(sum(r.kwh), 0) FROM generate_series('2024-03-30 23:00+00'::timestamptz, '2024-03-31 02:00+00', '1h') s(t) LEFT JOIN readings r ON date_trunc('hour', r.at) = s.t GROUP BY 1 ORDER BY 1
SELECT CAST(TRUNC(EXTRACT(YEAR FROM "readings"."at")) AS INTEGER) AS "yr:at:ok", SUM(CAST("readings"."meter" AS BIGINT)) AS "sum:meter:ok", SUM(1) AS "cnt" FROM "public"."readings" "readings" GROUP BY 1
SELECT CAST("meters"."code" AS TEXT) AS "code", AVG(CAST("meters"."phases" AS DOUBLE PRECISION)) AS "avg" FROM "meters" GROUP BY 1 HAVING (COUNT(1) > 0) ORDER BY 1 ASC NULLS FIRST
SELECT (1 + CAST(EXTRACT(DOW FROM CAST("installed" AS TIMESTAMP)) AS INTEGER)), CAST(FLOOR((7 + EXTRACT(DOY FROM "installed") - 1 + EXTRACT(DOW FROM DATE_TRUNC('YEAR', "installed"))) / 7) AS INTEGER) FROM "meters"
SELECT (CAST(DATE_TRUNC('DAY', CAST("local" AS DATE)) AS DATE) + (-EXTRACT(DOW FROM "local") * INTERVAL '1 DAY')), (EXTRACT(EPOCH FROM ("local" - TIMESTAMP '1900-01-01'))::BIGINT / (60 * 60 * 24)) FROM "readings"
SELECT (CASE WHEN "meter" = 0 THEN NULL ELSE CAST("pulses" AS DOUBLE PRECISION) / "meter" END), (STRPOS(LOWER("note"), 'a') > 0), SUBSTR("note", CAST(FLOOR(1.5) AS INTEGER), 2) FROM "readings"
SELECT "t0"."n" FROM "meters" INNER JOIN (SELECT "site", COUNT(1) AS "n" FROM "meters" GROUP BY 1) "t0" ON ("meters"."site" IS NOT DISTINCT FROM "t0"."site")
CREATE LOCAL TEMPORARY TABLE "#Tableau_5_Connect_Check" ("COL" INTEGER) ON COMMIT PRESERVE ROWS; INSERT INTO "#Tableau_5_Connect_Check" ("COL") VALUES (1); SELECT * FROM "#Tableau_5_Connect_Check"
SELECT "id" INTO TEMPORARY TABLE "#filter" FROM "meters" WHERE "active"; SELECT COUNT(*) FROM "#filter"
select "rows"."site" as "site", sum(cast("rows"."id" as decimal)) as "a0", count(distinct("rows"."kind")) + max(case when "rows"."kind" is null then 1 else 0 end) as "a1" from (select "_"."site", "_"."id", "_"."kind" from "public"."meters" "_" where not "_"."id" is null) "rows" group by "site" limit 1000001
select "$Table"."id" as "id", "$Table"."rating" as "rating" from "public"."meters" "$Table" where "$Table"."installed" < timestamp '2021-01-01 00:00:00' order by "$Table"."id" limit 4096
SELECT "q01".*, "kwh" * 1.0 / SUM("kwh") OVER (PARTITION BY "meter") AS "share" FROM (SELECT "meter", "kwh" FROM "readings" WHERE ("meter" IN (1.0, 2.0))) AS "q01"
SELECT ROUND((STDDEV_SAMP("kwh"))::numeric, 2), CONCAT_WS('', 'm', "meter"), CAST("meter" AS NUMERIC) FROM "readings" WHERE (NOT(("kwh" IS NULL))) GROUP BY "meter"
SELECT current_schema(), current_schemas(true), session_user, current_user, current_setting('TimeZone'), current_setting('no.such', true), pg_is_in_recovery()
SELECT set_config('application_name', 'report', false); SHOW application_name
SET statement_timeout = 60000; SHOW statement_timeout
SET search_path TO "$user", public; SHOW search_path
SET extra_float_digits = 0; SELECT 0.1::float8 + 0.2::float8, 1 / 3::float8, (1 / 3::float8)::real
SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY; SHOW TRANSACTION ISOLATION LEVEL
SET server_version = '1'
SHOW no_such_setting
