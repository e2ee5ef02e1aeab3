import { fork } from 'node:child_process';
import { SqlError, messageOf, type ErrorFields } from '../../../src/errors.js';
import { builtFile } from '../../../src/version.js';
import type { StatementDefinition } from '../context.js';
import { command } from '../portal.js';
import { requireAdmin } from '../writing.js';
import { writablePath } from './copy-to-file.js';

type Backup = Readonly<{ kind: 'backup'; path: string }>;

/** What the `backup` command sends to a server that has started it. */
export type BackupOutcome = Readonly<{ summary: string } | { error: ErrorFields }>;

/** How long a cancelled backup may take to remove its files. The next one removes what is left. */
const CLEAN_UP_MILLISECONDS = 2000;

/** In a process of its own: if the server closed a second descriptor of its files, it would lose its locks on them. */
async function runBackup(flags: readonly string[], signal: AbortSignal): Promise<string> {
  signal.throwIfAborted();
  // The server's own flags are not for the command, and its file of them may have changed.
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('TSQL_'));
  const child = fork(builtFile('../bin/tsql-server.cjs'), ['backup', ...flags], {
    execArgv: [],
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    env: { ...Object.fromEntries(inherited), TSQL_PARENT: String(process.pid) },
  });
  let outcome: BackupOutcome | undefined;
  child.once('message', (message) => (outcome = message as BackupOutcome));
  const cancel = (): void => {
    child.kill();
    setTimeout(() => child.kill('SIGKILL'), CLEAN_UP_MILLISECONDS).unref();
  };
  signal.addEventListener('abort', cancel);
  const ending = await new Promise<string>((resolve) => {
    child.on('error', (error) => resolve(`could not be run: ${messageOf(error)}`));
    child.on('close', (code, name) => resolve(`ended with ${name ?? `status ${code}`}`));
  });
  signal.removeEventListener('abort', cancel);
  if (outcome && 'summary' in outcome) return outcome.summary;
  signal.throwIfAborted();
  throw outcome
    ? SqlError.fromFields(outcome.error)
    : new SqlError('systemError', `the backup's process ${ending}`);
}

export const BACKUP: StatementDefinition<Backup> = {
  commands: {
    backup(cursor) {
      cursor.expect('to');
      return { kind: 'backup', path: cursor.string() };
    },
  },
  handlers: {
    backup(context, { path }) {
      requireAdmin(context, 'BACKUP');
      return command('BACKUP', async (signal) => {
        const { dataDir, memory } = context.database.options;
        if (dataDir === undefined)
          throw new SqlError(
            'objectNotInPrerequisiteState',
            'there is nothing to back up: the server was started without --data-dir',
          );
        const limit = memory === undefined ? [] : [`--memory=${memory}`];
        const summary = await runBackup(
          [`--data-dir=${dataDir}`, ...limit, writablePath(context, path)],
          signal,
        );
        context.notices.note(`backed up ${summary}`);
      });
    },
  },
};
