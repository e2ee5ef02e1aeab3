import { SqlError } from '../../errors.js';
import { COLUMNS_MAX } from '../../limits.js';
import { TEXT } from '../../values/types.js';
import { cast, integerLiteral, sameExpression, ALL_FIELDS } from '../build.js';
import { groupingOf } from '../grouping.js';
import { UNROLL } from '../hive-calls.js';
import { isSetCall } from '../inspect.js';
import type { Expr, ExprOf, FromItem, Select, SelectItem, SortKey } from '../tree.js';
import { refuseAggregateClauses } from './arguments.js';
import { bindSortKeys } from './bind-clauses.js';
import { bindExpression } from './bind-expression.js';
import { bindFromItem } from './bind-from.js';
import { assume, requireBoolean, shownType } from './coercion.js';
import { columnName } from './column-name.js';
import { mapInOrder, type BindContext } from './context.js';
import { isDenied } from './denied-columns.js';
import { sortKeyOf } from './hive/conversions.js';
import { bindGenerator, isGenerator } from './hive/generators.js';
import { ROW_NUMBER, isAll, withAliasesExpanded, withInputOrder, withItemsReused } from './hive/select.js';
import { joinVisible } from './ranges.js';
import { NOTHING_VISIBLE, Scope, columnsNamed, type ScopeColumn, type Visible } from './scope.js';
import { withGroupedSetInFrom, withInnerSetsInFrom } from './set-calls-in-keys.js';
import { selectField } from './subscripts.js';

export type BoundSelect = Readonly<{
  body: Select;
  orderBy: readonly SortKey[];
  outputs: readonly ScopeColumn[];
}>;

