import { SqlError, notSupported } from '../../errors.js';
import { BIGINT, TEXT, arrayOf, isRecord } from '../../values/types.js';
import { call, selectOf, STAR, cast, integerLiteral, isNull } from '../build.js';
import { RECORDS_EDITION } from '../editions.js';
import { findFunction, type Routine } from '../function-registry.js';
import { isSetCall } from '../inspect.js';
import type { FromItem, Call, Expr } from '../tree.js';
import { bindExpression } from './bind-expression.js';
import { assume, withValues, requireType } from './coercion.js';
import { columnName } from './column-name.js';
import { mapInOrder, type BindContext } from './context.js';
import { bindGenerator, isGenerator } from './hive/generators.js';
import { columnsFromJson } from './json-records.js';
import { typeNamed } from './overloads.js';
import { asDerived, introduce, type BoundItem, type Item } from './ranges.js';
import { Scope } from './scope.js';
import { selectField } from './subscripts.js';
import { bindTableCall } from './table-calls.js';
import { bindTemplate } from './table-templates.js';
import { builtIn, expandUserSet, userFunctionsFor } from './user-functions.js';

/** An admin can grant a view of a file to a role. A read-only user has every view without a grant, and so gets no file by one. */
function requireFileRight({ environment, openViews, actor }: BindContext, { position }: Call): void {
  const isRole = environment.actor?.isRestricted;
  if (environment.session.mayReadFiles || (isRole && openViews.length > 0 && actor?.isAdmin)) return;
  const who = isRole === false ? 'a read-only user' : 'a role that is no admin';
  throw new SqlError('insufficientPrivilege', `permission denied: ${who} cannot read files`, { position });
}

export async function bindFunction(
  context: BindContext,
  item: Item<'function'>,
  scope: Scope,
): Promise<BoundItem> {
  const written = item.call;
  const name = written.kind === 'call' ? written.name : 'value';
  const ordinality = item.hasOrdinality ? [{ name: 'ordinality', type: BIGINT }] : [];
  if (item.outputs || RECORD_FUNCTION.test(name)) return bindJsonRecords(context, item, scope);
  if (item.beside) return bindSideBySide(context, item, [written, ...item.beside], scope);
  if (isGenerator(written)) {
    const items = await bindGenerator(context, written, scope, item.alias?.columns ?? []);
    const columns = items.map((item) => ({ name: item.name, type: withValues(item.expr.type!) }));
    return asDerived(context, { query: selectOf(items), columns }, true, item.alias, name);
  }
  if (written.kind === 'call' && userFunctionsFor(context, written).some(({ routine }) => routine.isSet)) {
    if (item.hasOrdinality) throw notSupported('WITH ORDINALITY on this function', written.position);
    const args = await mapInOrder(written.args, (arg) => bindExpression(context, arg, scope));
    const rows = await expandUserSet(context, { ...written, args });
    const columns = rows?.columns.map((column) => ({
      ...column,
      name: column.name || (item.alias?.name ?? name),
    }));
    if (rows) return asDerived(context, { ...rows, columns: columns! }, true, item.alias, name);
  }
  const isUsers = written.kind === 'call' && userFunctionsFor(context, written).length > 0;
  if (written.kind === 'call' && !isUsers) builtIn(written);
  const definition = isUsers ? undefined : findFunction('postgres', name);
  if (written.kind === 'call' && definition?.kind === 'table' && definition.runs === 'engine') {
    if (definition.readsFiles) requireFileRight(context, written);
    const args = await mapInOrder(written.args, async (arg) =>
      assume(context, await bindExpression(context, arg, new Scope()), TEXT),
    );
    const unnamed: FromItem = { kind: 'function', call: { ...written, args }, hasOrdinality: false };
    const columns = await context.environment.describe(selectOf([STAR], [unnamed]));
    const { alias, visible } = introduce(context, [...columns, ...ordinality], item.alias, name);
    return { item: { ...unnamed, hasOrdinality: item.hasOrdinality, alias, outputs: columns }, visible };
  }

  const tableFunction = definition?.kind === 'table' && definition.runs === 'server' ? definition : undefined;
  const template = definition?.kind === 'template' ? definition : undefined;
  if (item.hasOrdinality && (tableFunction ?? template))
    throw notSupported('WITH ORDINALITY on this function', written.position);
  if (written.kind === 'call' && template)
    return asDerived(context, await bindTemplate(context, written, template, scope), true, item.alias, name);
  if (written.kind === 'call' && tableFunction) {
    const input = await bindTableCall(context, written, tableFunction, scope);
    const { alias, visible } = introduce(context, tableFunction.columns, item.alias, name);
    return { item: { kind: 'computed', ...input, alias }, visible };
  }

  const set = definition?.kind === 'set' ? definition : undefined;
  if (!set || set.keys || (name === 'unnest' && written.args.length > 1))
    return bindSideBySide(context, item, [written], scope);
  const bound = await bindExpression(context, written, scope);
  const knowsRecords = context.edition >= RECORDS_EDITION;
  if (knowsRecords && isRecord(bound.type)) return bindSideBySide(context, item, [written], scope);
  const column = { name: set.column ?? item.alias?.name ?? name, type: withValues(bound.type!) };
  const { alias, visible } = introduce(context, [column, ...ordinality], item.alias, name);
  const ranges = visible.ranges.map((range) => ({ ...range, isScalar: knowsRecords && !item.hasOrdinality }));
  return { item: { ...item, call: bound, alias }, visible: { ...visible, ranges } };
}

