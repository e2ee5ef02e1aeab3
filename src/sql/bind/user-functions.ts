// A call of a user's SQL function becomes its body, with the arguments in the places of the parameters.
import { SqlError, notSupported } from '../../errors.js';
import { sameName } from '../../names.js';
import { BIGINT, isNumber, typeName, type SqlType } from '../../values/types.js';
import {
  NULL,
  allOf,
  anyOf,
  cast,
  columnOf,
  constantNumber,
  derived,
  dottedName,
  integerLiteral,
  nullTest,
  numberedNames,
  selectOf,
  subquery,
} from '../build.js';
import { isAggregate, isRandom, isSetCall, queryOfExpr } from '../inspect.js';
import { applyRules, containsNode, visit } from '../transform.js';
import type { Call, Expr, Query, Select } from '../tree.js';
import type { FunctionRelation, UserFunction } from '../user-function.js';
import { refuseAggregateClauses } from './arguments.js';
import { bindQuery, type BoundQuery } from './bind-query.js';
import { typeCast } from './casts.js';
import { assume, shownType, widen, wideningSteps } from './coercion.js';
import { mapInOrder, type BindContext } from './context.js';
import { Scope } from './scope.js';

const PARAMETERS = '#parameters';

/** The functions whose bodies are being bound, each with the number of views that are open around it. */
const open = new WeakMap<BindContext, Readonly<{ routine: UserFunction; depth: number }>[]>();

/** The call's argument for each parameter, and how far their types are off. Undefined if they do not fit. */
function fit(
  { parameters }: UserFunction,
  call: Call,
): Readonly<{ given: (Expr | undefined)[]; cost: number }> | undefined {
  const given: (Expr | undefined)[] = parameters.map(() => undefined);
  let cost = 0;
  for (const [i, arg] of call.args.entries()) {
    const name = call.argumentNames?.[i];
    const index =
      name === undefined ? i : parameters.findIndex((parameter) => sameName(parameter.name ?? '', name));
    const type = parameters[index]?.type;
    // A bare string is rather text.
    const steps =
      type &&
      (arg.type ? wideningSteps(arg.type, type) : Number(type.kind !== 'text' || type.enum !== undefined));
    if (steps === undefined || given[index]) return undefined;
    given[index] = arg;
    // Of several wider types, PostgreSQL prefers the widest.
    cost += steps === 0 ? 0 : type!.kind === 'double' ? 1 : 2;
  }
  return parameters.every(({ defaultValue }, i) => given[i] ?? defaultValue) ? { given, cost } : undefined;
}

/** In a view or policy, a function that was made later must not get the values of another's rows. */
export function userFunctionsFor(context: BindContext, { schema, name }: Call): readonly FunctionRelation[] {
  const { environment, openViews } = context;
  const found = environment.findFunctions?.(schema === undefined ? context.searchPath : [schema], name) ?? [];
  const known = environment.actor?.isRestricted && openViews.at(-1)?.dependencies;
  if (!known) return found;
  const kept = found.filter((entry) => known.some(({ oid }) => oid === entry.oid));
  // A body may have been replaced since, by one that calls others.
  return kept.length === 0 && open.get(context)?.at(-1)?.depth === openViews.length ? found : kept;
}

/** For a call that no function of a user takes. The others answer to `public` too. */
export function builtIn(call: Call): Call {
  const { schema, ...plain } = call;
  if (schema === undefined || schema === 'public') return schema === undefined ? call : plain;
  throw new SqlError('undefinedFunction', `function ${schema}.${call.name} does not exist`, {
    position: call.position,
  });
}

function choose(
  context: BindContext,
  call: Call,
): Readonly<{ routine: UserFunction; given: (Expr | undefined)[] }> | undefined {
  const [best, ...others] = userFunctionsFor(context, call)
    .flatMap((entry) => [fit(entry.routine, call) ?? []].flat().map((found) => ({ ...found, entry })))
    .sort((a, b) => a.cost - b.cost);
  if (!best) return undefined;
  // One of the same name and types, later on the search path, is hidden.
  if (others.some(({ cost, entry }) => cost === best.cost && entry.name !== best.entry.name))
    throw new SqlError(
      'ambiguousFunction',
      `function ${call.name}(${call.args.map(shownType).join(', ')}) is not unique`,
      {
        position: call.position,
      },
    );
  refuseAggregateClauses(call);
  context.relations.add(best.entry);
  if (context.checksRights) {
    if (context.openViews.length === 0) context.environment.actor?.requireUsage(best.entry.schema);
    context.environment.actor?.requirePrivilege('execute', best.entry);
  }
  return { routine: best.entry.routine, given: best.given };
}

