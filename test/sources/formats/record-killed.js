// Usage: node test/sources/formats/record-killed.js VERSION [BIN]. Records a data directory as kill -9 leaves it, with
// 20 commits in its log. BIN is the command of the release that writes that version, by default this checkout's.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { keepFolder } from './keep-folder.js';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const [version, bin = here('../../../bin/tsql-server.cjs')] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), 'tsql-format-'));
const login = { user: 'anna', password: 'correct-horse' };

execFileSync(process.execPath, [bin, 'user', 'add', login.user, '--role', 'admin', '--data-dir', folder], {
  input: login.password,
});
const server = spawn(process.execPath, [bin, '--port', '0', '--data-dir', folder], {
  env: { ...process.env, TSQL_HIVE_PORT: 'off', TSQL_HTTP_PORT: 'off' },
});
let port;
for await (const line of createInterface(server.stdout))
  if ((port = /psql .* -p (\d+)/.exec(line)?.[1])) break;
const client = new pg.Client({ host: '127.0.0.1', port, database: 'tsql', ...login });
await client.connect();
await client.query('create table t (n int primary key, s text)');
for (let n = 1; n <= 20; n++) await client.query(`insert into t values (${n}, 'row ${n}')`);
await client.end();
server.kill('SIGKILL');
await once(server, 'exit');

keepFolder(folder, here(`version-${version}-killed.zip`));
