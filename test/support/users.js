import { folderOf } from './files.js';
import { runCli } from './server.js';

export const ADMIN = { user: 'ada', password: 'pässword \u2168' };
export const READER = { user: 'rex', password: 'only-reading' };

export const addUser = (dataDir, name, password, ...flags) =>
  runCli(['user', 'add', name, '--data-dir', dataDir, ...flags], { input: `${password}\n` });

/** A data directory with those two. */
export async function folderWithUsers() {
  const dataDir = folderOf();
  await addUser(dataDir, ADMIN.user, ADMIN.password, '--role', 'admin');
  await addUser(dataDir, READER.user, READER.password);
  return dataDir;
}
