// pg: parameters, and paging with pg-cursor.
import pg from 'pg';
import Cursor from 'pg-cursor';

// By default a date becomes midnight in the local zone.
pg.types.setTypeParser(pg.types.builtins.DATE, (text) => text);
const print = (rows) => rows.forEach((row) => console.log(Object.values(row).join('|')));

const client = new pg.Client();
await client.connect();

console.log('-- totals');
const totals = 'select meter, sum(kwh) from meters where day >= $1 group by 1 order by 1';
print((await client.query({ name: 'totals', text: totals, values: ['2024-03-04'] })).rows);

console.log('-- rows');
const cursor = client.query(new Cursor('select * from meters order by day, meter'));
for (let page; (page = await cursor.read(7)).length > 0;) print(page);
await cursor.close();
await client.end();
