// Compresses a large table some time after its load, which makes it several times smaller and faster to group and filter.
// The engine gives up a database whose compression runs out of memory. So a copy is compressed, and put in at the end.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Engine, StoredName } from '../../src/engine/engine.js';

export const COMPRESSED_FROM_BYTES = 32e6;
/** So much is in memory twice. */
const STEP_BYTES = 128e6;
/** The first queries after a load have the cores to themselves. */
const DELAY_MILLISECONDS = 1000;
/** A step waits for a pause between the table's queries, but not for ever. */
const [PAUSE_MILLISECONDS, PAUSES_MAX] = [50, 100];

export type Compressible = Readonly<{ name: StoredName; rowCount: number; byteCount: number }>;

export type Surroundings = Readonly<{
  engine: Engine;
  isInUse: () => boolean;
  /** Runs work between loads, and gives by how much it made the engine's tables grow. */
  measured: (work: () => Promise<void>) => Promise<number>;
  signal: AbortSignal;
}>;

/** Gives the new size. If it fails, the table is as it was. */
export async function compress(
  { name, rowCount, byteCount }: Compressible,
  copyPlace: string,
  { engine, isInUse, measured, signal }: Surroundings,
): Promise<number> {
  const wait = (milliseconds: number): Promise<void> =>
    sleep(milliseconds, undefined, { signal, ref: false });
  const copy = { ...name, schema: copyPlace };
  const stepRows = Math.ceil(rowCount / Math.ceil(byteCount / STEP_BYTES));
  let copyBytes = 0;
  await wait(DELAY_MILLISECONDS);
  for (let start = 0; start < rowCount; start += stepRows) {
    for (let pauses = 0; isInUse() && pauses < PAUSES_MAX; pauses++) await wait(PAUSE_MILLISECONDS);
    copyBytes += await measured(() => engine.copyCompressed(name, copy, [start, start + stepRows], signal));
  }
  await measured(() => engine.replaceTable(name, copy));
  return copyBytes;
}
