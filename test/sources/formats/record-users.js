// Usage: node test/sources/formats/record-users.js VERSION [BIN]. Records a data directory with an admin, a read-only user
// and, from format 6 on, roles. BIN is the command of the release that writes that version, by default this checkout's.
import { execFileSync } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { keepFolder } from './keep-folder.js';

const TABLES = `create schema mine; create table mine.t (n int, town text); insert into mine.t values (1, 'a'), (2, 'b');
  create view mine.v as select * from mine.t`;
const ROLES = `create role town; create role clerk login password 'of-a-role' in role town;
  alter role clerk set statement_timeout = '1min'; grant usage on schema mine to town; grant select (n) on mine.t to town;
  alter table mine.t enable row level security; create policy own on mine.t to town using (town = 'a');
  alter default privileges for role anna grant select on tables to town;
  alter default privileges for role anna grant usage on schemas to town`;

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const [version, bin = here('../../../bin/tsql-server.cjs')] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), 'tsql-format-'));
const run = (args, input) => execFileSync(process.execPath, [bin, ...args, '--data-dir', folder], { input });

run(['user', 'add', 'anna', '--role', 'admin'], 'correct-horse');
run(['user', 'add', 'rex'], 'only-reading');
run(['query'], version < 6 ? TABLES : `${TABLES}; ${ROLES}`);
keepFolder(folder, here(`version-${version}-users.zip`));
