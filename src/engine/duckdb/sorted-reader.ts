import { quoteName } from '../../names.js';
import type { Partitioning } from '../../sql/relation.js';
import type { Query } from '../../sql/tree.js';
import { TimeZone } from '../../values/time-zone.js';
import { BIGINT, DOUBLE, INTEGER, TEXT, type Column } from '../../values/types.js';
import type { Batch } from '../../values/vector.js';
import type { AttachedSegment, EdgeRows, SortedReader, Summary } from '../segments.js';
import { columnOf, tableOf } from './segment-rows.js';
import type { SqlRunner } from './sql-runner.js';
import { nameText, querySql } from './statements.js';
import { textList } from './types.js';

/** With the names that `columnOf` gives. */
const numbered = (segment: AttachedSegment): string =>
  `${tableOf(segment, 'current')} AS s (${segment.columns.map(({ name }) => columnOf(segment, name)).join(', ')})`;

export class DuckDbSortedReader implements SortedReader {
  constructor(
    private readonly sql: SqlRunner,
    private readonly signal: AbortSignal,
  ) {}

  keyRuns(segment: AttachedSegment, name: string): AsyncIterable<Batch> {
    const key = columnOf(segment, name)!;
    return this.sql.scan(
      `SELECT ${key}::VARCHAR, min(rowid)::DOUBLE, max(rowid)::DOUBLE, count(*)::DOUBLE
      FROM ${numbered(segment)} WHERE ${key} IS NOT NULL GROUP BY ${key}`,
      [TEXT, DOUBLE, DOUBLE, DOUBLE],
      this.signal,
    );
  }

  async distinctTexts(segment: AttachedSegment, name: string, limit: number): Promise<string[]> {
    const value = columnOf(segment, name)!;
    const query = `SELECT DISTINCT ${value} FROM ${numbered(segment)} WHERE ${value} IS NOT NULL LIMIT ${limit}`;
    return (await this.sql.rows(query, this.signal)).flat() as string[];
  }

  numbers(segment: AttachedSegment, { name, type }: Column, texts: readonly string[]): AsyncIterable<Batch> {
    const value = columnOf(segment, name)!;
    const [item, read] =
      type.kind === 'text'
        ? [`list_position([${textList(texts)}]::VARCHAR[], ${value}) - 1`, INTEGER]
        : type.kind === 'numeric'
          ? [`CAST(CAST(${value} AS DECIMAL(38, ${type.scale})) * ${10 ** type.scale!} AS BIGINT)`, BIGINT]
          : [value, type];
    return this.sql.scan(`SELECT ${item} FROM ${numbered(segment)}`, [read], this.signal);
  }

  async copyEdges(
    segment: AttachedSegment,
    { column, timeColumns }: Partitioning,
    attachment: string,
    limit: number,
  ): Promise<EdgeRows> {
    const { sql, signal } = this;
    const table = { schema: attachment, name: segment.name };
    const [rows, key, time] = [tableOf(segment, 'current'), quoteName(column), quoteName(timeColumns[0]!)];
    const rowCount = await sql.createTable(
      nameText(table),
      `SELECT s.* FROM ${rows} AS s
      JOIN (SELECT ${key}, min(${time}), max(${time}) FROM ${rows} GROUP BY 1) AS e (key, first, last) ON s.${key} IS NOT DISTINCT FROM e.key
      WHERE coalesce(s.${time} = e.first OR s.${time} = e.last, true) LIMIT ${limit}`,
      signal,
    );
    const tests = segment.columns.map(({ name }) => `count(${quoteName(name)}) < count(*)`);
    const [areSparse] = await sql.rows(`SELECT ${tests.join(', ')} FROM ${nameText(table)}`, signal);
    return {
      table,
      rowCount,
      sparseColumns: segment.columns.filter((_, i) => areSparse![i]).map(({ name }) => name),
    };
  }

  async copyResult(query: Query, attachment: string): Promise<Summary> {
    const table = { schema: attachment, name: 'result' };
    const { text } = querySql(query, TimeZone.UTC);
    return { table, rowCount: await this.sql.createTable(nameText(table), text, this.signal) };
  }
}
