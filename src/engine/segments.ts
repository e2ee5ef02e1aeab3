// The engine's side of a loaded table: segments, which never change, and how they add up to its rows.
import type { Partitioning, RelationColumn } from '../sql/relation.js';
import type { Query } from '../sql/tree.js';
import type { RowKey } from '../sources/scan.js';
import type { Column } from '../values/types.js';
import type { Batch } from '../values/vector.js';

/** What all segments of a table add up to. It is stored. */
export type TableLayout = Readonly<{
  name: string;
  /** With those that only the key needs. */
  columns: readonly RelationColumn[];
  partitioning?: Partitioning;
  key?: RowKey;
  hasRejects: boolean;
}>;

/**
 * A database with up to four tables: the current rows, the replaced ones, the rejects, and the rows that it has taken
 * over from older segments because they were replaced or came back. Every row has its file's number. It is stored.
 */
export type SegmentContents = Readonly<{
  id: string;
  /** Of the table of current rows. */
  name: string;
  /** As they were when it was written. The table may since have more, and wider ones. */
  columns: readonly Column[];
  files: readonly number[];
  rowCount: number;
  replacedCount: number;
  rejectCount: number;
  /** The ids of the segments that it has taken rows from. */
  takesFrom: readonly string[];
}>;

/** A stage has rows that have just been read: in the order of their files, and with no key settled. */
export type AttachedSegment = SegmentContents & Readonly<{ attachment: string; isStage?: boolean }>;

/** The rows that some files have in some segments. Of two files, the later in the list wins. */
export type RowSet = Readonly<{ segments: readonly AttachedSegment[]; files: readonly number[] }>;

export type Target = Readonly<{ id: string; attachment: string }>;

export type FileSummary = Readonly<{
  number: number;
  rowCount: number;
  rejectCount: number;
  /** The columns in which it has no value. */
  emptyColumns: readonly string[];
  /** Those in which some row has none. */
  sparseColumns: readonly string[];
  /** Equal for files with the same rows. */
  digest?: string;
}>;

/** A small table that was made from a segment. */
export type Summary = Readonly<{ table: Readonly<{ schema: string; name: string }>; rowCount: number }>;

/** A copy of the rows that have their key's first time, its last, or none. */
export type EdgeRows = Summary &
  Readonly<{
    /** The columns in which one of them is NULL. */
    sparseColumns: readonly string[];
  }>;

/** Reads a segment of a partitioned table, in which each key's rows lie together and in the order of time. */
export interface SortedReader {
  /** For each key but NULL: its text, and as doubles its first row, its last row and its number of rows. */
  keyRuns(segment: AttachedSegment, key: string): AsyncIterable<Batch>;
  /** At most `limit` of a column's values, without NULL. */
  distinctTexts(segment: AttachedSegment, column: string, limit: number): Promise<string[]>;
  /** One column as it is stored. A numeric comes without its point, and text as its index in `texts`. */
  numbers(segment: AttachedSegment, column: Column, texts: readonly string[]): AsyncIterable<Batch>;
  /** It stops at `limit` rows. */
  copyEdges(
    segment: AttachedSegment,
    partitioning: Partitioning,
    attachment: string,
    limit: number,
  ): Promise<EdgeRows>;
  /** Keeps the result of a bound query whose meaning no setting changes. */
  copyResult(query: Query, attachment: string): Promise<Summary>;
}

export const replacedName = (table: string): string => `${table}_replaced`;
export const rejectsName = (table: string): string => `${table}_rejects`;

export interface SegmentStore {
  /** The signal stops all that the reader does. */
  sortedReader(signal: AbortSignal): SortedReader;
  /** For rows that have just been read. A file without rows and rejects is left out. */
  summarize(segment: AttachedSegment, withDigest: boolean, signal: AbortSignal): Promise<FileSummary[]>;
  /** Whether some value of the column would not come back from this type. */
  wouldLose(rows: RowSet, column: Column, signal: AbortSignal): Promise<boolean>;
  /**
   * Writes the segment that adds `incoming` to `base`. With a key, it settles each key that they both have, or that
   * one of the `removed` files had. `base.files` has all files that count, the incoming ones too.
   */
  add(
    target: Target,
    layout: TableLayout,
    change: Readonly<{ base: RowSet; incoming: RowSet; removed: readonly number[] }>,
    signal: AbortSignal,
  ): Promise<SegmentContents>;
  /** Writes one segment that can stand for the `merged` ones of a table. */
  merge(
    target: Target,
    layout: TableLayout,
    table: RowSet,
    merged: readonly string[],
    signal: AbortSignal,
  ): Promise<SegmentContents>;
  /** About how many different values a column has, without reading it. Infinity if that is not known. */
  estimateDistinct(segment: AttachedSegment, column: string): Promise<number>;
  countReplaced(layout: TableLayout, table: RowSet, signal: AbortSignal): Promise<number>;
  /** Makes views with the names and columns that a single segment has for its current rows, replaced rows and rejects. */
  createViews(attachment: string, layout: TableLayout, table: RowSet): Promise<void>;
  /**
   * Adds the current rows from `start` up to `end` to a compressed copy in memory. The first call makes it, and copies
   * the segment's other tables.
   */
  compress(
    layout: TableLayout,
    segment: AttachedSegment,
    attachment: string,
    rows: readonly [start: number, end: number],
    signal: AbortSignal,
  ): Promise<void>;
}