type Named = Readonly<{ name: string; expr: Expr }>;

/** The columns of one call. Those of `unnest(a, b)` and of `json_each` are set functions side by side. */
async function bindColumns(
  context: BindContext,
  written: Expr,
  scope: Scope,
  ownName?: string,
): Promise<Named[]> {
  const name = written.kind === 'call' ? written.name : columnName(written, () => undefined);
  const { position } = written;
  if (name === 'unnest' && written.args.length > 1)
    return mapInOrder(written.args, async (arg) => ({
      name,
      expr: await bindExpression(context, call(name, [arg], position), scope),
    }));
  const expr = assume(context, await bindExpression(context, written, scope), TEXT);
  if (expr.type?.kind === 'struct' && expr.type.isRecord)
    return expr.type.fields.map((field) => ({ name: field.name, expr: selectField(expr, field.name) }));
  return [{ name: (findFunction('postgres', name) as Routine | undefined)?.column ?? ownName ?? name, expr }];
}

/** Calls whose rows are paired off in their order, with NULLs after the end of the shorter. */
async function bindSideBySide(
  context: BindContext,
  item: Item<'function'>,
  calls: readonly Expr[],
  scope: Scope,
): Promise<BoundItem> {
  const ownName = calls.length === 1 ? item.alias?.name : undefined;
  const items = (await mapInOrder(calls, (one) => bindColumns(context, one, scope, ownName))).flat();
  return asRows(context, item, items, calls.length > 1);
}

function asRows(
  context: BindContext,
  item: Item<'function'>,
  items: readonly Named[],
  isPaired = false,
): BoundItem {
  const setsIn = (expr: Expr): Call[] => (isSetCall(expr) ? [expr] : expr.args.flatMap(setsIn));
  const sets = items.flatMap(({ expr }) => setsIn(expr));
  if (isPaired && sets.length > 0 && items.some(({ expr }) => setsIn(expr).length === 0))
    throw notSupported('ROWS FROM with both set functions and others', item.call.position);
  const columns = items.map(({ name, expr }) => ({ name, type: withValues(expr.type!) }));
  const name = item.call.kind === 'call' ? item.call.name : 'value';
  if (!item.hasOrdinality)
    return asDerived(context, { query: selectOf(items), columns }, true, item.alias, name);
  const number =
    sets.length === 0
      ? cast(integerLiteral(1), BIGINT)
      : { ...call(ORDINALITY, sets.map(listed)), isPostgres: true, type: BIGINT };
  const query = selectOf([...items, number]);
  return asDerived(
    context,
    { query, columns: [...columns, { name: 'ordinality', type: BIGINT }] },
    true,
    item.alias,
    name,
  );
}

/** A set function's rows as one array. */
const listed = (set: Call): Expr => ({
  kind: 'subquery',
  form: 'array',
  query: selectOf([set]),
  args: [],
  type: arrayOf(set.type!),
});

/** A set function that counts up to the length of the longest of its arrays. */
export const ORDINALITY = '#ordinality';

const RECORD_FUNCTION = /^(jsonb?)_to_record(set)?$/;

/** A record without a type says nothing that the list of columns does not. */
function withoutBareRecord(written: Expr): Expr {
  const [base, ...rest] = written.args;
  const isBare = base?.kind === 'cast' && base.typeLabel === 'record' && isNull(base.args[0]);
  return written.kind === 'call' && isBare
    ? { ...written, name: written.name.replace('_populate_', '_to_'), args: rest }
    : written;
}

async function bindJsonRecords(
  context: BindContext,
  item: Item<'function'>,
  scope: Scope,
): Promise<BoundItem> {
  const [written, { outputs }] = [withoutBareRecord(item.call), item];
  const [name, json] = RECORD_FUNCTION.exec(written.kind === 'call' ? written.name : '') ?? [];
  const { position } = written;
  if (!name || item.beside) throw notSupported('a column definition list for this function', position);
  if (!outputs || written.args.length !== 1)
    throw new SqlError('syntaxError', `${name} needs one argument, and a column definition list`, {
      position,
    });
  const source = requireType(
    context,
    await bindExpression(context, written.args[0]!, scope),
    typeNamed(json!),
    name,
  );
  const values = columnsFromJson(name, source, outputs);
  return asRows(
    context,
    item,
    outputs.map((column, i) => ({ name: column.name, expr: values[i]! })),
  );
}
