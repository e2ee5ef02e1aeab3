import { parse } from 'csv-parse/sync';
import { COLUMNS_MAX } from '../../limits.js';
import { UniqueNames } from '../../names.js';
import { cannotLoad, readHead, type LocalFile } from '../local-file.js';
import { isTypedCell } from './cell-types.js';
import type { DelimitedFile } from './layout.js';

const SAMPLE_BYTES = 256 * 1024;
const SAMPLE_ROWS = 200;
/** Commas also occur inside the values of files that use another of these, so they come late. */
const DELIMITERS = ['\t', ';', '|', ','];

/** Finds a file's delimiter and header from its first rows. */
export function detectLayout(file: LocalFile): DelimitedFile {
  const head = readHead(file, SAMPLE_BYTES)
    .toString('utf8')
    .replace(/^\ufeff/, '');
  const text = file.size > SAMPLE_BYTES ? head.replace(/(?<=[\r\n])[^\r\n]*$/, '') : head;
  const readings = DELIMITERS.map((delimiter) => {
    const options = {
      delimiter,
      to: SAMPLE_ROWS,
      skip_empty_lines: true,
      relax_column_count: true,
      relax_quotes: true,
      skip_records_with_error: true,
    };
    const rows = parse(text, options).map((row) => row.map((cell) => cell.trim()));
    const width = rows[0]?.length ?? 0;
    return { delimiter, rows, evenRows: width > 1 ? rows.filter((row) => row.length === width).length : 0 };
  });
  const { delimiter, rows } = readings.reduce((best, other) =>
    other.evenRows > best.evenRows || best.evenRows === 0 ? other : best,
  );
  const [first, ...rest] = rows;
  if (!first) throw cannotLoad(file, 'badFileFormat', 'it has no complete row');
  if (first.length > COLUMNS_MAX)
    throw cannotLoad(file, 'tooManyColumns', `it has more than ${COLUMNS_MAX} columns`);

  const hasHeader = isHeader(first, rest);
  const names = new UniqueNames();
  const columnNames = first.map((cell, i) => names.claim((hasHeader && cell) || `C${i}`));
  const skippedLines = /^[\r\n]*/.exec(text)![0].replaceAll('\r\n', '\n').length;
  return { file, delimiter, skippedLines, hasHeader, columnNames };
}

function isHeader(first: readonly string[], rest: readonly (readonly string[])[]): boolean {
  const columns = first.map((cell, i) => ({
    cell,
    below: rest.map((row) => row[i] ?? '').filter((other) => other !== ''),
  }));
  const typed = columns.filter(({ below }) => below.length > 0 && below.every(isTypedCell));
  if (typed.some(({ cell }) => cell !== '' && !isTypedCell(cell))) return true;
  // With text over text, the row is a header unless it looks like data: typed cells, or values that recur.
  return !columns.some(({ cell, below }) => isTypedCell(cell) || below.includes(cell));
}
