// A file of the data directory is emptied, cut, deleted, or has a flipped bit.
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'libsql';
import { beforeAll, describe, expect, test } from 'vitest';
import { openDataDirectory } from '../../dist/catalog/data-directory.js';
import { TEST_ROOT, fileOf, folderOf } from '../support/files.js';
import { loadError, runCli, serve, startServer } from '../support/server.js';
import { ADMIN, addUser } from '../support/users.js';

const [METASTORE, STORE, LOG, COUNT] = [
  'metastore.sqlite',
  'tables.duckdb',
  'tables.duckdb.wal',
  'tables.duckdb.commits',
];
/** A damaged segment is rebuilt, which test/sources/kept-tables.test.js tries. */
const filesIn = (folder) =>
  Object.fromEntries(
    readdirSync(folder)
      .filter((name) => name !== 'segments' && name !== 'audit.log')
      .map((name) => [name, readFileSync(join(folder, name))]),
  );

/** The files after a clean stop, after a kill, and as they were one commit before that kill. */
const left = {};

beforeAll(async () => {
  const folder = folderOf();
  await addUser(folder, ADMIN.user, ADMIN.password, '--role', 'admin');
  const start = () => startServer(['--data-dir', folder, '--allow-path', TEST_ROOT], { login: ADMIN });
  let server = await start();
  await server.query(`create table kept using csv options (path '${fileOf('kept.csv', 'x\n7\n')}');
    create table t (n int primary key, s text); insert into t values (0, 'checkpointed')`);
  await server.stop();
  left.stopped = filesIn(folder);
  server = await start();
  // So many rows go to the file, and only their addresses to the log.
  await server.query(
    "create table large as select case when n = 9 then 'needle' end as s from generate_series(1, 400000) n",
  );
  for (const n of [1, 2]) await server.query(`insert into t values (${n})`);
  left.earlier = filesIn(folder);
  await server.query('insert into t values (3)');
  await server.stop('SIGKILL');
  left.killed = filesIn(folder);
});

/** `undefined` deletes the file. */
function folderWith(files, changes) {
  return folderOf(Object.fromEntries(Object.entries({ ...files, ...changes }).filter(([, bytes]) => bytes)));
}

function flipped(bytes, position, bit = 0) {
  expect(position).toBeGreaterThanOrEqual(0);
  const copy = Buffer.from(bytes);
  copy[position] ^= 1 << bit;
  return copy;
}

function expectUnchanged(folder, before) {
  const after = filesIn(folder);
  expect(Object.keys(after)).toEqual(Object.keys(before));
  expect(Object.keys(before).filter((name) => !before[name].equals(after[name]))).toEqual([]);
}

async function expectRefusal(files, name, bytes, label) {
  const folder = folderWith(files, { [name]: bytes });
  const before = filesIn(folder);
  const opening = openDataDirectory(folder, 'exclusive');
  await expect(opening, `${name} ${label}`).rejects.toThrow(`"${join(folder, name)}"`);
  expectUnchanged(folder, before);
}

/** Where each entry of a log begins. */
function entriesOf(log) {
  const starts = [];
  for (let at = 8; at < log.length; at += 16 + Number(log.readBigUInt64LE(at))) starts.push(at);
  return starts;
}

describe.each([
  ['stopped', [METASTORE, STORE, COUNT]],
  ['killed', [METASTORE, STORE, COUNT, LOG]],
])('after the server was %s', (state, names) => {
  test('a file that is deleted, emptied or cut is named, and nothing is changed', async () => {
    const files = left[state];
    expect(Object.keys(files)).toEqual(names);
    for (const name of names) {
      await expectRefusal(files, name, undefined, 'deleted');
      for (const length of [0, files[name].length >> 1, files[name].length - 1])
        await expectRefusal(files, name, files[name].subarray(0, length), `cut at ${length}`);
    }
  });

  test('so is a file with a flipped bit', async () => {
    const files = left[state];
    const inText = (name, text) => [name, files[name].indexOf(text) + 1];
    for (const [name, position, bit] of [
      ...['admin', 'SCRAM-SHA-256', 'checkpointed', 'verifier TEXT'].map((text) => inText(METASTORE, text)),
      [...inText(METASTORE, 'SCRAM-SHA-256'), 7],
      // The format's version, which becomes 5 and 0.
      [METASTORE, 63, 0],
      [METASTORE, 63, 2],
      ...[9, 4096 + 9, 8192 + 9].map((position) => [STORE, position]),
      ...['checkpointed', 'kept.csv'].map((text) => inText(STORE, text)),
      ...(state === 'killed' ? [inText(STORE, 'needle')] : []),
      [COUNT, 15],
    ])
      await expectRefusal(files, name, flipped(files[name], position, bit), `flipped at ${position}`);
  });
});

