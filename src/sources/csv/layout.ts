// Finds a file's delimiter, titles and header from its start.
import { COLUMNS_MAX } from '../../limits.js';
import { UniqueNames } from '../../names.js';
import { cannotLoad, type LocalFile } from '../local-file.js';
import type { SourceOptions } from '../options.js';
import { INTERVALS_PER_DAY } from './intervals.js';
import { isMissing } from './profile.js';
import { allReadings } from './readings.js';
import { TEXT_MARK, readRecords, type CsvRecord, type Dialect } from './records.js';

export type Layout = Readonly<{
  dialect: Dialect;
  /** The lines before the header, or before the data if there is none. */
  skippedLines: number;
  headerRows: readonly CsvRecord[];
  /** The last line before the data. */
  linesBeforeData: number;
  names: readonly string[];
  /** Columns from here on have no name, and exist only because lines end with a delimiter, unless they hold something. */
  namedCount: number;
  /** In a sheet that ends in a day's intervals: how many make the hour that a day can have more or less. */
  hourFields: number;
}>;

/** Commas also occur inside the values of files that use another of these, so they come last. */
const DELIMITERS = ['\t', ';', '|', ','];
const SAMPLE_RECORDS = 300;
const HEADER_ROWS_MAX = 3;
const UNIT = /^[[(].*[\])]$|^([kMG]?(Wh?|V|A|VAh?|varh?|VArh?)|Hz|%|°C|m3|m³|EUR|UTC|CET|-)$/i;

type Trial = Readonly<{ dialect: Dialect; records: readonly CsvRecord[]; width: number; score: number }>;

export function detectLayout(file: LocalFile, sample: string, options: SourceOptions): Layout {
  const readings = allReadings(undefined, options.dateFormats ?? [], false);
  const known = new Map<string, boolean>();
  const isTyped = (cell = ''): boolean => {
    if (!known.has(cell))
      known.set(
        cell,
        cell.startsWith(TEXT_MARK) ||
          /^\d+$/.test(cell) ||
          readings.some(({ read }) => read(cell) !== undefined),
      );
    return known.get(cell)!;
  };
  // Excel's own way of naming the delimiter.
  const declared = /^"?sep=(.)"?[,;\t]*(?:\r|\n)/i.exec(sample)?.[1];
  const skip = options.skip ?? (declared === undefined ? 0 : 1);

  const attempt = (delimiter: string): Trial => {
    const dialect = { delimiter, quote: options.quote ?? '"', comment: options.comment };
    const records: CsvRecord[] = [];
    for (const record of readRecords([sample], dialect, skip))
      if (records.push(record) === SAMPLE_RECORDS) break;
    // Titles come first, so later rows count for more.
    const weights = new Map<number, number>();
    records.forEach(({ cells }, i) => weights.set(cells.length, (weights.get(cells.length) ?? 0) + i + 1));
    const [[width, weight] = [0, 0]] = [...weights].sort((a, b) => b[1] - a[1]);
    const cells = records
      .filter((record) => record.cells.length === width)
      .slice(-20)
      .flatMap((record) => record.cells);
    const evenness = weight / ((records.length * (records.length + 1)) / 2);
    const isSplit = records.filter((record) => record.cells.length > 1).length > records.length / 2;
    return {
      dialect,
      records,
      width,
      score: width > 1 && isSplit ? evenness * (1 + cells.filter(isTyped).length / cells.length) : 0,
    };
  };
  const given = options.delimiter ?? declared;
  const { dialect, records, width } =
    given === undefined ? chooseDelimiter(attempt, isTyped) : attempt(given);
  if (records.length === 0) throw cannotLoad(file, 'badFileFormat', 'it has no rows');

  const body = records.filter(({ cells }) => cells.length === width);
  const isTypedColumn = Array.from({ length: width }, (_, i) => {
    const values = body
      .slice(Math.min(body.length >> 1, 20))
      .map(({ cells }) => cells[i]!)
      .filter((cell) => !isMissing(cell, options));
    return values.filter(isTyped).length > values.length / 2;
  });
  const [first, end] = findHeader({ records, width, isTypedColumn, isTyped, options });
  const headerRows = records.slice(first, end);
  const faulty = headerRows.find(({ fault }) => fault);
  if (faulty) throw cannotLoad(file, 'badFileFormat', `line ${faulty.line} ${faulty.fault}`);

  const written =
    options.columns ??
    (headerRows.length > 0
      ? joinHeader(headerRows)
      : (records[end] ?? body[0]!).cells.map(() => '').slice(0, Math.max(width, 1)));
  if (written.length > COLUMNS_MAX)
    throw cannotLoad(file, 'tooManyColumns', `it has more than ${COLUMNS_MAX} columns`);
  const unique = new UniqueNames();
  const skippedLines = (records[first]?.line ?? skip + 1) - 1;
  const last = headerRows.at(-1);
  const named = written.slice(0, written.findLastIndex(Boolean) + 1);
  const perDay = named.length - 1 - named.findLastIndex((name) => !/\d/.test(name));
  const hourFields =
    INTERVALS_PER_DAY.includes(perDay) && perDay < named.length && !options.isUnpivoted ? perDay / 24 : 0;
  return {
    dialect,
    skippedLines,
    headerRows,
    hourFields,
    linesBeforeData: last ? last.line + (last.text.match(/\r\n?|\n/g)?.length ?? 0) : skippedLines,
    names: Array.from(
      { length: options.columns || last ? Math.max(written.length, named.length + hourFields) : width },
      (_, i) => unique.claim(written[i] || `C${i}`),
    ),
    namedCount:
      options.columns || last
        ? named.length
        : Math.max(...body.map(({ cells }) => cells.findLastIndex(Boolean) + 1)),
  };
}

