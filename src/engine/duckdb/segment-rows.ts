// The engine's SQL for the rows that count in a set of segments.
import { quoteName, sameName } from '../../names.js';
import { REJECT_COLUMNS } from '../../sources/scan.js';
import { FILE_COLUMN } from '../../sql/relation.js';
import type { Column } from '../../values/types.js';
import { PARTITION_COLUMN } from '../engine.js';
import { rejectsName, replacedName, type AttachedSegment, type RowSet } from '../segments.js';
import { nameText } from './statements.js';
import { engineTypeName, quoteText } from './types.js';

export const FILE = quoteName(FILE_COLUMN);
/** Of rows of one file with one key, the highest wins. Only replaced rows store it. */
export const ORDER = '"#order in file"';
/** A current row has beaten the others of its file. */
export const WINNING_ORDER = `${2n ** 63n - 1n}`;

export type Part = 'current' | 'replaced' | 'rejects';

export function tableOf(
  { attachment, name }: Pick<AttachedSegment, 'attachment' | 'name'>,
  part: Part | 'taken',
): string {
  const names = { current: name, replaced: replacedName(name), rejects: rejectsName(name) };
  return nameText({ schema: attachment, name: part === 'taken' ? `${name}_taken` : names[part] });
}

const countOf = (segment: AttachedSegment, part: Part): number =>
  ({ current: segment.rowCount, replaced: segment.replacedCount, rejects: segment.rejectCount })[part];

export const namesOf = (columns: readonly Column[]): string =>
  columns.map(({ name }) => quoteName(name)).join(', ');

/** In halves, since the parser refuses a deep chain. */
export function unionOf(selects: readonly string[]): string {
  if (selects.length <= 8) return selects.join(' UNION ALL ');
  const half = selects.length >> 1;
  return `(${unionOf(selects.slice(0, half))}) UNION ALL (${unionOf(selects.slice(half))})`;
}

/** A segment's columns go by position, so that one named `rowid` does not hide the row's number. */
export function columnOf({ columns }: Pick<AttachedSegment, 'columns'>, name: string): string | undefined {
  const index = columns.findIndex((column) => sameName(column.name, name));
  return index < 0 ? undefined : `"#${index}"`;
}

/** By the bounds the engine passes over blocks. A list alone would have it read all of a first load for each segment. */
function fileConditions(stored: readonly number[], wanted: ReadonlySet<number>): string[] {
  const sorted = stored.toSorted((a, b) => a - b);
  const isWanted = (file: number): boolean => wanted.has(file);
  const range = sorted.slice(sorted.findIndex(isWanted), sorted.findLastIndex(isWanted) + 1);
  const others = range.filter((file) => !isWanted(file));
  return [
    ...(range.length < sorted.length ? [`${FILE} BETWEEN ${range[0]} AND ${range.at(-1)}`] : []),
    ...(others.length > 0 ? [`${FILE} NOT IN (${others.join(', ')})`] : []),
  ];
}

/**
 * Gives `columns` and the file's number, and what `more` adds for each segment. It leaves out the rows of other files,
 * and those that a segment of the set has taken over. `only` narrows it to some of the segments.
 */
export function rowsSql(
  rows: RowSet,
  part: Part,
  columns: readonly Column[],
  more: (segment: AttachedSegment) => readonly string[] = () => [],
  only: readonly AttachedSegment[] = rows.segments,
): string[] {
  const files = new Set(rows.files);
  return only
    .filter((segment) => countOf(segment, part) > 0 && segment.files.some((file) => files.has(file)))
    .map((segment) => {
      const own = { columns: part === 'rejects' ? REJECT_COLUMNS : segment.columns };
      const items = columns.map(
        ({ name, type }) =>
          `CAST(${columnOf(own, name) ?? 'NULL'} AS ${engineTypeName(type)}) AS ${quoteName(name)}`,
      );
      const taken = rows.segments
        .filter(({ takesFrom }) => part !== 'rejects' && takesFrom.includes(segment.id))
        .map(
          (taker) => `SELECT "row" FROM ${tableOf(taker, 'taken')}
            WHERE segment = ${quoteText(segment.id)} AND was_replaced = ${part === 'replaced'}`,
        );
      const conditions = [
        ...fileConditions(segment.files, files),
        taken.length > 0 && `rowid NOT IN (${unionOf(taken)})`,
      ].filter(Boolean);
      return `SELECT ${[...items, FILE, ...more(segment)].join(', ')}
        FROM ${tableOf(segment, part)} AS s (${own.columns.map((_, i) => `"#${i}"`).join(', ')})
        ${conditions.length > 0 ? `WHERE ${conditions.join(' AND ')}` : ''}`;
    });
}

/** The selects as one, which has the columns even if there are none. `more` names their further columns, all numbers. */
export function allOf(
  selects: readonly string[],
  columns: readonly Column[],
  more: readonly string[] = [],
): string {
  const items = [
    ...columns.map(({ name, type }) => `CAST(NULL AS ${engineTypeName(type)}) AS ${quoteName(name)}`),
    `CAST(NULL AS INTEGER) AS ${FILE}`,
    ...more.map(
      (name) => `CAST(NULL AS ${name === quoteName(PARTITION_COLUMN) ? 'SMALLINT' : 'BIGINT'}) AS ${name}`,
    ),
  ];
  return selects.length > 0 ? unionOf(selects) : `SELECT ${items.join(', ')} WHERE false`;
}