test('a log is refused if it is cut between entries, or if an entry has a flipped bit', async () => {
  const log = left.killed[LOG];
  const entries = entriesOf(log);
  await expectRefusal(left.killed, LOG, flipped(log, 5), 'version');
  for (const at of [entries[0], ...entries.slice(-5)]) {
    await expectRefusal(left.killed, LOG, log.subarray(0, at), `cut at ${at}`);
    for (const offset of [3, 18])
      await expectRefusal(left.killed, LOG, flipped(log, at + offset), `flipped at ${at + offset}`);
  }
});

test('a commit that a kill tore is dropped, one that it kept from being acknowledged stays, and later ones count', async () => {
  const log = left.killed[LOG];
  const unacknowledged = (length) =>
    folderWith(left.killed, { [COUNT]: left.earlier[COUNT], [LOG]: log.subarray(0, length) });
  for (const at of entriesOf(log).filter((start) => start >= left.earlier[LOG].length)) {
    for (const length of [at + 5, at + 19])
      (await openDataDirectory(unacknowledged(length), 'exclusive')).close();
  }
  for (const [length, rows] of [
    [log.length - 3, [0, 1, 2]],
    [log.length, [0, 1, 2, 3]],
  ]) {
    const folder = unacknowledged(length);
    const server = await serve(['--data-dir', folder], { login: ADMIN });
    expect((await server.rows('select n from t order by n')).flat()).toEqual(rows);
    await server.stop('SIGKILL');
    (await openDataDirectory(folder, 'exclusive')).close();
    await expectRefusal(filesIn(folder), LOG, log.subarray(0, length), 'as before the restart');
  }
});

test('a block that a kill tore, and that nothing refers to, is no damage', async () => {
  const folder = folderWith(left.killed, {
    [STORE]: Buffer.concat([left.killed[STORE], Buffer.alloc(5000, 1)]),
  });
  const { stdout } = await runCli([
    'query',
    '--data-dir',
    folder,
    '--format',
    'csv',
    'select max(s) from large',
  ]);
  expect(stdout).toBe('max\nneedle\n');
});

test('a write to the metastore that a kill cut short is undone, but not by a refusal', async () => {
  const folder = folderWith(left.stopped, {});
  const sqlite = new Sqlite(join(folder, METASTORE));
  // With so small a cache, SQLite writes to the file before the commit.
  sqlite.exec(
    `PRAGMA cache_size = 1; BEGIN; DELETE FROM users; INSERT INTO history VALUES (hex(zeroblob(200000)), '')`,
  );
  const files = filesIn(folder);
  sqlite.exec('ROLLBACK');
  const journal = `${METASTORE}-journal`;
  expect(Object.keys(files)).toContain(journal);
  await expectRefusal(files, STORE, undefined, 'deleted');
  await expectRefusal(files, METASTORE, Buffer.alloc(0), 'emptied');
  await expect(openDataDirectory(folderWith(files, { [journal]: undefined }), 'exclusive')).rejects.toThrow(
    METASTORE,
  );
  expect((await runCli(['user', 'list', '--data-dir', folderWith(files, {})])).stdout).toBe('ada\tadmin\n');
});

test.each([
  [['--port', '0'], METASTORE],
  [['query', 'select 1'], STORE],
  [['user', 'add', 'eve'], METASTORE],
  [['user', 'remove', 'ada'], STORE],
  [['user', 'list'], LOG],
])('the command %j refuses a directory without %s', async (args, name) => {
  const folder = folderWith(left.killed, { [name]: undefined });
  const before = filesIn(folder);
  const result = await runCli([...args, '--data-dir', folder], { input: 'password' });
  expect(result).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining(`error: "${join(folder, name)}" is missing`),
  });
  expectUnchanged(folder, before);
});

test('--accept-lost-commits goes on with what remains, and says so', async () => {
  const flags = ['--data-dir', folderWith(left.killed, { [LOG]: left.earlier[LOG] })];
  expect(await loadError(...flags)).toMatch(
    /7 commits were acknowledged, and only 6 [^]*--accept-lost-commits/,
  );
  const query = (...more) => runCli(['query', ...flags, ...more, '--format', 'csv', 'select max(n) from t']);
  expect(await query('--accept-lost-commits')).toMatchObject({
    stdout: 'max\n2\n',
    stderr: expect.stringContaining(LOG),
  });
  expect(await query()).toEqual({ code: 0, stdout: 'max\n2\n', stderr: '' });
});

test('a new password keeps the role, unless one is given', async () => {
  const folder = folderWith(left.stopped, {});
  expect((await addUser(folder, ADMIN.user, 'new')).stdout).toBe('Changed admin user "ada".\n');
  const server = await serve(['--data-dir', folder], { login: { ...ADMIN, password: 'new' } });
  await server.query('insert into t values (1)');
  await addUser(folder, ADMIN.user, 'new', '--role', 'read-only');
  const client = await server.connect();
  await expect(client.query('insert into t values (2)')).rejects.toMatchObject({ code: '42501' });
});
