// Applies a role's rights to a relation that a statement names.
import { sameName } from '../../names.js';
import { INTEGER } from '../../values/types.js';
import { barrier } from '../barriers.js';
import { columnOf } from '../build.js';
import { TABLE_COLUMN } from '../families.js';
import { FILE_COLUMN, type Relation } from '../relation.js';
import type { ExprOf, FromItem, Query, TableName } from '../tree.js';
import { bindRowFilter, policiesFor } from './bind-policies.js';
import type { BindContext } from './context.js';
import { withColumnsDenied } from './denied-columns.js';
import { rowFilter, type RowFilter } from './kept-filters.js';
import type { BoundItem } from './ranges.js';

/** Call it before a view is expanded. As in PostgreSQL, a view needs no USAGE on the schemas that it names. */
export function requireReadable(context: BindContext, relation: Relation, table: TableName): void {
  const { actor } = context;
  if (!actor || !context.checksRights) return;
  if (context.openViews.length === 0 && relation.oid !== undefined) actor.requireUsage(relation.schema);
  if (!table.isTarget) actor.requirePrivilege('select', relation, 'any');
  if (table.isLocked && /^(table|view)$/.test(relation.kind ?? ''))
    actor.requirePrivilege('update', relation, 'any');
}

/** Marks the tables whose rows FOR UPDATE or its kin will lock: those that it names, or without names all. */
export function withLocksMarked(query: Query, names: readonly string[] = []): Query {
  const marked = (item: FromItem): FromItem => {
    if (item.kind === 'join') return { ...item, left: marked(item.left), right: marked(item.right) };
    const name = item.alias?.name ?? (item.kind === 'table' ? item.table.name : '');
    if (names.length > 0 && !names.some((other) => sameName(other, name))) return item;
    if (item.kind === 'derived') return { ...item, query: withLocksMarked(item.query) };
    return item.kind === 'table' ? { ...item, table: { ...item.table, isLocked: true } } : item;
  };
  const { body } = query;
  return body.kind === 'select' ? { ...query, body: { ...body, from: body.from.map(marked) } } : query;
}

/** Puts the item behind a barrier that takes over its range, so that what is in view stays the same. */
async function hidingRows(
  context: BindContext,
  { item, visible }: BoundItem,
  bindFilter?: (range: string) => Promise<RowFilter>,
): Promise<BoundItem> {
  const [outer, inner] = [item.alias!.name, context.rangeNames.claim(item.alias!.name)];
  const { conditions = [], isSteady = true } = (await bindFilter?.(inner)) ?? {};
  context.hidesRows = true;

  const columns = visible.columns.map(({ expr }) => {
    const { name, type } = expr as ExprOf<'column'>;
    return { name, type: type! };
  });
  if (item.kind === 'derived' && item.isFamily) columns.push({ name: TABLE_COLUMN, type: INTEGER });
  const source = { ...item, alias: { ...item.alias!, name: inner } };
  const made = barrier(outer, source, columns, conditions, isSteady ? conditions.length : 0);
  // The number of a row's file is let through only if it is asked for, since not every engine has it.
  const [names, items] = [made.alias.columns, made.query.body.items];
  const ranges = visible.ranges.map(({ file, ...range }) => ({
    ...range,
    file:
      file &&
      ((): ReturnType<typeof file> => {
        if (!names.includes(FILE_COLUMN)) items.push({ expr: columnOf(inner, FILE_COLUMN, INTEGER) });
        if (!names.includes(FILE_COLUMN)) names.push(FILE_COLUMN);
        return file();
      }),
  }));
  return { item: made, visible: { ...visible, ranges } };
}

/** The policies of a table that is written to are left to the write. */
export async function guarded(
  context: BindContext,
  relation: Relation,
  { isTarget, isLocked }: TableName,
  plain: BoundItem,
): Promise<BoundItem> {
  const { actor } = context;
  if (!actor || context.parameters.isOnlyDescribed) return plain;
  const policies = isTarget ? undefined : policiesFor(context, relation);
  const reader = relation.kind === 'view' && actor.isRestricted ? actor.readerIn(relation) : 'invoker';
  let bound = plain;
  if (policies) {
    const commands = isLocked ? (['select', 'update'] as const) : (['select'] as const);
    bound = await hidingRows(context, plain, (range) =>
      rowFilter(context, [relation.oid, range, ...commands].join(), () =>
        bindRowFilter(context, relation, range, policies, commands),
      ),
    );
  } else if (reader !== 'invoker' && reader.name !== actor.name) {
    bound = await hidingRows(context, plain);
  }
  return { ...bound, visible: withColumnsDenied(context, relation, plain.item.alias!.name, bound.visible) };
}
