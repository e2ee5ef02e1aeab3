import { SqlError, notSupported } from '../../errors.js';
import { UniqueNames, sameName } from '../../names.js';
import { TABLE_TEMPLATES } from '../../series/table-templates.js';
import { BIGINT, JSON_TYPE, TEXT, arrayOf, type Column, type SqlType } from '../../values/types.js';
import {
  NULL,
  STAR,
  allOf,
  booleanLiteral,
  call,
  cast,
  operation,
  selectOf,
  stringLiteral,
} from '../build.js';
import type { Relation } from '../relation.js';
import type { Alias, Expr, FromItem, Query } from '../tree.js';
import { bindExpression } from './bind-expression.js';
import { bindQuery, type BoundQuery } from './bind-query.js';
import { bindTransform } from './bind-transform.js';
import { assume, requireBoolean, unify, withValues } from './coercion.js';
import { mapInOrder, type BindContext } from './context.js';
import { typeCall } from './functions.js';
import { promoted } from './hive/conversions.js';
import { typeHiveExpression } from './hive/operators.js';
import { bindGenerator, isGenerator } from './hive/generators.js';
import { typeOperator } from './operators.js';
import { bindTableCall } from './table-calls.js';
import { bindTemplate } from './table-templates.js';
import { Scope, columnsNamed, type OutputColumn, type ScopeColumn, type Visible } from './scope.js';
import { FILE_FUNCTIONS, MEMBER_FUNCTIONS, SET_FUNCTIONS } from './signatures.js';

type Item<Kind extends FromItem['kind']> = Extract<FromItem, { kind: Kind }>;
type BoundItem = Readonly<{ item: FromItem; visible: Visible }>;

export function joinVisible(left: Visible, right: Visible): Visible {
  const repeated = right.ranges.find(({ name, schema }) =>
    left.ranges.some(
      (other) =>
        name !== '' && sameName(other.name, name) && (!schema || !other.schema || schema === other.schema),
    ),
  );
  if (repeated)
    throw new SqlError('duplicateAlias', `table name "${repeated.name}" specified more than once`);
  return { ranges: [...left.ranges, ...right.ranges], columns: [...left.columns, ...right.columns] };
}

/** `preceding` is what stands to the left, which only lateral items may use. */
export async function bindFromItem(
  context: BindContext,
  item: FromItem,
  outer: Scope,
  preceding: Visible,
): Promise<BoundItem> {
  context.countNode();
  switch (item.kind) {
    case 'table':
      return bindTable(context, item, outer);
    case 'derived': {
      const scope = item.isLateral ? new Scope(outer, preceding) : outer;
      const bound = await (item.transform
        ? bindTransform(context, item.query, item.transform, scope)
        : bindQuery(context, item.query, scope));
      return asDerived(context, bound, item.isLateral, item.alias, '');
    }
    case 'function':
      return bindFunction(context, item, new Scope(outer, preceding));
    case 'computed':
      throw new Error('a computed table cannot be bound');
    case 'join':
      return bindJoin(context, item, outer, preceding);
  }
}

export function renameColumns<T extends { name: string }>(
  columns: readonly T[],
  alias: Alias | undefined,
): T[] {
  if (alias && alias.columns.length > columns.length) {
    const message = `table "${alias.name}" has ${columns.length} columns available but ${alias.columns.length} columns specified`;
    throw new SqlError('invalidColumnReference', message);
  }
  return columns.map((column, i) => ({ ...column, name: alias?.columns[i] ?? column.name }));
}

export function engineColumnNames(columns: readonly { name: string }[]): string[] {
  const names = new UniqueNames();
  return columns.map((column) => names.claim(column.name));
}

