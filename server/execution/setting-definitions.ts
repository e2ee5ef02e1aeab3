import { notSupported } from '../../src/errors.js';
import { CONNECTIONS_MAX } from '../../src/limits.js';
import { dialectNamed } from '../../src/sql/dialect.js';
import { parseBooleanText } from '../../src/values/input.js';
import { parseInterval } from '../../src/values/interval-input.js';
import { INTERVAL_STYLES } from '../../src/values/interval-text.js';
import { TimeZone, offsetName } from '../../src/values/time-zone.js';
import { POSTGRES_VERSION } from '../../src/version.js';

export type SettingDefinition = Readonly<{
  name: string;
  initial: string;
  description: string;
  /** Gives the value as SHOW reports it, or undefined if it is invalid. Absent for one that cannot change. */
  parse?: (text: string, current: string) => string | undefined;
}>;

const anyText = (text: string): string => text;

function onOrOff(text: string): string | undefined {
  const value = parseBooleanText(text);
  return value === undefined ? undefined : value ? 'on' : 'off';
}

const oneOf =
  (...choices: string[]) =>
  (text: string): string | undefined =>
    choices.find((choice) => choice === text.toLowerCase());

const MILLISECONDS: Readonly<Record<string, number>> = {
  d: 86_400_000,
  h: 3_600_000,
  min: 60_000,
  s: 1000,
  ms: 1,
  us: 0.001,
};

export function parseMilliseconds(text: string): number | undefined {
  const [, amount, unit = 'ms'] = /^\s*(\d+(?:\.\d+)?)\s*(d|h|min|s|ms|us)?\s*$/.exec(text) ?? [];
  const milliseconds = Math.round(Number(amount) * MILLISECONDS[unit]!);
  return milliseconds < 2 ** 31 ? milliseconds : undefined;
}

function duration(text: string): string | undefined {
  const milliseconds = parseMilliseconds(text);
  if (!milliseconds) return milliseconds?.toString();
  const [unit, size] = Object.entries(MILLISECONDS).find(([, length]) => milliseconds % length === 0)!;
  return `${milliseconds / size}${unit}`;
}

const floatDigits = (text: string): string | undefined =>
  /^-?\d+$/.test(text) && Number(text) >= -15 && Number(text) <= 3 ? String(Number(text)) : undefined;

/** An interval counts east of Greenwich, like a number. */
function zoneName(text: string): string | undefined {
  const [, interval] = /^interval\s*'([^']*)'$/i.exec(text) ?? [];
  if (interval === undefined) {
    const zone = TimeZone.find(text);
    return zone?.isFixed && zone.offsetAt(0) % 60 !== 0 ? undefined : zone?.name;
  }
  const { months, days, microseconds } = parseInterval(interval);
  return months === 0 && days === 0 ? zoneName(offsetName(Number(microseconds / 1_000_000n))) : undefined;
}

const DATE_STYLES = Object.entries({ ISO: /^iso$/, SQL: /^sql$/, Postgres: /^postgres/, German: /^german$/ });
const DATE_ORDERS = Object.entries({ YMD: /^ymd$/, DMY: /^(dmy$|euro)/, MDY: /^(mdy$|us$|noneuro)/ });

