import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { text as readAll } from 'node:stream/consumers';
import { openDataDirectory } from '../../catalog/data-directory.js';
import type { UserRole } from '../../catalog/metastore.js';
import { SqlError } from '../../src/errors.js';
import { makeVerifier } from '../login/scram.js';

export type UserOptions = Readonly<{ dataDir: string; role?: UserRole }>;

export async function addUser(name: string, { dataDir, role }: UserOptions): Promise<void> {
  if (!/^\P{Cc}+$/u.test(name) || Buffer.byteLength(name) > 63) {
    throw new SqlError('invalidParameterValue', 'a user name has 1 to 63 bytes, and no control characters');
  }
  const metastore = await openDataDirectory(dataDir, 'shared');
  const password = await readPassword();
  if (password === '') throw new SqlError('invalidParameterValue', 'the password is empty');
  const existing = metastore.users.find((user) => user.name === name);
  role ??= existing?.role ?? 'read-only';
  metastore.putUser({ name, role, verifier: makeVerifier(password) });
  console.log(`${existing ? 'Changed' : 'Added'} ${role} user "${name}".`);
}

export async function removeUser(name: string, { dataDir }: UserOptions): Promise<void> {
  if (!(await openDataDirectory(dataDir, 'shared')).removeUser(name))
    throw new SqlError('undefinedObject', `user "${name}" does not exist`, {
      hint: 'A role that SQL has made is removed by DROP ROLE.',
    });
  console.log(`Removed user "${name}".`);
}

export async function listUsers({ dataDir }: UserOptions): Promise<void> {
  for (const { name, role } of (await openDataDirectory(dataDir, 'shared')).users)
    console.log(`${name}\t${role}`);
}

/** Never a flag, which other users of the machine could read. */
async function readPassword(): Promise<string> {
  if (process.env.TSQL_PASSWORD !== undefined) return process.env.TSQL_PASSWORD;
  if (!process.stdin.isTTY) return (await readAll(process.stdin)).replace(/\r?\n$/, '');
  const unseen = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: unseen, terminal: true }).on(
    'SIGINT',
    () => process.exit(130),
  );
  const ask = async (prompt: string): Promise<string> => {
    process.stderr.write(prompt);
    return terminal.question('').finally(() => process.stderr.write('\n'));
  };
  const [password, repeated] = [await ask('Password: '), await ask('Password again: ')];
  terminal.close();
  if (password !== repeated) throw new SqlError('invalidParameterValue', 'the passwords differ');
  return password;
}
