import type * as pg from '@pgsql/types';
import { batchesOf, streamOf, type ExplainOptions } from '../../../src/engine/engine.js';
import { SqlError, notSupported } from '../../../src/errors.js';
import { bindQuery, type BoundQuery } from '../../../src/sql/bind/bind-query.js';
import type { BindContext, Parameters } from '../../../src/sql/bind/context.js';
import { withPrintedRecords, type PrintedRecords } from '../../../src/sql/bind/printed-records.js';
import { convertColumns } from '../../../src/sql/bind/query-columns.js';
import { REGCLASS, printedRegclass } from '../../../src/sql/bind/relation-ids.js';
import { Scope } from '../../../src/sql/bind/scope.js';
import { constantResult } from '../../../src/sql/constant-result.js';
import { isAtQuery, parseQuery } from '../../../src/sql/hive/queries.js';
import type { NodeSource } from '../../../src/sql/parse/grammar.js';
import { hasCommonWrites } from '../../../src/sql/parse/lower-modification.js';
import { isOptionOn, lowerOptions } from '../../../src/sql/parse/lower-options.js';
import { lowerQuery } from '../../../src/sql/parse/lower-query.js';
import { read } from '../../../src/sql/parse/node-fields.js';
import {
  asCatalogQuery,
  asConstantQuery,
  type CatalogQuery,
} from '../../../src/sql/parse/system-catalogs.js';
import { planQuery, planWith, type Planned } from '../../../src/sql/plan.js';
import type { QueryStatement } from '../../../src/sql/statement.js';
import type { Expr, Query } from '../../../src/sql/tree.js';
import { REGCLASS_OID } from '../../../src/values/type-oids.js';
import { JSON_TYPE, TEXT, innermostType, type SqlType } from '../../../src/values/types.js';
import { tableFromRows } from '../../../src/values/vector.js';
import { takesAdvisoryLocks, withAdvisoryLocks } from '../advisory-locks.js';
import type { Handler, StatementContext, StatementDefinition } from '../context.js';
import { bindEnvironment } from '../environment.js';
import { keepLookUp, keptLookUp } from '../kept-look-ups.js';
import { resultColumns, resumed, selectTag } from '../portal.js';
import { outlineOfPlan } from '../rights/hidden-values.js';
import { runnerFor } from '../running.js';
import { planCatalogQuery } from './catalog-queries.js';

/** If it `isAnalyzed`, the query is run. */
type Explain = ExplainOptions & Readonly<{ kind: 'explain'; query: Query }>;

const hasOneRow = ({ body, limit, offset }: Query): boolean =>
  body.kind === 'select' && body.from.length === 0 && !(body.where ?? body.having ?? limit ?? offset);

/** A query in the form in which this client gets its values. */
export function asSent(
  { protocol, settings }: StatementContext,
  binder: BindContext,
  bound: BoundQuery,
): PrintedRecords {
  const isId = ({ type }: Pick<Expr, 'type'>): boolean => innermostType(type!) === REGCLASS;
  const named = bound.columns.some(isId)
    ? {
        query: convertColumns(binder, bound, (column) =>
          isId(column) ? printedRegclass(binder, column) : column,
        ),
        columns: bound.columns.map((column) => (isId(column) ? { ...column, type: TEXT } : column)),
      }
    : bound;
  if (protocol !== 'postgres' || settings.dialect !== 'postgres') return { ...named, sentTypes: [] };
  const printed = withPrintedRecords(binder, named);
  const sentTypes = printed.sentTypes.map((type, i): SqlType | undefined =>
    isId(bound.columns[i]!) ? { kind: 'foreign', oid: REGCLASS_OID, printed: TEXT } : type,
  );
  return { ...printed, sentTypes };
}

const planOwnSelect: Handler<QueryStatement> = async (context, { query }, parameters) => {
  const lookUp = keptLookUp(context, query, parameters);
  if (lookUp) return lookUp;
  const { settings } = context;
  const bind = async (binder: BindContext): Promise<PrintedRecords> =>
    asSent(context, binder, await bindQuery(binder, query, new Scope()));
  const planFor = (given: Parameters): Promise<Planned<PrintedRecords>> =>
    planWith(bind, bindEnvironment(context), given);
  const plan = await planFor(parameters);
  await keepLookUp(context, query, plan, parameters, planFor);
  const columns = resultColumns(plan.columns, plan.sentTypes);
  const takesLocks = takesAdvisoryLocks(plan.query);
  return {
    columns,
    isPlainRead:
      plan.relations.size > 0 && !takesLocks && plan.settingChanges.length === 0 && !plan.locksRows,
    mayLock: plan.locksRows,
    async start(signal) {
      const apply = (): void =>
        plan.settingChanges.forEach(({ name, value, isLocal }) => settings.set(name, value, isLocal));
      // A query without rows has not called `set_config`.
      const needsRow = plan.settingChanges.length > 0 && !hasOneRow(plan.query);
      if (!needsRow) apply();
      const runner = await runnerFor(context, plan);
      const rest = takesLocks ? await withAdvisoryLocks(context, plan) : plan;
      const constant = constantResult(rest);
      const rows = constant ? streamOf(constant) : runner.run(rest, settings.textStyle.timeZone);
      if (!plan.locksRows && !needsRow) return { rows, tag: selectTag };
      // The locks are taken before the first rows, and the client must not be answered before that.
      const first = await rows.next(signal);
      if (first && needsRow) apply();
      return { rows: resumed(first, rows), tag: selectTag };
    },
  };
};

