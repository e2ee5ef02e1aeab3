// A child's writer locks the parent's row FOR KEY SHARE, which a parent's writer must wait for. Neither snapshot need
// have what the other has committed, so each looks at the latest rows if the other table was written to meanwhile.
import { isDeepStrictEqual } from 'node:util';
import { qualifiedName } from '../../catalog/catalog.js';
import type { UserTable } from '../../catalog/entry.js';
import { SqlError } from '../../src/errors.js';
import { assigned, targetColumns } from '../../src/sql/bind/bind-modification.js';
import {
  DEFAULT,
  NULL,
  allOf,
  anyOf,
  caseOf,
  cast,
  integerLiteral,
  nullOf,
  nullTest,
  predicate,
  queryOf,
  itemsOf,
  selectOf,
  subquery,
} from '../../src/sql/build.js';
import type { ForeignKey } from '../../src/sql/relation.js';
import { isAmong, rowIdOf, storedValue, type EntryItem } from '../../src/sql/row-ids.js';
import type { Expr, FromItem, Query } from '../../src/sql/tree.js';
import { BOOLEAN, DOUBLE, TEXT, isChar, isNumber, type SqlType } from '../../src/values/types.js';
import { asOwnerOf } from './acting.js';
import { ChangeSet, bindForRow, draftOf, pairwise } from './change-set.js';
import type { StatementContext } from './context.js';
import type { DeferredCheck } from './deferred-checks.js';
import { StaleSnapshot, isShared } from './isolation.js';
import { requireAsBound, rowClaim } from './locking.js';
import { withoutHiddenValues } from './rights/hidden-values.js';
import { checkRows } from './row-checks.js';
import { keyText } from './violations.js';
import { Writer, itemOf } from './writer.js';

/** Hashes of a key's values. Undefined stands for all, where there are too many to list. */
type ValueIds = readonly number[] | undefined;

const distinct = (items: readonly Expr[], from: readonly FromItem[], where: Expr | undefined): Query =>
  queryOf({ kind: 'select', distinct: [], items: itemsOf(items), from, where, groupBy: [] });

const areGiven = (values: readonly Expr[]): Expr[] => values.map((value) => nullTest(value, true));

const isChanged = (rows: ChangeSet, columns: readonly string[]): Expr =>
  anyOf(pairwise('is distinct from', columns.map(rows.oldValue), columns.map(rows.newValue)))!;

/** Blanks at the end mean nothing in a `char`, or in a value that refers to one. */
function unpadded(value: Expr, parentType: SqlType): Expr {
  if (isChar(value.type)) return cast(value, TEXT);
  return isChar(parentType) ? cast(cast(value, { kind: 'text', flavor: 'bpchar' }), TEXT) : value;
}

const matching = (childValues: readonly Expr[], parentValues: readonly Expr[]): Expr[] =>
  parentValues.map((parent, i) => {
    const pair = [childValues[i]!, parent];
    // Values of one `char(n)` have the same padding, and a cast would hide the key's column from the engine.
    const areAlike = isDeepStrictEqual(pair[0]!.type, parent.type) && 'length' in parent.type!;
    return predicate('=', areAlike ? pair : pair.map((value) => unpadded(value, parent.type!)));
  });

/** One foreign key, as a statement enforces it. */
class Reference {
  private readonly childItem: EntryItem;
  private readonly parentItem: EntryItem;
  private readonly childValues: readonly Expr[];
  private readonly parentValues: readonly Expr[];
  private readonly parent: UserTable;

  constructor(
    private readonly writer: Writer,
    private readonly child: UserTable,
    private readonly key: ForeignKey,
  ) {
    this.parent = writer.context.catalog.withOid(key.parentOid) as UserTable;
    this.childItem = itemOf(child, writer.newRange());
    this.parentItem = itemOf(this.parent, writer.newRange());
    this.childValues = key.columns.map((name) => storedValue(this.childItem, name));
    this.parentValues = key.parentColumns.map((name) => storedValue(this.parentItem, name));
  }

