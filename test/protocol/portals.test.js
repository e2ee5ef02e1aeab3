// The expected replies are those of PostgreSQL 15, unless a test says otherwise.
import { expect, test } from 'vitest';
import { useServer } from '../support/server.js';
import { openWire, serialize } from '../support/wire.js';

const { query, parse, bind, execute, describe, sync } = serialize;
const server = useServer();
const run = (text) => [parse({ text }), bind(), execute()];
const FAILS_LATE =
  "select (case when n = 300000 then 'x' else '1' end)::int from generate_series(1, 400000) n";

async function wireAfter(text) {
  const wire = await openWire(server.port);
  expect((await wire.exchange(query(text))).join()).not.toContain('error');
  return wire;
}

test('a write cannot be executed twice, and a query that has ended can', async () => {
  const wire = await wireAfter('create temp table t (n int)');
  expect((await wire.exchange(...run('insert into t values (1)'), execute(), sync())).slice(2)).toEqual([
    'commandComplete INSERT 0 1',
    'error 55000',
    'readyForQuery I',
  ]);
  expect((await wire.exchange(...run('select count(*) from t'), execute(), sync())).slice(2)).toEqual([
    'dataRow 0',
    'commandComplete SELECT 1',
    'commandComplete SELECT 0',
    'readyForQuery I',
  ]);
});

test.each([
  ['a cursor', [query(`declare p cursor for ${FAILS_LATE}`)], [query('move all p')]],
  [
    'a portal',
    [parse({ text: FAILS_LATE }), bind({ portal: 'p' }), sync()],
    [execute({ portal: 'p' }), sync()],
  ],
])('%s that has failed does not look ended after a rollback to a savepoint', async (_, open, read) => {
  const wire = await wireAfter('begin');
  await wire.exchange(...open);
  await wire.exchange(query('savepoint a'));
  expect((await wire.exchange(...read)).at(-2)).toBe('error 22P02');
  await wire.exchange(query('rollback to a'));
  expect(await wire.exchange(...read)).toEqual(['error 55000', 'readyForQuery E']);
});

// PostgreSQL has copied the rows by then, and sends them all.
test('a FETCH that outlasts its cursor is not cut short in silence', async () => {
  const wire = await wireAfter('begin; declare c cursor for select n from generate_series(1, 5000) n');
  await wire.exchange(
    parse({ text: 'fetch all c' }),
    bind({ portal: 'p' }),
    execute({ portal: 'p', rows: 1 }),
    sync(),
  );
  await wire.exchange(query('close c'));
  expect((await wire.exchange(execute({ portal: 'p' }), sync())).at(-2)).toBe('error 55000');
});

test('a failed transaction describes only what has no rows', async () => {
  const wire = await wireAfter('begin; prepare q as select 1; declare c cursor for select 1');
  await wire.exchange(query('select nothing_'));
  for (const target of [
    { type: 'S', name: 'q' },
    { type: 'P', name: 'c' },
  ])
    expect(await wire.exchange(describe(target), sync())).toEqual(['error 25P02', 'readyForQuery E']);
  expect(await wire.exchange(parse({ text: 'rollback' }), describe({ type: 'S' }), sync())).toContain(
    'noData',
  );
});

test.each([
  ['drop table t; create temp table t (a text, b int)', '0A000', 'RevalidateCachedQuery'],
  ['drop table t; create temp table t (b int, a int)', '0A000', 'RevalidateCachedQuery'],
  ['deallocate all', '26000', 'FetchPreparedStatement'],
])('a statement is stale after: %s', async (change, code, routine) => {
  const wire = await wireAfter(`create temp table t (a int, b int); prepare s as select * from t; ${change}`);
  wire.send(bind({ statement: 's' }), execute(), sync());
  expect((await wire.until())[0]).toMatchObject({ code, routine });
});

test.each(['postgres', 'hive'])(
  'the values of parameters rename no column in the dialect %s',
  async (dialect) => {
    const client = await server.connect({ options: `-c dialect=${dialect}` });
    const text = "select $1, upper($1), $2 + 1, cast($2 as bigint), coalesce($3, 'a'), (select $1)";
    expect((await client.query(text, ['a', 1, null])).rowCount).toBe(1);
  },
);

test.each([
  ['an Execute', [], (wire, text) => wire.exchange(...run(text), sync())],
  ['a Query', [], (wire, text) => wire.exchange(query(text))],
  [
    'another connection',
    [sync()],
    async (wire, text) => {
      await wire.until();
      await server.query(text);
    },
  ],
])('a portal sees the rows of its Bind, and not a later write by %s', async (_, after, write) => {
  await server.query('drop table if exists seen; create table seen as select 1 as n');
  const wire = await wireAfter('begin');
  wire.send(parse({ text: 'select count(*) from seen' }), bind({ portal: 'p' }), ...after);
  await write(wire, 'insert into seen values (2)');
  expect(await wire.exchange(execute({ portal: 'p' }), sync())).toContain('dataRow 1');
  await wire.exchange(query('rollback'));
});

test('DISCARD ALL is kept whatever follows it, and spares the unnamed statement', async () => {
  const wire = await wireAfter("set application_name = 'earlier'; create temp table t (n int)");
  const replies = await wire.exchange(
    ...run('discard all'),
    bind(),
    execute(),
    ...run('select nothing_'),
    sync(),
  );
  expect(replies.filter((reply) => reply.startsWith('error'))).toEqual(['error 42703']);
  expect(await wire.exchange(query('show application_name'))).toContain('dataRow ');
  expect(await wire.exchange(query('select * from t'))).toContain('error 42P01');
});
