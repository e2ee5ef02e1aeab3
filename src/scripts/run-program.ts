import { createWriteStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { SqlError, isDiskFull, messageOf, toSqlError } from '../errors.js';
import {
  TRANSFORM_BYTES_FREE,
  TRANSFORM_GROWTH_MAX,
  TRANSFORM_LINES_FREE,
  TRANSFORM_LINE_BYTES_MAX,
} from '../limits.js';
import { startChild } from './child.js';

const NEWLINE = 0x0a;

/** A file of lines. */
export type Spooled = { readonly path: string; lines: number; bytes: number };

/** Passes the output on, and throws if there is more than a sound program would make. */
async function* limited(
  output: AsyncIterable<Buffer>,
  input: Spooled,
  name: string,
  onData: () => void,
): AsyncGenerator<Buffer> {
  const linesMax = TRANSFORM_LINES_FREE + TRANSFORM_GROWTH_MAX * input.lines;
  const bytesMax = TRANSFORM_BYTES_FREE + TRANSFORM_GROWTH_MAX * input.bytes;
  let [lines, bytes, lineStart] = [0, 0, 0];
  const refuse = (what: string): SqlError =>
    new SqlError('programLimitExceeded', `script "${name}" wrote ${what}`);
  for await (const chunk of output) {
    onData();
    for (let at = 0; at < chunk.length; at++, bytes++) {
      if (chunk[at] === NEWLINE) [lines, lineStart] = [lines + 1, bytes + 1];
      else if (bytes - lineStart === TRANSFORM_LINE_BYTES_MAX)
        throw refuse(`a line of more than ${TRANSFORM_LINE_BYTES_MAX} bytes`);
    }
    if (lines > linesMax || bytes > bytesMax)
      throw refuse(`more than ${lines > linesMax ? `${linesMax} lines` : `${bytesMax} bytes`}`);
    yield chunk;
  }
}

/** Runs a program from one file into another. `silenceMax` is in milliseconds, and 0 is no limit. */
export async function runProgram(
  program: string,
  input: Spooled,
  outputPath: string,
  silenceMax: number,
  signal: AbortSignal,
): Promise<void> {
  const name = basename(program);
  const stdin = await open(input.path);
  // The time of access will tell whether a program that opens /dev/stdin anew has read it.
  await stdin.utimes(0, new Date()).catch(() => undefined);
  const child = startChild(program, [], dirname(program), stdin.fd);
  let failure: unknown;
  const stop = (reason: unknown): void => {
    failure ??= reason;
    void child.kill();
  };
  const onAbort = (): void => stop(signal.reason);
  const onSilence = (): void =>
    stop(
      new SqlError('queryCanceled', `script "${name}" wrote nothing for ${silenceMax} ms`, {
        hint: 'SET script_timeout allows it longer.',
      }),
    );
  const timer = silenceMax > 0 ? setTimeout(onSilence, silenceMax) : undefined;
  signal.addEventListener('abort', onAbort);
  try {
    if (signal.aborted) onAbort();
    const output = createWriteStream(outputPath);
    await pipeline(
      limited(child.process.stdout!, input, name, () => timer?.refresh()),
      output,
    ).catch(stop);
    const { code, how, stderr, startError } = await child.ended;
    const refuse = (cause: string): SqlError =>
      new SqlError('externalRoutineException', `script "${name}" ${cause}`, { detail: stderr || undefined });
    if (startError)
      throw refuse(
        `did not start: ${startError.code === 'ENOENT' ? 'the interpreter of its #! line is missing' : startError.message}`,
      );
    if (failure !== undefined)
      throw failure instanceof SqlError || isDiskFull(failure)
        ? toSqlError(failure)
        : refuse(`was stopped: ${messageOf(failure)}`);
    if (code !== 0) throw refuse(how);
    // The program has moved the position of this very file, unless it opened /dev/stdin anew.
    const isUntouched = (await stdin.stat()).atimeMs === 0 && output.bytesWritten === 0;
    let unread = 0;
    for await (const chunk of stdin.createReadStream({ autoClose: false }))
      unread += (chunk as Buffer).length;
    if (unread > 0 && (unread < input.bytes || isUntouched))
      throw refuse('exited before it had read all its input');
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', onAbort);
    await stdin.close();
  }
}
