import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderOf } from './files.js';

/** A folder for --scripts. A file that starts with #! is made executable. */
export function scriptFolder(files) {
  const folder = folderOf(files);
  for (const [name, text] of Object.entries(files))
    if (text.startsWith('#!')) chmodSync(join(folder, name), 0o755);
  return folder;
}

/** Whether the process whose id a script has written to a file still runs. Undefined until there is one. */
export function isRunning(pidFile) {
  const pid = existsSync(pidFile) ? Number(readFileSync(pidFile, 'utf8')) : 0;
  if (!pid) return undefined;
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** Runs statements on a connection of their own. Gives the last one's rows, or the error, and the notices. */
export async function withNotices(server, text) {
  const client = await server.connect();
  const notices = [];
  client.on('notice', ({ message }) => notices.push(message));
  const outcome = await client.query({ text, rowMode: 'array' }).then(
    (results) => ({ rows: [results].flat().at(-1).rows }),
    (error) => ({ error }),
  );
  return { ...outcome, notices };
}