/** Makes a range of the given columns, under the user's alias if there is one. */
function introduce(
  context: BindContext,
  source: readonly OutputColumn[],
  written: Alias | undefined,
  ownName: string,
  schema?: string,
): { alias: Alias; visible: Visible } {
  const name = written?.name ?? ownName;
  const alias = { name: context.rangeNames.claim(name || 'subquery'), columns: engineColumnNames(source) };
  const columns = renameColumns(source, written).map((column, i): ScopeColumn => ({
    name: column.name,
    origin: column.origin,
    expr: { kind: 'column', range: alias.name, name: alias.columns[i]!, type: column.type, args: [] },
  }));
  const range = written ? { name, hiddenName: ownName, columns } : { name, schema, columns };
  return { alias, visible: { ranges: [range], columns } };
}

function asDerived(
  context: BindContext,
  { query, columns }: BoundQuery,
  isLateral: boolean,
  written: Alias | undefined,
  ownName: string,
): BoundItem {
  const { alias, visible } = introduce(context, columns, written, ownName);
  return { item: { kind: 'derived', query, isLateral, alias }, visible };
}

async function bindTable(context: BindContext, item: Item<'table'>, outer: Scope): Promise<BoundItem> {
  const common = item.table.schema === undefined ? outer.findCommonTable(item.table.name) : undefined;
  if (common) {
    const { alias, visible } = introduce(context, common.columns, item.alias, common.name);
    // The WITH query already has these column names.
    return {
      item: { ...item, table: { name: common.engineName }, alias: { ...alias, columns: [] } },
      visible,
    };
  }
  const relation = await context.environment.relations.resolve(item.table, context.searchPath);
  context.relations.add(relation);
  const { schema, name } = relation;
  const columns = relation.columns.map((column, index) => ({
    name: column.name,
    type: withValues(column.type),
    origin: { relation, index },
  }));
  const { alias, visible: plain } = introduce(context, columns, item.alias, name, schema);
  const keyNames = relation.keys?.find(({ isPrimary }) => isPrimary)?.columns;
  const primaryKey = keyNames && plain.columns.filter((_, i) => keyNames.includes(columns[i]!.name));
  const visible = { ...plain, ranges: plain.ranges.map((range) => ({ ...range, primaryKey })) };
  const query = await definitionOf(context, relation);
  if (!query)
    return {
      item: {
        ...item,
        table: { ...(relation.storedAs ?? { schema, name }), columns: relation.columns },
        alias: { ...alias, columns: [] },
      },
      visible,
    };
  if (item.sample) throw notSupported('TABLESAMPLE on a view', item.table.position);
  return { item: { kind: 'derived', query, isLateral: false, alias }, visible };
}

/** The query that stands in for a relation that the engine has no table for. */
async function definitionOf(context: BindContext, relation: Relation): Promise<Query | undefined> {
  const { name, columns, view, contents, isVacant } = relation;
  if (isVacant)
    return selectOf(
      columns.map(({ type }) => ({ expr: { ...NULL, type } })),
      [],
      booleanLiteral(false),
    );
  if (contents) {
    const valuesOf = (type: SqlType, i: number): Expr => {
      // Unnesting takes apart every level of an array, so a column of arrays comes as JSON.
      const own = type.kind === 'array' ? JSON_TYPE : type;
      const values = {
        ...call('unnest', [cast(stringLiteral(contents[i]!, JSON_TYPE), arrayOf(own))]),
        type: own,
      };
      return own === type ? values : cast(values, type);
    };
    return selectOf(columns.map(({ type }, i) => ({ expr: valuesOf(type, i) })));
  }
  if (!view) return undefined;
  if (context.openViews.includes(relation))
    throw new SqlError('invalidRecursion', `view "${name}" refers to itself`);
  context.openViews.push(relation);
  const bound = await bindQuery(context, view.query, new Scope());
  context.openViews.pop();
  const shapeOf = (own: readonly Column[]): string => JSON.stringify(own.map(({ type }) => type));
  const hasSameNames = bound.columns.every((column, i) => sameName(column.name, view.outputNames[i] ?? ''));
  if (hasSameNames && shapeOf(bound.columns) === shapeOf(columns)) return bound.query;
  throw new SqlError(
    'objectNotInPrerequisiteState',
    `the tables under view "${name}" have changed their columns`,
    { hint: 'Drop the view and create it again.' },
  );
}

