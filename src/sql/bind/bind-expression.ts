import { SqlError, notSupported } from '../../errors.js';
import { PARAMETERS_MAX } from '../../limits.js';
import { didYouMean } from '../../suggest.js';
import {
  BIGINT,
  BOOLEAN,
  INTEGER,
  TEXT,
  arrayOf,
  elementOf,
  typeName,
  type SqlType,
} from '../../values/types.js';
import { constantText, NULL, cast, constantNumber, operation, stringLiteral } from '../build.js';
import type { Call, Expr, ExprOf, FrameBound, SortKey, Window } from '../tree.js';
import { bindQuery } from './bind-query.js';
import { typeCast } from './casts.js';
import { assume, requireBoolean, requireType, shownType, unify } from './coercion.js';
import { mapInOrder, type BindContext } from './context.js';
import { typeCall } from './functions.js';
import { plucked } from './hive/collections.js';
import { comparableForIn, hiveCast, sortKeyOf } from './hive/conversions.js';
import { PLACE } from './hive/select.js';
import { typeHiveCall } from './hive/functions.js';
import { typeHiveExpression } from './hive/operators.js';
import { parseLiteral, typeLiteral } from './literals.js';
import { typeIn, typeOperator, typeQuantified } from './operators.js';
import { convertColumns } from './query-columns.js';
import { columnsNamed, type Range, type Scope } from './scope.js';
import { MEMBER_FUNCTIONS } from './signatures.js';

export async function bindExpression(context: BindContext, written: Expr, scope: Scope): Promise<Expr> {
  context.countNode();
  const bind = (expr: Expr): Promise<Expr> => bindExpression(context, expr, scope);
  if (written.kind === 'cast' && written.args[0]!.kind === 'array' && written.type.kind === 'array') {
    return bind(castElements(written.args[0], written.type));
  }
  const bindArgument = async (arg: Expr): Promise<Expr[]> =>
    starColumns(written, arg, scope) ?? [await bind(arg)];
  const expr =
    written.args.length === 0
      ? written
      : { ...written, args: (await mapInOrder(written.args, bindArgument)).flat() };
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
      return typeOperator(context, expr);
    case 'test':
      return typeTest(context, expr);
    case 'in':
      return typeIn(context, expr);
    case 'quantified':
      return typeQuantified(context, expr);
    case 'subquery':
      return bindSubquery(context, expr, written, scope);
    case 'call':
      if (MEMBER_FUNCTIONS.test(expr.name)) throw notSupported(`${expr.name} outside FROM`, expr.position);
      return (expr.isHive ? typeHiveCall : typeCall)(
        context,
        await bindCallClauses(context, expr, bind),
        written.args,
      );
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
      return {
        ...expr,
        type: {
          kind: 'struct',
          fields: expr.args.map((arg, i) => ({ name: `f${i + 1}`, type: arg.type ?? TEXT })),
        },
      };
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
    case 'native':
      throw new Error(`a ${expr.kind} node cannot be bound`);
  }
}

/** In HiveQL, `*` among a function's arguments stands for the columns, as does `t.*` in a struct. */
function starColumns(parent: Expr, arg: Expr, scope: Scope): Expr[] | undefined {
  if (arg.kind !== 'star' || parent.kind !== 'call' || !parent.isHive) return undefined;
  const range =
    arg.parts.length === 0
      ? scope.visible
      : parent.name === 'struct'
        ? scope.findRange(arg.parts)
        : undefined;
  return range?.columns.filter(({ name }) => name !== PLACE).map(({ expr }) => expr);
}

export function bindSortKeys(
  keys: readonly SortKey[],
  bind: (expr: Expr) => Promise<Expr>,
): Promise<SortKey[]> {
  return mapInOrder(keys, async (key) => ({ ...key, expr: await bind(key.expr) }));
}

/** In `ARRAY[...]::type[]` each element is cast, so they need no common type and there may be none. */
function castElements(array: Expr, type: Extract<SqlType, { kind: 'array' }>): Expr {
  const nested = type.element.kind === 'array' ? type.element : type;
  return {
    ...array,
    type,
    args: array.args.map((arg) => cast(arg, arg.kind === 'array' ? nested : type.element)),
  };
}

