import { SqlError } from '../../errors.js';
import { CSV_ROW_BYTES_MAX } from '../../limits.js';
import { CELL_TYPES, type CellType } from '../../sources/csv/cell-types.js';
import { unionOfColumns, type DelimitedFile } from '../../sources/csv/layout.js';
import { cannotLoad } from '../../sources/local-file.js';
import { TEXT, type Column, type Value } from '../../values/types.js';
import { raisedPrefix } from './errors.js';
import { engineTypeName, quoteName, quoteText } from './types.js';

type RunSql = (sql: string) => Promise<Value[][]>;

const SAMPLE_ROWS = 4096;
const MISFIT = 'a value does not fit the type of the rows before it';

/**
 * Reads files as text and converts each column to the narrowest type that fits all of its cells. The engine's
 * own detection samples, and its casts round: it would read 2.5 in an integer column as 3.
 */
export async function loadDelimited(
  run: RunSql,
  table: string,
  files: readonly DelimitedFile[],
): Promise<{ columns: Column[]; rowCount: number }> {
  const names = unionOfColumns(files);
  const cells = `(${files.map((file) => selectCells(file, names)).join(' UNION ALL ')})`;
  const load = async (source: string): ReturnType<typeof loadDelimited> => {
    const cellTypes = await fitTypes(run, source, names);
    const items = names.map((name, i) => `${convert(quoteName(name), cellTypes[i])} AS ${quoteName(name)}`);
    const [counts] = await run(`CREATE TABLE ${table} AS SELECT ${items.join(', ')} FROM ${cells}`);
    return {
      columns: names.map((name, i) => ({ name, type: typeOf(cellTypes[i]) })),
      rowCount: Number(counts![0]),
    };
  };
  try {
    // Types from the first rows nearly always hold. Every cell is still checked, and a misfit costs a second pass.
    return await load(`(FROM ${cells} LIMIT ${SAMPLE_ROWS})`).catch((error: unknown) => {
      if (error instanceof SqlError && error.message === MISFIT) return load(cells);
      throw error;
    });
  } catch (error) {
    throw error instanceof SqlError && error.fields.condition === 'badFileFormat'
      ? badRow(error, files)
      : error;
  }
}

function selectCells(
  { file, delimiter, hasHeader, columnNames, skippedLines }: DelimitedFile,
  names: readonly string[],
): string {
  const columns = columnNames.map((_, i) => `'${i}': 'VARCHAR'`).join(', ');
  const items = names.map((name) => {
    const index = columnNames.findIndex((own) => own.toLowerCase() === name.toLowerCase());
    return `${index < 0 ? 'NULL::VARCHAR' : `nullif(trim("${index}", ' \t'), '')`} AS ${quoteName(name)}`;
  });
  return `SELECT ${items.join(', ')} FROM read_csv(${quoteText(file.path)}, auto_detect = false, columns = {${columns}},
    delim = ${quoteText(delimiter)}, quote = '"', escape = '"', header = ${hasHeader}, skip = ${skippedLines},
    compression = 'none', hive_partitioning = false, max_line_size = ${CSV_ROW_BYTES_MAX})`;
}

function fits(cell: string, { pattern, type }: CellType): string {
  return `(regexp_full_match(${cell}, ${quoteText(pattern)}) AND TRY_CAST(${cell} AS ${engineTypeName(type)}) IS NOT NULL)`;
}

/** `'empty'` for a column without a value, and undefined for text. */
type Fit = CellType | 'empty' | undefined;

const typeOf = (fit: Fit): Column['type'] => (typeof fit === 'object' ? fit.type : TEXT);

async function fitTypes(run: RunSql, source: string, names: readonly string[]): Promise<Fit[]> {
  const tests = names
    .map(quoteName)
    .map(
      (cell) =>
        `[${CELL_TYPES.map((cellType) => `bool_and(CASE WHEN ${cell} IS NOT NULL THEN ${fits(cell, cellType)} END)`).join(', ')}]`,
    );
  const [row] = await run(`SELECT ${tests.join(', ')} FROM ${source}`);
  return (row as Value[][]).map((results) =>
    results[0] === null ? 'empty' : CELL_TYPES[results.indexOf(true)],
  );
}

function convert(cell: string, fit: Fit): string {
  if (fit === undefined) return cell;
  const converted =
    fit === 'empty' ? '' : `WHEN ${fits(cell, fit)} THEN CAST(${cell} AS ${engineTypeName(fit.type)})`;
  const misfit = `error(${quoteText(raisedPrefix('dataException') + MISFIT)})`;
  return `CAST(CASE WHEN ${cell} IS NULL THEN NULL ${converted} ELSE ${misfit} END AS ${engineTypeName(typeOf(fit))})`;
}

function badRow({ message, fields: { detail = '' } }: SqlError, files: readonly DelimitedFile[]): SqlError {
  const { file } = files.find((other) => detail.includes(`file = ${other.file.path}\n`)) ?? files[0]!;
  const line = `line ${/\d+/.exec(message)?.[0] ?? '?'}`;
  const [, expected, found] = /Expected Number of Columns: (\d+) Found: (\d+)/.exec(detail) ?? [];
  if (expected) {
    const isShort = Number(found) < Number(expected);
    const hint = isShort ? undefined : 'Put quotes around values that contain the delimiter.';
    return cannotLoad(
      file,
      'badFileFormat',
      `${line} has too ${isShort ? 'few' : 'many'} fields: the first row has ${expected}`,
      { hint },
    );
  }
  if (detail.includes('Invalid unicode')) {
    return cannotLoad(file, 'characterNotInRepertoire', `${line} is not valid UTF-8`, {
      hint: 'Save the file as UTF-8.',
    });
  }
  if (detail.includes('unterminated quote'))
    return cannotLoad(file, 'badFileFormat', `${line} has a quote that is not closed`);
  if (detail.includes('Maximum line size')) {
    return cannotLoad(
      file,
      'programLimitExceeded',
      `${line} is longer than the limit of ${CSV_ROW_BYTES_MAX} bytes`,
    );
  }
  return cannotLoad(file, 'badFileFormat', message);
}
