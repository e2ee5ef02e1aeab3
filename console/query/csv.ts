import type { Row } from '../../server/http/api.js';
import type { Result } from './worksheet.js';

/** A spreadsheet takes these for the start of a formula. Some also do so after a separator that they have guessed. */
const FORMULA_START = /(?<=^|[;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])/g;

/** NULL is an empty field. A number keeps its sign. */
function field(text: string | null, isNumber = false): string {
  if (text === null || (isNumber && /^-?\d/.test(text))) return text ?? '';
  return `"${text.replace(FORMULA_START, "'").replaceAll('"', '""')}"`;
}

export function downloadCsv({ columns, rows, isCut }: Result): void {
  const line = (row: Row): string =>
    `${row.map((text, i) => field(text, columns[i]!.kind === 'number')).join(',')}\r\n`;
  // Without the byte order mark, Excel would not read UTF-8.
  const parts = [`\ufeff${columns.map(({ name }) => field(name)).join(',')}\r\n`, rows.map(line).join('')];
  const href = URL.createObjectURL(new Blob(parts, { type: 'text/csv' }));
  Object.assign(document.createElement('a'), {
    href,
    download: isCut ? 'first-rows.csv' : 'result.csv',
  }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
