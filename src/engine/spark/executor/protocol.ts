// What passes between Spark and our script: lines of cells with tabs between them. A NULL is an empty cell, text is
// an x and then hexadecimal UTF-8, and a date or time is its count of days or microseconds.
import type { ErrorFields } from '../../../errors.js';
import type { TaskCall } from '../../../series/task.js';
import type { Column, SqlType, Value } from '../../../values/types.js';

/** The script has its lines under these descriptors, where no function and no program of a user's can get at them by chance. */
export const [INPUT, OUTPUT] = [3, 4];
export const REDIRECTIONS = `${INPUT}<&0 ${OUTPUT}>&1 </dev/null >&2`;

/** The script's argument. */
export type Work = Readonly<{
  keys: readonly Column[];
  inputs: readonly Column[];
  calls: readonly TaskCall[];
  zone: string;
  givesNullOnError: boolean;
  /** A path that exists while the result is wanted. */
  lease: string | undefined;
}>;

/** As a word for a shell. JSON has no infinite numbers, which constants can be. */
export function writeWork(work: Work): string {
  const replacer = (_: string, value: unknown): unknown =>
    typeof value === 'number' && !Number.isFinite(value) ? { number: String(value) } : value;
  return Buffer.from(JSON.stringify(work, replacer)).toString('base64url');
}

export function readWork(word: string): Work {
  const reviver = (_: string, value: unknown): unknown =>
    typeof value === 'object' && value !== null && 'number' in value ? Number(value.number) : value;
  return JSON.parse(Buffer.from(word, 'base64url').toString(), reviver) as Work;
}

/** The same calls, with their scripts elsewhere. */
export const withPaths = (calls: readonly TaskCall[], move: (path: string) => string): TaskCall[] =>
  calls.map((call) => ({ ...call, source: call.source && { ...call.source, path: move(call.source.path) } }));

/** The last cell of a line that is no result. A failing task would be run again, so an error is one of these too. */
export type Remark = Readonly<{ error: ErrorFields } | { notice: string } | { leftOut: number }>;

/** The global under which the script has files: by path, in Base64. */
export const FILES = 'tsqlFiles';

export const isText = ({ kind }: SqlType): boolean => kind === 'text' || kind === 'json';

export function readCell(cell: string, type: SqlType): Value {
  if (cell === '') return null;
  if (isText(type)) return Buffer.from(cell.slice(1), 'hex').toString();
  if (type.kind === 'boolean') return cell === 'true';
  return /^(bigint|time)/.test(type.kind) ? BigInt(cell) : Number(cell);
}

export function writeCell(value: Value, type: SqlType): string {
  if (value === null) return '';
  return isText(type) ? `x${Buffer.from(value as string).toString('hex')}` : `${value as number}`;
}
