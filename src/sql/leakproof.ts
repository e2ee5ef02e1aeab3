// A leakproof condition fails for no row, so an engine may test it on rows that are hidden, in any order.
import {
  elementOf,
  exactScale,
  isDateOrTimestamp,
  isFloat,
  isInteger,
  type SqlType,
} from '../values/types.js';
import { constantText } from './build.js';
import { isAggregate, outerColumnsOf, queryOfItem } from './inspect.js';
import { containsNode, visit } from './transform.js';
import type { Alias, Expr, ExprOf, Query } from './tree.js';

/** Whether a column is a stored value, or else the result of something leakproof. */
export type IsPlain = (column: ExprOf<'column'>) => boolean;

const COMPARISON = /^(=|<>|[<>]=?|is (not )?distinct from)$/;
const COMPARED_KINDS = /^(text|boolean|uuid|time|bytea)$/;
const UNIT = /^(minute|hour|day|week|month|quarter|year)$/;
const SHIFTS_MAX = 4;
/** Two such numbers fit the engine's widest decimal together. */
const DIGITS_MAX = 19;

const width = (type: SqlType | undefined): number => ['smallint', 'integer', 'bigint'].indexOf(type!.kind);

function isHarmlessCast(from: SqlType | undefined, to: SqlType): boolean {
  if (isInteger(from) && isInteger(to)) return width(from) <= width(to);
  if (to.kind === 'double') return isInteger(from) || isFloat(from) || from?.kind === 'numeric';
  if (to.kind === 'text') return from?.kind === 'text' && to.length === undefined && !to.enum;
  return isDateOrTimestamp(from) && isDateOrTimestamp(to);
}

/** A time of our era, moved a little or cut. A constant that failed would tell whether any row had reached it. */
function isNearTime(expr: Expr, shifts = 0): boolean {
  const [first, second] = expr.args;
  if (!isDateOrTimestamp(expr.type) || shifts > SHIFTS_MAX) return false;
  if (expr.kind === 'literal') return /^[12]\d{3}-/.test(expr.text);
  if (expr.kind === 'parameter') return true;
  if (expr.kind === 'cast') return isNearTime(first!, shifts);
  if (expr.kind === 'call' && expr.name === 'date_trunc' && expr.args.length === 2)
    return UNIT.test(constantText(first) ?? '') && isNearTime(second!, shifts);
  const isShift = expr.kind === 'operator' && /^[-+]$/.test(expr.operator) && second?.kind === 'literal';
  return isShift && !/\d{5}/.test(second.text) && isNearTime(first!, shifts + 1);
}

function isHarmless(expr: Expr, isPlain: IsPlain): boolean {
  if (expr.kind === 'literal' || expr.kind === 'parameter') return true;
  if (expr.kind === 'column') return isPlain(expr);
  if (expr.kind === 'array') return expr.args.every(({ kind }) => kind === 'literal');
  if (expr.kind === 'cast' && isHarmlessCast(expr.args[0]!.type, expr.type))
    return isHarmless(expr.args[0]!, isPlain);
  return isNearTime(expr);
}

/** The engine converts decimals to a common scale, which can overflow. */
function isNarrow(expr: Expr): boolean {
  if (isInteger(expr.type)) return true;
  if (expr.type?.kind !== 'numeric') return false;
  if (expr.kind === 'literal') return /^[-\d.]*$/.test(expr.text) && expr.text.length <= DIGITS_MAX;
  return (expr.type.precision ?? Infinity) <= DIGITS_MAX && exactScale(expr.type) !== undefined;
}

function areComparable(values: readonly Expr[]): boolean {
  const { type } = values[0]!;
  if (values.every(isNarrow) || values.every((value) => isDateOrTimestamp(value.type))) return true;
  const isAlike = (other: Expr): boolean => other.type?.kind === type?.kind;
  return (isFloat(type) || COMPARED_KINDS.test(type?.kind ?? '')) && values.every(isAlike);
}

export function isLeakproof(expr: Expr, isPlain: IsPlain): boolean {
  const compares = (values: readonly Expr[]): boolean =>
    areComparable(values) && values.every((value) => isHarmless(value, isPlain));
  const [first, second] = expr.args;
  switch (expr.kind) {
    case 'operator':
      if (/^(and|or|not)$/.test(expr.operator)) return expr.args.every((arg) => isLeakproof(arg, isPlain));
      return COMPARISON.test(expr.operator) ? compares(expr.args) : isNearTime(expr);
    case 'test':
      return isLeakproof(first!, isPlain);
    case 'in':
      return compares(expr.args);
    case 'quantified': {
      const isSlot = second!.kind === 'parameter';
      const elements = isSlot ? [{ ...second, type: elementOf(second.type) }] : second!.args;
      return (
        COMPARISON.test(expr.operator) &&
        (isSlot || second!.kind === 'array') &&
        compares([first!, ...elements])
      );
    }
    case 'subquery': {
      const { body } = expr.query;
      if (expr.form === 'exists') return true;
      if (!first || body.kind !== 'select' || !COMPARISON.test(expr.operator ?? '')) return false;
      return expr.args.every((arg, i) => compares([arg, body.items[i]!.expr]));
    }
    default:
      return isHarmless(expr, isPlain);
  }
}

/** An engine moves a condition into a subquery, and puts the subquery's expressions in the places of its columns. */
export function plainColumnsOf(root: Query): IsPlain {
  const sources = new Map<string, Readonly<{ alias: Alias; query?: Query; commonTable?: string }>>();
  const commonTables = new Map<string, Readonly<{ alias: Alias; query: Query }>>();
  visit(root, {
    query: (query) => query.commonTables.forEach((table) => commonTables.set(table.alias.name, table)),
    from(item) {
      if (item.kind === 'derived') sources.set(item.alias!.name, { alias: item.alias!, query: item.query });
      if (item.kind === 'table' && item.table.schema === undefined)
        sources.set(item.alias!.name, { alias: item.alias!, commonTable: item.table.name });
    },
  });
  const open = new Set<Query>();
  const isPlainOutput = (query: Query, index: number): boolean => {
    const { body } = query;
    if (body.kind === 'values') return true;
    if (body.kind === 'set-operation')
      return [body.left, body.right].every((side) => isPlainOutput(side, index));
    const expr = body.items[index]?.expr;
    if (!expr || open.has(query)) return false;
    open.add(query);
    // No condition is moved below these.
    const isFinal = isAggregate(expr) || (expr.kind === 'call' && expr.over !== undefined);
    const isSafe = isFinal || isLeakproof(expr, isPlain);
    open.delete(query);
    return isSafe;
  };
  const isPlain: IsPlain = ({ range, name }) => {
    const item = sources.get(range);
    if (!item) return true;
    const source = item.query ? item : commonTables.get(item.commonTable!);
    return source !== undefined && isPlainOutput(source.query!, source.alias.columns.indexOf(name));
  };
  return isPlain;
}

/** Whether nothing in a query that could fail is computed before its rows have passed every condition. */
export function hasOnlyLeakproofConditions(query: Query, isPlain = plainColumnsOf(query)): boolean {
  const mayLeak = (condition: Expr | undefined): boolean => !!condition && !isLeakproof(condition, isPlain);
  return !containsNode(query, {
    query: ({ body }) => body.kind === 'select' && (mayLeak(body.where) || mayLeak(body.having)),
    from: (item) =>
      item.kind === 'join'
        ? mayLeak(item.condition)
        : item.kind !== 'table' && outerColumnsOf(queryOfItem(item)).length > 0,
    expr: (expr) => expr.kind === 'subquery' && outerColumnsOf(expr.query).length > 0,
  });
}
