import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SqlError, writeFailure } from '../errors.js';
import { JobPool, type Helper, type HelperEvents } from '../workers/job-pool.js';
import { startChild, type Ending } from './child.js';
import { ReplyReader } from './r-messages.js';

function errorFor({ startError, how, stderr }: Ending): SqlError {
  if (startError?.code === 'ENOENT') {
    return new SqlError(
      'objectNotInPrerequisiteState',
      'R is not installed: there is no Rscript on the PATH of the server',
      {
        hint: 'On Debian or Ubuntu run "apt install r-base-core". For other systems see https://cran.r-project.org.',
      },
    );
  }
  return new SqlError(
    'externalRoutineException',
    `the R process ${startError ? `did not start: ${startError.message}` : how}`,
    {
      detail: stderr || undefined,
    },
  );
}

/** Requests and replies go through a file, so that nothing that a function prints can be taken for one. */
function startR(
  folder: string,
  scratchFolder: string,
  ownFolder: string,
  { onReply, onExit }: HelperEvents<Buffer>,
): Helper<Buffer> {
  const mark = randomUUID();
  const path = join(scratchFolder, mark);
  const child = startChild(
    'Rscript',
    [join(ownFolder, 'serve.R'), path, mark, join(ownFolder, 'results.R')],
    folder,
    'pipe',
  );
  let tail = '';
  let isKilled = false;
  const fail = (error: unknown): void =>
    onExit(writeFailure('could not exchange data with R through the temporary folder', error));
  child.process.stdout!.setEncoding('latin1').on('data', (text: string) => {
    const isDone = (tail + text).includes(mark);
    tail = isDone ? '' : (tail + text).slice(-mark.length);
    if (isDone) readFile(path).then(onReply, fail);
  });
  void child.ended.then((ending) => {
    rmSync(path, { force: true });
    onExit(errorFor(ending));
  });
  return {
    send: (request) =>
      void writeFile(path, request).then(
        () => (isKilled ? rmSync(path, { force: true }) : child.process.stdin!.write('\n')),
        fail,
      ),
    kill: () => ((isKilled = true), child.kill()),
  };
}

/** Long-lived R processes, each of which reads a script once. */
export class RPool extends JobPool<Buffer, Buffer> {
  constructor(size: number, folder: string, scratchFolder: string, ownFolder: string) {
    super(size, 1, (events) => startR(folder, scratchFolder, ownFolder, events));
  }

  /** A reply starts with the error, if the script could not be read. */
  async ask(request: Buffer, fileName: string, signal?: AbortSignal): Promise<ReplyReader> {
    const reader = new ReplyReader(await this.submit(request, signal));
    const [error] = reader.texts();
    if (error !== undefined)
      throw new SqlError('externalRoutineException', `could not load script "${fileName}": ${error}`);
    return reader;
  }
}
