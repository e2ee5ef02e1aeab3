import { SqlError, notSupported } from '../../errors.js';
import { sameName } from '../../names.js';
import { hiveTypeName } from '../../values/hive-types.js';
import { BIGINT, NUMERIC, TEXT, isNumber, typeName, type SqlType } from '../../values/types.js';
import { NULL, cast, constantNumber, constantText, isNull, selectOf } from '../build.js';
import { visit } from '../transform.js';
import type { CommonTable, Expr, Query, QueryBody, SortKey } from '../tree.js';
import { bindExpression, bindSortKeys } from './bind-expression.js';
import { bindSelect, outputIndex } from './bind-select.js';
import {
  VOID,
  withValues,
  assume,
  commonType,
  conform,
  requireType,
  unify,
  wideningSteps,
} from './coercion.js';
import { mapInOrder, type BindContext } from './context.js';
import { hasNoValues, hiveCast, retyped, sharedType } from './hive/conversions.js';
import { withoutIdleKeyCasts } from './idle-key-casts.js';
import { engineColumnNames, renameColumns } from './ranges.js';
import { NOTHING_VISIBLE, Scope, type CommonTableEntry, type Origin, type OutputColumn } from './scope.js';

export type BoundQuery = Readonly<{ query: Query; columns: readonly OutputColumn[] }>;

/** A bound query, some of whose columns may still wait for a type. */
type OpenQuery = Readonly<{
  query: Query;
  columns: readonly Readonly<{ name: string; type: SqlType | undefined; origin?: Origin }>[];
}>;

type SetOperation = Extract<QueryBody, { kind: 'set-operation' }>;

/** Resolves every name of a query, and gives every expression the type that PostgreSQL would. */
export async function bindQuery(
  context: BindContext,
  query: Query,
  outer: Scope,
  wanted: readonly SqlType[] = [],
): Promise<BoundQuery> {
  return settle(context, await bindOpenQuery(context, query, outer), wanted);
}

async function bindOpenQuery(context: BindContext, query: Query, outer: Scope): Promise<OpenQuery> {
  context.countNode();
  const entries: CommonTableEntry[] = [];
  const scope = new Scope(outer, NOTHING_VISIBLE, entries);
  const commonTables = await mapInOrder(query.commonTables, (table) =>
    bindCommonTable(context, table, query.isRecursive, entries, scope),
  );

  let bound: Readonly<{ body: QueryBody; orderBy: readonly SortKey[]; columns: OpenQuery['columns'] }>;
  if (query.body.kind === 'select') {
    const { outputs, ...select } = await bindSelect(context, query.body, query.orderBy, scope);
    bound = {
      ...select,
      columns: outputs.map(({ name, expr, origin }) => ({ name, type: expr.type, origin })),
    };
  } else {
    const { body, columns } =
      query.body.kind === 'values'
        ? await bindValues(context, query.body.rows, scope)
        : combine(
            context,
            query.body,
            await bindOpenQuery(context, query.body.left, scope),
            await bindOpenQuery(context, query.body.right, scope),
          );
    bound = {
      body,
      columns,
      orderBy: await bindSortKeys(query.orderBy, (expr) =>
        Promise.resolve(bindOutputKey(expr, columns, scope)),
      ),
    };
  }
  const limit = await bindRowCount(context, query.limit, scope, 'LIMIT');
  const offset = await bindRowCount(context, query.offset, scope, 'OFFSET');
  return {
    query: withoutIdleKeyCasts({
      ...query,
      commonTables,
      body: bound.body,
      orderBy: bound.orderBy,
      limit,
      offset,
    }),
    columns: bound.columns,
  };
}