function chooseDelimiter(attempt: (delimiter: string) => Trial, isTyped: (cell: string) => boolean): Trial {
  const whole = attempt('');
  const [top, ...below] = whole.records.map(({ cells }) => cells[0] ?? '');
  // One column of decimal commas, or of times, must not be cut in two.
  if (
    below.length > 0 &&
    below.every(isTyped) &&
    !/[\t;|,]/.test(top!) &&
    !below.some((cell) => /,.*,/.test(cell) && top!.includes(' '))
  )
    return whole;
  const best = DELIMITERS.map(attempt).reduce((a, b) => (b.score > a.score ? b : a));
  if (best.score >= 0.5) return best;
  const spaced = attempt(' ');
  if (spaced.score > 1 && spaced.records[0]!.cells.length === spaced.width) return spaced;
  // A ragged file is still delimited, and is then refused at its first odd row.
  const header = DELIMITERS.map(attempt).find(
    ({ records }) => records.length > 0 && records[0]!.cells.length > 1,
  );
  return best.score > 0 && header ? best : (header ?? whole);
}

type Evidence = Readonly<{
  records: readonly CsvRecord[];
  width: number;
  isTypedColumn: readonly boolean[];
  isTyped: (cell: string | undefined) => boolean;
  options: SourceOptions;
}>;

const filledCount = ({ cells }: CsvRecord): number => cells.filter(Boolean).length;

/** The range of records that are the header. What stands before it is titles; an empty range is where the data starts. */
function findHeader(evidence: Evidence): readonly [number, number] {
  const { records, width, isTyped, options } = evidence;
  const isTitle = (record: CsvRecord): boolean =>
    width > 1 && filledCount(record) === 1 && !record.cells.some(isTyped) && !record.fault;
  const firstRow =
    options.skip === undefined
      ? Math.max(
          0,
          records.findIndex((record) => !isTitle(record)),
        )
      : 0;
  if (options.header === 0) return [firstRow, firstRow];
  if (options.header !== undefined && options.skip !== undefined) return [0, options.header];

  const last = lastHeaderRow(evidence, firstRow);
  if (last === undefined) return [firstRow, firstRow + (options.header ?? 0)];
  if (options.header !== undefined)
    return [Math.max(0, last + 1 - options.header), Math.max(last + 1, options.header)];
  let first = last;
  while (
    first > 0 &&
    last - first + 1 < HEADER_ROWS_MAX &&
    isStacked(records[first - 1]!, records[first]!, evidence)
  )
    first--;
  return [options.skip === undefined ? first : 0, last + 1];
}