function bindParameter({ parameters }: BindContext, expr: ExprOf<'parameter'>): Expr {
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
  return value === null ? { ...NULL, type: type! } : parseLiteral(value as string, type!, position);
}

function bindName({ parts, position }: ExprOf<'name'>, scope: Scope): Expr {
  const found = scope.findColumn(parts, position);
  if (found) return found.fields.reduce(selectField, { ...found.column.expr, position });
  const range = scope.findRange(parts);
  if (!range) throw scope.missingColumn(parts, position);
  return wholeRow(range, position);
}

function wholeRow({ columns, isOptional }: Range, position: number | undefined): Expr {
  const fields = columns.map(({ name, expr }) => ({ name, type: expr.type! }));
  const args = columns.map(({ expr }) => ({ ...expr, position }));
  return {
    kind: 'row',
    isOptional,
    fieldNames: fields.map(({ name }) => name),
    args,
    type: { kind: 'struct', fields },
    position,
  };
}

/** As in Hive, this also gives a map's value for a key, and a field's values in an array of structs. */
export function selectField(base: Expr, name: string): Expr {
  const { position } = base;
  if (base.type?.kind === 'map' && base.type.key.kind === 'text')
    return { kind: 'subscript', args: [base, stringLiteral(name)], type: base.type.value, position };
  const struct = elementOf(base.type) ?? base.type;
  if (struct?.kind !== 'struct') {
    throw new SqlError(
      'wrongObjectType',
      `column notation .${name} applied to type ${shownType(base)}, which is not a composite type`,
      { position },
    );
  }
  const [field] = columnsNamed(struct.fields, name);
  if (field && struct !== base.type) return plucked(base, field);
  if (field) return { kind: 'field', name: field.name, args: [base], type: field.type, position };
  const hint = didYouMean(
    name,
    struct.fields.map((other) => other.name),
  );
  throw new SqlError('undefinedColumn', `could not identify column "${name}" in record data type`, {
    position,
    hint,
  });
}

export function typeCase(context: BindContext, expr: Expr): Expr {
  const isResult = (index: number): boolean => index % 2 === 1 || index === expr.args.length - 1;
  const results = unify(
    context,
    expr.args.filter((_, i) => isResult(i)),
    'CASE',
  );
  const args = expr.args.map((arg, i) =>
    isResult(i) ? results.exprs[i >> 1]! : requireBoolean(context, arg, 'CASE/WHEN'),
  );
  return { ...expr, args, type: results.type };
}

function typeTest(context: BindContext, expr: ExprOf<'test'>): Expr {
  const arg = expr.args[0]!;
  if (expr.value !== 'null')
    return { ...expr, args: [requireBoolean(context, arg, `IS ${expr.value.toUpperCase()}`)], type: BOOLEAN };
  if (arg.kind !== 'row' || arg.args.length === 0) return { ...expr, type: BOOLEAN };
  // A row is null, or not null, only if every field is.
  const tests = arg.args.map((field): Expr => ({ ...expr, args: [field], type: BOOLEAN }));
  return tests.length === 1 ? tests[0]! : { ...operation('and', tests), type: BOOLEAN };
}

export function typeSubscript(context: BindContext, expr: Expr): Expr {
  const [base, ...indexes] = expr.args as [Expr, ...Expr[]];
  const { type } = base;
  if (expr.kind === 'subscript' && type?.kind === 'map')
    return { ...expr, args: [base, assume(context, indexes[0]!, type.key)], type: type.value };
  if (expr.kind === 'subscript' && type?.kind === 'json')
    return { ...operation('->', [base, assume(context, indexes[0]!, TEXT)]), type };
  const fieldName =
    expr.kind === 'subscript' && type?.kind === 'struct' ? constantText(indexes[0]) : undefined;
  if (fieldName !== undefined) return selectField(base, fieldName);
  if (type?.kind !== 'array') {
    throw new SqlError(
      'datatypeMismatch',
      `cannot subscript type ${shownType(base)} because it does not support subscripting`,
      { position: expr.position },
    );
  }
  if (expr.kind === 'slice' && type.element.kind === 'array' && base.kind === 'slice')
    throw notSupported('slicing an array in several dimensions', expr.position);
  const args = [
    base,
    ...indexes.map((index) => requireType(context, assume(context, index, INTEGER), BIGINT, 'a subscript')),
  ];
  return { ...expr, args, type: expr.kind === 'slice' ? type : type.element };
}