/** Gives each column that is still untyped the wanted type, or text. */
function settle(
  context: BindContext,
  { query, columns }: OpenQuery,
  wanted: readonly (SqlType | undefined)[],
): BoundQuery {
  const { body } = query;
  if (body.kind !== 'select') return { query, columns: columns as OutputColumn[] };
  const items = body.items.map((item, i) => ({
    ...item,
    expr: assume(context, item.expr, wanted[i] ?? (isNull(item.expr) ? VOID : TEXT)),
  }));
  const typeOf = (expr: Expr): SqlType =>
    expr.kind === 'column' || isNull(expr) ? expr.type! : withValues(expr.type!);
  return {
    query: { ...query, body: { ...body, items } },
    columns: columns.map((column, i) => ({ ...column, type: typeOf(items[i]!.expr) })),
  };
}

/** Converts a query's columns outside of it, where that cannot change what it groups or sorts by. */
export function convertColumns(
  context: BindContext,
  bound: BoundQuery,
  convert: (expr: Expr, index: number) => Expr,
): Query {
  const alias = { name: context.rangeNames.claim('converted'), columns: engineColumnNames(bound.columns) };
  const columns = bound.columns.map(({ type }, i): Expr => ({
    kind: 'column',
    range: alias.name,
    name: alias.columns[i]!,
    type,
    args: [],
  }));
  const items = columns.map((column, i) => ({ expr: convert(column, i) }));
  if (items.every((item, i) => item.expr === columns[i])) return bound.query;
  return selectOf(items, [{ kind: 'derived', query: bound.query, isLateral: false, alias }]);
}

function combine(
  context: BindContext,
  operation: SetOperation,
  ...sides: [OpenQuery, OpenQuery]
): { body: SetOperation; columns: OutputColumn[] } {
  const construct = operation.operator.toUpperCase();
  if (sides[0].columns.length !== sides[1].columns.length) {
    throw new SqlError('syntaxError', `each ${construct} query must have the same number of columns`);
  }
  if (operation.isHive) return combineAsHive(context, operation, sides);
  const typesOf = (queries: readonly OpenQuery[]): (SqlType | undefined)[] =>
    sides[0].columns.map((_, i) =>
      commonType(
        queries.map(({ columns }) => columns[i]!.type),
        construct,
      ),
    );
  const known = typesOf(sides);
  const settled = sides.map((side) => settle(context, side, known));
  const types = typesOf(settled) as SqlType[];
  // Where char(n) values of different lengths are compared, their padding must not count.
  const comparedAs = (type: SqlType): SqlType =>
    type.kind === 'text' && type.length === undefined && (operation.operator !== 'union' || !operation.isAll)
      ? TEXT
      : type;
  const [left, right] = settled.map((side) =>
    convertColumns(context, side, (expr, i) => conform(context, expr, comparedAs(types[i]!))),
  ) as [Query, Query];
  return {
    body: { ...operation, left, right },
    columns: sides[0].columns.map(({ name }, i) => ({ name, type: withValues(types[i]!) })),
  };
}

