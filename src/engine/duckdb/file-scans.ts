// The engine's SQL for reading each kind of scan.
import { CSV_ROW_BYTES_MAX } from '../../limits.js';
import { sameName } from '../../names.js';
import { MISSING, MISSING_IN_TEXT } from '../../sources/csv/readings.js';
import { folderColumns, type FileScan, type PlainFile } from '../../sources/scan.js';
import {
  DATE,
  TEXT,
  TIMESTAMP,
  TIMESTAMPTZ,
  arrayOf,
  type Column,
  type SqlType,
  type Value,
} from '../../values/types.js';
import { raisedPrefix } from './errors.js';
import { engineTypeName, quoteName, quoteText } from './types.js';

/** What it takes to learn the columns of files that describe themselves. */
export type Probe = Readonly<{
  describe: (sql: string) => Promise<readonly Column[]>;
  run: (sql: string) => Promise<Value[][]>;
}>;

type NestedScan = Extract<FileScan, { kind: 'parquet' | 'json' }>;

const FIXED_OPTIONS = `auto_detect = false, header = false, quote = '"', escape = '"', compression = 'none', hive_partitioning = false`;
const MISFIT = `error(${quoteText(`${raisedPrefix('badFileFormat')}a cell is not like those at the start of the file`)})`;
const JSON_OBJECT_BYTES_MAX = 64 * 1024 * 1024;

const textList = (texts: readonly string[]): string => texts.map(quoteText).join(', ');
const columnList = (entries: readonly (readonly [name: string, type: string])[]): string =>
  `{${entries.map(([name, type]) => `${quoteText(name)}: ${quoteText(type)}`).join(', ')}}`;
const typedColumns = (columns: readonly Column[]): string =>
  columnList(columns.map(({ name, type }) => [name, engineTypeName(type)]));

export async function scanSql(scan: FileScan, probe: Probe): Promise<string> {
  switch (scan.kind) {
    case 'normalized':
      // Quoting can double a row's length, and a character takes up to three bytes.
      return `SELECT * FROM read_csv(${quoteText(scan.path)}, ${FIXED_OPTIONS}, columns = ${typedColumns(scan.columns)},
        delim = ',', new_line = '\\n', allow_quoted_nulls = false, max_line_size = ${CSV_ROW_BYTES_MAX * 4}, buffer_size = ${CSV_ROW_BYTES_MAX * 4})`;
    case 'plain':
      return scan.files.map((file) => plainSql(file, scan.columns)).join(' UNION ALL ');
    default:
      return nestedSql(scan, probe);
  }
}

/** The engine's casts forgive too much: they read 2.5 as the integer 3, and drop a time or an offset. So each cell is checked. */
function plainSql(
  { file, delimiter, skippedLines, hasDecimalComma, fields }: PlainFile,
  columns: readonly Column[],
): string {
  const types = fields.map(({ name }) => columns.find((column) => column.name === name)!.type);
  const cellOf = (index: number): string => {
    const [cell, type] = [`"${index}"`, types[index]!];
    const value = `CAST(${cell} AS ${engineTypeName(type)})`;
    if (type.kind === 'double') return cell;
    if (type.kind === 'text') {
      const trimmed = `trim(${cell}, ${quoteText(' \t\r\n\u00a0')})`;
      const isMissing = (text: string): string => `${text} IN (${textList(MISSING_IN_TEXT)})`;
      return `CASE WHEN ${isMissing(cell)} THEN NULL WHEN ${cell} >= '!' AND NOT prefix(${cell}, '="') AND NOT suffix(${cell}, ' ') THEN ${cell}
        WHEN prefix(${trimmed}, '="') OR prefix(${trimmed}, '"') THEN ${MISFIT} WHEN ${isMissing(trimmed)} THEN NULL ELSE ${trimmed} END`;
    }
    const isExact =
      {
        bigint: `CAST(${value} AS VARCHAR) = ${cell}`,
        boolean: `strlen(${cell}) > 3`,
      }[type.kind as string] ?? `strlen(${cell}) = ${fields[index]!.length}`;
    return `CASE WHEN ${isExact} THEN ${value} WHEN ${cell} IS NOT NULL THEN ${MISFIT} END`;
  };
  const items = columns.map(({ name, type }) => {
    const index = fields.findIndex((field) => field.name === name);
    return `${index < 0 ? `CAST(NULL AS ${engineTypeName(type)})` : cellOf(index)} AS ${quoteName(name)}`;
  });
  const texts = types.flatMap(({ kind }, i) => (kind === 'text' ? [String(i)] : []));
  // A row of delimiters alone is no row, but here it cannot be told from one of missing values.
  const isBlank = types.map(({ kind }, i) => `"${i}" ${kind === 'text' ? "= ''" : 'IS NULL'}`).join(' AND ');
  return `SELECT ${items.join(', ')} FROM read_csv(${quoteText(file.path)}, ${FIXED_OPTIONS},
    columns = ${columnList(types.map(({ kind }, i) => [String(i), kind === 'double' ? 'DOUBLE' : 'VARCHAR']))},
    delim = ${quoteText(delimiter)}, skip = ${skippedLines}, decimal_separator = '${hasDecimalComma ? ',' : '.'}', nullstr = [${textList(MISSING)}],
    ${texts.length > 0 ? `force_not_null = [${textList(texts)}],` : ''} max_line_size = ${CSV_ROW_BYTES_MAX})
    WHERE CASE WHEN ${isBlank} THEN ${MISFIT} ELSE true END`;
}