function lastHeaderRow(
  { records, width, isTypedColumn, isTyped, options }: Evidence,
  firstRow: number,
): number | undefined {
  const recurs = (index: number, column: number): boolean => {
    const { cells, text } = records[index]!;
    return (
      !isTypedColumn[column] &&
      cells[column] !== '' &&
      records.slice(index + 1).some((other) => other.cells[column] === cells[column] && other.text !== text)
    );
  };
  if (!isTypedColumn.includes(true)) {
    const { cells } = records[firstRow]!;
    // With text over text, the first row is a header unless its values recur.
    return cells.some((_, column) => recurs(firstRow, column)) && !cells.every(isName) ? undefined : firstRow;
  }
  const isData = (index: number): boolean => {
    const { cells } = records[index]!;
    const telling = cells.filter((cell, i) => isTypedColumn[i] && !isMissing(cell, options));
    if (cells.length < width && filledCount(records[index]!) <= 1) return false;
    if (hasNumberedIntervals(cells, isTypedColumn, isTyped)) return false;
    if (telling.length === 0)
      return (
        cells.length >= width &&
        cells.some((cell, i) => (isTypedColumn[i] && cell !== '') || recurs(index, i)) &&
        !cells.some((cell) => cell !== '-' && UNIT.test(cell))
      );
    return telling.filter(isTyped).length >= telling.length / 2 || cells.some((_, i) => recurs(index, i));
  };
  const isHeaderLike = (index: number): boolean =>
    !isData(index) && (filledCount(records[index]!) > 1 || width <= 2);
  // Lines such as `Meter;4711` look like data, but one of them is followed by more that is not.
  const isSureData = (index: number): boolean =>
    records[index]!.cells.length >= width &&
    records[index]!.cells.every(
      (cell, i) => !isTypedColumn[i] || isTyped(cell) || isMissing(cell, options),
    ) &&
    isData(index);
  let header: number | undefined;
  for (let index = 0, run = 0; index < records.length; index++) {
    const isRepeat = header !== undefined && records[index]!.text === records[header]!.text;
    if (isSureData(index)) run++;
    else if (isHeaderLike(index) && !isRepeat && (header === undefined || run === 0))
      [header, run] = [index, 0];
    // Once rows of data have followed a header, or several have come without one, nothing later is a header.
    if (
      run > (header === undefined ? 2 : 0) &&
      (header === undefined || records[header]!.cells.length >= Math.min(width, 2))
    )
      break;
    if (run > 0 && header !== undefined)
      header = records[header]!.cells.length >= Math.min(width, 2) ? header : undefined;
  }
  const isLoneTitle =
    header !== undefined &&
    width > 1 &&
    records[header]!.cells.length < width &&
    filledCount(records[header]!) === 1;
  return isLoneTitle ? undefined : header;
}

const isName = (cell: string): boolean =>
  /^(id|name|type|code|description|label|value|status|key)$/i.test(cell);

/** A header such as `date, 0.0, 0.5, 1.0` or `day, 00:15, 00:30`: a name over a typed column, then a rising series. */
function hasNumberedIntervals(
  cells: readonly string[],
  isTypedColumn: readonly boolean[],
  isTyped: Evidence['isTyped'],
): boolean {
  const series = cells.filter(isTyped).map((cell) => Number(cell.replace(/[,:]/, '.').replace(/:.*/, '')));
  const isRising =
    series.length >= 3 && series.slice(0, -1).every((value, i) => i === 0 || value > series[i - 1]!);
  return (
    isRising &&
    (series.length >= 24 ||
      cells.some((cell, i) => isTypedColumn[i] && /^\p{L}{3}/u.test(cell) && !isTyped(cell))) &&
    !isTyped(cells[0]) &&
    cells.slice(0, cells.findIndex(isTyped)).some((_, i) => isTypedColumn[i])
  );
}

/** Group names over column names, or column names over units. */
function isStacked(upper: CsvRecord, lower: CsvRecord, { width, isTyped }: Evidence): boolean {
  const isPlainRow =
    upper.line + 1 === lower.line && !upper.cells.some(isTyped) && !upper.cells[0]?.endsWith(':');
  if (!isPlainRow || upper.cells.length < width || (filledCount(upper) < 2 && upper.cells[0] !== ''))
    return false;
  const own = lower.cells.slice(0, upper.cells.findLastIndex(Boolean) + 1);
  const isUnits =
    own.includes('') ||
    own.some((cell) => UNIT.test(cell)) ||
    new Set(lower.cells.filter(Boolean)).size < filledCount(lower);
  return isUnits || upper.cells[0] === '';
}

function joinHeader(rows: readonly CsvRecord[]): string[] {
  const lowest = rows.at(-1)!.cells;
  const names = Array.from({ length: Math.max(...rows.map(({ cells }) => cells.length)) }, (_, column) =>
    rows.map(({ cells }, row) => {
      // A spreadsheet saves a merged cell as its first, followed by empty ones.
      const isMerged = row < rows.length - 1 && !cells[column] && Boolean(lowest[column]);
      return (isMerged ? cells.slice(0, column).findLast(Boolean) : cells[column]) ?? '';
    }),
  );
  return names.map((parts) =>
    parts
      .filter(Boolean)
      .join(' ')
      .replaceAll(TEXT_MARK, '')
      .replace(/\s*[\r\n]\s*/g, ' '),
  );
}
