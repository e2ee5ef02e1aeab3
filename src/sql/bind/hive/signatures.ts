// Hive's and Spark's scalar functions, in the notation of ../overloads.ts.
import { signatureTable } from '../overloads.js';
import { each } from '../signatures.js';

/** A time without a zone is in the session's. */
const TIMES = 'timestamp timestamptz';

/** Where no signature fits as it is, the arguments are converted to the first that they can be. */
export const HIVE_FUNCTIONS = signatureTable({
  'ceil floor': ['float8 -> int8', 'int8 -> int8', 'int4 -> int8', 'int2 -> int8', 'numeric -> numeric(0)'],
  'round bround': [...each('float8 float4 int2 int4 int8', '_, int4 -> _'), 'numeric, int4 -> rounded'],
  'sqrt ln log10 log2 log1p expm1 rint sign sin cos tan cot asin acos asinh acosh atanh': 'float8 -> float8',
  'log pow hypot nanvl': 'float8, float8 -> float8',
  pmod: [...each('float8 int2 int4 int8', '_, _ -> _'), 'numeric, numeric -> widest'],
  'shiftleft shiftright shiftrightunsigned': each('int4 int8', '_, int4 -> _'),
  width_bucket: 'float8, float8, float8, int8 -> int8',
  isnan: 'float8 -> bool',
  e: '-> float8',
  factorial: 'int4 -> int8',
  hex: ['text -> text', 'bytea -> text', ...each('int8 int4 int2', '_ -> text')],
  bin: 'int8 -> text',
  conv: 'text, int4, int4 -> text',
  format_number: each('float8 int8 numeric', '_, int4 -> text'),

  'trim ltrim rtrim': ['text -> text', 'text, text -> text'],
  substr: ['text, int4 -> text', 'text, int4, int4 -> text'],
  'left right': 'text, int4 -> text',
  substring_index: 'text, text, int4 -> text',
  locate: ['text, text -> int4', 'text, text, int4 -> int4'],
  'find_in_set levenshtein': 'text, text -> int4',
  replace: ['text, text -> text', 'text, text, text -> text'],
  'space char': 'int4 -> text',
  'initcap upper lower soundex': 'text -> text',
  'startswith endswith contains rlike': 'text, text -> bool',
  concat: ['text... -> text', 'bytea... -> bytea'],
  reverse: ['text -> text', 'T[] -> T[]'],
  split: ['text, text -> text[]', 'text, text, int4 -> text[]'],
  regexp_extract: 'text, text, int4 -> text',
  regexp_extract_all: 'text, text, int4 -> text[]',
  regexp_count: 'text, text -> int4',
  regexp_substr: 'text, text -> text',
  regexp_replace: 'text, text, text -> text',
  'md5 sha1 base64': 'bytea -> text',
  sha2: 'bytea, int4 -> text',
  crc32: 'bytea -> int8',
  'unbase64 unhex': 'text -> bytea',
  printf: ['text -> text', 'text, any... -> text'],
  get_json_object: 'text, text -> text',
  parse_url: ['text, text -> text', 'text, text, text -> text'],

  'year month day quarter dayofweek weekday dayofyear weekofyear': 'date -> int4',
  'hour minute second': 'timestamp -> int4',
  'dayname monthname': 'date -> text',
  'unix_seconds unix_millis unix_micros': each(TIMES, '_ -> int8'),
  'timestamp_millis timestamp_micros': 'int8 -> timestamptz',
  timestampadd: each(TIMES, 'text, int8, _ -> _'),
  timestampdiff: 'text, timestamp, timestamp -> int8',
  last_day: 'date -> date',
  'next_day trunc': 'date, text -> date',
  'add_months date_add date_sub': 'date, int4 -> date',
  datediff: 'date, date -> int4',
  months_between: ['timestamp, timestamp -> float8', 'timestamp, timestamp, bool -> float8'],
  date_trunc: each(TIMES, 'text, _ -> _'),
  date_format: each(TIMES, '_, text -> text'),
  from_unixtime: ['int8 -> text', 'int8, text -> text'],
  unix_timestamp: [
    'text -> int8',
    'text, text -> int8',
    ...each(`${TIMES} date`, '_ -> int8'),
    ...each(`${TIMES} date`, '_, text -> int8'),
  ],
  to_date: 'text, text -> date',
  to_timestamp: 'text, text -> timestamp',
  'from_utc_timestamp to_utc_timestamp': each(TIMES, '_, text -> _'),
  make_date: 'int4, int4, int4 -> date',

  array_contains: 'T[], T -> bool',
  array_position: 'T[], T -> int8',
  array_remove: 'T[], T -> T[]',
  sort_array: ['T[] -> T[]', 'T[], bool -> T[]'],
  'array_append array_prepend': 'T[], T -> T[]',
  array_repeat: 'T, int4 -> T[]',
  array_size: 'T[] -> int4',
  arrays_overlap: 'T[], T[] -> bool',
  'array_compact array_distinct array_sort': 'T[] -> T[]',
  'array_min array_max': 'T[] -> T',
  'array_union array_intersect array_except': 'T[], T[] -> T[]',
  array_join: ['text[], text -> text', 'text[], text, text -> text'],
  slice: 'T[], int4, int4 -> T[]',
  sequence: [
    ...each('int4 int8 date', '_, _ -> _[]'),
    ...each('int4 int8', '_, _, _ -> _[]'),
    ...each('date timestamp timestamptz', '_, _, interval -> _[]'),
  ],
});