/** A query that PostgreSQL could answer too, since it reads nothing of the server's. */
type Select = QueryStatement & Readonly<{ constant?: CatalogQuery }>;

/** Whether the fault may be in what the server lacks, and not in the query. */
const isLack = (error: unknown): boolean =>
  error instanceof SqlError && /^(featureNotSupported|undefinedFunction)$/.test(error.fields.condition);

/** If PostgreSQL fails too, the server's own error stands. */
export const planSelect: Handler<Select> = async (context, statement, parameters) => {
  try {
    return await planOwnSelect(context, statement, parameters);
  } catch (error) {
    if (!statement.constant || !isLack(error)) throw error;
    try {
      return await planCatalogQuery(context, statement.constant, parameters);
    } catch {
      context.signal.throwIfAborted();
      throw error;
    }
  }
};

function lowerSelectStatement(source: NodeSource): Select | CatalogQuery {
  const constant = asConstantQuery(source);
  try {
    return { kind: 'query', query: lowerQuery(source.node, source.locate), constant };
  } catch (error) {
    if (constant && isLack(error)) return constant;
    throw error;
  }
}

const planExplain: Handler<Explain> = async (context, statement, parameters) => {
  const plan = await planQuery(statement.query, bindEnvironment(context), parameters);
  const columns = [{ name: 'QUERY PLAN', type: statement.format === 'json' ? JSON_TYPE : TEXT }];
  return {
    columns,
    mayLock: plan.locksRows,
    async start(signal) {
      const runner = await runnerFor(context, plan);
      const { timeZone } = context.settings.textStyle;
      const run = async (): Promise<Readonly<{ rows: number; milliseconds: number }>> => {
        const started = performance.now();
        let rows = 0;
        for await (const { rowCount } of batchesOf(runner.run(plan, timeZone), signal)) rows += rowCount;
        return { rows, milliseconds: performance.now() - started };
      };
      const lines = plan.hidesRows
        ? outlineOfPlan([...plan.relations], statement, statement.isAnalyzed ? await run() : undefined)
        : await runner.explain(plan, timeZone, statement, signal);
      const rows = lines.map((line) => [line]);
      return { rows: streamOf(tableFromRows(columns, rows)), tag: 'EXPLAIN' };
    },
  };
};

/** The others choose among the figures of PostgreSQL's own plans. */
const EXPLAIN_OPTIONS =
  /^(analyze|verbose|format|costs|settings|generic_plan|buffers|serialize|wal|timing|summary|memory)$/;

function lowerExplain({ query, options: nodes }: pg.ExplainStmt, { locate }: NodeSource): Explain {
  const options = lowerOptions(nodes);
  const unknown = [...options.keys()].find((name) => !EXPLAIN_OPTIONS.test(name));
  if (unknown !== undefined) throw new SqlError('syntaxError', `unrecognized EXPLAIN option "${unknown}"`);
  const format = options.get('format') ?? 'text';
  if (format !== 'text' && format !== 'json') throw notSupported(`EXPLAIN (FORMAT ${format.toUpperCase()})`);
  const [isAnalyzed, isVerbose] = [isOptionOn(options, 'analyze'), isOptionOn(options, 'verbose')];
  return { kind: 'explain', query: lowerQuery(query!, locate), isAnalyzed, isVerbose, format };
}

export const QUERIES: StatementDefinition<Select | CatalogQuery | Explain> = {
  nodes: {
    SelectStmt(select, source) {
      if (select.intoClause || hasCommonWrites(select)) return undefined;
      return asCatalogQuery(source, source.names) ?? lowerSelectStatement(source);
    },
    ExplainStmt: lowerExplain,
  },
  fields: { ExplainStmt: read('query options') },
  hiveCommands: {
    explain(cursor) {
      if (cursor.isAt('(') && !isAtQuery(cursor)) return undefined;
      const isAnalyzed = cursor.take('analyze');
      const isVerbose = cursor.take('extended', 'formatted', 'cost', 'verbose');
      return { kind: 'explain', query: parseQuery(cursor), isAnalyzed, isVerbose, format: 'text' };
    },
  },
  handlers: { query: planSelect, 'catalog-query': planCatalogQuery, explain: planExplain },
};
