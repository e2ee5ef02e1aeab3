import { SET_FUNCTIONS } from '../../../sql/bind/signatures.js';
import { call, cast, selectOf } from '../../../sql/build.js';
import type { Rule } from '../../../sql/transform.js';
import type { Call, Expr } from '../../../sql/tree.js';
import { BIGINT, arrayOf } from '../../../values/types.js';
import { replacing } from './native.js';

const isSetCall = (expr: Expr): expr is Call => expr.kind === 'call' && SET_FUNCTIONS.has(expr.name);

/** The values of a set-returning call, as one list. */
function listOf(set: Call): Expr {
  return set.name === 'unnest' ? set.args[0]! : cast(set, arrayOf(set.type!));
}

/** The engine's `generate_series` gives one list in a select list, and in FROM a struct under its alias. */
export const setFunctions: Rule = {
  expr: (expr) => (isSetCall(expr) ? replacing(expr, call('unnest', [listOf(expr)])) : expr),
  from(item) {
    if (item.kind !== 'function' || !isSetCall(item.call)) return item;
    // As a table, a series is streamed.
    const table = item.call.name === 'generate_series' ? item.call : call('unnest', [listOf(item.call)]);
    const column = (name: string): Expr => ({ kind: 'column', range: 'set', name, args: [] });
    const columns = [
      cast(column('value'), item.call.type!),
      ...(item.hasOrdinality ? [cast(column('ordinality'), BIGINT)] : []),
    ];
    const alias = { name: 'set', columns: ['value', 'ordinality'].slice(0, columns.length) };
    const query = selectOf(
      columns.map((expr) => ({ expr })),
      [{ ...item, call: table, alias }],
    );
    return { kind: 'derived', query, isLateral: true, alias: item.alias };
  },
};
