// Cuts rows that come group by group into partitions of a bounded size.
import { SqlError } from '../errors.js';
import { SERIES_ROWS_MAX } from '../limits.js';
import type { Batches } from '../sql/computation.js';
import { TEXT, type Column, type Value } from '../values/types.js';
import { isValid, valueAt, type Batch, type Vector } from '../values/vector.js';
import type { Partition, TaskColumn } from './task.js';

export type KeyedPartition = Partition & Readonly<{ /** By group. */ keys: readonly (readonly Value[])[] }>;

/** Rows from `start` to before `end` of a batch. With a key, they begin a group. */
export type Run = Readonly<{ batch: Batch; start: number; end: number; key?: readonly Value[] }>;

/** The first columns are the key. Equal keys are next to each other, so a group's end is found in a few steps. */
export function runFinder(keyColumns: readonly Column[]): (batch: Batch) => Generator<Run> {
  let key: Value[] | undefined;
  return function* (batch) {
    const keyAt = (row: number, i: number): Value => valueAt(batch.vectors[i]!, keyColumns[i]!.type, row);
    const isInGroup = (row: number): boolean =>
      key?.every(
        (value, i) => value === keyAt(row, i) || (Number.isNaN(value) && Number.isNaN(keyAt(row, i))),
      ) ?? false;
    for (let start = 0, end: number; start < batch.rowCount; start = end) {
      const isNew = start > 0 || !isInGroup(0);
      if (isNew) key = keyColumns.map((_, i) => keyAt(start, i));
      let last = start;
      for (end = start + 1; end < batch.rowCount && isInGroup(end); end = start + (end - start) * 8)
        last = end;
      for (end = Math.min(end, batch.rowCount); end - last > 1;) {
        const middle = (last + end) >> 1;
        if (isInGroup(middle)) last = middle;
        else end = middle;
      }
      yield { batch, start, end, key: isNew ? key : undefined };
    }
  };
}

function columnOf(runs: readonly Run[], index: number, rowCount: number, isText: boolean): TaskColumn {
  const values = isText ? new Array<string | null>(rowCount) : new Float64Array(rowCount);
  let nulls: Uint8Array | undefined;
  let at = 0;
  for (const { batch, start, end } of runs) {
    const vector: Vector = batch.vectors[index]!;
    if (Array.isArray(values))
      for (let row = start; row < end; row++)
        values[at + row - start] = valueAt(vector, TEXT, row) as string | null;
    else if (vector.layout === 'fixed') values.set((vector.values as Float64Array).subarray(start, end), at);
    for (let row = start; vector.validity && row < end; row++) {
      if (isValid(vector.validity, row)) continue;
      (nulls ??= new Uint8Array(rowCount))[at + row - start] = 1;
      if (!Array.isArray(values)) values[at + row - start] = NaN;
    }
    at += end - start;
  }
  return { values, nulls };
}

export type Cutting = Readonly<{
  keys: readonly Column[];
  inputs: readonly Column[];
  /** A partition ends with the first group that brings it to this many rows. */
  rowsPerPartition: number;
  /** Whether it ends there even within a group. */
  splitsGroups: boolean;
}>;

/** The cuts depend on the rows alone, and not on the batches that they come in. */
export async function* cutPartitions(
  batches: Batches,
  { keys: keyColumns, inputs, rowsPerPartition, splitsGroups }: Cutting,
): AsyncGenerator<KeyedPartition> {
  let runs: Run[] = [];
  let keys: (readonly Value[])[] = [];
  let offsets: number[] = [];
  let [rowCount, isContinued] = [0, false];
  const take = (isUnfinished: boolean): KeyedPartition => {
    const columns = inputs.map(({ type }, i) =>
      columnOf(runs, keyColumns.length + i, rowCount, type.kind === 'text'),
    );
    const partition = {
      columns,
      keys,
      offsets: Int32Array.from([...offsets, rowCount]),
      isContinued,
      isUnfinished,
    };
    [runs, keys, offsets, rowCount, isContinued] = [
      [],
      isUnfinished ? keys.slice(-1) : [],
      isUnfinished ? [0] : [],
      0,
      isUnfinished,
    ];
    return partition;
  };
  const runsOf = runFinder(keyColumns);
  for await (const batch of batches) {
    for (const run of runsOf(batch)) {
      if (run.key) {
        if (rowCount >= rowsPerPartition) yield take(false);
        keys.push(run.key);
        offsets.push(rowCount);
      }
      for (let { start } = run, end: number; start < run.end; start = end) {
        if (splitsGroups && rowCount === rowsPerPartition) yield take(true);
        end = splitsGroups ? Math.min(run.end, start + rowsPerPartition - rowCount) : run.end;
        runs.push({ batch, start, end });
        rowCount += end - start;
      }
      if (rowCount - offsets.at(-1)! > SERIES_ROWS_MAX) {
        throw new SqlError('programLimitExceeded', `a series has more than ${SERIES_ROWS_MAX} rows`, {
          hint: 'Group the rows, or filter them.',
        });
      }
    }
  }
  // Without GROUP BY there is one group, even of no rows.
  if (keyColumns.length === 0 && keys.length === 0) [keys, offsets] = [[[]], [0]];
  if (keys.length > 0) yield take(false);
}
