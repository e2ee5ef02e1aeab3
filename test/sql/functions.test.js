// The registry of functions: against DuckDB's own catalog, and as users see it.
import duckdb from '@duckdb/node-bindings';
import { beforeAll, expect, test } from 'vitest';
import { registerBuiltInFunctions } from '../../dist/catalog/function-registry.js';
import { summaryOf, usagesOf } from '../../dist/catalog/functions.js';
import { queryRows } from '../../dist/src/engine/duckdb/small-query.js';
import * as subjects from '../../dist/src/functions/index.js';
import { findFunction, functionsOf, kindOf } from '../../dist/src/sql/function-registry.js';
import { useServer } from '../support/server.js';

const wordsOf = (text) => text.trim().split(/\s+/);

/** They read or change DuckDB's own state, would plan SQL that the binder has not seen, or trust raw bytes. */
const WITHHELD = wordsOf(`
  col_description obj_description shobj_description
  current_connection_id current_query current_query_id current_transaction_id error getvariable
  has_any_column_privilege has_column_privilege has_database_privilege has_foreign_data_wrapper_privilege
  has_function_privilege has_language_privilege has_schema_privilege has_sequence_privilege
  has_server_privilege has_table_privilege has_tablespace_privilege json_deserialize_sql
  json_serialize_plan json_serialize_sql pg_collation_is_visible pg_conf_load_time
  pg_conversion_is_visible pg_function_is_visible pg_get_constraintdef pg_get_expr pg_get_viewdef
  pg_is_other_temp_schema pg_my_temp_schema pg_opclass_is_visible pg_operator_is_visible
  pg_opfamily_is_visible pg_postmaster_start_time pg_table_is_visible
  pg_ts_config_is_visible pg_ts_dict_is_visible pg_ts_parser_is_visible pg_ts_template_is_visible
  pg_type_is_visible setseed stats txid_current variant_bytes_to_variant write_log`);

/** Of DuckDB's table functions, users get only `range` and the common readers of files. */
const WITHHELD_TABLES = wordsOf(`
  arrow_scan arrow_scan_dumb check_peg_parser checkpoint disable_logging disable_peg_parser
  disable_profiling duckdb_approx_database_count duckdb_columns duckdb_connection_count
  duckdb_constraints duckdb_coordinate_systems duckdb_databases duckdb_dependencies duckdb_extensions
  duckdb_external_file_cache duckdb_functions duckdb_indexes duckdb_keywords duckdb_log_contexts
  duckdb_logs duckdb_logs_parsed duckdb_memory duckdb_optimizers duckdb_prepared_statements
  duckdb_profiling_settings duckdb_schemas duckdb_secret_types duckdb_secrets duckdb_sequences
  duckdb_settings duckdb_table_sample duckdb_tables duckdb_temporary_files duckdb_types duckdb_variables
  duckdb_views enable_logging enable_peg_parser enable_profiling force_checkpoint histogram_values
  icu_calendar_names json_execute_serialized_sql json_tree parquet_bloom_probe parquet_file_metadata
  parquet_full_metadata parquet_kv_metadata parquet_metadata parquet_scan parquet_schema
  pg_timezone_names pragma_collations pragma_database_size pragma_metadata_info pragma_platform
  pragma_show pragma_storage_info pragma_table_info pragma_user_agent pragma_version query query_table
  read_duckdb read_json_objects read_json_objects_auto read_ndjson_auto read_ndjson_objects repeat_row
  seq_scan sniff_csv sql_auto_complete summary test_all_types test_vector_types truncate_duckdb_logs
  which_secret`);

const server = useServer();
let installed;
beforeAll(async () => {
  registerBuiltInFunctions();
  const connection = await duckdb.connect(await duckdb.open(':memory:'));
  const rows = await queryRows(
    { call: (_, start) => start() },
    { connection },
    `SELECT DISTINCT lower(function_name), function_type, stability FROM duckdb_functions()
     WHERE function_type <> 'pragma' ORDER BY 1`,
  );
  installed = rows.map(([name, type, stability]) => ({ name, type, stability }));
});

const namesOf = (functions) => [...new Set(functions.map(({ name }) => name))].sort();
const reached = (name) => findFunction('duckdb', name) ?? findFunction('postgres', name);

test('each function of the installed DuckDB is allowed, replaced by one of ours, or knowingly withheld', () => {
  expect(namesOf(installed.filter(({ name }) => !reached(name)))).toEqual(
    [...WITHHELD, ...WITHHELD_TABLES].sort(),
  );
});