/** Items that are a bare string, NULL or parameter stay untyped, since a UNION may yet give them a type. */
export async function bindSelect(
  context: BindContext,
  given: Select,
  givenOrder: readonly SortKey[],
  outer: Scope,
): Promise<BoundSelect> {
  const from: FromItem[] = [];
  let visible = NOTHING_VISIBLE;
  for (const written of given.from) {
    const bound = await bindFromItem(context, written, outer, visible);
    from.push(bound.item);
    visible = joinVisible(visible, bound.visible);
  }
  const numbered =
    given.isHive && from.length === 1 ? withInputOrder(context, given, from[0]!, visible) : undefined;
  if (numbered) [from[0], visible] = [numbered.item, numbered.visible];
  const [select, orderBy] = given.isHive
    ? withAliasesExpanded(context, withItemsReused(context, numbered?.select ?? given, visible), givenOrder)
    : [given, givenOrder];
  const scope = new Scope(outer, visible);
  const outputs = (await mapInOrder(select.items, (item) => bindItem(context, item, scope))).flat();
  if (outputs.length > COLUMNS_MAX)
    throw new SqlError('tooManyColumns', `a query can have at most ${COLUMNS_MAX} columns`);

  const bindCondition = async (expr: Expr | undefined, clause: string): Promise<Expr | undefined> =>
    expr && requireBoolean(context, await bindExpression(context, expr, scope), clause);

  const bindKey = async (expr: Expr, clause: string): Promise<Expr> => {
    let index = outputIndex(expr, outputs, clause);
    if (index === undefined) {
      const bound = assume(context, await bindExpression(context, expr, scope), TEXT);
      index = outputs.findIndex((output) => sameExpression(output.expr, bound));
      if (index < 0) {
        if (clause !== 'ORDER BY' || select.distinct?.length !== 0) return asComputed(bound);
        if (select.isHive && isComputedFrom(bound, outputs)) return asComputed(bound);
        const message = 'for SELECT DISTINCT, ORDER BY expressions must appear in select list';
        throw new SqlError('invalidColumnReference', message, { position: expr.position });
      }
    }
    return { kind: 'output', index, type: outputs[index]!.expr.type, args: [] };
  };

  const bindGrouping = async (expr: Expr): Promise<Expr> => {
    if (expr.kind === 'grouping-set') return { ...expr, args: await mapInOrder(expr.args, bindGrouping) };
    // Unlike in ORDER BY, an input column comes before an output of the same name.
    const isInput =
      expr.kind === 'name' &&
      new Scope(undefined, visible).findColumn(expr.parts, expr.position) !== undefined;
    let index = isInput ? undefined : outputIndex(expr, outputs, 'GROUP BY');
    const bound = index === undefined ? await bindExpression(context, expr, scope) : outputs[index]!.expr;
    // PostgreSQL's text of a view has `GROUP BY 'a'::text` for a constant's position.
    const constant = bound.kind === 'cast' && bound.args[0]!.kind === 'literal' ? bound.args[0] : bound;
    if (index === undefined && constant.kind === 'literal') {
      const found = outputs.findIndex((output) => sameExpression(asComputed(output.expr), asComputed(bound)));
      if (found >= 0) index = found;
    }
    const key = asComputed(assume(context, bound, TEXT));
    // A constant output must stay the same as its key, to be NULL in the rows of a ROLLUP that leave it out.
    if (index !== undefined) outputs[index] = { ...outputs[index]!, expr: key };
    return key;
  };

  const body: Select = {
    kind: 'select',
    from,
    where: await bindCondition(select.where, 'WHERE'),
    groupBy: withDependentColumns(
      distinctIf(select.hasDistinctSets, await mapInOrder(select.groupBy, bindGrouping)),
      visible,
    ),
    items: outputs.map(({ expr, name }) => ({ expr, name })),
    having: await bindCondition(select.having, 'HAVING'),
    distinct: select.distinct && (await mapInOrder(select.distinct, (expr) => bindKey(expr, 'DISTINCT ON'))),
  };
  const keys = orderBy.map(({ expr }) => expr);
  const isByAll = select.isHive && isAll(keys, { ...visible, columns: [...visible.columns, ...outputs] });
  const written = isByAll
    ? outputs.map((_, i) => ({ ...orderBy[0]!, expr: integerLiteral(i + 1) }))
    : orderBy;
  const sortKeys = await bindSortKeys(written, async (expr) => {
    const key = await bindKey(expr, 'ORDER BY');
    const value = key.kind === 'output' ? outputs[key.index]!.expr : key;
    const isUnrolled = value.kind === 'call' && value.name === UNROLL;
    return select.isHive && !isUnrolled && sortKeyOf(value) !== value ? sortKeyOf(value) : key;
  });
  const leading = sortKeys.slice(0, body.distinct?.length ?? 0);
  if (!leading.every((key) => body.distinct!.some((expr) => sameExpression(expr, key.expr)))) {
    throw new SqlError(
      'invalidColumnReference',
      'SELECT DISTINCT ON expressions must match initial ORDER BY expressions',
    );
  }
  const grouped = withGroupedSetInFrom(context, { body, orderBy: sortKeys });
  return { ...withInnerSetsInFrom(context, grouped), outputs };
}

async function bindItem(
  context: BindContext,
  { expr, name, names, defaultName, except = [] }: SelectItem,
  scope: Scope,
): Promise<readonly ScopeColumn[]> {
  if (expr.kind === 'star') {
    if (expr.parts.length === 0 && scope.visible.ranges.length === 0) {
      throw new SqlError('syntaxError', 'SELECT * with no tables specified is not valid', {
        position: expr.position,
      });
    }
    const range = expr.parts.length === 0 ? scope.visible : scope.findRange(expr.parts);
    const columns = range?.columns ?? fieldsOfColumn(scope, expr);
    const omitted = except.flatMap((omittedName) => {
      const found = columnsNamed(columns, omittedName);
      if (found.length === 0) throw scope.missingColumn([omittedName], expr.position);
      return found;
    });
    return columns
      .filter((column) => column.name !== ROW_NUMBER && !omitted.includes(column))
      .map((column) => ({ ...column, expr: { ...column.expr, position: expr.position } }));
  }
  if (expr.kind === 'field' && expr.name === ALL_FIELDS) {
    const record = await bindExpression(context, expr.args[0]!, scope);
    if (record.type?.kind !== 'struct')
      throw new SqlError('wrongObjectType', `type ${shownType(record)} is not composite`, {
        position: expr.position,
      });
    return record.type.fields.map(({ name }) => ({ name, expr: selectField(record, name) }));
  }
  if (isGenerator(expr)) {
    refuseAggregateClauses(expr);
    return bindGenerator(context, expr, scope, names ?? (name === undefined ? [] : [name]));
  }
  if (names)
    throw new SqlError('syntaxError', 'only a function that makes rows can have a list of aliases', {
      position: expr.position,
    });
  const value = await bindExpression(context, expr, scope);
  // Beside a longer set, `json_each` gives NULL after its last row, and not a row of NULLs.
  const isMembers = expr.kind === 'call' && value.kind === 'row' && value.args.every(isSetCall);
  const bound = isMembers ? { ...value, isOptional: true } : value;
  const found = expr.kind === 'name' ? scope.findColumn(expr.parts) : undefined;
  const nameOfReference = (reference: Expr): string | undefined => {
    if (reference.kind !== 'name') return context.subqueryNames.get(reference);
    const resolution = scope.findColumn(reference.parts);
    return resolution?.fields.length === 0 ? resolution.column.name : reference.parts.at(-1);
  };
  const origin = found?.fields.length === 0 ? found.column.origin : undefined;
  return [{ name: name ?? defaultName ?? columnName(expr, nameOfReference), expr: bound, origin }];
}

