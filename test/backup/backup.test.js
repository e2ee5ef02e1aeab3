import { execFileSync, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import {
  cpSync,
  existsSync,
  readFileSync,
  readdirSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { unzipSync } from 'fflate';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { backUp, contentsOf, fail, linesIn, newPath, restored, succeed } from '../support/backups.js';
import { TEST_ROOT, folderOf } from '../support/files.js';
import { hiveSession } from '../support/hive.js';
import { launch, serve, startServer } from '../support/server.js';
import { HAS_SMALL_DISK, smallDisk } from '../support/small-disk.js';
import { ADMIN, READER, folderWithUsers } from '../support/users.js';

const inbox = folderOf({ 'a/1.csv': 'id,kwh\nx,1\n', 'b/1.csv': 'id,kwh\ny,2\n' });
const AUDIT = '{"event":"login"}\n';
/** A directory as `kill -9` left it, with users, a table in its log and two segments, and a backup of it. */
let killed, backup;

beforeAll(async () => {
  killed = await folderWithUsers();
  const server = await startServer(['--data-dir', killed, '--allow-path', TEST_ROOT], { login: ADMIN });
  for (const name of ['a', 'b'])
    await server.query(`create table ${name} using csv options (path '${inbox}/${name}')`);
  await server.query('create table t (n int)');
  for (const n of [1, 2, 3]) await server.query(`insert into t values (${n})`);
  await server.stop('SIGKILL');
  writeFileSync(join(killed, 'audit.log'), AUDIT);
  await backUp(killed, (backup = newPath()));
});

function copyOf(folder) {
  const copy = newPath();
  cpSync(folder, copy, { recursive: true });
  return copy;
}

/** Changes the byte at a position, or the first of a text. */
function alter(path, where) {
  const bytes = readFileSync(path);
  bytes[typeof where === 'string' ? bytes.indexOf(where) : where] ^= 1;
  writeFileSync(path, bytes);
}

const segmentsIn = (folder) =>
  readdirSync(join(folder, 'segments')).map((name) => join(folder, 'segments', name));
const generationsIn = (folder) => readdirSync(folder).filter((name) => name.startsWith('generation-'));
/** Its audit log is elsewhere, so that it does not wait at the pipe of `stallingCopy`. */
const serveCopy = (dataDir = copyOf(killed)) =>
  serve(['--data-dir', dataDir, '--allow-path', TEST_ROOT, '--audit-log', newPath()], { login: ADMIN });

/** A copy whose audit log is a pipe. A backup waits at it, with the store copied and the segments still to come. */
function stallingCopy() {
  const dataDir = copyOf(killed);
  rmSync(join(dataDir, 'audit.log'));
  execFileSync('mkfifo', [join(dataDir, 'audit.log')]);
  return dataDir;
}

const untilStoreIsCopied = (target, generationCount = 2) =>
  expect
    .poll(
      () => generationsIn(target).filter((name) => existsSync(join(target, name, 'tables.duckdb.commits'))),
      { timeout: 60_000 },
    )
    .toHaveLength(generationCount);

describe('backup and restore', () => {
  test('bring back users, tables, sources and the audit log, in private files', async () => {
    const dataDir = await restored(backup);
    for (const folder of [backup, dataDir])
      for (const name of ['', ...readdirSync(folder, { recursive: true })])
        expect(statSync(join(folder, name)).mode & 0o077, name).toBe(0);
    expect(readFileSync(join(dataDir, 'audit.log'), 'utf8')).toBe(AUDIT);
    const server = await serve(['--data-dir', dataDir], { login: READER });
    expect(await server.texts('select sum(n), min(a.id), min(b.id) from t, a, b')).toEqual([['6', 'x', 'y']]);
    expect((await server.error(`backup to '${newPath()}'`)).code).toBe('42501');
  });

  test('a second backup copies only new and damaged segments, and drops the unused', async () => {
    const [dataDir, target] = [copyOf(killed), copyOf(backup)];
    const server = await serveCopy(dataDir);
    const inodes = () => segmentsIn(target).map((path) => statSync(path).ino);
    const before = inodes();
    await server.query(`create table c using csv options (path '${inbox}/a')`);
    expect(await backUp(dataDir, target)).toMatch(/1 of 3 segments newly copied/);
    expect(inodes()).toEqual(expect.arrayContaining(before));

    await server.query('drop table c');
    for (const path of segmentsIn(target)) alter(path, 20_000);
    await (
      await hiveSession(server, { username: ADMIN.user, password: ADMIN.password })
    ).query(`BACKUP TO "${target}"`);
    expect(contentsOf(join(target, 'segments'))).toEqual(contentsOf(join(killed, 'segments')));
    expect(generationsIn(target)).toHaveLength(1);
    // The server still has the lock on its store.
    expect(await fail(['query', '--data-dir', dataDir, 'select 1'])).toMatch(/in use by another server/);
    expect(await succeed(['check', '--data-dir', dataDir])).toMatch(/^No damage in the data directory/);
  });

  test('a segment that is deleted meanwhile is still copied', async () => {
    const [dataDir, target] = [stallingCopy(), folderOf()];
    const server = await serveCopy(dataDir);
    const backingUp = backUp(dataDir, target);
    await untilStoreIsCopied(target, 1);
    await server.query('drop table a; drop table b');
    await expect.poll(() => segmentsIn(dataDir), { timeout: 60_000 }).toEqual([]);
    await writeFile(join(dataDir, 'audit.log'), '');
    await backingUp;
    expect(contentsOf(join(target, 'segments'))).toEqual(contentsOf(join(killed, 'segments')));
  });

  test('a write to the metastore that a kill cut short is undone in the copy alone', async () => {
    const [dataDir, target] = [copyOf(killed), newPath()];
    const script = `new (require('libsql'))(process.argv[1]).exec(\`PRAGMA cache_size = 1; BEGIN; DELETE FROM users;
      INSERT INTO history VALUES (hex(zeroblob(500000)), '')\`); process.kill(process.pid, 'SIGKILL')`;
    spawnSync(process.execPath, ['-e', script, join(dataDir, 'metastore.sqlite')]);
    const before = contentsOf(dataDir);
    expect(before).toHaveProperty(['metastore.sqlite-journal']);
    await backUp(dataDir, target);
    expect(contentsOf(dataDir)).toEqual(before);
    expect(await succeed(['user', 'list', '--data-dir', await restored(target)])).toBe(
      'ada\tadmin\nrex\tread-only\n',
    );
  });

  test.each([1, 5])('a killed directory of format %i is copied as it is', async (version) => {
    const dataDir = folderOf(
      unzipSync(readFileSync(new URL(`../sources/formats/version-${version}-killed.zip`, import.meta.url))),
    );
    const [before, target] = [contentsOf(dataDir), newPath()];
    await backUp(dataDir, target);
    expect(contentsOf(dataDir)).toEqual(before);
    const copy = await restored(target);
    expect(contentsOf(copy)).toEqual(before);
    expect(await linesIn(copy, 'select max(n) as n from t')).toEqual(['n', '20']);
  });

  test('refuse folders that hold something else', async () => {
    const other = folderOf({ 'notes.txt': 'mine' });
    const refusals = [
      [['backup', '--data-dir', killed, other], /it holds "notes.txt", and no backup.json/],
      [['backup', '--data-dir', killed, join(killed, 'copy')], /overlaps the data directory/],
      [['backup', '--data-dir', other, backup], /is not a data directory/],
      [['restore', '--data-dir', other, backup], /it holds "notes.txt"/],
      [['restore', '--data-dir', newPath(), other], /holds no finished backup/],
      [['check'], /required option '--data-dir/],
    ];
    await Promise.all(refusals.map(async ([args, cause]) => expect(await fail(args)).toMatch(cause)));
    expect(readdirSync(other)).toEqual(['notes.txt']);
  });
});

describe('the earlier backup stays whole', () => {
  test('when the next is killed, and meanwhile a third is refused', async () => {
    const target = copyOf(backup);
    const run = launch(['backup', '--data-dir', stallingCopy(), target]);
    onTestFinished(() => void run.child.kill('SIGKILL'));
    await untilStoreIsCopied(target);
    expect(await fail(['backup', '--data-dir', killed, target])).toMatch(/another backup to .* is running/);
    run.child.kill('SIGKILL');
    await run.exited;
    expect(contentsOf(target)).toMatchObject(contentsOf(backup));
    expect(await succeed(['check', target])).toMatch(/^No damage in the backup/);
    await backUp(killed, target);
    expect(generationsIn(target)).toHaveLength(1);
  });

  test('when BACKUP is cancelled', async () => {
    const [server, target] = [await serveCopy(stallingCopy()), copyOf(backup)];
    const client = await server.connect();
    const outcome = client.query(`backup to '${target}'`).catch((error) => error);
    await untilStoreIsCopied(target);
    const request = Buffer.alloc(16);
    [16, 80877102, client.processID, client.secretKey].forEach((value, i) =>
      request.writeInt32BE(value, 4 * i),
    );
    connect(server.port, '127.0.0.1').end(request);
    expect((await outcome).code).toBe('57014');
    expect(contentsOf(target)).toMatchObject(contentsOf(backup));
    expect((await server.error("backup to '/'")).code).toBe('42501');
    expect((await server.error(`backup to '${inbox}'`)).message).toMatch(/it holds "a", and no backup.json/);
    await backUp(killed, target);
  });

  test.skipIf(!HAS_SMALL_DISK)('when the disk is full', async () => {
    const [disk, dataDir] = [await smallDisk(), copyOf(killed)];
    const [target, outside] = [join(disk.path, 'backup'), join(disk.outside, 'backup')];
    cpSync(backup, outside, { recursive: true });
    const rows = Array.from({ length: 20_000 }, () => randomBytes(32).toString('hex'));
    const large = folderOf({ 'large.csv': `id\n${rows.join('\n')}\n` });
    await succeed(['query', '--data-dir', dataDir, '--load', `large=${large}`, 'select 1']);
    const bytes = readdirSync(dataDir).reduce((sum, name) => sum + statSync(join(dataDir, name)).size, 0);
    for (const [room, file] of [
      [0, 'tables.duckdb'],
      [bytes + 100_000, '.duckdb.part'],
    ]) {
      disk.fill(room);
      expect(await fail(['backup', '--data-dir', dataDir, target], disk)).toContain(
        `${file}": no space is left on the disk`,
      );
      expect(contentsOf(outside)).toEqual(contentsOf(backup));
    }
    disk.fill(50_000);
    expect(await fail(['restore', '--data-dir', join(disk.path, 'state'), backup], disk)).toMatch(
      /no space is left/,
    );
    expect(readdirSync(join(disk.outside, 'state'))).toEqual([]);
  });
});

describe('damage', () => {
  test('check names every file of a data directory, and backup refuses it', async () => {
    const [dataDir, target] = [copyOf(killed), copyOf(backup)];
    const [altered, missing] = segmentsIn(dataDir);
    alter(altered, 20_000);
    rmSync(missing);
    const segments = [`"${altered}" is damaged`, `"${missing}" is missing`];
    const refusal = await fail(['backup', '--data-dir', dataDir, newPath()]);
    for (const finding of segments) expect(refusal).toContain(finding);

    const log = join(dataDir, 'tables.duckdb.wal');
    truncateSync(log, statSync(log).size - 30);
    alter(join(dataDir, 'metastore.sqlite'), 'SCRAM-SHA-256$');
    const before = contentsOf(dataDir);
    const report = await fail(['check', dataDir]);
    for (const finding of [...segments, `"${log}" is damaged`, `"${dataDir}/metastore.sqlite" is damaged`])
      expect(report).toContain(finding);
    expect(await fail(['backup', '--data-dir', dataDir, target])).toMatch(/No backup was made/);
    expect([contentsOf(dataDir), contentsOf(target)]).toEqual([before, contentsOf(backup)]);
  });

  test.each([
    ['tables.duckdb', 'damaged', (path) => alter(path, 100)],
    ['tables.duckdb', 'missing', rmSync],
    ['tables.duckdb.wal', 'missing', rmSync],
    ['tables.duckdb.commits', 'damaged', (path) => alter(path, 15)],
    ['metastore.sqlite', 'damaged', (path) => alter(path, 0)],
    ['metastore.sqlite', 'missing', rmSync],
  ])('check finds that %s is %s', async (name, state, harm) => {
    const dataDir = copyOf(killed);
    harm(join(dataDir, name));
    expect(await fail(['check', dataDir])).toContain(`"${join(dataDir, name)}" is ${state}`);
  });

  test('check names every file of a backup, and restore refuses it', async () => {
    const [target, dataDir] = [copyOf(backup), newPath()];
    const [store, [missing]] = [join(target, generationsIn(target)[0], 'tables.duckdb'), segmentsIn(target)];
    alter(store, 100);
    rmSync(missing);
    for (const args of [['check'], ['restore', '--data-dir', dataDir]]) {
      const report = await fail([...args, target]);
      for (const finding of [`"${store}" is damaged`, `"${missing}" is missing`])
        expect(report).toContain(finding);
    }
    expect(existsSync(dataDir)).toBe(false);
    alter(join(target, 'backup.json'), 'audit.log');
    expect(await fail(['check', target])).toContain('backup.json" is damaged');
  });
});
