// PostgreSQL's functions and operators, with its types. overloads.ts explains the notation.
// A call that fits none of these is offered to the engine, which has many functions of its own.
import { signatureTable } from './overloads.js';

const each = (types: string, signature: string): string[] =>
  types.split(' ').map((type) => signature.replaceAll('_', type));

/** Those between two numbers, and those on arrays, are typed in operators.ts. */
export const OPERATORS = signatureTable({
  '+ -': [
    'date, int4 -> date',
    'date, interval -> timestamp',
    ...each('timestamp timestamptz time interval', '_, interval -> _'),
  ],
  '+': [
    'int4, date -> date',
    'interval, date -> timestamp',
    'date, time -> timestamp',
    'time, date -> timestamp',
    ...each('timestamp timestamptz time', 'interval, _ -> _'),
  ],
  '-': [
    'interval -> interval',
    'date, date -> int4',
    ...each('timestamp timestamptz time', '_, _ -> interval'),
  ],
  '*': ['interval, float8 -> interval', 'float8, interval -> interval'],
  '/': 'interval, float8 -> interval',
  '||': 'bytea, bytea -> bytea',
  '~~ !~~ ~~* !~~* ~ !~ ~* !~* ^@': 'text, text -> bool',
});

export const FUNCTIONS = signatureTable({
  'coalesce greatest least': 'T... -> T',
  nullif: 'T, T -> T',
  'like_escape similar_to_escape': ['text -> text', 'text, text -> text'],
  count: ['-> int8', 'any -> int8'],
  'min max': 'T -> T',
  unnest: 'T[] -> T',
  generate_series: [
    ...each('int4 int8', '_, _ -> _'),
    ...each('int4 int8', '_, _, _ -> _'),
    ...each('timestamp timestamptz', '_, _, interval -> _'),
  ],
});

/** Functions that return rows, with the name of their column in FROM where that is not the alias. */
export const SET_FUNCTIONS: ReadonlyMap<string, string | undefined> = new Map([
  ['unnest', undefined],
  ['generate_series', undefined],
]);

/** The engine's table functions that SQL may call. The engine confines them to the allowed paths. */
export const FILE_FUNCTIONS: ReadonlySet<string> = new Set([
  'read_csv',
  'read_csv_auto',
  'read_parquet',
  'read_json',
  'read_json_auto',
  'read_ndjson',
  'read_text',
  'read_blob',
  'glob',
  'range',
]);
