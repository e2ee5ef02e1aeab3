// The clients of the soak. Each kind connects, and then has a choice of actions that throw at a wrong answer.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import Cursor from 'pg-cursor';
import { serialize } from 'pg-protocol';
import postgres from 'postgres';
import { connectHive } from '../test/support/hive-client.js';
import { ENDLESS, ask, askQuery } from '../test/support/http.js';

export const [METERS, READINGS] = [100, 500];

/** In edition e, reading i of meter m is e + m * i. So every answer tells whether it is of one edition. */
export const readingsCsv = (edition) =>
  `meter,i,edition,kwh\n${Array.from({ length: METERS * READINGS }, (_, n) => {
    const [meter, i] = [n % METERS, Math.floor(n / METERS)];
    return `${meter},${i},${edition},${edition + meter * i}\n`;
  }).join('')}`;

const sumBelow = (count) => (count * (count - 1)) / 2;
const numbers = (rows) => rows.map((row) => [...row].map(Number));

/** These are the same in both dialects. `rows` runs a query. */
function questions(rows, pick) {
  return {
    async 'look-up'() {
      const meter = pick(METERS);
      const [[edition, total]] = numbers(
        await rows(`select min(edition), sum(kwh) from readings where meter = ${meter}`),
      );
      assert.equal(total, edition * READINGS + meter * sumBelow(READINGS));
    },
    async aggregate() {
      const [[least, most, total]] = numbers(
        await rows('select min(edition), max(edition), sum(kwh) from readings'),
      );
      assert.deepEqual(
        [most, total],
        [least, least * METERS * READINGS + sumBelow(METERS) * sumBelow(READINGS)],
      );
    },
    async feature() {
      const name = ['trend_slope', 'js_slope', 'r_slope'][pick(3)];
      const slopes = numbers(
        await rows(`select meter, ${name}(kwh order by i) from readings where meter < 10 group by meter`),
      );
      assert.equal(slopes.filter(([meter, slope]) => Math.abs(slope - meter) < 1e-9).length, 10);
    },
    async trace() {
      assert.deepEqual(
        numbers(await rows(`select count(*) from cim_trace('F${1 + pick(3)}_S2_transformer', 'downstream')`)),
        [[23]],
      );
    },
    error: () => assert.rejects(rows('select missing from readings'), /missing/),
  };
}

const LARGE = 'select * from readings a, readings b';

async function pgClient(server, pick) {
  const client = (await server.connect()).on('error', () => {});
  const rows = async (text, values) => (await client.query({ text, values, rowMode: 'array' })).rows;
  const actions = {
    ...questions(rows, pick),
    async cursor() {
      const cursor = client.query(
        new Cursor('select meter, i, edition, kwh from readings where meter < $1', [20], {
          rowMode: 'array',
        }),
      );
      const all = [];
      for (let page; (page = await cursor.read(2000)).length > 0;) all.push(...numbers(page));
      assert.equal(all.filter(([meter, i, , kwh]) => kwh === all[0][2] + meter * i).length, 20 * READINGS);
    },
    async transaction() {
      await client.query('begin; create temporary table mine as select meter from readings where i = 0');
      assert.deepEqual(numbers(await rows('select count(*) from mine')), [[METERS]]);
      await client.query('rollback');
    },
    async catalog() {
      assert.deepEqual(await rows("select relname from pg_class where relname = 'readings'"), [['readings']]);
    },
    timeout: () =>
      assert.rejects(client.query(`set local statement_timeout = 100; ${ENDLESS}`), { code: '57014' }),
    async cancel() {
      let isRunning = true;
      const running = assert
        .rejects(client.query(ENDLESS), { code: '57014' })
        .finally(() => (isRunning = false));
      // A cancel that overtakes its query is lost, as in PostgreSQL.
      while (await sleep(100, true).then(() => isRunning))
        await once(
          connect(server.port, '127.0.0.1')
            .end(serialize.cancel(client.processID, client.secretKey))
            .resume(),
          'close',
        );
      await running;
    },
    async vanish() {
      await client
        .query(new Cursor(LARGE))
        .on('error', () => {})
        .read(5000);
      client.connection.stream.resetAndDestroy();
    },
  };
  return { actions, end: () => client.end() };
}

function postgresJsClient({ port }, pick) {
  const sql = postgres({
    host: '127.0.0.1',
    port,
    user: 'bench',
    max: 1,
    fetch_types: false,
    connect_timeout: 120,
  });
  return { actions: questions((text) => sql.unsafe(text).values(), pick), end: () => sql.end() };
}

const hiveClient = (transport) => async (server, pick) => {
  const client = await connectHive(server.hivePort, { transport });
  const cancelled = (statement) => async () => {
    const operationHandle = await client.start('ExecuteStatement', { statement, runAsync: true });
    await sleep(100);
    await client.call('CancelOperation', { operationHandle });
    await assert.rejects(client.fetch(operationHandle), { sqlState: '57014' });
    await client.call('CloseOperation', { operationHandle });
  };
  const actions = {
    ...questions(client.rows, pick),
    cancel: cancelled('select max(a.kwh * b.kwh + c.kwh) from readings a, readings b, readings c'),
    'cancel a program': cancelled("select transform(meter) using 'stall.sh' as (x) from readings"),
  };
  // A session over HTTP outlives its client by design.
  if (transport !== 'http')
    actions.vanish = async () => (
      await client.fetch(await client.start('ExecuteStatement', { statement: LARGE })),
      client.drop()
    );
  return {
    actions,
    end: () => client.call('CloseSession', { sessionHandle: client.sessionHandle }).then(client.drop),
  };
};

function consoleClient(server, pick) {
  const rows = async (sql) => {
    const answer = await askQuery(server, sql);
    if (answer.error) throw new Error(answer.error.message);
    return answer.rows;
  };
  const actions = {
    ...questions(rows, pick),
    jobs: async () => assert.equal((await ask(server, '/api/jobs')).status, 200),
    vanish: () =>
      assert.rejects(ask(server, '/api/query', { body: { sql: ENDLESS }, signal: AbortSignal.timeout(200) })),
  };
  return { actions, end: () => undefined };
}

export const KINDS = [
  pgClient,
  pgClient,
  pgClient,
  postgresJsClient,
  hiveClient('sasl'),
  hiveClient('nosasl'),
  hiveClient('http'),
  consoleClient,
];