function asResult(context: BindContext, value: Expr, type: SqlType): Expr {
  const typed = assume(context, value, type);
  if (wideningSteps(typed.type!, type) !== undefined) return widen(context, typed, type);
  try {
    return typeCast(context, {
      ...cast(typed, type),
      isAssignment: !(isNumber(type) && isNumber(typed.type)),
    });
  } catch {
    const message = `return type mismatch in function declared to return ${typeName(type)}`;
    throw new SqlError('invalidFunctionDefinition', message, {
      detail: `Actual return type is ${shownType(typed)}.`,
    });
  }
}

const isOfManyRows = (expr: Expr): boolean =>
  (expr.kind === 'call' && expr.over !== undefined) ||
  isAggregate(expr) ||
  isSetCall(expr) ||
  expr.args.some(isOfManyRows);

/** The one expression of a query that has nothing else. */
function soleExpression({ body, commonTables, limit, offset, orderBy }: Query): Expr | undefined {
  if (
    body.kind !== 'select' ||
    body.from.length + body.groupBy.length + commonTables.length + orderBy.length > 0
  )
    return undefined;
  const { expr } = body.items[0]!;
  return (limit ?? offset ?? body.where ?? body.having) || isOfManyRows(expr) ? undefined : expr;
}

/** The client's statement does not show what a body names, which may have been dropped since. */
function inBodyOf({ name }: UserFunction, error: unknown): unknown {
  if (!(error instanceof SqlError) || !error.fields.condition.startsWith('undefined')) return error;
  const { detail = `It is named in the body of function ${name}.` } = error.fields;
  return SqlError.fromFields({ ...error.fields, detail });
}

type Body = BoundQuery & Readonly<{ args: readonly Expr[]; fill: (query: Query) => Query }>;

/** Binds the body over stand-ins for the arguments, which `fill` replaces. */
export async function bindBody(
  context: BindContext,
  routine: UserFunction,
  given: readonly (Expr | undefined)[],
): Promise<Body> {
  const { name, parameters, results } = routine;
  const callers = open.get(context) ?? [];
  if (callers.some((caller) => caller.routine === routine))
    throw notSupported(`a function that calls itself, as ${name} does,`);
  open.set(context, [...callers, { routine, depth: context.openViews.length }]);
  const args = await mapInOrder(parameters, async ({ type, defaultValue }, i) =>
    widen(
      context,
      given[i] ??
        (await context.actingAs(context.environment.actor, () =>
          context.bind(context, defaultValue!, new Scope()),
        )),
      type,
    ),
  );
  const range = context.rangeNames.claim(PARAMETERS);
  const columns = parameters.flatMap((parameter, i) =>
    [`$${i + 1}`, parameter.name ?? []]
      .flat()
      .map((alias) => ({ name: alias, expr: columnOf(range, String(i), args[i]!.type) })),
  );
  const numbered = (expr: Expr): Expr => {
    if (expr.kind !== 'parameter') return expr;
    if (parameters[expr.number - 1]) return dottedName([`$${expr.number}`]);
    throw new SqlError('undefinedParameter', `there is no parameter $${expr.number}`);
  };
  const scope = new Scope(undefined, { ranges: [{ name, columns }], columns });
  const types = results.map(({ type }) => type);
  const bindRows = (): Promise<BoundQuery> =>
    bindQuery(context, applyRules(routine.body, [{ expr: numbered }]), scope, types);
  const bound = await context.actingAs(context.environment.actor, bindRows).catch((error: unknown) => {
    throw inBodyOf(routine, error);
  });
  open.set(context, callers);
  if (bound.columns.length !== results.length)
    throw new SqlError('invalidFunctionDefinition', `return type mismatch in function ${name}`, {
      detail: `Its query gives ${bound.columns.length} columns, and it returns ${results.length}.`,
    });
  bound.columns.forEach(({ type }, i) => asResult(context, { ...NULL, type }, types[i]!));

  const indexOf = (expr: Expr): number | undefined =>
    expr.kind === 'column' && expr.range === range ? Number(expr.name) : undefined;
  const fill = (query: Query): Query => {
    const counts = args.map(() => Number(routine.isStrict));
    visit(query, { expr: (expr) => indexOf(expr) !== undefined && counts[indexOf(expr)!]!++ });
    const isOnce = (i: number): boolean => counts[i]! <= 1 && soleExpression(bound.query) !== undefined;
    if (args.some((arg, i) => isRandom(queryOfExpr(arg)) && !isOnce(i)))
      throw notSupported(
        `a volatile argument that ${name} would compute again`,
        undefined,
        'Compute it in a subquery.',
      );
    return applyRules(query, [{ expr: (expr) => args[indexOf(expr) ?? -1] ?? expr }]);
  };
  return { ...bound, args, fill };
}

