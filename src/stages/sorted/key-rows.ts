// Gathers the rows of some keys from packed segments.
import type { Column } from '../../values/types.js';
import { decline } from './clocks.js';
import type { PackedRows } from './sorted-segment.js';
import type { Frame } from './terms.js';

/** The main thread serves every connection. For more rows than this, the engine is also the faster. */
const ROWS_MAX = 200_000;

/** The rows whose time, which is this one of the packed columns, is from one number to before the other. */
export type Period = Readonly<{ column: number; from: number; until: number }>;

const byCodePoints = (a: string, b: string): number => Buffer.compare(Buffer.from(a), Buffer.from(b));

const sortedTexts = (texts: readonly string[]): readonly string[] =>
  texts.length < 2 ? texts : [...new Set(texts)].sort(byCodePoints);

/** The frame has the key, and then the segments' columns. */
export function keyRows(
  segments: readonly PackedRows[],
  key: Column,
  wanted: readonly string[],
  period: Period | undefined,
  passing: readonly ReadonlySet<string>[] | undefined,
): Frame {
  const keys = sortedTexts(wanted);
  const ranges = [];
  let rowCount = 0;
  for (const [code, text] of keys.entries())
    for (const [i, { runs, columns }] of segments.entries()) {
      const run = runs.get(text);
      if (!run || passing?.[i]!.has(text) === false) continue;
      const start = period ? columns[period.column]!.search(run[0], run[1], period.from) : run[0];
      const end = period ? columns[period.column]!.search(start, run[1], period.until) : run[1];
      ranges.push({ key: key.type.kind === 'text' ? code : Number(text), columns, start, end });
      rowCount += end - start;
    }
  if (rowCount > ROWS_MAX) decline();
  const texts = segments[0]!.columns.map((_, i) =>
    sortedTexts(([] as string[]).concat(...segments.map(({ columns }) => columns[i]!.texts))),
  );
  const [keyValues, values] = [new Float64Array(rowCount), texts.map(() => new Float64Array(rowCount))];
  let at = 0;
  for (const { key: value, columns, start, end } of ranges) {
    const next = at + end - start;
    keyValues.fill(value, at, next);
    columns.forEach((column, i) => {
      const target = values[i]!;
      column.read(start, end, target, at);
      if (column.texts.length === 0) return;
      const codes = column.texts.map((text) => texts[i]!.indexOf(text));
      for (let row = at; row < next; row++) target[row] = codes[target[row]!] ?? NaN;
    });
    at = next;
  }
  return { rowCount, columns: [keyValues, ...values], texts: [keys, ...texts] };
}
