// Records what PostgreSQL answers to the matrix and the stories.
import { writeFileSync } from 'node:fs';
import pg from 'pg';
import { startPostgres } from '../../scripts/postgres.js';
import { COLUMNS, ENTRIES, ROLES, ROWS, SETUP } from './matrix.js';
import { outcomesOf, outcomesOfStory } from './outcomes.js';
import { STORIES } from './stories.js';

const save = (name, lines) =>
  writeFileSync(new URL(name, import.meta.url), lines.map((line) => `${JSON.stringify(line)}\n`).join(''));

const postgres = await startPostgres();
const connect = async (user = postgres.connection.user) => {
  const client = new pg.Client({ ...postgres.connection, user }).on('error', () => {});
  await client.connect();
  return client;
};
try {
  const admin = await connect();
  await admin.query(`create table loaded ${COLUMNS}`);
  for (const row of ROWS) await admin.query('insert into loaded values ($1, $2, $3)', row);
  for (const statement of SETUP) await admin.query(statement);
  const clients = {};
  for (const role of ROLES) clients[role] = await connect(role);
  const [matrix, stories] = [[], []];
  for (const entry of ENTRIES) matrix.push({ entry, ...(await outcomesOf(clients, entry)) });
  for (const [entry, steps] of Object.entries(STORIES))
    stories.push({ entry, outcomes: await outcomesOfStory(connect, steps) });
  save('matrix.jsonl', matrix);
  save('stories.jsonl', stories);
  for (const client of [admin, ...Object.values(clients)]) await client.end();
} finally {
  postgres.stop();
}
