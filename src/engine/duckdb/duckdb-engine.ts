import { statSync } from 'node:fs';
import duckdb, { type Database } from '@duckdb/node-bindings';
import type { DelimitedFile } from '../../sources/csv/layout.js';
import type { Plan } from '../../sql/plan.js';
import type { Query } from '../../sql/tree.js';
import type { TimeZone } from '../../values/time-zone.js';
import type { Column } from '../../values/types.js';
import { DEFAULT_SCHEMA } from '../../version.js';
import type { Engine, EngineTransaction, ExplainOptions, RowStream, StoredName } from '../engine.js';
import { ConnectionPool } from './connections.js';
import { loadDelimited } from './delimited.js';
import { explain } from './explain.js';
import { registerHostedCall } from './hosted-call.js';
import { preparedTypes, ResultStream } from './result-stream.js';
import { queryRows } from './small-query.js';
import { definitionSql, nameText, querySql, resultSql } from './statements.js';
import { DuckDbTransaction } from './transaction.js';
import { fromEngineType, quoteName, quoteText } from './types.js';

export type DuckDbOptions = Readonly<{
  threads: number;
  memoryBytes: number | undefined;
  /** Where queries spill what does not fit in memory. */
  spillFolder: string;
  /** The only files and folders that the engine can open. */
  allowedPaths: readonly string[];
}>;

const DESCRIPTIONS_MAX = 1000;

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
    await engine.createSchema(DEFAULT_SCHEMA);
    return engine;
  }

  run({ query, columns }: Plan, timeZone: TimeZone): RowStream {
    return new ResultStream(this.pool, resultSql(query), columns, timeZone);
  }

  explain(plan: Plan, timeZone: TimeZone, options: ExplainOptions, signal: AbortSignal): Promise<string[]> {
    return this.pool.using((lease) => explain(this.pool, lease, plan, options, signal), timeZone);
  }

  async begin(): Promise<EngineTransaction> {
    const lease = await this.pool.lease();
    // The engine takes its snapshot when a transaction first looks at the database.
    await this.pool.call(lease, () =>
      duckdb.query(
        lease.connection,
        `BEGIN; ${definitionSql({ kind: 'create-schema', schema: DEFAULT_SCHEMA })}`,
      ),
    );
    return new DuckDbTransaction(this.pool, lease);
  }

  async describe(query: Query): Promise<readonly Column[]> {
    const sql = querySql(query);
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
    await this.execute(tables.map((table) => definitionSql({ kind: 'create-table', ...table })).join(';\n'));
  }

  async append(batches: Parameters<Engine['append']>[0]): Promise<void> {
    const commits: Promise<void>[] = [];
    for (const { name, batch } of batches) {
      const transaction = await this.begin();
      try {
        await transaction.append(name, batch);
      } finally {
        // The commit runs on another thread, while this one builds the next batch.
        commits.push(transaction.end(!transaction.isBroken));
        commits.at(-1)!.catch(() => undefined);
      }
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
      return `CREATE VIEW ${nameText(name)} (${columns}) AS ${querySql(plan.query).text}`;
    });
    await this.execute(statements.join(';\n'));
  }

  async close(): Promise<void> {
    await this.pool.close();
    duckdb.close_sync(this.database);
  }

  private async createSchema(schema: string): Promise<void> {
    if (this.schemas.has(schema)) return;
    await this.execute(definitionSql({ kind: 'create-schema', schema }));
    this.schemas.add(schema);
  }

  private async execute(sql: string): Promise<void> {
    await this.pool.using((lease) => this.pool.call(lease, () => duckdb.query(lease.connection, sql)));
  }
}
