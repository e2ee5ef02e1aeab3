// Copies the store beside a server that writes to it. The engine keeps the blocks of its last checkpoint, and those that
// its log names, until the header of the next is written. So if the header stays the same, the start of the log and
// blocks that were read after it are what a kill would have left.
import { FIRST_BLOCK } from '../../src/engine/duckdb/store-files.js';
import { logPaths } from '../../src/engine/duckdb/store.js';
import { SqlError } from '../../src/errors.js';
import { HeldFile, updateCopy } from './files.js';

/** A later pass writes only what has changed, so it takes about as long as reading the file. */
const PASSES_MAX = 100;

const headersOf = async (path: string): Promise<Buffer> =>
  (await HeldFile.using(path, (file) => file.read(Buffer.alloc(FIRST_BLOCK), 0))) ?? Buffer.alloc(0);

/** `holdSegments` is called just before and after the moment that the copy stands for. */
export async function copyStore(
  source: string,
  copy: string,
  holdSegments: () => Promise<void>,
  signal: AbortSignal,
): Promise<void> {
  const logs = logPaths(source).map((log, i) => [log, logPaths(copy)[i]!] as const);
  for (let pass = 0; pass < PASSES_MAX; pass++) {
    await holdSegments();
    const headers = await headersOf(source);
    for (const [log, logCopy] of logs) await updateCopy(log, logCopy, signal);
    await holdSegments();
    // A log outlasts the header of its checkpoint by a moment. A part of it would be replayed a second time.
    let isSteady = true;
    for (const [log, logCopy] of logs) isSteady &&= await startsWith(log, logCopy, signal);
    await updateCopy(source, copy, signal);
    if (isSteady && headers.equals(await headersOf(source))) return;
  }
  throw new SqlError(
    'objectInUse',
    `could not copy "${source}": a checkpoint fell into each of ${PASSES_MAX} passes`,
    {
      hint: 'Try again when less is being written.',
    },
  );
}

/** A file that is absent counts as empty. */
async function startsWith(path: string, startPath: string, signal: AbortSignal): Promise<boolean> {
  const whole = await HeldFile.open(path);
  const compare = async (start: HeldFile): Promise<boolean> => {
    for await (const [bytes, position] of start.chunks(signal))
      if (!(await whole?.read(Buffer.allocUnsafe(bytes.length), position))?.equals(bytes)) return false;
    return true;
  };
  return (await HeldFile.using(startPath, compare).finally(() => whole?.close())) ?? true;
}
