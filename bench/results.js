import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { startPostgres } from '../scripts/postgres.js';
import { compare } from './beside-postgres.js';
import { report, startServer } from './measure.js';
import { connectPlain } from './peers/plain-client.js';

const TABLE = `create table readings as
  select 'meter_number_' || (n / 1000) as meter, timestamptz '2025-01-01 00:00+00' + (n % 1000) * interval '15 minutes' as read_at,
    (n * 7 % 2003)::float8 / 1000 as kwh, n as sequence
  from generate_series(0, 999999) n`;
const ALL_ROWS = 'select * from readings';
const AS_TEXT = { getTypeParser: () => (text) => text };
const ROUND_TRIPS = 2000;

/** Takes each row as text and keeps none, so that the client's own work hides as little as possible. */
function fetchAll(client) {
  let characters = 0;
  const query = client.query(new pg.Query({ text: ALL_ROWS, rowMode: 'array', types: AS_TEXT }));
  query.on('row', (row) => row.forEach((text) => (characters += text.length)));
  return new Promise((resolve, reject) => query.on('end', () => resolve(characters)).on('error', reject));
}

const roundTrips = (text, values) => async (client) => {
  let rows;
  for (let i = 0; i < ROUND_TRIPS; i++) ({ rows } = await client.query({ name: text, text, values }));
  return rows;
};

/** No server can be faster than one that has the answer's bytes at hand. */
async function compareReplay({ port, user, database }, postgresClient) {
  const script = fileURLToPath(new URL('replay.js', import.meta.url));
  const replay = spawn(process.execPath, [script, port, user, database, ALL_ROWS], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  try {
    const [printed] = await Promise.race([once(replay.stdout, 'data'), once(replay, 'exit')]);
    const client = new pg.Client({ host: '127.0.0.1', user, port: Number(printed) });
    await client.connect();
    const ratio = await compare(
      'The same from a recording, in our place',
      [client, postgresClient],
      fetchAll,
      's',
      1e-3,
    );
    console.log(`  time against PostgreSQL: ${ratio.toFixed(2)} x, the limit with this client`);
    await client.end();
  } finally {
    replay.kill();
  }
}

async function compareUndecoded(connections) {
  const clients = await Promise.all(connections.map(connectPlain));
  const receive = (client) => client.ask(ALL_ROWS).then(() => undefined);
  const ratio = await compare('The same to a client that only receives them', clients, receive, 's', 1e-3);
  console.log(`  time against PostgreSQL: ${ratio.toFixed(2)} x, no target`);
  for (const client of clients) client.end();
}

export default async function benchmarkResults() {
  const [server, postgres] = [await startServer([]), await startPostgres()];
  const connections = [{ ...postgres.connection, port: server.port }, postgres.connection];
  const clients = connections.map((connection) => new pg.Client(connection));
  try {
    for (const client of clients) {
      await client.connect();
      await client.query(`${TABLE}; create table few as select 1 as id`);
      await client.query('vacuum analyze');
      // Waits until the mirror has started, so that it takes no core from the runs.
      await client.query('select from pg_class limit 1');
    }
    report(
      'time against PostgreSQL',
      await compare('1M rows of 4 columns', clients, fetchAll, 's', 1e-3),
      0.8,
    );
    await compareReplay(postgres.connection, clients[1]);
    await compareUndecoded(connections);
    report(
      'time against PostgreSQL',
      await compare('Prepared "select 1"', clients, roundTrips('select 1'), 'ms', 1 / ROUND_TRIPS),
      10,
    );
    const lookUp = roundTrips('select id from few where id = $1', [1]);
    console.log(
      `  time against PostgreSQL: ${(await compare('Prepared look-up in a table', clients, lookUp, 'ms', 1 / ROUND_TRIPS)).toFixed(2)} x, no target`,
    );
  } finally {
    await Promise.all(clients.map((client) => client.end()));
    await server.stop();
    postgres.stop();
  }
}
