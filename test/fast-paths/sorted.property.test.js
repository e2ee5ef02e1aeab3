// Each query of a partitioned table gives the same rows or error with the fast paths on and off.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TEST_ROOT, folderOf } from '../support/files.js';
import { useServer } from '../support/server.js';
import { RUNS, SEED, answerOf, bothWays } from './support.js';

const server = useServer(() => ['--allow-path', TEST_ROOT]);
const oneOf = (...choices) => fc.constantFrom(...choices);
/** Fills each gap with one of its choices. */
const text = (pieces, ...gaps) => fc.tuple(...gaps).map((values) => String.raw(pieces, ...values));

const METERS = ['a', 'B', 'é', '😀', 'ｚ', 'a meter with a long name'];
/** Around the night in which Europe's clocks go back. */
const timeAt = (step) => new Date(Date.UTC(2024, 9, 26, 18) + step * 1_800_000).toISOString().slice(0, 19);
const orEmpty = (values) => fc.oneof({ arbitrary: values, weight: 7 }, fc.constant(''));

const readings = fc.array(
  fc.tuple(
    orEmpty(fc.nat(METERS.length - 1)),
    orEmpty(fc.nat(30)),
    orEmpty(
      fc.oneof(
        fc.integer({ min: -40, max: 40 }).map((n) => n / 8),
        oneOf(0.1, 1e-9, 12345.678, '-0.0'),
      ),
    ),
    orEmpty(fc.integer({ min: -3, max: 300 })),
    oneOf('A', 'E', 'ä', ''),
  ),
  { minLength: 20, maxLength: 150 },
);

const tables = fc.record({
  files: fc.array(readings, { minLength: 1, maxLength: 3 }),
  /** A later row then replaces an earlier one. */
  hasKey: fc.boolean(),
  meterType: oneOf('text', 'text', 'bigint'),
  timeType: oneOf('timestamp', 'timestamptz'),
  zone: oneOf("'UTC'", "'Europe/Zurich'", "'Asia/Kathmandu'", '5.5'),
});

async function load({ files, hasKey, meterType, timeType }) {
  const folder = folderOf({});
  const csvOf = (rows) =>
    rows
      .filter(([meter, step]) => !hasKey || (meter !== '' && step !== ''))
      .map(([meter, step, kwh, n, flag]) => {
        const at = step === '' ? '' : timeAt(step) + (timeType === 'timestamptz' ? 'Z' : '');
        return `${meterType === 'text' ? (METERS[meter] ?? '') : meter},${at},${kwh},${n},${flag},${n === '' ? '' : n / 4}\n`;
      })
      .join('');
  const types = `meter:${meterType}, at:${timeType}, kwh:double, n:bigint, flag:text, price:numeric(8,2)`;
  await server.query('drop table if exists r, places cascade');
  for (const [i, rows] of files.entries()) {
    writeFileSync(join(folder, `${i}.csv`), `meter,at,kwh,n,flag,price\n${csvOf(rows)}`);
    const options = `path '${folder}', types '${types}', partitions 3${hasKey ? ", key 'meter, at'" : ''}`;
    await server.query(
      i > 0 ? 'refresh table r' : `create table r using csv options (${options}) partitioned by (meter)`,
    );
  }
  await server.query(`create view scaled as select at, kwh * 4 as kw, meter as id, n from r where n > 0;
    create view daily as select meter, at::date as day, count(kwh) from r group by 1, 2;
    create view steps as select meter, at, at - lag(at) over (partition by meter order by at) as step from r;
    create view latest as select distinct on (meter) meter, at from r order by meter, at desc nulls last;
    create table places as select meter, length(meter::text) % 2 as feeder from r group by 1 order by 1 limit 4`);
}