function rowsOf(
  context: BindContext,
  { name, results }: UserFunction,
  { query, columns, args, fill }: Body,
  where?: Expr,
): BoundQuery {
  if (args.some(isOfManyRows))
    throw notSupported(
      `an aggregate, window or set function as an argument of ${name}`,
      undefined,
      'Compute it in a subquery.',
    );
  const [range, names] = [context.rangeNames.claim(name), numberedNames(columns)];
  const items = columns.map(({ type }, i) =>
    asResult(context, columnOf(range, names[i]!, type), results[i]!.type),
  );
  return {
    query: selectOf(items, [derived(fill(query), range, names)], where),
    columns: items.map(({ type }, i) => ({ name: results[i]!.name, type: type! })),
  };
}

function firstRowOf(query: Query): Query {
  const count = query.limit
    ? constantNumber(query.limit.kind === 'cast' ? query.limit.args[0] : query.limit)
    : 1;
  if (count === undefined) throw notSupported('a computed LIMIT in a function that returns one value');
  return { ...query, withTies: false, limit: cast(integerLiteral(Math.min(count, 1)), BIGINT) };
}

/** Undefined if no function of a user takes the call. */
export async function expandUserFunction(context: BindContext, call: Call): Promise<Expr | undefined> {
  const { routine, given } = choose(context, call) ?? {};
  if (!routine) return undefined;
  const { name, position } = call;
  if (routine.isSet)
    throw notSupported(`${name} outside FROM`, position, `Write SELECT * FROM ${name}(...).`);
  const body = await bindBody(context, routine, given!);
  const sole = soleExpression(body.query);
  const isInline =
    sole &&
    !(
      body.args.some(isOfManyRows) &&
      containsNode(queryOfExpr(sole), { expr: ({ kind }) => kind === 'subquery' })
    );
  let value: Expr;
  if (isInline) value = asResult(context, soleItemOf(body.fill(queryOfExpr(sole))), routine.results[0]!.type);
  else {
    // The engine would compute it once for all rows with the same arguments.
    if (isRandom(body.query)) throw notSupported(`a volatile function in the query of ${name}`, position);
    const { query, columns } = rowsOf(context, routine, { ...body, query: firstRowOf(body.query) });
    value = subquery('scalar', query, columns[0]!.type);
  }
  const isAnyNull = routine.isStrict && anyOf(body.args.map((arg) => nullTest(arg, false)));
  const type = value.type!;
  return isAnyNull
    ? { kind: 'case', args: [isAnyNull, { ...NULL, type }, value], type, position }
    : { ...value, position };
}

const soleItemOf = ({ body }: Query): Expr => (body as Select).items[0]!.expr;

/** The rows of a call in FROM, whose arguments are bound. Undefined unless it is of a user's function that returns a set. */
export async function expandUserSet(context: BindContext, call: Call): Promise<BoundQuery | undefined> {
  const { routine, given } = choose(context, call) ?? {};
  if (!routine?.isSet) return undefined;
  const body = await bindBody(context, routine, given!);
  return rowsOf(
    context,
    routine,
    body,
    routine.isStrict ? allOf(body.args.map((arg) => nullTest(arg, true))) : undefined,
  );
}
