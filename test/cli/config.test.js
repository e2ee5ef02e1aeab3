import { spawnSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readFileSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { fail, linesIn, newPath, restored, succeed } from '../support/backups.js';
import { makeCertificate } from '../support/certificate.js';
import { fileOf, folderOf } from '../support/files.js';
import { serve } from '../support/server.js';
import { ADMIN } from '../support/users.js';

describe('--config', () => {
  test('flags win over the environment, and that over the file, whose paths start at its folder', async () => {
    const folder = folderOf({
      'config.yaml': 'load:\n  - t=in/*.csv\nformat: csv\nport: 1\nhive-port: off\nwatch: true\n',
      'in/1.csv': 'origin,n\nfile,1\n',
    });
    const config = join(folder, 'config.yaml');
    const loadOf = (origin) => `t=${fileOf('t.csv', `origin,n\n${origin},1\n`)}`;
    const [sql, env] = ['select origin from t', { TSQL_LOAD: loadOf('environment'), TSQL_CONFIG: config }];
    expect(
      await Promise.all([
        succeed(['--config', config, 'query', sql]),
        succeed(['query', sql], { env }),
        succeed(['--load', loadOf('flag'), 'query', sql], { env }),
      ]),
    ).toEqual(['origin\nfile\n', 'origin\nenvironment\n', 'origin\nflag\n']);
  });

  test('every flag is a key, also in JSON', async () => {
    const help = await succeed(['--help']);
    const flags = [...help.matchAll(/^ {2}--(?!config)([\w-]+)( <)?/gm)];
    expect(flags.length).toBeGreaterThan(30);
    const special = { memory: '1GB', 'split-maxsize': '1MB', 'log-level': 'warn', 'data-dir': 'state' };
    const keys = flags.map(([, key, hasValue]) => [key, special[key] ?? (hasValue ? 1 : true)]);
    const folder = folderOf({ 'config.json': JSON.stringify(Object.fromEntries(keys), undefined, '\t') });
    await succeed(['user', 'add', 'anna', '--config', join(folder, 'config.json')], { input: 'secret' });
    expect(readdirSync(join(folder, 'state'))).toContain('metastore.sqlite');
  });

  test.concurrent.each([
    ['data_dir: x', 'unknown key "data_dir" in FILE\nDid you mean "data-dir"?'],
    [
      'port: 70000',
      `option '--port <port>' value '70000' from FILE is invalid. Give a whole number from 0 to 65535.`,
    ],
    ['log-level: loud', 'from FILE is invalid. Allowed choices are info, warn, error.'],
    ['watch: yes', 'from FILE is invalid. Give true or false.'],
    ['host: [a, b]', 'from FILE is invalid. Give one value.'],
    ['data-dir:', 'from FILE is invalid. Give a value, or leave the key out.'],
    ['port: 1\nport: 2', 'cannot read FILE: line 2: Map keys must be unique'],
    ['load: *.csv', 'Put quotes around a value that starts with "*".'],
    ['- port', 'cannot read FILE: it must have keys with values'],
  ])('refuses %j', async (text, message) => {
    const config = fileOf('config.yaml', text);
    expect(await fail(['query', '--config', config, 'select 1'])).toContain(
      message.replace('FILE', `"${config}"`),
    );
  });
});

/** Writes a new certificate into a folder, and gives its fingerprint. */
function renew(folder) {
  const { cert, key } = makeCertificate();
  writeFileSync(join(folder, 'server.crt'), cert);
  writeFileSync(join(folder, 'server.key'), key);
  return new X509Certificate(cert).fingerprint256;
}

/** Of the certificates that the three ports show. */
async function fingerprintsOf(server) {
  const sockets = [(await server.connect({ ssl: { rejectUnauthorized: false } })).connection.stream];
  for (const port of [server.hivePort, Number(new URL(server.url).port)]) {
    sockets.push(connect({ host: '127.0.0.1', port, rejectUnauthorized: false }));
    await once(sockets.at(-1), 'secureConnect');
  }
  const fingerprints = sockets.map((socket) => socket.getPeerCertificate().fingerprint256);
  for (const socket of sockets) socket.destroy();
  return fingerprints;
}

test('SIGUSR2 takes up a certificate and a log level, and keeps the old ones if the new are bad', async () => {
  const folder = folderOf();
  const configure = (text) =>
    writeFileSync(join(folder, 'config.yaml'), `tls-cert: server.crt\ntls-key: server.key\n${text}`);
  configure('log-level: warn');
  const first = renew(folder);
  const server = await serve(['--config', join(folder, 'config.yaml'), '--log-statements']);
  const reload = (pattern) => (server.child.kill('SIGUSR2'), server.printed(pattern));
  await server.query("select 'unlogged'");
  expect(await fingerprintsOf(server)).toEqual([first, first, first]);

  const second = renew(folder);
  configure('log-level: info\nmemory: 1GB\nport: 1');
  await reload(/reloaded the certificate, and the log level is info/);
  expect(server.stderr).toContain('"a restart is needed to change memory"');
  expect(await fingerprintsOf(server)).toEqual([second, second, second]);

  configure('log-level: error');
  writeFileSync(join(folder, 'server.key'), makeCertificate().key);
  await reload(/could not reload.*could not use the certificate/);
  configure('log-levle: error');
  await reload(/could not reload.*Did you mean \\"log-level/);
  expect(await fingerprintsOf(server)).toEqual([second, second, second]);
  await server.query("select 'still logged'");
  await server.printed(/still logged/);
  expect(server.stderr).not.toContain('unlogged');
});

test('--allow-read gives a folder that nothing writes to or replaces, even inside one of --allow-path', async () => {
  const delivery = 'id,kwh\na,1\n';
  const root = folderOf({ 'out/day=1/raw.csv': delivery });
  const [raw, apart] = [join(root, 'out/day=1'), folderOf({ 'raw.csv': delivery })];
  symlinkSync(raw, join(root, 'link'));
  const flags = ['--allow-path', root, '--allow-read', raw, '--allow-read', apart, '--data-dir', folderOf()];
  const server = await serve(flags);
  expect(await server.texts(`select id from read_csv('${apart}/raw.csv', header => true)`)).toEqual([['a']]);
  for (const sql of [
    ...[raw, apart, `${root}/link`].map((folder) => `copy (select 1) to '${folder}/raw.csv'`),
    `copy (select 1 as day, 2 as n) to '${root}/out' (format parquet, partition_by (day), overwrite)`,
    `backup to '${raw}/backup'`,
    `set dialect = hive; insert overwrite directory '${raw}' select 1`,
  ])
    expect(await server.error(sql), sql).toMatchObject({
      code: '42501',
      hint: expect.stringContaining('--allow-read'),
    });
  expect(
    (await server.query(`set dialect = postgres; copy (select 1) to '${root}/out/one.csv'`))[1].rowCount,
  ).toBe(1);
  for (const folder of [raw, apart]) expect(readFileSync(join(folder, 'raw.csv'), 'utf8')).toBe(delivery);
});

describe('the files of deploy/', () => {
  const DEPLOY = fileURLToPath(new URL('../../deploy', import.meta.url));

  test.skipIf(spawnSync('systemd-analyze', ['--version']).status !== 0)('are valid units', () => {
    const units = readdirSync(DEPLOY).filter((name) => name.startsWith('tsql-server'));
    const { status, stderr } = spawnSync('systemd-analyze', ['verify', ...units], {
      cwd: DEPLOY,
      encoding: 'utf8',
    });
    expect([status, stderr.split('\n').filter((line) => line.includes('tsql-server'))]).toEqual([0, []]);
  });

  test('have commands that serve, reload and back up', async () => {
    const root = newPath();
    const moved = (name) =>
      readFileSync(join(DEPLOY, name), 'utf8').replace(/ \/(etc|var)\//g, ` ${root}/$1/`);
    const flagsOf = (unit) => /^ExecStart=.*\/bin\/tsql-server\.cjs (.*)/m.exec(moved(unit))[1].split(' ');
    const folder = join(root, 'etc/tsql-server');
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, 'config.yaml'), moved('config.yaml'));
    renew(folder);
    const flags = flagsOf('tsql-server.service');
    await succeed(['user', 'add', ADMIN.user, '--role', 'admin', ...flags], { input: ADMIN.password });
    const server = await serve([...flags, '--host', '127.0.0.1'], { login: ADMIN });
    await server.query('create table t as select 7 as n');

    const reload = /^ExecReload=(.*)/m.exec(moved('tsql-server.service'))[1];
    spawnSync(reload, { shell: true, env: { MAINPID: server.child.pid } });
    await server.printed(/reloaded the certificate/);
    const backup = flagsOf('tsql-server-backup.service');
    await succeed(backup);
    expect(await linesIn(await restored(backup.at(-1)), 'select n from t')).toEqual(['n', '7']);
  });
});
