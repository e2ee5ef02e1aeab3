create table meters (
  id int primary key, name text, code varchar(8), kind char(4), phases smallint, rating numeric(8, 2), factor real,
  active boolean, installed date, tags text[], info jsonb, site int
);
insert into meters values
  (1, 'Zürich Süd', 'A_1', 'res', 1, 12.50, 0.1, true, '2019-01-31', '{solar,"heat pump"}', '{"tariff": "night", "limits": [1, 2.50]}', 10),
  (2, 'basel nord', 'A%2', 'com', 3, 100.00, 1.5, false, '2020-02-29', '{}', '{"tariff": null}', 10),
  (3, 'O''Hare  ', 'B-3', 'res', 3, -0.05, 1e6, true, '2021-12-26', '{ev,NULL}', '[1, "a"]', 20),
  (4, '', 'b\4', 'ind', null, 7.00, null, null, '2024-10-27', null, null, null),
  (5, null, null, null, 1, null, 2.5, true, null, '{solar}', '{"a": {"b": 1}}', 30);

create table sites (site int, city text, zone text);
insert into sites values (10, 'Zürich', 'Europe/Zurich'), (20, 'Chicago', 'America/Chicago'), (40, 'Pune', 'Asia/Kolkata');

create table readings (meter int, at timestamptz, local timestamp, kwh float8, pulses bigint, cost numeric(10, 4), note text);
insert into readings values
  (1, '2024-03-30 23:15:00+00', '2024-03-31 00:15:00', 0.25, 250, 0.0625, '12'),
  (1, '2024-03-31 00:45:30.5+00', '2024-03-31 01:45:30.5', 2.5, 2500, 0.6250, '2.5'),
  (1, '2024-03-31 01:15:00+00', '2024-03-31 03:15:00', 1.005, 1005, 0.2513, 'est'),
  (2, '2024-10-27 00:30:00+00', '2024-10-27 02:30:00', 100, 100000, 25.0000, null),
  (2, '2024-10-27 01:30:00+00', '2024-10-27 02:30:00', -3.5, -3500, -0.8750, ' 7 '),
  (3, '2023-12-31 23:59:59.999999+00', '2023-12-31 17:59:59.999999', 2.675, 9007199254740993, 0.6688, ''),
  (3, '2024-01-01 00:00:00+00', '2023-12-31 18:00:00', 0, 0, 0.0000, 'a,b'),
  (3, '2021-01-03 12:00:00+00', '2021-01-03 06:00:00', null, null, null, 'x'),
  (6, null, null, 1e15, 7, 1.0000, 'orphan');
