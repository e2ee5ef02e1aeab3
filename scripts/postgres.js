// Starts Debian's PostgreSQL on loopback, in a folder of its own, for recording answers and as a peer.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const VERSIONS = '/usr/lib/postgresql';
const isRoot = process.getuid() === 0;

function findBinaries() {
  const folders = existsSync(VERSIONS)
    ? readdirSync(VERSIONS).map((version) => join(VERSIONS, version, 'bin'))
    : [];
  return folders.find((folder) => existsSync(join(folder, 'initdb')));
}

function install() {
  const script = 'apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq postgresql';
  execFileSync(...(isRoot ? ['sh', ['-c', script]] : ['sudo', ['sh', '-c', script]]), { stdio: 'inherit' });
  return findBinaries();
}

function freePort() {
  return new Promise((resolve) => {
    const server = createServer().listen(0, '127.0.0.1', () => {
      const { port } = server.address();
      server.close(() => resolve(port));
    });
  });
}

export async function startPostgres(settings = {}) {
  const binaries = findBinaries() ?? install();
  const folder = mkdtempSync(join(tmpdir(), 'tsql-postgres-'));
  const data = join(folder, 'data');
  // PostgreSQL refuses to run as root.
  if (isRoot) chmodSync(folder, 0o777);
  const run = (name, ...args) => {
    const command = [...(isRoot ? ['runuser', '-u', 'postgres', '--'] : []), join(binaries, name), ...args];
    execFileSync(command[0], command.slice(1), { cwd: folder, stdio: ['ignore', 'ignore', 'inherit'] });
  };
  const port = await freePort();
  const all = {
    port,
    listen_addresses: '127.0.0.1',
    unix_socket_directories: folder,
    timezone: 'UTC',
    fsync: 'off',
    ...settings,
  };
  run('initdb', '-D', data, '-U', 'tester', '-A', 'trust', '-E', 'UTF8', '--locale=C.UTF-8', '--no-sync');
  run(
    'pg_ctl',
    '-D',
    data,
    '-l',
    join(folder, 'log'),
    '-w',
    '-o',
    Object.entries(all)
      .map(([name, value]) => `-c ${name}=${value}`)
      .join(' '),
    'start',
  );
  return {
    connection: { host: '127.0.0.1', port, user: 'tester', database: 'postgres' },
    stop() {
      run('pg_ctl', '-D', data, '-m', 'immediate', 'stop');
      rmSync(folder, { recursive: true });
    },
  };
}
