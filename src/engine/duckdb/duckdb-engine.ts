import { statSync } from 'node:fs';
import duckdb, { type Database } from '@duckdb/node-bindings';
import type { DelimitedFile } from '../../sources/csv/layout.js';
import type { Plan } from '../../sql/plan.js';
import { applyRules } from '../../sql/transform.js';
import type { Query } from '../../sql/tree.js';
import type { TimeZone } from '../../values/time-zone.js';
import type { Column } from '../../values/types.js';
import type { Engine, ExplainOptions, RowStream, StoredName } from '../engine.js';
import { appendBatch } from './append.js';
import { ConnectionPool } from './connections.js';
import { loadDelimited } from './delimited.js';
import { fromEngineError } from './errors.js';
import { registerHostedCall } from './hosted-call.js';
import { engineSchema, printQuery, type EngineSql } from './print.js';
import { preparedTypes, ResultStream } from './result-stream.js';
import { withExactQuotients } from './rules/exact-quotients.js';
import { DUCKDB_RULES } from './rules/index.js';
import { queryRows } from './small-query.js';
import { engineTypeName, fromEngineType, quoteName, quoteText } from './types.js';

export type DuckDbOptions = Readonly<{
  threads: number;
  memoryBytes: number | undefined;
  /** Where queries spill what does not fit in memory. */
  spillFolder: string;
  /** The only files and folders that the engine can open. */
  allowedPaths: readonly string[];
}>;

const DESCRIPTIONS_MAX = 1000;

function toSql(query: Query): EngineSql {
  return printQuery(applyRules(query, DUCKDB_RULES));
}

function nameText({ schema, name }: StoredName): string {
  return `${quoteName(engineSchema(schema))}.${quoteName(name)}`;
}

/** The embedded engine. Only the main thread may use it. */
export class DuckDbEngine implements Engine {
  private readonly pool: ConnectionPool;
  private readonly schemas = new Set<string>();
  /** Answers about functions, which never change. */
  private readonly descriptions = new Map<string, readonly Column[]>();

  private constructor(private readonly database: Database) {
    this.pool = new ConnectionPool(database);
  }

  static async open({
    threads,
    memoryBytes,
    spillFolder,
    allowedPaths,
  }: DuckDbOptions): Promise<DuckDbEngine> {
    const config = duckdb.create_config();
    const settings = {
      threads: String(threads),
      temp_directory: spillFolder,
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      allow_community_extensions: 'false',
      allow_persistent_secrets: 'false',
      enable_external_file_cache: 'false',
      ...(memoryBytes === undefined ? {} : { memory_limit: `${memoryBytes}B` }),
    };
    for (const [name, value] of Object.entries(settings)) duckdb.set_config(config, name, value);
    const engine = new DuckDbEngine(await duckdb.open(':memory:', config));
    const listOf = (areFolders: boolean): string =>
      allowedPaths
        .filter((path) => statSync(path).isDirectory() === areFolders)
        .map(quoteText)
        .join(', ');
    await engine.pool.using(({ connection }) => Promise.resolve(registerHostedCall(connection)));
    await engine.execute(`
      SET GLOBAL Calendar = 'gregorian';
      SET allowed_directories = [${listOf(true)}];
      SET allowed_paths = [${listOf(false)}];
      SET enable_external_access = false;
      SET allowed_configs = ['TimeZone', 'errors_as_json'];
      SET lock_configuration = true`);
    return engine;
  }

  run({ query, columns }: Plan, timeZone: TimeZone): RowStream {
    return new ResultStream(this.pool, toSql(withExactQuotients(query)), columns, timeZone);
  }

