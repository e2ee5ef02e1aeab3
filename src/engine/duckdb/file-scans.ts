// The engine's SQL for reading each kind of scan.
import { sameName } from '../../names.js';
import { folderColumns, type FileScan } from '../../sources/scan.js';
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
import { normalizedSql, plainSql } from './delimited-scans.js';
import { columnTypes, engineTypeName, quoteName, quoteText, textList } from './types.js';

/** What it takes to learn the columns of files that describe themselves. */
export type Probe = Readonly<{
  describe: (sql: string) => Promise<readonly Column[]>;
  run: (sql: string) => Promise<Value[][]>;
}>;

type NestedScan = Extract<FileScan, { kind: 'parquet' | 'json' }>;

const JSON_OBJECT_BYTES_MAX = 64 * 1024 * 1024;

export async function scanSql(scan: FileScan, probe: Probe): Promise<string> {
  return scan.kind === 'normalized'
    ? normalizedSql(scan)
    : scan.kind === 'plain'
      ? plainSql(scan)
      : nestedSql(scan, probe);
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
      `format = 'newline_delimited', records = true, maximum_object_size = ${JSON_OBJECT_BYTES_MAX}, columns = ${columnTypes(known)}`,
    );
  const guessed = await probe.describe(
    `SELECT * FROM ${read('sample_size = -1, union_by_name = true, map_inference_threshold = -1, field_appearance_threshold = 0')}`,
  );
  return read(
    `format = 'auto', columns = ${columnTypes(guessed.map(({ name, type }) => ({ name, type: withStringsAsText(type) })))}`,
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
