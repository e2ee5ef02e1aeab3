// postgres.js: tagged templates, a cursor, and an insert of many rows in a transaction.
import postgres from 'postgres';

const text = (value) => (value instanceof Date ? value.toISOString().slice(0, 10) : value);
function show(title, rows) {
  console.log(`-- ${title}`);
  for (const row of rows) console.log(Object.values(row).map(text).join('|'));
}

const sql = postgres();
const since = new Date('2024-03-04');
show('totals', await sql`select meter, sum(kwh) from meters where day >= ${since} group by 1 order by 1`);
show('arrays', await sql`select array_agg(kwh order by kwh) from meters where meter = any(${['north']})`);

const rows = [];
for await (const page of sql`select * from meters order by day, meter`.cursor(7)) rows.push(...page);
show('rows', rows);

await sql.begin(async (sql) => {
  await sql`create temp table copied (meter text, day date, kwh double precision)`;
  await sql`insert into copied ${sql(rows)}`;
  show('written', await sql`select * from copied order by day, meter`);
});
await sql.end();