/** A style, an order of the fields, or both. What is not named stays as it is. */
function dateStyle(text: string, current: string): string | undefined {
  const words: string[] = text.toLowerCase().match(/[^\s,"]+/g) ?? [];
  const [styles, orders] = [DATE_STYLES, DATE_ORDERS].map((choices) =>
    choices.filter(([, form]) => words.some((word) => form.test(word))).map(([name]) => name),
  ) as [string[], string[]];
  const isKnown = (word: string): boolean =>
    word === 'default' || [...DATE_STYLES, ...DATE_ORDERS].some(([, form]) => form.test(word));
  if (styles.length > 1 || orders.length > 1 || !words.every(isKnown)) return undefined;
  const [style, order] = words.includes('default') ? ['ISO', 'MDY'] : current.split(', ');
  return `${styles[0] ?? style}, ${orders[0] ?? (styles[0] === 'German' ? 'DMY' : order)}`;
}

const severity = oneOf(
  ...'debug5 debug4 debug3 debug2 debug1 debug log info notice warning error'.split(' '),
);
const isolationLevel = oneOf('read uncommitted', 'read committed', 'repeatable read', 'serializable');
const [MAJOR, MINOR] = POSTGRES_VERSION.split('.').map(Number) as [number, number];

function setting(
  name: string,
  initial: string,
  parse: SettingDefinition['parse'],
  description: string,
): SettingDefinition {
  return { name, initial, parse, description };
}

/** One that cannot change. */
const fixed = (name: string, value: string, description: string): SettingDefinition =>
  setting(name, value, undefined, description);

/** For a setting whose other values would change answers in ways that the server does not follow. */
function only(name: string, value: string, spellings: RegExp, description: string): SettingDefinition {
  const parse = (text: string): string => {
    if (spellings.test(text.trim())) return value;
    throw notSupported(`value "${text}"`, undefined, `The only value is "${value}".`);
  };
  return setting(name, value, parse, description);
}

const timeout = (name: string, initial: string, effect: string): SettingDefinition =>
  setting(name, initial, duration, `${effect} 0 is no limit.`);

const transactionModes = (prefix: string, scope: string): SettingDefinition[] => [
  setting(`${prefix}_isolation`, 'read committed', isolationLevel, `The isolation level of ${scope}.`),
  setting(`${prefix}_read_only`, 'off', onOrOff, `Refuses writes in ${scope}.`),
  setting(`${prefix}_deferrable`, 'off', onOrOff, `Has no effect on ${scope}.`),
];

/** Clients and pools set these as a matter of course. No answer depends on them. */
const WITHOUT_EFFECT = {
  enable_seqscan: 'on',
  enable_nestloop: 'on',
  geqo: 'on',
  jit: 'off',
  synchronous_commit: 'on',
  escape_string_warning: 'on',
  check_function_bodies: 'on',
  deadlock_timeout: '1s',
  work_mem: '4MB',
  max_stack_depth: '2MB',
  lc_messages: 'C',
  default_tablespace: '',
  default_table_access_method: 'heap',
  default_statistics_target: '100',
  cursor_tuple_fraction: '0.1',
  effective_cache_size: '4GB',
  enable_bitmapscan: 'on',
  enable_hashagg: 'on',
  enable_hashjoin: 'on',
  enable_indexonlyscan: 'on',
  enable_indexscan: 'on',
  enable_material: 'on',
  enable_mergejoin: 'on',
  enable_sort: 'on',
  enable_async_append: 'on',
  enable_gathermerge: 'on',
  enable_incremental_sort: 'on',
  enable_memoize: 'on',
  enable_parallel_append: 'on',
  enable_parallel_hash: 'on',
  enable_partition_pruning: 'on',
  enable_partitionwise_aggregate: 'off',
  enable_partitionwise_join: 'off',
  enable_tidscan: 'on',
  constraint_exclusion: 'partition',
  cpu_operator_cost: '0.0025',
  cpu_tuple_cost: '0.01',
  default_toast_compression: 'pglz',
  force_parallel_mode: 'off',
  geqo_threshold: '12',
  hash_mem_multiplier: '2',
  jit_above_cost: '100000',
  max_parallel_maintenance_workers: '2',
  max_parallel_workers: '8',
  min_parallel_index_scan_size: '512kB',
  min_parallel_table_scan_size: '8MB',
  parallel_leader_participation: 'on',
  parallel_setup_cost: '1000',
  parallel_tuple_cost: '0.1',
  seq_page_cost: '1',
  from_collapse_limit: '8',
  join_collapse_limit: '8',
  maintenance_work_mem: '64MB',
  max_parallel_workers_per_gather: '2',
  plan_cache_mode: 'auto',
  random_page_cost: '4',
  ssl_renegotiation_limit: '0',
  synchronize_seqscans: 'on',
  tcp_keepalives_count: '0',
  tcp_keepalives_idle: '0',
  tcp_keepalives_interval: '0',
  temp_buffers: '8MB',
  xmloption: 'content',
};

/** The client is told of each change of these. */
export const REPORTED_NAMES =
  `application_name client_encoding DateStyle in_hot_standby integer_datetimes IntervalStyle
  is_superuser server_encoding server_version session_authorization standard_conforming_strings TimeZone
  default_transaction_read_only`.split(/\s+/);

export const SETTING_DEFINITIONS: readonly SettingDefinition[] = [
  setting('dialect', 'postgres', dialectNamed, 'Whether statements are read as PostgreSQL or as HiveQL.'),
  setting(
    'enable_fast_paths',
    'on',
    onOrOff,
    'Whether look-ups, last readings and inserts take their shorter ways, which give the same answers.',
  ),
  setting(
    'script_errors',
    'error',
    oneOf('error', 'null'),
    "Whether an error in a user's function fails the query, or gives NULL for its group.",
  ),
  setting('application_name', '', anyText, 'The name of the client program.'),
  setting('client_min_messages', 'notice', severity, 'The least severe message that the client is sent.'),
  setting('extra_float_digits', '1', floatDigits, 'Above 0, floats are printed exactly.'),
  setting('role', 'none', anyText, "The role whose rights count, or none for the user's own."),
  setting('row_security', 'on', onOrOff, 'If off, a query fails where a policy would hide rows.'),
  setting('session_authorization', '', anyText, 'The user of this connection, which an admin can change.'),
  setting('search_path', '"$user", public', anyText, 'The schemas in which names are looked up.'),
  setting('TimeZone', 'UTC', zoneName, 'The zone in which instants are shown and read.'),
  ...transactionModes('transaction', 'this transaction'),
  ...transactionModes('default_transaction', 'each new transaction'),

  timeout('statement_timeout', '0', 'Cancels a statement that runs longer.'),
  timeout('lock_timeout', '0', 'Cancels a statement that waits longer for a lock.'),
  timeout(
    'idle_in_transaction_session_timeout',
    '0',
    'Ends a session that is idle for longer in a transaction.',
  ),
  timeout('idle_session_timeout', '0', 'Ends a session that is idle for longer outside a transaction.'),
  timeout('script_timeout', '1min', 'How long a program of TRANSFORM may write nothing.'),
  timeout(
    'hive_idle_timeout',
    '2h',
    'How long an operation of a Hive client, or its session over HTTP, is kept without a call.',
  ),

  setting('bytea_output', 'hex', oneOf('hex', 'escape'), 'How bytea is printed.'),
  only(
    'client_encoding',
    'UTF8',
    /^'?(utf[-_]?8|unicode|sql_ascii)'?$/i,
    'The encoding of text on the wire.',
  ),
  setting('DateStyle', 'ISO, MDY', dateStyle, 'How dates are printed and read.'),
  setting('IntervalStyle', 'postgres', oneOf(...Object.keys(INTERVAL_STYLES)), 'How intervals are printed.'),
  ...['lc_monetary', 'lc_numeric', 'lc_time'].map((name) =>
    only(name, 'C', /^(c|posix|c\.utf-?8)$/i, 'Formats follow no locale.'),
  ),
  only('standard_conforming_strings', 'on', /^(on|true|1)$/i, 'A backslash in a string is itself.'),
  only('transaction_timeout', '0', /^0$/, 'There is no such limit.'),

  fixed('block_size', '8192', 'The unit of pg_class.relpages.'),
  fixed('in_hot_standby', 'off', 'The server is never a standby.'),
  fixed('integer_datetimes', 'on', 'Binary times count microseconds.'),
  fixed('is_superuser', 'off', 'No user is a superuser.'),
  fixed('lc_collate', 'C', 'Text sorts by code point.'),
  fixed('lc_ctype', 'C.UTF-8', 'Letter case follows Unicode.'),
  fixed('max_connections', String(CONNECTIONS_MAX), 'The limit on connections.'),
  fixed('max_identifier_length', '63', 'The length of names in the system catalogs.'),
  fixed('max_index_keys', '32', 'For drivers. There are no indexes.'),
  fixed('password_encryption', 'scram-sha-256', 'How passwords are kept.'),
  fixed('server_encoding', 'UTF8', 'The encoding of stored text.'),
  fixed('server_version', POSTGRES_VERSION, 'The PostgreSQL version that clients should assume.'),
  fixed('server_version_num', String(MAJOR * 10_000 + MINOR), 'The same, as a number.'),

  ...Object.entries(WITHOUT_EFFECT).map(([name, initial]) =>
    setting(name, initial, anyText, 'Accepted, and has no effect.'),
  ),
];