  async explain(
    { query }: Plan,
    timeZone: TimeZone,
    options: ExplainOptions,
    signal: AbortSignal,
  ): Promise<string[]> {
    const { text } = toSql(query);
    const sql = `EXPLAIN (${options.isAnalyzed ? 'ANALYZE, ' : ''}FORMAT ${options.format}) ${text}`;
    const rows = await this.pool.using((lease) => queryRows(this.pool, lease, sql, signal), timeZone);
    const plan = rows[0]![1] as string;
    if (options.format === 'json') return [plan];
    // A profile starts by repeating the statement.
    const lines = plan
      .slice(Math.max(0, plan.lastIndexOf('\n┌', plan.lastIndexOf('Total Time'))))
      .split('\n');
    return [
      ...lines.filter((line) => line.trim() !== ''),
      ...(options.isVerbose ? [`Engine SQL: ${text}`] : []),
    ];
  }

  async describe(query: Query): Promise<readonly Column[]> {
    const sql = toSql(query);
    const known = this.descriptions.get(sql.text);
    if (known) return known;
    const statement = await this.pool.using((lease) =>
      this.pool.call(lease, () => duckdb.prepare(lease.connection, sql.text), undefined, sql),
    );
    const columns = preparedTypes(statement).map((type, i) => ({
      name: duckdb.prepared_statement_column_name(statement, i),
      type: fromEngineType(type),
    }));
    duckdb.destroy_prepare_sync(statement);
    const readsFiles =
      query.body.kind === 'select' && query.body.from.some((item) => item.kind === 'function');
    if (this.descriptions.size === DESCRIPTIONS_MAX) this.descriptions.clear();
    if (!readsFiles && sql.text.length < 4096) this.descriptions.set(sql.text, columns);
    return columns;
  }

  async createTables(tables: Parameters<Engine['createTables']>[0]): Promise<void> {
    for (const { name } of tables) await this.createSchema(name.schema);
    const statements = tables.map(({ name, columns }) => {
      const definitions = columns.map((column) => `${quoteName(column.name)} ${engineTypeName(column.type)}`);
      return `CREATE TABLE ${nameText(name)} (${definitions.join(', ')})`;
    });
    await this.execute(statements.join(';\n'));
  }

  async append(batches: Parameters<Engine['append']>[0]): Promise<void> {
    const commits: Promise<unknown>[] = [];
    for (const { name, batch } of batches) {
      const lease = await this.pool.lease();
      const run = (sql: string): Promise<unknown> =>
        this.pool.call(lease, () => duckdb.query(lease.connection, sql));
      const release = (): void => this.pool.release(lease);
      // Inside a transaction, the appender leaves the work of committing to another thread.
      await run('BEGIN');
      try {
        const appender = duckdb.appender_create(lease.connection, engineSchema(name.schema), name.name);
        await appendBatch(appender, batch);
        duckdb.appender_close_sync(appender);
      } catch (error) {
        await run('ROLLBACK').finally(release);
        throw fromEngineError(error);
      }
      commits.push(run('COMMIT').finally(release));
      commits.at(-1)!.catch(() => undefined);
    }
    await Promise.all(commits);
  }

  async createTableFromDelimited(
    name: StoredName,
    files: readonly DelimitedFile[],
  ): ReturnType<Engine['createTableFromDelimited']> {
    await this.createSchema(name.schema);
    return this.pool.using((lease) =>
      loadDelimited((sql) => queryRows(this.pool, lease, sql), nameText(name), files),
    );
  }

  async createViews(views: readonly Readonly<{ name: StoredName; plan: Plan }>[]): Promise<void> {
    for (const { name } of views) await this.createSchema(name.schema);
    const statements = views.map(({ name, plan }) => {
      const columns = plan.columns.map((column) => quoteName(column.name)).join(', ');
      return `CREATE VIEW ${nameText(name)} (${columns}) AS ${toSql(plan.query).text}`;
    });
    await this.execute(statements.join(';\n'));
  }

  async close(): Promise<void> {
    await this.pool.close();
    duckdb.close_sync(this.database);
  }

  private async createSchema(schema: string): Promise<void> {
    if (this.schemas.has(schema)) return;
    await this.execute(`CREATE SCHEMA IF NOT EXISTS ${quoteName(engineSchema(schema))}`);
    this.schemas.add(schema);
  }

  private async execute(sql: string): Promise<void> {
    await this.pool.using((lease) => this.pool.call(lease, () => duckdb.query(lease.connection, sql)));
  }
}