async function bindFunction(context: BindContext, item: Item<'function'>, scope: Scope): Promise<BoundItem> {
  const written = item.call;
  const name = written.kind === 'call' ? written.name : 'value';
  const ordinality = item.hasOrdinality ? [{ name: 'ordinality', type: BIGINT }] : [];
  if (isGenerator(written)) {
    const items = await bindGenerator(context, written, scope, item.alias?.columns ?? []);
    const columns = items.map((own) => ({ name: own.name, type: withValues(own.expr.type!) }));
    return asDerived(context, { query: selectOf(items), columns }, true, item.alias, name);
  }
  if (written.kind === 'call' && FILE_FUNCTIONS.has(name)) {
    if (name !== 'range' && !context.environment.session.mayReadFiles) {
      throw new SqlError('insufficientPrivilege', 'permission denied: a read-only user cannot read files', {
        position: written.position,
      });
    }
    const args = await mapInOrder(written.args, async (arg) =>
      assume(context, await bindExpression(context, arg, new Scope()), TEXT),
    );
    const unnamed: FromItem = { kind: 'function', call: { ...written, args }, hasOrdinality: false };
    const columns = await context.environment.describe(selectOf([{ expr: STAR }], [unnamed]));
    const { alias, visible } = introduce(context, [...columns, ...ordinality], item.alias, name);
    return { item: { ...unnamed, hasOrdinality: item.hasOrdinality, alias, outputs: columns }, visible };
  }

  const tableFunction = context.environment.findTableFunction?.(name, context.searchPath);
  const template = TABLE_TEMPLATES.get(name);
  if (item.hasOrdinality && (tableFunction ?? template))
    throw notSupported('WITH ORDINALITY on this function', written.position);
  if (written.kind === 'call' && template)
    return asDerived(context, await bindTemplate(context, written, template, scope), true, item.alias, name);
  if (written.kind === 'call' && tableFunction) {
    const input = await bindTableCall(context, written, tableFunction, scope);
    const { alias, visible } = introduce(context, tableFunction.columns, item.alias, name);
    return { item: { kind: 'computed', ...input, alias }, visible };
  }

  if (MEMBER_FUNCTIONS.test(name)) return bindMembers(context, item, name, scope);

  // `unnest(a, b)` runs through several arrays side by side.
  const calls =
    name === 'unnest' && written.args.length > 1
      ? written.args.map((arg) => call(name, [arg], written.position))
      : [written];
  const bound = await mapInOrder(calls, (one) => bindExpression(context, one, scope));
  const columnName = SET_FUNCTIONS.get(name) ?? (bound.length === 1 ? item.alias?.name : undefined) ?? name;
  const columns = bound.map((expr) => ({
    name: columnName,
    type: withValues(assume(context, expr, TEXT).type!),
  }));
  const { alias, visible } = introduce(context, [...columns, ...ordinality], item.alias, name);
  if (bound.length === 1 && SET_FUNCTIONS.has(name))
    return { item: { ...item, call: bound[0]!, alias }, visible };
  if (item.hasOrdinality) throw notSupported('WITH ORDINALITY on this function', written.position);
  return {
    item: { kind: 'derived', query: selectOf(bound.map((expr) => ({ expr }))), isLateral: true, alias },
    visible,
  };
}

/** An object's keys and values, as two set functions side by side. */
async function bindMembers(
  context: BindContext,
  item: Item<'function'>,
  name: string,
  scope: Scope,
): Promise<BoundItem> {
  const { position } = item.call;
  if (item.hasOrdinality) throw notSupported('WITH ORDINALITY on this function', position);
  const args = await mapInOrder(item.call.args, (arg) => bindExpression(context, arg, scope));
  const value = await typeCall(context, call(name, args, position));
  const key = await typeCall(context, call(name.replace(/each.*/, 'object_keys'), value.args, position));
  const columns = [
    { name: 'key', type: TEXT },
    { name: 'value', type: value.type! },
  ];
  const { alias, visible } = introduce(context, columns, item.alias, name);
  return {
    item: { kind: 'derived', query: selectOf([{ expr: key }, { expr: value }]), isLateral: true, alias },
    visible,
  };
}

