import type { Catalog } from '../../catalog/catalog.js';
import type { Protocol } from '../../catalog/history.js';
import type { Holds } from '../../catalog/holds.js';
import type { RoleActor } from '../../catalog/rights/actor.js';
import type { Parameters } from '../../src/sql/bind/context.js';
import type { Grammar } from '../../src/sql/parse/grammar.js';
import type { CopyFormat, Statement } from '../../src/sql/statement.js';
import type { Column } from '../../src/values/types.js';
import type { Batch } from '../../src/values/vector.js';
import type { Backend } from '../activity/activity.js';
import type { Database } from '../database.js';
import type { Notices } from './notices.js';
import type { Executable, RowSink } from './portal.js';
import type { Portals } from './portals.js';
import type { PreparedStatements } from './prepared-statements.js';
import type { Settings } from './settings.js';
import type { Transaction } from './transaction.js';

/** Carries the rows of COPY with STDIN or STDOUT. */
export interface CopyStreams {
  send(
    columns: readonly Column[],
    format: CopyFormat,
    produce: (sink: RowSink) => Promise<void>,
  ): Promise<void>;
  /** Gives rows in PostgreSQL's text form, a batch at a time. */
  receive(columns: readonly Column[], format: CopyFormat, signal: AbortSignal): AsyncIterable<Batch>;
}

/**
 * All that a statement may use. It lasts as long as its connection, and its fields follow what the connection does, so
 * a handler reads them when it needs them. A statement cannot end a job, commit by itself or reach a protocol.
 */
export interface StatementContext extends Backend {
  readonly protocol: Protocol;
  readonly database: Database;
  readonly settings: Settings;
  readonly transaction: Transaction;
  /** With the transaction's own changes. */
  readonly catalog: Catalog;
  /** The current role, by that catalog. */
  readonly actor: RoleActor;
  /** The schemas of the setting that exist, and that the role may use. */
  readonly searchPath: readonly string[];
  /** Aborts when the running statement is to stop. */
  readonly signal: AbortSignal;
  /** Whether the running query has several statements, which then share a transaction. */
  readonly isInBatch: boolean;
  /** Of the running statement. */
  readonly holds: Holds;
  readonly notices: Notices;
  readonly portals: Portals;
  readonly prepared: PreparedStatements;
  /** Absent where the protocol has no COPY. */
  readonly copy: CopyStreams | undefined;
  /** For a statement that holds another as text. Undefined for an empty one. */
  parseOne(text: string): Promise<Statement | undefined>;
  /** For a statement that holds another. */
  plan(statement: Statement, parameters: Parameters): Promise<Executable>;
}

/** Checks a statement and finds its columns. It changes nothing: that is for the `start` of what it gives. */
export type Handler<S> = (
  context: StatementContext,
  statement: S,
  parameters: Parameters,
) => Executable | Promise<Executable>;

/** The grammar of some statements, with a handler for each kind that it can give. `statements/list.ts` has them all. */
export type StatementDefinition<S extends Statement> = Grammar<S> &
  Readonly<{ handlers: { readonly [Kind in S['kind']]: Handler<S & { kind: Kind }> } }>;

/** Whether the connection sees a table of this name. */
export const seesTable =
  (context: StatementContext) =>
  (name: string): boolean =>
    context.catalog.find({ name }, context.searchPath) !== undefined;
