import { SqlError, notSupported } from '../../errors.js';
import { PARAMETERS_MAX } from '../../limits.js';
import { INTEGER, TEXT, arrayOf, type SqlType } from '../../values/types.js';
import { cast, NULL, rowTypeOf, call, PARTITION_REMAINDER, WITH_PART, selectOf } from '../build.js';
import { RECORDS_EDITION } from '../editions.js';
import { definitionOf, findFunction, type Routine } from '../function-registry.js';
import { hasSubquery, isAggregate, outerColumnsOf } from '../inspect.js';
import { checkTypeSize } from '../size.js';
import type { Expr, ExprOf, Call } from '../tree.js';
import { bindCallClauses } from './bind-clauses.js';
import { bindSubquery } from './bind-subquery.js';
import { typeCast } from './casts.js';
import { requireType, unify } from './coercion.js';
import { typeCase, typeTest } from './conditions.js';
import { mapInOrder, type BindContext } from './context.js';
import { resolveType } from './enums.js';
import { typeCall } from './functions.js';
import { ROW_NUMBER } from './hive/select.js';
import { typeHiveCall } from './hive/functions.js';
import { typeHiveExpression } from './hive/operators.js';
import { asCounts, isHypothetical } from './hypothetical-rows.js';
import { parseLiteral, typeLiteral } from './literals.js';
import { bindOperator, bindQuantified } from './operator-calls.js';
import { typeIn } from './operators.js';
import { bindPageTest } from './page-tests.js';
import { typePartAssignment } from './part-assignments.js';
import { engineColumnNames } from './ranges.js';
import type { Range, Scope } from './scope.js';
import { followingStyles } from './styled-texts.js';
import { selectField, typeSubscript } from './subscripts.js';
import { builtIn, expandUserFunction, userFunctionsFor } from './user-functions.js';

export async function bindExpression(context: BindContext, written: Expr, scope: Scope): Promise<Expr> {
  const bound = await bindNode(
    context,
    written.kind === 'cast' ? withResolvedType(context, written) : written,
    scope,
  );
  const expr = written.isHive ? bound : followingStyles(context, bound);
  checkTypeSize(expr);
  if (written.isHive || written.kind === 'call') context.checkRepetition(expr);
  return expr;
}

function withResolvedType(context: BindContext, expr: ExprOf<'cast'>): Expr {
  const { type, entry } = resolveType(context.environment, context.searchPath, expr.type, expr.position);
  if (entry) context.relations.add(entry);
  return entry ? { ...expr, type } : expr;
}

async function bindNode(context: BindContext, written: Expr, scope: Scope): Promise<Expr> {
  context.countNode();
  const bind = (expr: Expr): Promise<Expr> => bindExpression(context, expr, scope);
  if (written.kind === 'cast' && written.args[0]!.kind === 'array' && written.type.kind === 'array') {
    return bind(castElements(written.args[0], written.type));
  }
  if (written.kind === 'call' && isHypothetical(written)) return bind(asCounts(written));
  const pageTest = bindPageTest(written, scope);
  if (pageTest) return pageTest;
  const changeCount = context.settingChanges.length;
  const bindArgument = async (arg: Expr): Promise<Expr[]> =>
    starColumns(context, written, arg, scope) ?? [await bind(arg)];
  const expr =
    written.args.length === 0
      ? written
      : { ...written, args: (await mapInOrder(written.args, bindArgument)).flat() };
  if (expr.kind === 'case' && context.settingChanges.length > changeCount)
    throw notSupported('set_config inside CASE', expr.position);
  if (expr.isHive && expr.kind !== 'call' && expr.kind !== 'subquery')
    return typeHiveExpression(context, expr);
  const first = expr.args[0]!;
  switch (expr.kind) {
    case 'literal':
      return typeLiteral(expr);
    case 'parameter':
      return bindParameter(context, expr);
    case 'name':
      return expr.otherwise && !scope.findColumn(expr.parts) ? bind(expr.otherwise) : bindName(expr, scope);
    case 'star': {
      if (expr.parts.length === 0)
        throw new SqlError('syntaxError', '* cannot stand here', { position: expr.position });
      const range = scope.findRange(expr.parts);
      if (!range) throw scope.missingRange(expr.parts, expr.position);
      return wholeRow(range, expr.position);
    }
    case 'operator':
      return bindOperator(context, expr);
    case 'test':
      return typeTest(context, expr);
    case 'in':
      return typeIn(context, expr);
    case 'quantified':
      return bindQuantified(context, expr);
    case 'subquery':
      return bindSubquery(context, expr, written, scope);
    case 'call': {
      if (expr.name === WITH_PART) return typePartAssignment(context, expr.args);
      if (expr.name === PARTITION_REMAINDER) return { ...expr, type: INTEGER };
      const keys = definitionOf<Routine>(expr)?.keys;
      const { volatility, origin, followsSettings } = (findFunction('postgres', expr.name) ??
        {}) as Partial<Routine>;
      const isSteady = followsSettings ?? (volatility === undefined && origin === 'postgres' && !expr.isHive);
      // A user's function is known by the calls in its body.
      context.dependsOnMoment ||= !isSteady && userFunctionsFor(context, expr).length === 0;
      if (keys) return bindMembers(context, expr, keys);
      const call = await bindCallClauses(context, expr, bind);
      refuseOuterAggregate(call, scope);
      const expanded = await expandUserFunction(context, call);
      return expanded ?? (expr.isHive ? typeHiveCall : typeCall)(context, builtIn(call), written.args);
    }
    case 'cast':
      return typeCast(context, expr);
    case 'case':
      return typeCase(context, expr);
    case 'array': {
      if (expr.args.length > 0) {
        const { exprs, type } = unify(context, expr.args, 'ARRAY');
        return { ...expr, args: exprs, type: arrayOf(type) };
      }
      if (expr.type) return expr;
      throw new SqlError('indeterminateDatatype', 'cannot determine type of empty array', {
        position: expr.position,
      });
    }
    case 'row':
      return { ...expr, type: { ...rowTypeOf(expr.args), isRecord: true } as SqlType };
    case 'subscript':
    case 'slice':
      return typeSubscript(context, expr);
    case 'field':
      return selectField(first, expr.name);
    case 'collate': {
      const arg = requireType(context, first, TEXT, 'COLLATE');
      return { ...expr, args: [arg], type: arg.type };
    }
    case 'column':
    case 'output':
    case 'grouping-set':
    case 'row-id':
    case 'native':
      throw new Error(`a ${expr.kind} node cannot be bound`);
  }
}