  /** For rows that were written to the child. */
  async checkNewRows(rows: ChangeSet): Promise<void> {
    const { columns, isMatchFull } = this.key;
    const values = columns.map(rows.newValue);
    const isUpdated = rows.actions.includes('update')
      ? [allOf([rows.does('update'), isChanged(rows, columns)])!]
      : [];
    const isNew = anyOf([rows.does('insert'), ...isUpdated])!;
    if (isMatchFull) {
      const isMixed = [anyOf(areGiven(values))!, predicate('not', [allOf(areGiven(values))!])];
      if (await this.writer.anyRow([integerLiteral(1)], [rows.item], allOf([isNew, ...isMixed])))
        throw this.violation('child', 'MATCH FULL does not allow mixing of null and nonnull key values.');
    }
    const missing = await this.lockParents(rows.item, values, [isNew]);
    if (missing?.length !== 0) await this.check('child', missing);
  }

  /** For rows that were updated in the parent or deleted from it. Gives the child's rows that follow them, locked. */
  async follow(
    rows: ChangeSet,
    event: 'update' | 'delete',
    later: (check: () => Promise<void>) => void,
  ): Promise<ChangeSet | undefined> {
    const { writer, key, child, childItem, childValues } = this;
    const { context } = writer;
    const values = key.parentColumns.map(rows.oldValue);
    const isGone = [rows.does(event), ...(event === 'update' ? [isChanged(rows, key.parentColumns)] : [])];
    const ids = (
      await writer.read(distinct([this.idOf(values)], [rows.item], allOf([...isGone, ...areGiven(values)])))
    )?.[0];
    if (ids?.length === 0) return undefined;
    await this.requireLatestChildren(ids);
    const action = event === 'delete' ? key.onDelete : key.onUpdate;
    if (action === 'no action' || action === 'set default') later(() => this.check('parent', ids));
    if (action === 'no action') return undefined;
    const [from, where] = [[childItem, rows.item], allOf([...isGone, ...matching(childValues, values)])];
    if (action === 'restrict') {
      const texts = await writer.anyRow(values, from, where);
      if (texts) throw this.orphanError('parent', texts);
      return undefined;
    }
    const kind = action === 'cascade' ? event : 'update';
    const columns = kind === 'delete' ? [] : targetColumns(child, key.columns);
    const resets = columns.map((column) => assigned(action === 'set null' ? NULL : DEFAULT, column));
    const items =
      action === 'cascade'
        ? columns.map((column, i) => assigned(rows.newValue(key.parentColumns[i]!), column))
        : await bindForRow(context, child, resets, (name) => storedValue(childItem, name));
    const change = { kind, query: selectOf(items, from, where), columns: columns.map(({ name }) => name) };
    const followers = await ChangeSet.compute(writer, child, draftOf(child, change, writer));
    await followers.lock();
    await checkRows(writer, followers);
    return followers;
  }

  async checkDeferred({ side, ids }: Pick<DeferredCheck, 'side' | 'ids'>): Promise<void> {
    const missing = await this.lockParents(this.childItem, this.childValues, this.hasOneOf(ids));
    if (missing?.length !== 0) await this.refuseOrphans(side, missing);
  }

  /** The same for equal values of the two tables, whose types may differ. */
  private idOf(values: readonly Expr[]): Expr {
    const args = this.parentValues.map(({ type }, i) =>
      isChar(type) ? unpadded(values[i]!, type!) : cast(values[i]!, isNumber(type) ? DOUBLE : type!),
    );
    return { kind: 'row-id', key: 0, args, type: DOUBLE };
  }

  private hasOneOf(ids: ValueIds, values = this.childValues): Expr[] {
    return ids ? [isAmong(this.idOf(values), ids)] : [];
  }