function combineAsHive(
  context: BindContext,
  operation: SetOperation,
  sides: readonly [OpenQuery, OpenQuery],
): { body: SetOperation; columns: OutputColumn[] } {
  const [a, b] = sides.map((side, which) => {
    const { body } = side.query;
    const isString = (i: number): boolean =>
      body.kind === 'select' && constantText(body.items[i]!.expr) !== undefined;
    const wanted = sides[1 - which]!.columns.map(({ type }, i) => (isString(i) ? TEXT : type));
    if (body.kind !== 'select') return side;
    const items = body.items.map((item, i) =>
      wanted[i] && hasNoValues(item.expr) ? { ...item, expr: retyped(item.expr, wanted[i]) } : item,
    );
    return settle(context, { ...side, query: { ...side.query, body: { ...body, items } } }, wanted);
  }) as [BoundQuery, BoundQuery];
  const columns = a.columns.map(({ name, type }, i) => {
    const other = b.columns[i]!.type;
    if (type === VOID || other === VOID) return { name, type: type === VOID ? other : type };
    const shared = sharedType(type, other);
    if (shared) return { name, type: shared };
    const message = `${operation.operator.toUpperCase()} types ${hiveTypeName(type)} and ${hiveTypeName(other)} cannot be matched`;
    throw new SqlError('datatypeMismatch', message);
  });
  const [left, right] = [a, b].map((side) =>
    convertColumns(context, side, (expr, i) => {
      const { type } = columns[i]!;
      return expr.type === VOID ? cast(NULL, type) : conform(context, hiveCast(context, expr, type), type);
    }),
  ) as [Query, Query];
  return { body: { ...operation, isHive: undefined, left, right }, columns };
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
  const unified = rows[0]!.map((_, i) =>
    unify(
      context,
      rows.map((row) => row[i]!),
      'VALUES',
    ),
  );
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

async function bindCommonTable(
  context: BindContext,
  table: CommonTable,
  mayRecurse: boolean,
  entries: CommonTableEntry[],
  scope: Scope,
): Promise<CommonTable> {
  const { name } = table.alias;
  if (entries.some((entry) => sameName(entry.name, name))) {
    throw new SqlError('duplicateAlias', `WITH query name "${name}" specified more than once`, {
      position: table.position,
    });
  }
  const entry: CommonTableEntry = { name, engineName: context.rangeNames.claim(`with_${name}`), columns: [] };
  const declare = (columns: readonly OutputColumn[]): void => {
    entry.columns = renameColumns(columns, table.alias);
    entries.push(entry);
  };
  let query: Query;
  if (mayRecurse && refersTo(table.query, name)) {
    query = await bindRecursion(context, table, scope, declare);
  } else {
    const bound = await bindQuery(context, table.query, scope);
    declare(bound.columns);
    query = bound.query;
  }
  return { alias: { name: entry.engineName, columns: engineColumnNames(entry.columns) }, query };
}

function refersTo(query: Query, name: string): boolean {
  let isFound = false;
  visit(query, {
    from: (item) =>
      (isFound ||=
        item.kind === 'table' && item.table.schema === undefined && sameName(item.table.name, name)),
  });
  return isFound;
}

async function bindRecursion(
  context: BindContext,
  { alias, query, position }: CommonTable,
  scope: Scope,
  declare: (columns: readonly OutputColumn[]) => void,
): Promise<Query> {
  const { body } = query;
  if (body.kind !== 'set-operation' || body.operator !== 'union' || refersTo(body.left, alias.name)) {
    const message = `recursive query "${alias.name}" does not have the form non-recursive-term UNION [ALL] recursive-term`;
    throw new SqlError('invalidRecursion', message, { position });
  }
  if (query.commonTables.length > 0 || query.orderBy.length > 0 || query.limit || query.offset) {
    throw notSupported('WITH, ORDER BY, LIMIT or OFFSET on a recursive query', position);
  }
  const first = await bindQuery(context, body.left, scope);
  // The engine would round every later row to the first one's scale.
  const columns = first.columns.map(({ name, type }) => ({
    name,
    type: type.kind === 'numeric' ? NUMERIC : withValues(type),
  }));
  const left = convertColumns(context, first, (expr) =>
    expr.type!.kind === 'numeric' ? cast(expr, NUMERIC) : expr,
  );
  declare(columns);
  const rest = settle(
    context,
    await bindOpenQuery(context, body.right, scope),
    columns.map(({ type }) => type),
  );
  if (rest.columns.length !== columns.length)
    throw new SqlError('syntaxError', 'each UNION query must have the same number of columns');
  rest.columns.forEach(({ type }, i) => {
    if (wideningSteps(type, columns[i]!.type) !== undefined) return;
    const message = `recursive query "${alias.name}" column ${i + 1} has type ${typeName(columns[i]!.type)} in non-recursive term but type ${typeName(type)} overall`;
    throw new SqlError('datatypeMismatch', message, {
      position,
      hint: 'Cast the output of the non-recursive term to the correct type.',
    });
  });
  return { ...query, body: { ...body, left, right: rest.query } };
}
