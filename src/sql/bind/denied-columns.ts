// A column that the role may not read stays in view, under a name that no table has. A statement that uses it in any
// way then holds that name, and is refused. Were the check to miss it, the engine would still find no such column.
import { columnOf } from '../build.js';
import type { Relation } from '../relation.js';
import type { Expr } from '../tree.js';
import type { BindContext } from './context.js';
import { FILE_NAME, type ScopeColumn, type Visible } from './scope.js';

const MARK = '#denied ';

export const isDenied = (expr: Expr): boolean => expr.kind === 'column' && expr.name.startsWith(MARK);

export function withColumnsDenied(
  context: BindContext,
  relation: Relation,
  range: string,
  visible: Visible,
): Visible {
  const { actor } = context;
  if (!actor || !context.checksRights || actor.may('select', relation)) return visible;
  context.refusals.set(range, () => actor.requirePrivilege('select', relation));
  const denied = (name: string, type?: Expr['type']): ScopeColumn => ({
    name,
    expr: columnOf(range, MARK + name, type),
  });
  const columns = visible.columns.map((column, i) =>
    actor.may('select', relation, relation.columns[i]!.name)
      ? column
      : { ...column, ...denied(column.name, column.expr.type) },
  );
  const ranges = visible.ranges.map(({ file, ...own }) => ({
    ...own,
    columns,
    file: file && ((): ScopeColumn => denied(FILE_NAME, { kind: 'text' })),
  }));
  return { ranges, columns };
}

/** Looks at every part of what a statement has been bound to, whatever its kind. */
export function refuseDeniedColumns({ refusals }: BindContext, bound: unknown): void {
  if (refusals.size === 0) return;
  const parts = new Set([bound]);
  // A set visits what is added while it is being iterated.
  for (const part of parts) {
    const expr = part as Expr;
    if (expr.kind === 'column' && isDenied(expr)) refusals.get(expr.range)!();
    for (const child of Object.values(part as object))
      if (typeof child === 'object' && child) parts.add(child);
  }
}