async function bindJoin(
  context: BindContext,
  join: Item<'join'>,
  outer: Scope,
  preceding: Visible,
): Promise<BoundItem> {
  const left = await bindFromItem(context, join.left, outer, preceding);
  const right = await bindFromItem(context, join.right, outer, joinVisible(preceding, left.visible));
  const sideOf = ({ visible: side }: BoundItem, optionalIn: string): Visible =>
    join.joinType === optionalIn || join.joinType === 'full'
      ? { ...side, ranges: side.ranges.map((range) => ({ ...range, isOptional: true })) }
      : side;
  let visible = joinVisible(sideOf(left, 'right'), sideOf(right, 'left'));
  let condition: Expr | undefined;
  if (join.condition) {
    condition = requireBoolean(
      context,
      await bindExpression(context, join.condition, new Scope(outer, visible)),
      'JOIN/ON',
    );
  } else if (join.using) {
    const pairs = pairColumns(join.using, left.visible.columns, right.visible.columns);
    const equalities = await mapInOrder(pairs, async ([a, b]) =>
      (join.isHive ? typeHiveExpression : typeOperator)(context, operation('=', [a.expr, b.expr])),
    );
    condition = allOf(equalities);
    const merged = pairs.map((pair) => mergeColumns(context, pair, join));
    const others = visible.columns.filter((column) => !pairs.some((pair) => pair.includes(column)));
    const named = join.usingAlias === undefined ? [] : [{ name: join.usingAlias, columns: merged }];
    visible = { ranges: [...visible.ranges, ...named], columns: [...merged, ...others] };
  }
  if (join.joinType === 'semi' || join.joinType === 'anti') visible = left.visible;
  if (join.alias) {
    const columns = renameColumns(visible.columns, join.alias);
    visible = { ranges: [{ name: join.alias.name, columns }], columns };
  }
  return {
    item: { kind: 'join', joinType: join.joinType, left: left.item, right: right.item, condition },
    visible,
  };
}

type Pair = readonly [ScopeColumn, ScopeColumn];

function pairColumns(
  using: readonly string[] | 'natural',
  left: readonly ScopeColumn[],
  right: readonly ScopeColumn[],
): Pair[] {
  const names =
    using === 'natural'
      ? left.map(({ name }) => name).filter((name) => columnsNamed(right, name).length > 0)
      : using;
  const only = (columns: readonly ScopeColumn[], name: string, side: string): ScopeColumn => {
    const [column, second] = columnsNamed(columns, name);
    if (!column)
      throw new SqlError(
        'undefinedColumn',
        `column "${name}" specified in USING clause does not exist in ${side} table`,
      );
    if (second)
      throw new SqlError(
        'ambiguousColumn',
        `common column name "${name}" appears more than once in ${side} table`,
      );
    return column;
  };
  return names.map((name) => [only(left, name, 'left'), only(right, name, 'right')]);
}

function mergeColumns(
  context: BindContext,
  [left, right]: Pair,
  { joinType, isHive }: Item<'join'>,
): ScopeColumn {
  if (isHive && joinType !== 'full') return { ...(joinType === 'right' ? right : left) };
  const sides = [left.expr, right.expr];
  const { exprs, type } = unify(context, isHive ? promoted(context, sides) : sides, 'JOIN/USING');
  if (joinType === 'full') return { name: left.name, expr: { ...call('coalesce', exprs), type } };
  const [kept, expr] = joinType === 'right' ? [right, exprs[1]!] : [left, exprs[0]!];
  return { name: left.name, expr, origin: expr === kept.expr ? kept.origin : undefined };
}