/** `address.*`, where that is a struct. */
function fieldsOfColumn(scope: Scope, { parts, position }: ExprOf<'star'>): ScopeColumn[] {
  const found = scope.findColumn(parts, position);
  const struct = found?.fields.reduce(selectField, found.column.expr);
  if (struct?.type?.kind !== 'struct') throw scope.missingRange(parts, position);
  return struct.type.fields.map(({ name }) => ({ name, expr: selectField(struct, name) }));
}

/** The output that a number or a bare name refers to. */
export function outputIndex(
  expr: Expr,
  outputs: readonly Readonly<{ name: string; expr?: Expr }>[],
  clause: string,
): number | undefined {
  const { position } = expr;
  if (expr.kind === 'literal') {
    if (expr.form !== 'number' || !/^-?\d+$/.test(expr.text)) {
      throw new SqlError('syntaxError', `non-integer constant in ${clause}`, { position });
    }
    if (outputs[Number(expr.text) - 1]) return Number(expr.text) - 1;
    throw new SqlError('invalidColumnReference', `${clause} position ${expr.text} is not in select list`, {
      position,
    });
  }
  if (expr.kind !== 'name' || expr.parts.length > 1) return undefined;
  const [first, ...others] = columnsNamed(outputs, expr.parts[0]!);
  if (others.some((other) => !other.expr || !sameExpression(other.expr, first!.expr!))) {
    throw new SqlError('ambiguousColumn', `${clause} "${expr.parts[0]}" is ambiguous`, { position });
  }
  return first && outputs.indexOf(first);
}

/** GROUP BY DISTINCT has each of its sets once. */
function distinctIf(isDistinct: boolean | undefined, groupBy: readonly Expr[]): readonly Expr[] {
  if (!isDistinct || !groupBy.some(({ kind }) => kind === 'grouping-set')) return groupBy;
  const { keys, sets } = groupingOf(groupBy);
  const args = sets.map((set): Expr => ({
    kind: 'grouping-set',
    form: 'list',
    args: set.map((i) => keys[i]!),
  }));
  return [{ kind: 'grouping-set', form: 'sets', args }];
}

/** Grouping by a table's primary key settles its other columns too. */
function withDependentColumns(keys: readonly Expr[], { ranges }: Visible): Expr[] {
  const isKey = ({ expr }: ScopeColumn): boolean => keys.some((key) => sameExpression(key, expr));
  const settled = ranges
    .filter(({ primaryKey }) => primaryKey?.every(isKey))
    .flatMap(({ columns }) => columns);
  return [
    ...keys,
    ...settled.filter((column) => !isKey(column) && !isDenied(column.expr)).map(({ expr }) => expr),
  ];
}

/** Whether the outputs alone settle its value. */
function isComputedFrom(expr: Expr, outputs: readonly ScopeColumn[]): boolean {
  if (expr.kind === 'literal' || outputs.some((output) => sameExpression(output.expr, expr))) return true;
  return expr.args.length > 0 && expr.args.every((arg) => isComputedFrom(arg, outputs));
}

/** Keeps an engine from taking a constant key for a column number. */
function asComputed(expr: Expr): Expr {
  return expr.kind === 'literal' ? cast(expr, expr.type!) : expr;
}