async function nestedSql({ kind, files }: NestedScan, probe: Probe): Promise<string> {
  const groups = new Map<string, NestedScan['files'][number][]>();
  for (const own of files) {
    const key = JSON.stringify([own.columns, own.folderValues]);
    groups.set(key, [...(groups.get(key) ?? []), own]);
  }
  const folders = folderColumns(files.map(({ folderValues }) => folderValues));
  const parts: string[] = [];
  for (const group of groups.values()) {
    const { columns, folderValues } = group[0]!;
    const paths = `[${textList(group.map(({ file }) => file.path))}], hive_partitioning = false`;
    const source =
      kind === 'parquet'
        ? `read_parquet(${paths}, union_by_name = true)`
        : await jsonSource(paths, columns, probe);
    const own = folders.length > 0 ? await probe.describe(`SELECT * FROM ${source}`) : [];
    const added = folders
      .filter(({ name }) => !own.some((column) => sameName(column.name, name)))
      .map(
        ({ name, type }) =>
          `CAST(${folderValues[name] ? quoteText(folderValues[name]) : 'NULL'} AS ${engineTypeName(type)}) AS ${quoteName(name)}`,
      );
    parts.push(`SELECT ${['*', ...added].join(', ')} FROM ${source}`);
  }
  const union = parts.join(' UNION ALL BY NAME ');
  const found = await probe.describe(union);
  const columns = kind === 'json' && !files[0]!.columns ? await withTimes(union, found, probe) : found;
  return `SELECT ${columns.map(({ name, type }) => `CAST(${quoteName(name)} AS ${engineTypeName(type)}) AS ${quoteName(name)}`).join(', ')} FROM (${union})`;
}

async function jsonSource(
  paths: string,
  known: readonly Column[] | undefined,
  probe: Probe,
): Promise<string> {
  const read = (options: string): string => `read_json(${paths}, compression = 'uncompressed', ${options})`;
  if (known)
    return read(
      `format = 'newline_delimited', records = true, maximum_object_size = ${JSON_OBJECT_BYTES_MAX}, columns = ${typedColumns(known)}`,
    );
  const guessed = await probe.describe(
    `SELECT * FROM ${read('sample_size = -1, union_by_name = true, map_inference_threshold = -1, field_appearance_threshold = 0')}`,
  );
  return read(
    `format = 'auto', columns = ${typedColumns(guessed.map(({ name, type }) => ({ name, type: withStringsAsText(type) })))}`,
  );
}

/** The engine guesses the order of a date's fields, drops offsets, and rewrites ids that look like UUIDs. */
function withStringsAsText(type: SqlType): SqlType {
  if (type.kind === 'array') return arrayOf(withStringsAsText(type.element));
  if (type.kind === 'struct')
    return {
      ...type,
      fields: type.fields.map((field) => ({ ...field, type: withStringsAsText(field.type) })),
    };
  if (type.kind === 'map') return { ...type, value: withStringsAsText(type.value) };
  return /^(date|time|uuid)/.test(type.kind) ? TEXT : type;
}

const ISO_TIME = String.raw`\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?`;
const ISO_FORMS = [
  [DATE, String.raw`\d{4}-\d\d-\d\d`],
  [TIMESTAMP, ISO_TIME],
  [TIMESTAMPTZ, String.raw`${ISO_TIME}(Z|[+-]\d\d(:?\d\d)?)`],
] as const;

/** A column of text becomes a date or time if every value is one in the same ISO form. */
async function withTimes(sql: string, columns: readonly Column[], probe: Probe): Promise<Column[]> {
  const tests = columns.map(({ name, type }) => {
    const cell = quoteName(name);
    const fits = ([own, pattern]: (typeof ISO_FORMS)[number]): string =>
      `bool_and(CASE WHEN regexp_full_match(${cell}, ${quoteText(pattern)}) THEN TRY_CAST(${cell} AS ${engineTypeName(own)}) IS NOT NULL WHEN ${cell} IS NOT NULL THEN false END)`;
    return `[${type.kind === 'text' ? ISO_FORMS.map(fits).join(', ') : 'count(*) < 0'}]`;
  });
  const [results] = (await probe.run(`SELECT ${tests.join(', ')} FROM (${sql})`)) as Value[][][];
  return columns.map((column, i) => ({
    ...column,
    type: ISO_FORMS[results![i]!.indexOf(true)]?.[0] ?? column.type,
  }));
}
