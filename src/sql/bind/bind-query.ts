import { SqlError, notSupported } from '../../errors.js';
import { BIGINT, isNumber, type SqlType } from '../../values/types.js';
import { withConditionsMovedIn } from '../barriers.js';
import { cast, constantNumber } from '../build.js';
import type { Expr, Query, QueryBody, SortKey } from '../tree.js';
import { bindSortKeys } from './bind-clauses.js';
import { bindExpression } from './bind-expression.js';
import { bindLocking } from './bind-locking.js';
import { bindSelect, outputIndex } from './bind-select.js';
import { bindCommonTable, inOrderOfUse } from './bind-with.js';
import { assume, requireType, unify, wideningSteps, withValues } from './coercion.js';
import { mapInOrder, type BindContext } from './context.js';
import { withLocksMarked } from './guard-table.js';
import { withoutIdleKeyCasts } from './idle-key-casts.js';
import { settle, type OpenQuery } from './query-columns.js';
import { NOTHING_VISIBLE, Scope, type CommonTableEntry, type OutputColumn } from './scope.js';
import { combine } from './set-operations.js';

export type BoundQuery = Readonly<{ query: Query; columns: readonly OutputColumn[] }>;

/** Resolves every name of a query, and gives every expression the type that PostgreSQL would. */
export async function bindQuery(
  context: BindContext,
  query: Query,
  outer: Scope,
  wanted: readonly SqlType[] = [],
): Promise<BoundQuery> {
  return settle(context, await bindOpenQuery(context, query, outer), wanted);
}

export async function bindOpenQuery(context: BindContext, written: Query, outer: Scope): Promise<OpenQuery> {
  context.countNode();
  const clauses = (context.actor?.isRestricted && written.locking) || [];
  const query = clauses.reduce((marked, { ranges }) => withLocksMarked(marked, ranges), written);
  const entries: CommonTableEntry[] = [];
  const scope = new Scope(outer, NOTHING_VISIBLE, entries);
  const commonTables = await mapInOrder(inOrderOfUse(query), (table) =>
    bindCommonTable(context, table, query.isRecursive, entries, scope),
  );

  let bound: Readonly<{ body: QueryBody; orderBy: readonly SortKey[]; columns: OpenQuery['columns'] }>;
  if (query.body.kind === 'select') {
    const { outputs, ...select } = await bindSelect(context, query.body, query.orderBy, scope);
    const columns = outputs.map(({ name, expr, origin }) => ({ name, type: expr.type, origin }));
    bound = {
      ...select,
      columns,
      body: context.hidesRows ? withConditionsMovedIn(select.body) : select.body,
    };
  } else {
    const side = (part: Query): Promise<OpenQuery> => bindOpenQuery(context, part, scope);
    const { body, columns } =
      query.body.kind === 'values'
        ? await bindValues(context, query.body.rows, scope)
        : combine(context, query.body, await side(query.body.left), await side(query.body.right));
    const bindKey = (expr: Expr): Promise<Expr> => Promise.resolve(bindOutputKey(expr, columns, scope));
    bound = { body, columns, orderBy: await bindSortKeys(query.orderBy, bindKey) };
  }
  context.locksRows ||= query.locking !== undefined;
  const limit = await bindRowCount(context, query.limit, scope, 'LIMIT');
  const offset = await bindRowCount(context, query.offset, scope, 'OFFSET');
  const { body, orderBy, columns } = bound;
  const locking = bindLocking(query, body);
  return {
    query: withoutIdleKeyCasts({ ...query, commonTables, body, orderBy, limit, offset, locking }),
    columns,
  };
}

async function bindValues(
  context: BindContext,
  written: readonly (readonly Expr[])[],
  scope: Scope,
): Promise<{ body: QueryBody; columns: OutputColumn[] }> {
  const rows = await mapInOrder(written, (row) =>
    mapInOrder(row, (expr) => bindExpression(context, expr, scope)),
  );
  const uneven = rows.find((row) => row.length !== rows[0]!.length);
  if (uneven)
    throw new SqlError('syntaxError', 'VALUES lists must all be the same length', {
      position: uneven[0]!.position,
    });
  const columns = rows[0]!.map((_, i) => rows.map((row) => row[i]!));
  const unified = columns.map((values) => unify(context, values, 'VALUES'));
  return {
    body: { kind: 'values', rows: rows.map((_, row) => unified.map(({ exprs }) => exprs[row]!)) },
    columns: unified.map(({ type }, i) => ({ name: `column${i + 1}`, type: withValues(type) })),
  };
}

function bindOutputKey(expr: Expr, columns: readonly OutputColumn[], scope: Scope): Expr {
  const index = outputIndex(expr, columns, 'ORDER BY');
  if (index !== undefined) return { kind: 'output', index, type: columns[index]!.type, args: [] };
  if (expr.kind === 'name') throw scope.missingColumn(expr.parts, expr.position);
  throw notSupported(
    'an expression in the ORDER BY of UNION, INTERSECT, EXCEPT or VALUES',
    expr.position,
    'Order by a column name or number.',
  );
}

async function bindRowCount(
  context: BindContext,
  written: Expr | undefined,
  scope: Scope,
  clause: 'LIMIT' | 'OFFSET',
): Promise<Expr | undefined> {
  if (!written) return undefined;
  const expr = assume(context, await bindExpression(context, written, scope), BIGINT);
  if ((constantNumber(expr) ?? 0) < 0) {
    throw new SqlError(
      clause === 'LIMIT' ? 'invalidRowCountInLimit' : 'invalidRowCountInOffset',
      `${clause} must not be negative`,
    );
  }
  return isNumber(expr.type) && wideningSteps(expr.type!, BIGINT) === undefined
    ? cast(expr, BIGINT)
    : requireType(context, expr, BIGINT, clause);
}
