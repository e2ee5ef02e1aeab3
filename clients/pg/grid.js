// PGHOST=127.0.0.1 PGPORT=5433 node clients/pg/grid.js
import { readFileSync } from 'node:fs';
import pg from 'pg';

const client = new pg.Client();
await client.connect();
for (const [title, text] of [
  ['tables', 'show tables'],
  ['columns', 'describe points'],
  ['points', 'select * from points'],
  ['count', 'select count(1) from points'],
  ['switches', readFileSync(new URL('../switches.sql', import.meta.url), 'utf8')],
]) {
  console.log(`-- ${title}`);
  for (const row of (await client.query({ text, rowMode: 'array' })).rows) console.log(row.join('|'));
}
await client.end();
