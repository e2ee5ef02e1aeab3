import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));

export const [USER, PASSWORD] = ['analyst', 'correct-horse'];

/** Runs an example against a server, with libpq's variables set. Gives its lines. */
export async function runExample(server, command, args, env = {}) {
  const connection = {
    PGHOST: '127.0.0.1',
    PGPORT: String(server.port),
    PGUSER: USER,
    PGPASSWORD: PASSWORD,
    PGDATABASE: 'tsql',
  };
  const { stdout } = await promisify(execFile)(command, args, {
    cwd: here('.'),
    env: { ...process.env, LC_ALL: 'C.UTF-8', TZ: 'UTC', ...connection, ...env },
    timeout: 100_000,
    maxBuffer: 2 ** 26,
  });
  return stdout.trimEnd().split('\n');
}

/** Examples print `-- title`, then a line per row with `|` between the values. */
export function sections(lines) {
  const found = {};
  let rows;
  for (const line of lines) {
    if (line.startsWith('-- ')) rows = found[line.slice(3)] = [];
    else rows.push(line.split('|'));
  }
  return found;
}