  /** Locks the parents of some rows, and gives the values that have none. */
  private async lockParents(
    item: FromItem,
    values: readonly Expr[],
    conditions: readonly Expr[],
  ): Promise<ValueIds> {
    const { writer, parent, parentItem, parentValues } = this;
    const { isolation } = writer.context.transaction;
    const table = qualifiedName(parent);
    const condition = allOf(matching(values, parentValues));
    const from: FromItem[] = [{ kind: 'join', joinType: 'left', left: item, right: parentItem, condition }];
    const where = [...conditions, ...areGiven(values)];
    const [isFound, isMissing] = [nullTest(parentValues[0]!, true), nullTest(parentValues[0]!, false)];
    const only = (test: Expr, id: Expr): Expr => caseOf([[test, id]], nullOf(DOUBLE));
    const [rowId, valueId] = [rowIdOf(parentItem), this.idOf(values)];
    const items = [only(isFound, rowId), only(isFound, valueId), only(isMissing, valueId)];
    const found = await writer.read(distinct(items, from, allOf(where)));
    if (isShared(parent)) {
      await isolation.waitFor([rowClaim(table, found?.[0], 'key share')], writer.signal);
      requireAsBound(writer.context, parent);
      const isStale = (ids: ValueIds): boolean => isolation.hasChanged(rowClaim(table, ids, 'key share'));
      if (isStale(found?.[0])) {
        if (!found) throw new StaleSnapshot();
        // Most changes of a parent leave its key alone.
        const changed = found[0]!.flatMap((id, i) => (isStale([id]) ? [[id, found[1]![i]!] as const] : []));
        const [rowIds, valueIds] = [changed.map(([id]) => id), changed.map(([, id]) => id)];
        const isKept = allOf([isAmong(rowId, rowIds), ...this.hasOneOf(valueIds, parentValues)]);
        const latest = new Set((await writer.readLatest(selectOf([rowId], [parentItem], isKept)))?.[0]);
        if (!rowIds.every((id) => latest.has(id))) throw new StaleSnapshot();
      }
    }
    return found?.[2] ?? (await writer.read(distinct([valueId], from, allOf([...where, isMissing]))))?.[0];
  }

  private async requireLatestChildren(ids: ValueIds): Promise<void> {
    const { context, signal } = this.writer;
    const { transaction } = context;
    if (isShared(this.child)) {
      await transaction.isolation.lock([{ table: qualifiedName(this.child), kind: 'table-share' }], signal);
      requireAsBound(context, this.child);
    }
    if (!transaction.isolation.has('written', qualifiedName(this.child))) return;
    const read = { item: this.childItem, where: allOf(this.hasOneOf(ids)) };
    if (!ids || !(await transaction.readsSameRows(read, signal))) throw new StaleSnapshot();
  }

  /** For values that may have no parent. */
  private async check(side: DeferredCheck['side'], ids: ValueIds): Promise<void> {
    const { context } = this.writer;
    const { transaction } = context;
    if (!transaction.deferred.isDeferred(this.child.oid, this.key)) return this.refuseOrphans(side, ids);
    transaction.deferred = transaction.deferred.with({ childOid: this.child.oid, key: this.key, side, ids });
    transaction.beforeCommit = () => runDeferredChecks(context, () => true);
  }

  private async refuseOrphans(side: DeferredCheck['side'], ids: ValueIds): Promise<void> {
    const { writer, childItem, childValues, parentItem, parentValues } = this;
    const { isolation } = writer.context.transaction;
    const parents = selectOf([], [parentItem], allOf(matching(childValues, parentValues)));
    const isOrphan = predicate('not', [subquery('exists', parents, BOOLEAN)]);
    const where = allOf([...areGiven(childValues), ...this.hasOneOf(ids), isOrphan]);
    const texts = await writer.anyRow(childValues, [childItem], where);
    if (!texts) return;
    const table = qualifiedName(this.parent);
    if (isolation.level === 'read committed' && isolation.has('written', table)) {
      const isWanted = allOf(this.hasOneOf(ids, parentValues));
      const latest = (await writer.readLatest(selectOf([rowIdOf(parentItem)], [parentItem], isWanted)))?.[0];
      if (!latest?.every((id) => isolation.owner.held.namesForWrite(table, id))) throw new StaleSnapshot();
    }
    throw this.orphanError(side, texts);
  }