function queriesFor({ meterType, hasKey }) {
  const keys = meterType === 'text' ? [...METERS, 'none'] : [0, 1, 2, 3, 77];
  const key = oneOf(...keys.map((one) => (meterType === 'text' ? `'${one}'` : one)));
  const time = fc.nat(31).map(timeAt);
  const order = oneOf('', 'desc', 'nulls first', 'desc nulls last');
  const unit = oneOf('minute', 'hour', 'day', 'week', 'month', 'quarter', 'year');
  const keyTest = fc.oneof(
    text`= ${key}`,
    text`in (${key}, ${key}, null)`,
    text`= any(array[${key}, ${key}])`,
  );
  const filter = fc.oneof(
    fc.constant('true'),
    text`at ${oneOf('<', '<=', '>', '>=', '=', '<>')} '${time}'`,
    text`'${time}+02' ${oneOf('<', '>=')} at`,
    text`at between '${time}' and timestamp '${time}' + interval '${oneOf('90 min', '1 day', '1 month')}'`,
    text`at >= date '2024-10-27' - ${oneOf(0, 1)}`,
    oneOf(
      "at::date = '2024-10-27'",
      'kwh > 0.1',
      'kwh * 2 <= n',
      'n <> 7',
      'n < 2.5',
      "flag = 'ä'",
      "flag <> 'A'",
      "flag > 'B'",
    ),
    oneOf('kwh is null', 'at is not null', '1 / kwh > 1', 'price > 3', 'at < null', "at < 'infinity'"),
  );
  const bucket = fc.oneof(
    text`date_trunc('${unit}', at)`,
    text`${oneOf('extract(hour from', 'extract(isodow from', 'extract(year from', "date_part('dow',", "date_part('minute',")} at)`,
    oneOf('at::date', 'at::time', 'at::timestamp', "to_char(at, 'HH24')"),
  );
  const total = oneOf(
    ...'count(*) count(flag) sum(kwh) avg(kwh) min(kwh) max(at) min(at) sum(n) avg(n) sum(price) max(price)'.split(
      ' ',
    ),
    ...['sum(kwh / 4) * 2', 'max(flag)', 'count(distinct n)', 'sum(n) filter (where n > 9)', 'sum(1 / n)'],
  );
  const byKey = oneOf('true', `meter <> ${meterType === 'text' ? "'a'" : 0}`, 'kwh > 0');
  // Of rows that tie, only the time is sure.
  const value = hasKey ? oneOf('kwh', 'flag', 'kwh * 2', '1 / n') : fc.constant('at');
  const neighbour = text`${oneOf('lag', 'lead')}(${value}${oneOf('', ', 2', ', 0')}) over (partition by meter order by at ${order})`;
  return fc.oneof(
    text`select * from r where meter ${keyTest} and ${filter} and ${filter}`,
    text`select flag, ${bucket}, kwh - 1 from r where meter ${keyTest} and ${filter} order by 1 ${order}, 2 ${order}, 3 limit ${oneOf(0, 3, 99)} offset ${oneOf(0, 2)}`,
    text`select meter, ${bucket}, ${total}, ${total} from r where meter ${keyTest} and ${filter} group by 1, 2 ${oneOf('', 'having count(*) > 1')} order by 1 ${order}, 2`,
    text`select ${total}, ${total} from r where meter ${keyTest} and ${filter}`,
    text`select id, kw from scaled where id ${keyTest} and ${oneOf('kw > 1', "at > '2024-10-27'")}`,
    text`with own as (select * from r where meter ${keyTest}) select flag, ${total} from own group by 1`,
    text`select * from ${oneOf('daily', 'steps', 'latest')} where meter ${keyTest}`,
    text`select feeder, count(at) from places p ${oneOf('', 'left', 'right', 'full')} join ${oneOf('r', 'steps')} s on s.meter = p.meter where p.meter ${keyTest} group by 1`,
    text`select distinct on (meter) meter, at, kwh, n from r where ${byKey} order by meter, at ${order}, kwh, n`,
    text`select distinct on (meter) meter, ${value} from r order by meter, at ${order}`,
    text`select distinct on (id) id, at from scaled order by id, at ${order}`,
    text`select distinct on (feeder) feeder, at from places ${oneOf('', 'left', 'right')} join r using (meter) order by feeder, at ${order}`,
    text`select meter, ${oneOf('arg_max', 'min_by', 'arg_max_null')}(${value}, at), ${oneOf('max(at)', 'min(at)', 'min(meter)', 'count(*)', 'max(kwh)')} from r where ${byKey} group by 1`,
    text`select meter, ${oneOf('first', 'last')}(${value} order by at ${order}) from r group by 1`,
    text`select min(at), max(at) from r where ${byKey}`,
    text`select at from r order by at ${order} limit ${oneOf(1, 1, 3)}`,
    text`with ranked as (select meter, ${value} as value, ${oneOf('row_number', 'rank', 'dense_rank')}() over (partition by meter order by at ${order}) as place from r) select * from ranked where place ${oneOf('= 1', '<= 1', '<= 2', '= 2')}`,
    ...(hasKey ? [text`select meter, at, ${neighbour}, ${neighbour} from r`] : []),
    text`select meter, at, ${neighbour} from r where ${filter}`,
    text`select id, at, lag(at, 1, '2000-01-01') over (partition by id order by at) from scaled`,
    text`select meter, ${total}, ${total} from r where ${byKey} group by 1 ${oneOf('', 'having count(*) > 9')}`,
    text`select ${oneOf('feeder', 'r.meter')}, ${total}, count(*) from places p ${oneOf('', 'left', 'right', 'full')} join r on r.meter ${oneOf('=', '<')} p.meter group by 1`,
    text`select ${total}, count(*), count(kwh) from r join places using (meter) where feeder > ${oneOf(0, 1)}`,
    text`select ${bucket}, ${total}, ${total} from r where ${filter} group by 1 ${oneOf('', 'having sum(n) > 50')}`,
  );
}

const NAMES = /^(?:Stage \d: )?(Look-up|First and last|Window over|Partitions|Totals)/;

test('the fast paths give what the general one does', async () => {
  const taken = new Set();
  const cases = tables.chain((table) =>
    fc.tuple(fc.constant(table), fc.array(queriesFor(table), { minLength: 60, maxLength: 60 })),
  );
  for (const [table, queries] of fc.sample(cases, { seed: SEED, numRuns: RUNS ?? 8 })) {
    await load(table);
    const clients = await bothWays(server, `set time zone ${table.zone}`);
    for (const query of queries) {
      const [fast, general] = await Promise.all(clients.map((client) => answerOf(client, query)));
      expect(fast, `${query} in ${JSON.stringify({ ...table, files: table.files.length })}`).toEqual(general);
      if (fast.code || taken.size === 5) continue;
      for (const [line] of (await answerOf(clients[0], `explain analyze ${query}`)).rows)
        if (NAMES.test(line) && !line.includes('not this time')) taken.add(NAMES.exec(line)[1]);
    }
    await Promise.all(clients.map((client) => client.end()));
  }
  expect([...taken].sort()).toEqual(['First and last', 'Look-up', 'Partitions', 'Totals', 'Window over']);
});