/** Other names for a function. */
export const HIVE_SYNONYMS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    ceiling: 'ceil',
    signum: 'sign',
    power: 'pow',
    random: 'rand',
    lcase: 'lower',
    ucase: 'upper',
    len: 'length',
    substring: 'substr',
    position: 'locate',
    chr: 'char',
    regexp: 'rlike',
    regexp_like: 'rlike',
    sha: 'sha1',
    format_string: 'printf',
    dayofmonth: 'day',
    dateadd: 'date_add',
    date_diff: 'datediff',
    to_timestamp_ntz: 'to_timestamp',
    try_to_timestamp: 'to_timestamp',
    try_to_date: 'to_date',
    try_element_at: 'element_at',
    try_mod: 'mod',
    datepart: 'date_part',
    to_unix_timestamp: 'unix_timestamp',
    curdate: 'current_date',
    current_schema: 'current_database',
    nvl: 'coalesce',
    ifnull: 'coalesce',
    cardinality: 'size',
    mean: 'avg',
    listagg: 'string_agg',
    std: 'stddev',
    array_agg: 'collect_list',
    approx_percentile: 'percentile_approx',
    first_value: 'first',
    last_value: 'last',
    every: 'bool_and',
    any: 'bool_or',
    some: 'bool_or',
    grouping_id: 'grouping',
  }),
);

/** These mean what PostgreSQL's do, once their arguments are converted. */
export const AS_IN_POSTGRES: ReadonlySet<string> = new Set(
  `abs exp cbrt degrees radians atan atan2 sinh cosh tanh pi length char_length
  character_length octet_length bit_length ascii lpad rpad repeat translate split_part btrim
  overlay corr covar_pop covar_samp bool_and bool_or ntile regr_avgx regr_avgy regr_count regr_intercept regr_r2
  regr_slope regr_sxx regr_sxy regr_syy`.split(/\s+/),
);

/**
 * Spark has a function of this name, and PostgreSQL's or the engine's could give another answer. Any function that is
 * named nowhere in this folder is the product's own, or one that Spark lacks.
 */
export const NOT_AS_IN_SPARK: ReadonlySet<string> = new Set(
  `aggregate approx_top_k bit_count encode filter hash jaro_winkler_similarity json_array_length json_object_keys
  make_interval make_time make_timestamp map_concat map_from_entries reduce st_asbinary
  st_geomfromwkb time_bucket to_binary to_char from_json to_number url_decode url_encode`.split(/\s+/),
);