test('each allowed function is in the installed DuckDB, with the kind and volatility that it has there', () => {
  const known = new Set(namesOf(installed));
  expect([...functionsOf('duckdb').keys()].filter((name) => !known.has(name)).sort()).toEqual(
    // DuckDB's parser or binder knows these.
    wordsOf(
      '__internal_position_operator construct_array if ifnull percentile_cont percentile_disc try unlist',
    ),
  );
  const callable = installed.filter(({ name }) => reached(name));
  const isOverRows = (name) => /aggregate|window/.test(kindOf(reached(name)));
  expect(namesOf(callable.filter(({ name, type }) => type === 'aggregate' && !isOverRows(name)))).toEqual([]);
  const volatile = callable.filter(({ stability }) => stability === 'VOLATILE');
  // Its result is always NULL.
  expect(namesOf(volatile.filter(({ name }) => reached(name).volatility !== 'volatile'))).toEqual([
    'sleep_ms',
  ]);
});

test('a function that is withheld, or that only the server calls, does not exist for users', async () => {
  for (const call of [
    "error('x')",
    "getvariable('tsql_lease')",
    "tsql_await('x')",
    '"hive.upper"(1)',
    '"#unroll"(array[1])',
  ])
    expect((await server.error(`select ${call}`)).code, call).toBe('42883');
  for (const call of ['duckdb_settings()', "query('select 1')"])
    expect((await server.error(`select * from ${call}`)).code, call).toBe('42883');
});

test('DESCRIBE FUNCTION tells the signatures and the summary of the dialect', async () => {
  const client = await server.connect();
  const described = async (name) =>
    Object.values((await client.query(`describe function ${name}`)).rows[0]).slice(3);
  expect(await described('lpad')).toEqual([
    'lpad(text, int4); lpad(text, int4, text)',
    'Filled up, or cut, to a length. As in PostgreSQL.',
  ]);
  await client.query('set dialect = hive');
  expect(await described('dateadd')).toEqual(['dateadd(date, int)', 'n days later. As in Spark SQL.']);
});

test("GROUP BY ALL knows DuckDB's aggregates, and its macros that have one in them", async () => {
  const client = await server.connect();
  await client.query('set dialect = hive');
  const { rows } = await client.query(
    'select k, product(x) as p, wavg(x, x) as w from values (1, 2D), (1, 6D) as t(k, x) group by all',
  );
  expect(rows).toEqual([{ k: 1, p: 12, w: 5 }]);
});

const INTRODUCTION = `# Functions

<!-- Written by \`npm run docs:functions\` from the definitions in src/functions/. -->

\`\`\`sql
describe function date_trunc;
show functions like 'regexp%';
\`\`\`

\`T\` is one type throughout a call, and \`any\` is any type. "Cluster" marks the functions that have SQL of their own for
[Spark](spark.md); one that stands for other expressions, such as \`nvl\`, runs wherever they can.
A session in [HiveQL](hiveql.md) has those of the sections "Hive", and the others where Spark has no
function of that name. [Features of series](features.md) and [Grid](grid.md) say more about the server's own.
`;

/** Functions that share their summary and their signatures share a row. */
function section(title, definitions, hasCluster = true) {
  const rows = new Map();
  for (const definition of definitions.filter(({ summary }) => summary)) {
    const forms = usagesOf(definition, '').map((usage) => `\`${usage}\``);
    const rest = [
      forms.join(' '),
      summaryOf(definition),
      ...(hasCluster ? [definition.spark ? 'Yes' : ''] : []),
    ].join(' | ');
    const aliases = definition.origin === 'hive' ? definition.hiveAliases : [];
    rows.set(rest, [...(rows.get(rest) ?? []), definition.name, ...aliases]);
  }
  const lines = [...rows].map(([rest, names]) => `| \`${names.join('` `')}\` | ${rest} |\n`);
  const columns = ['Function', 'Arguments', 'Result', ...(hasCluster ? ['Cluster'] : [])];
  return `## ${title}\n\n| ${columns.join(' | ')} |\n|${' --- |'.repeat(columns.length)}\n${lines.join('')}`;
}

test('docs/functions.md is up to date; `npm run docs:functions` writes it', async () => {
  const { DUCKDB, ...others } = subjects;
  const titleOf = (name) => name[0] + name.slice(1).toLowerCase().replaceAll('_', ' ').replace('son', 'SON');
  const bySubject = Object.entries(others)
    .sort(([a], [b]) => a.startsWith('HIVE') - b.startsWith('HIVE') || (a < b ? -1 : 1))
    .map(([name, definitions]) => section(titleOf(name), definitions.flat()));
  const listed = new Set(Object.values(subjects).flat(2));
  const registered = [...functionsOf('postgres').values()].filter((definition) => !listed.has(definition));
  const ofDuckDb = namesOf(DUCKDB.flat()).filter((name) => /^(?!icu_collate_)[a-z]/.test(name));
  const page = [
    INTRODUCTION,
    section('Series, meter data and grids', registered, false),
    ...bySubject,
    `## DuckDB's\n\nThese mean what they do in DuckDB, as does \`icu_collate_\` with a locale after it.\n\n\`${ofDuckDb.join('` `')}\`\n`,
  ];
  await expect(page.join('\n')).toMatchFileSnapshot('../../docs/functions.md');
});
