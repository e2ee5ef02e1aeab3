import { UniqueNames } from '../src/names.js';
import { geometryReader } from '../src/values/geojson.js';
import { textFormatter, type TextStyle } from '../src/values/text.js';
import { typeOfOid } from '../src/values/type-oids.js';
import { isNumber, type Column, type SqlType, type Value } from '../src/values/types.js';

export const RESULT_FORMATS = ['table', 'csv', 'json', 'geojson'] as const;
export type ResultFormat = (typeof RESULT_FORMATS)[number];

/** Turns one result into text, a part at a time. */
export interface ResultPrinter {
  rows(rows: readonly (readonly Value[])[]): string;
  end(): string;
}

export function resultPrinter(
  format: ResultFormat,
  columns: readonly Column[],
  style: TextStyle,
): ResultPrinter {
  return { table: tablePrinter, csv: csvPrinter, json: jsonPrinter, geojson: geoJsonPrinter }[format](
    columns,
    style,
  );
}

export function cellTexts(
  columns: readonly Column[],
  style: TextStyle,
): (row: readonly Value[]) => (string | null)[] {
  const formatters = columns.map(({ type }) => textFormatter(type, style));
  return (row) => row.map((value, i) => (value === null ? null : formatters[i]!(value)));
}

/** As in COPY, NULL is an empty field and the empty string is quoted. */
function csvField(text: string | null): string {
  return text === null ? '' : /^$|[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function csvPrinter(columns: readonly Column[], style: TextStyle): ResultPrinter {
  const texts = cellTexts(columns, style);
  const line = (cells: readonly (string | null)[]): string => `${cells.map(csvField).join(',')}\n`;
  let header = line(columns.map(({ name }) => name));
  const rows: ResultPrinter['rows'] = (batch) => {
    const text = header + batch.map((row) => line(texts(row))).join('');
    header = '';
    return text;
  };
  return { rows, end: () => header };
}

/** Numbers keep all their digits. Those that JSON lacks, such as NaN, become strings. */
function jsonFormatter(type: SqlType, style: TextStyle): (value: Value) => string {
  const known = type.kind === 'foreign' ? typeOfOid(type.oid) : undefined;
  if (known?.kind === 'boolean') return (value) => (value === null ? 'null' : String(value === 't'));
  const item = type.kind === 'array' ? jsonFormatter(type.element, style) : undefined;
  const format = textFormatter(type, style);
  return (value) => {
    if (value === null || typeof value === 'boolean') return String(value);
    if (item) return `[${(value as readonly Value[]).map(item).join(',')}]`;
    const text = format(value);
    const isJson = isNumber(known ?? type) ? /\d$/.test(text) : ['json', 'struct', 'map'].includes(type.kind);
    return isJson ? text : JSON.stringify(text);
  };
}

/** Leaves out the columns at `omitted`. */
function objectFormatter(
  columns: readonly Column[],
  style: TextStyle,
  omitted: readonly number[] = [],
): (row: readonly Value[]) => string {
  const names = new UniqueNames();
  const members = columns.flatMap(({ name, type }, i) =>
    omitted.includes(i)
      ? []
      : { i, key: JSON.stringify(names.claim(name)), format: jsonFormatter(type, style) },
  );
  return (row) => `{${members.map(({ i, key, format }) => `${key}:${format(row[i]!)}`).join(',')}}`;
}

function listPrinter(start: string, end: string, format: (row: readonly Value[]) => string): ResultPrinter {
  let count = 0;
  return {
    rows: (rows) => rows.map((row) => `${count++ === 0 ? start : ','}\n${format(row)}`).join(''),
    end: () => `${count === 0 ? start : '\n'}${end}\n`,
  };
}

function jsonPrinter(columns: readonly Column[], style: TextStyle): ResultPrinter {
  return listPrinter('[', ']', objectFormatter(columns, style));
}

function geoJsonPrinter(columns: readonly Column[], style: TextStyle): ResultPrinter {
  const { used, geometryOf } = geometryReader(columns);
  const propertiesOf = objectFormatter(columns, style, used);
  return listPrinter(
    '{"type":"FeatureCollection","features":[',
    ']}',
    (row) =>
      `{"type":"Feature","geometry":${JSON.stringify(geometryOf(row))},"properties":${propertiesOf(row)}}`,
  );
}

/** Columns are as wide as the first rows need, so that a large result is not held whole. */
function tablePrinter(columns: readonly Column[], style: TextStyle): ResultPrinter {
  const texts = cellTexts(columns, style);
  // A control character from a file could break the layout, or be obeyed by the terminal.
  const visible = (text: string | null): string =>
    (text ?? '').replace(
      /\p{Cc}/gu,
      (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`,
    );
  const names = columns.map(({ name }) => visible(name));
  let widths: number[] | undefined;
  let count = 0;
  const line = (cells: readonly string[]): string =>
    `${` ${cells.map((cell, i) => (isNumber(columns[i]!.type) ? cell.padStart(widths![i]!) : cell.padEnd(widths![i]!))).join(' | ')}`.trimEnd()}\n`;
  const rows: ResultPrinter['rows'] = (batch) => {
    const cells = batch.map((row) => texts(row).map(visible));
    const isFirst = !widths;
    widths ??= names.map((name, i) =>
      cells.reduce((width, row) => Math.max(width, row[i]!.length), name.length),
    );
    count += batch.length;
    return (
      (isFirst ? `${line(names)}${widths.map((width) => '-'.repeat(width + 2)).join('+')}\n` : '') +
      cells.map(line).join('')
    );
  };
  return { rows, end: () => `${rows([])}(${count} ${count === 1 ? 'row' : 'rows'})\n` };
}