  private orphanError(side: DeferredCheck['side'], texts: readonly string[]): SqlError {
    const { key, child, parent } = this;
    const detail =
      side === 'child'
        ? `${keyText(key.columns, texts)} is not present in table "${parent.name}".`
        : `${keyText(key.parentColumns, texts)} is still referenced from table "${child.name}".`;
    return this.violation(side, detail);
  }

  private violation(side: DeferredCheck['side'], detail: string): SqlError {
    const { key, child, parent } = this;
    const message =
      side === 'child'
        ? `insert or update on table "${child.name}" violates foreign key constraint "${key.name}"`
        : `update or delete on table "${parent.name}" violates foreign key constraint "${key.name}" on table "${child.name}"`;
    return new SqlError('foreignKeyViolation', message, { detail });
  }
}

/** Call this once a statement's rows are written. Gives those, and the rows that the keys' actions have changed. */
export async function enforceForeignKeys(
  writer: Writer,
  written: readonly ChangeSet[],
): Promise<ChangeSet[]> {
  const sets = written.filter(({ rowCount }) => rowCount > 0);
  const checks: (() => Promise<void>)[] = [];
  // An action would take along a new row whose parent the same statement has deleted.
  for (const rows of sets)
    for (const key of rows.table.foreignKeys ?? []) {
      const isParent = (other: ChangeSet): boolean =>
        other !== rows && other.table.oid === key.parentOid && other.actions.includes('delete');
      if (rows.writesTo(key.columns) && sets.some(isParent))
        await new Reference(writer, rows.table, key).checkNewRows(rows);
    }
  // The list grows as it is walked.
  for (const rows of sets) {
    const { table, actions, assigned: updated } = rows;
    for (const key of table.foreignKeys ?? [])
      if (rows.writesTo(key.columns)) checks.push(() => new Reference(writer, table, key).checkNewRows(rows));
    if (actions.every((action) => action === 'insert') || !table.keys?.length) continue;
    for (const { child, key } of writer.context.catalog.referencesTo(table.oid)) {
      const isUpdated = key.parentColumns.some((column) => updated.includes(column));
      for (const event of ['delete', 'update'] as const) {
        if (event === 'delete' ? !actions.includes(event) : !isUpdated) continue;
        const followers = await asOwnerOf(writer.context, child, () =>
          new Reference(writer, child, key).follow(rows, event, (check) => checks.push(check)),
        );
        if (!followers?.rowCount) continue;
        await followers.apply();
        sets.push(followers);
      }
    }
  }
  for (const check of checks) await check();
  return sets;
}

/** Runs the deferred checks that are due, and forgets them. */
export async function runDeferredChecks(
  context: StatementContext,
  isDue: (check: DeferredCheck) => boolean,
): Promise<void> {
  const { transaction, catalog } = context;
  const [due, rest] = transaction.deferred.split(isDue);
  if (due.length > 0)
    await Writer.using(context, context.signal, async (writer) => {
      for (const check of due) {
        const child = catalog.withOid(check.childOid) as UserTable | undefined;
        // The key may have been dropped since, or renamed.
        const alike = child?.foreignKeys?.filter(({ parentOid }) => parentOid === check.key.parentOid) ?? [];
        const named = alike.filter(({ name }) => name === check.key.name);
        for (const key of named.length > 0 ? named : alike)
          await new Reference(writer, child!, key).checkDeferred(check).catch((error: unknown) => {
            const quoted = check.side === 'child' ? child! : (catalog.withOid(key.parentOid) as UserTable);
            throw withoutHiddenValues(context, [quoted], error);
          });
      }
    });
  transaction.deferred = rest;
}