async function bindSubquery(
  context: BindContext,
  expr: ExprOf<'subquery'>,
  written: Expr,
  scope: Scope,
): Promise<Expr> {
  const { query, columns } = await bindQuery(context, expr.query, scope);
  const { form, position } = expr;
  if (form === 'exists') return { ...expr, query, type: BOOLEAN };
  if (form === 'scalar' || form === 'array') {
    if (columns.length !== 1)
      throw new SqlError('syntaxError', 'subquery must return only one column', { position });
    const { name, type } = columns[0]!;
    context.subqueryNames.set(written, name);
    return { ...expr, query, type: form === 'array' ? arrayOf(type) : type };
  }
  if (columns.length !== expr.args.length) {
    throw new SqlError(
      'syntaxError',
      `subquery has too ${columns.length > expr.args.length ? 'many' : 'few'} columns`,
      { position },
    );
  }
  const compared = await mapInOrder(expr.args, async (arg, i) => {
    const { type } = columns[i]!;
    const sides = [arg, { ...NULL, type }];
    const comparison = await typeOperator(
      context,
      operation(expr.operator!, expr.isHive ? comparableForIn(context, sides) : sides, position),
    );
    if (comparison.type?.kind === 'boolean') return comparison.args as [Expr, Expr];
    throw new SqlError(
      'datatypeMismatch',
      `row comparison operator must yield type boolean, not type ${typeName(comparison.type!)}`,
      { position },
    );
  });
  // Both sides are converted as the comparison would: a char(n) loses its padding, a real becomes a double.
  const converted = convertColumns(context, { query, columns }, (column, i) => {
    const [, right] = compared[i]!;
    if (expr.isHive && right.kind !== 'literal') return hiveCast(context, column, right.type!);
    return right.kind === 'cast' ? cast(column, right.type) : column;
  });
  return {
    ...expr,
    isHive: undefined,
    args: compared.map(([left]) => left),
    query: converted,
    type: BOOLEAN,
  };
}

async function bindCallClauses(
  context: BindContext,
  expr: Call,
  bind: (expr: Expr) => Promise<Expr>,
): Promise<Call> {
  const bindKey = async (key: Expr): Promise<Expr> => assume(context, await bind(key), TEXT);
  const bindWindow = async ({ partitionBy, orderBy, frame }: Window): Promise<Window> => {
    const keys = await bindSortKeys(orderBy, async (key) =>
      expr.isHive ? sortKeyOf(await bindKey(key)) : bindKey(key),
    );
    const keyType = frame?.unit === 'range' ? keys[0]?.expr.type : undefined;
    const offsetType: SqlType = !keyType
      ? BIGINT
      : /^(date|time)/.test(keyType.kind)
        ? { kind: 'interval' }
        : keyType;
    const bindBound = async ({ side, offset: written }: FrameBound): Promise<FrameBound> => {
      const offset = written && assume(context, await bind(written), offsetType);
      if ((constantNumber(offset) ?? 0) >= 0) return { side, offset };
      throw new SqlError('invalidPrecedingOrFollowingSize', 'frame offset must not be negative');
    };
    return {
      partitionBy: await mapInOrder(partitionBy, bindKey),
      orderBy: keys,
      frame: frame && { ...frame, start: await bindBound(frame.start), end: await bindBound(frame.end) },
    };
  };
  return {
    ...expr,
    orderBy: expr.orderBy && (await bindSortKeys(expr.orderBy, bindKey)),
    filter: expr.filter && requireBoolean(context, await bind(expr.filter), 'FILTER'),
    over: expr.over && (await bindWindow(expr.over)),
  };
}