/** `t.*` in a ROW stands for the columns. In HiveQL it does in a struct, and so does `*` among a function's arguments. */
function starColumns(context: BindContext, parent: Expr, arg: Expr, scope: Scope): Expr[] | undefined {
  if (arg.kind === 'star' && parent.kind === 'row' && context.edition >= RECORDS_EDITION)
    return scope.findRange(arg.parts)?.columns.map(({ expr }) => expr);
  if (arg.kind !== 'star' || parent.kind !== 'call' || !parent.isHive) return undefined;
  if (arg.parts.length > 0 && parent.name !== 'struct') return undefined;
  const range = arg.parts.length === 0 ? scope.visible : scope.findRange(arg.parts);
  return range?.columns.filter(({ name }) => name !== ROW_NUMBER).map(({ expr }) => expr);
}

/** In `ARRAY[...]::type[]` each element is cast, so they need no common type and there may be none. */
function castElements(array: Expr, type: Extract<SqlType, { kind: 'array' }>): Expr {
  const nested = type.element.kind === 'array' ? type.element : type;
  const args = array.args.map((arg) => cast(arg, arg.kind === 'array' ? nested : type.element));
  return { ...array, type, args };
}

/** An object's keys and values, as a record of two set functions side by side. */
async function bindMembers(context: BindContext, members: Call, keys: string): Promise<Expr> {
  const value = await typeCall(context, members);
  return recordOf(
    ['key', 'value'],
    [await typeCall(context, call(keys, value.args, members.position)), value],
  );
}

function recordOf(names: readonly string[], args: readonly Expr[]): ExprOf<'row'> {
  const fields = args.map(({ type }, i) => ({ name: names[i]!, type: type! }));
  return { kind: 'row', fieldNames: names, args, type: { kind: 'struct', fields, isRecord: true } };
}

/** An aggregate of outer columns belongs to the outer query. The engine does not see that through a subquery. */
function refuseOuterAggregate(call: Call, scope: Scope): void {
  if (!scope.outer || !call.args.some(hasSubquery) || !isAggregate(call)) return;
  const rangesIn = (exprs: readonly Expr[]): string[] =>
    outerColumnsOf(selectOf(exprs)).map(({ range }) => range);
  const used = rangesIn([call]);
  const own = rangesIn(scope.visible.ranges.flatMap(({ columns }) => columns.map(({ expr }) => expr)));
  if (used.length > 0 && !used.some((range) => own.includes(range)))
    throw notSupported('an aggregate of a subquery that reads only an outer query', call.position);
}

function bindParameter(context: BindContext, expr: ExprOf<'parameter'>): Expr {
  const { parameters } = context;
  const { number, position } = expr;
  if (number < 1 || number > (parameters.values?.length ?? PARAMETERS_MAX)) {
    throw new SqlError('undefinedParameter', `there is no parameter $${number}`, { position });
  }
  const type = parameters.types[number - 1];
  const value = parameters.values?.[number - 1];
  parameters.types[number - 1] = type;
  if (type?.kind === 'foreign') throw notSupported(`a parameter of the type with OID ${type.oid}`, position);
  if (value === undefined) return { ...expr, type };
  // Values become constants, so that the engine plans with them and needs no inference of its own.
  if (value === null) return { ...NULL, type: type! };
  return parseLiteral(context.inDefaultStyle(value as string, type!), type!, position);
}

function bindName({ parts, position }: ExprOf<'name'>, scope: Scope): Expr {
  const found = scope.findColumn(parts, position);
  if (found) return found.fields.reduce(selectField, { ...found.column.expr, position });
  const range = scope.findRange(parts);
  if (!range) throw scope.missingColumn(parts, position);
  return wholeRow(range, position);
}

function wholeRow({ columns, isOptional, isScalar }: Range, position: number | undefined): Expr {
  if (isScalar) return { ...columns[0]!.expr, position };
  const args = columns.map(({ expr }) => ({ ...expr, position }));
  // The engine takes no name twice.
  return { ...recordOf(engineColumnNames(columns), args), isOptional, position };
}
