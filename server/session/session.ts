import { SqlError } from '../../src/errors.js';
import type { BindEnvironment } from '../../src/sql/bind/context.js';
import type { OutputColumn } from '../../src/sql/bind/scope.js';
import { parse } from '../../src/sql/parse/parse.js';
import type { Statement } from '../../src/sql/statement.js';
import { TEXT, type SqlType } from '../../src/values/types.js';
import type { Database } from '../database.js';
import { Portal, type RowSink } from './portal.js';
import { Settings } from './settings.js';
import { planStatement } from './statements.js';
import { Transaction } from './transaction.js';

export type PreparedStatement = Readonly<{
  /** Undefined for an empty query. */
  statement: Statement | undefined;
  parameterTypes: readonly SqlType[];
  columns: readonly OutputColumn[] | undefined;
}>;

/** Takes the results of a query's statements, one after the other. */
export interface ResultSink {
  begin(columns: readonly OutputColumn[]): RowSink;
  complete(tag: string): void | Promise<void>;
}

let sessionCount = 0;

/** One client's state, and the statement path that every door shares. */
export class Session {
  readonly processId = ++sessionCount;
  readonly settings: Settings;
  readonly transaction: Transaction;
  readonly statements = new Map<string, PreparedStatement>();
  readonly portals = new Map<string, Portal>();
  private running: AbortController | undefined;
  private endReason: SqlError | undefined;

  constructor(
    readonly database: Database,
    readonly user: string,
    private readonly onWarning: (warning: SqlError) => void,
  ) {
    this.settings = new Settings(user);
    this.transaction = new Transaction(this.settings, () => this.closePortals());
  }

  get searchPath(): string[] {
    const names = this.settings.searchPath.map((name) => (name === '$user' ? this.user : name));
    return [...new Set(names.flatMap((name) => this.database.catalog.findSchema(name)?.name ?? []))];
  }

  bindEnvironment(): BindEnvironment {
    return {
      relations: this.database.catalog,
      describe: (query) => this.database.engine.describe(query),
      session: {
        user: this.user,
        processId: this.processId,
        searchPath: this.searchPath,
        transactionTime: this.transaction.ensureStarted(),
        statementTime: BigInt(Date.now()) * 1000n,
        setting: (name) => this.settings.get(name),
      },
    };
  }

  warn(warning: SqlError): void {
    if (this.settings.get('client_min_messages') !== 'error') this.onWarning(warning);
  }

  /** Runs every statement of a query, up to the first that fails. Gives how many there were. */
  async runQuery(text: string, sink: ResultSink): Promise<number> {
    try {
      const statements = await parse(text);
      for (const lower of statements) {
        await this.cancellably(async (signal) => {
          const portal = await this.open(lower(), [], []);
          try {
            // An error in the first rows is reported instead of a result, not after its header.
            let rows: RowSink | undefined;
            const begun = (): RowSink => (rows ??= sink.begin(portal.columns!));
            const tag = await portal.run(Infinity, (...range) => begun()(...range), signal);
            if (portal.columns) begun();
            await sink.complete(tag!);
          } finally {
            portal.close();
          }
        });
      }
      this.transaction.endImplicit();
      return statements.length;
    } catch (error) {
      this.transaction.fail();
      throw error;
    }
  }

  /** Finds the types of a statement's parameters and columns. */
  async prepare(text: string, declaredTypes: readonly (SqlType | undefined)[]): Promise<PreparedStatement> {
    const [lower, second] = await parse(text);
    if (second)
      throw new SqlError('syntaxError', 'cannot insert multiple commands into a prepared statement');
    const statement = lower?.();
    const types = [...declaredTypes];
    let columns: PreparedStatement['columns'];
    if (statement) {
      this.admit(statement);
      ({ columns } = await planStatement(this, statement, { types }));
      // A parameter's first use may come before the one that settles its type.
      if (types.some((type, i) => type !== declaredTypes[i]))
        ({ columns } = await planStatement(this, statement, { types }));
    }
    return { statement, parameterTypes: Array.from(types, (type) => type ?? TEXT), columns };
  }

  async open(
    statement: Statement,
    types: readonly SqlType[],
    values: readonly (string | null)[],
  ): Promise<Portal> {
    this.admit(statement);
    return new Portal(await planStatement(this, statement, { types: [...types], values }));
  }

  /** In a failed transaction, only its end can run. */
  admit(statement: Statement | undefined): void {
    this.transaction.ensureStarted();
    if (
      this.transaction.status === 'failed' &&
      (statement?.kind !== 'transaction' || statement.action === 'begin')
    ) {
      throw new SqlError(
        'inFailedTransaction',
        'current transaction is aborted, commands ignored until end of transaction block',
      );
    }
  }

  /** Runs work that `cancel` and the statement timeout can stop. */
  async cancellably<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    if (this.endReason) throw this.endReason;
    const running = (this.running = new AbortController());
    const timeout = this.settings.timeoutMilliseconds;
    const onTimeout = (): void =>
      running.abort(new SqlError('queryCanceled', 'canceling statement due to statement timeout'));
    const timer = timeout > 0 ? setTimeout(onTimeout, timeout) : undefined;
    try {
      return await work(running.signal);
    } finally {
      clearTimeout(timer);
      this.running = undefined;
    }
  }

  cancel(): void {
    this.running?.abort(new SqlError('queryCanceled', 'canceling statement due to user request'));
  }

  /** Stops the running statement and refuses later ones. */
  interrupt(reason: SqlError): void {
    this.endReason ??= reason;
    this.running?.abort(reason);
  }

  closePortal(name: string): void {
    this.portals.get(name)?.close();
    this.portals.delete(name);
  }

  closePortals(): void {
    for (const name of this.portals.keys()) this.closePortal(name);
  }
}
