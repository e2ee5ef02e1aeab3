// A plain INSERT, UPDATE or DELETE: it finds its rows, locks them, and then has the engine change them, all on one
// snapshot. Any write that needs its rows for more than that goes by way of a change set.
import { qualifiedName } from '../../catalog/catalog.js';
import type { UserTable } from '../../catalog/entry.js';
import { LOCKED_KEYS_MAX } from '../../src/limits.js';
import type { Modification } from '../../src/sql/bind/bind-modification.js';
import { call, cast, derived, narrowed, selectOf } from '../../src/sql/build.js';
import { mapInnerQueries } from '../../src/sql/explicit.js';
import { isArbitrary, isRandom, isRepeatable, outerColumnsOf, queryOfItem } from '../../src/sql/inspect.js';
import {
  hasIdentity,
  isEntryItem,
  keyIdOf,
  storedValue,
  rowIdOf,
  primaryKeyOf,
  isAmong,
  type EntryItem,
} from '../../src/sql/row-ids.js';
import { containsNode, mapInTurn } from '../../src/sql/transform.js';
import type { Expr, Query, Select } from '../../src/sql/tree.js';
import { BIGINT, DOUBLE } from '../../src/values/types.js';
import type { Claim } from '../locks/lock-set.js';
import { hasComputedKeys, isLockedByRow } from './change-set.js';
import type { StatementContext } from './context.js';
import { StaleSnapshot } from './isolation.js';
import { isReplayable, type Repetition } from './journal.js';
import { rowClaim, requireAsBound, selectForRows, selectOfRowIds } from './locking.js';
import { applyAll, changeSetOf } from './staged-writes.js';
import { Writer } from './writer.js';

type Change = Extract<Modification, { kind: 'update' | 'delete' }>;

const readsFiles = (query: Query): boolean =>
  containsNode(query, { from: (item) => item.kind === 'function' && item.outputs !== undefined });

/** The engine refuses a repeated key by itself, at the commit. Locks make that a wait, where they cost little. */
function isCheapToRepeat(query: Query): boolean {
  const isLarge = containsNode(query, {
    query: ({ body }) => body.kind === 'values' && body.rows.length > LOCKED_KEYS_MAX,
    from: (item) => isEntryItem(item) && !item.table.entry.isUsers,
  });
  return (
    !isLarge && !readsFiles(query) && (!containsNode(query, { from: isEntryItem }) || isRepeatable(query))
  );
}

async function claimsOfInsert(
  { keys = [], columns, ...name }: UserTable,
  query: Query,
  writer: Writer,
): Promise<Claim[]> {
  const table = qualifiedName(name);
  const { items, from } = query.body as Select;
  const share: Claim[] = [{ table, kind: 'table-share' }];
  if (keys.length === 0 || !isCheapToRepeat(query) || isRandom(selectOf([], from))) return share;
  const valueOf = (column: string): Expr => items[columns.findIndex((other) => other.name === column)]!.expr;
  // A key that is drawn, as from a sequence, would be another the second time.
  const keyIds = keys.map((key) => keyIdOf(keys, key, valueOf)).filter((id) => !isRandom(selectOf([id])));
  if (keyIds.length === 0) return share;
  const ids = await writer.read(selectOf(keyIds, from), LOCKED_KEYS_MAX);
  return [{ table, kind: 'keys', ids: ids?.flat() ?? [] }];
}

/** A change is computed twice, for its locks and for itself. A subquery that could choose other rows is computed before. */
function withSettledSubqueries(query: Query, writer: Writer): Promise<Query> {
  return mapInTurn<Query>(
    (map) => mapInnerQueries(query, map),
    async (inner) =>
      isArbitrary(inner) && outerColumnsOf(inner).length === 0
        ? queryOfItem({ kind: 'table', table: (await writer.keep(inner)).table })
        : inner,
  );
}

/** The values of unique keys that a change gives up or takes. The old primary key is the row's own id. */
function keyIdsOf({ kind, query, columns }: Change): Expr[] {
  const { items, from } = query.body as Select;
  const target = from[0] as EntryItem;
  const { keys } = target.table.entry;
  const oldValue = (column: string): Expr => storedValue(target, column);
  const newValue = (column: string): Expr => items[columns.indexOf(column)]?.expr ?? oldValue(column);
  return keys
    .filter((key) => kind === 'delete' || key.columns.some((column) => columns.includes(column)))
    .flatMap((key) =>
      [...(key.isPrimary ? [] : [oldValue]), ...(kind === 'delete' ? [] : [newValue])].map((valueOf) =>
        keyIdOf(keys, key, valueOf),
      ),
    );
}

/** Gives the query to run, which takes no row that is not locked, and the ids of the rows if those are known. */
async function lockChange(
  table: UserTable,
  change: Change,
  writer: Writer,
): Promise<Readonly<{ query: Query; ids?: readonly number[] }>> {
  const { context } = writer;
  const { transaction, signal } = context;
  const query = await withSettledSubqueries(change.query, writer);
  const target = (query.body as Select).from[0] as EntryItem;
  const [{ entry }, rowId, keyIds] = [target.table, rowIdOf(target), keyIdsOf({ ...change, query })];
  const rows = selectForRows(query, [rowId]);
  // With random() the second run would choose other rows, so then all rows are locked.
  const found = isRandom(rows) ? undefined : await writer.read(selectForRows(query, [rowId, ...keyIds]));
  const [ids, name] = [found?.[0], qualifiedName(table)];
  // Without a primary key, any update gives the row another id.
  const keepsKeys = change.kind === 'update' && keyIds.length === 0 && primaryKeyOf(entry);
  const keys: Claim = { table: name, kind: 'keys', ids: found?.slice(1, 1 + keyIds.length).flat() ?? [] };
  await transaction.isolation.lock(
    [rowClaim(name, ids, keepsKeys ? 'no key update' : 'update'), keys],
    signal,
  );
  requireAsBound(context, table);
  // A table that refers to these rows may have been created meanwhile.
  if (meetsConstraints(context, table, change)) throw new StaleSnapshot();
  const written = selectForRows(change.query, [rowId]);
  await transaction.requireLatestRows(isRandom(written) ? rows : written, [{ table: entry, ids }], signal);
  const isSure = !ids || (isRepeatable(rows) && !readsFiles(rows));
  return { query: isSure ? query : onlyRows(query, ids), ids };
}

const onlyRows = (query: Query, ids: readonly number[]): Query =>
  narrowed(query, [isAmong(rowIdOf((query.body as Select).from[0] as EntryItem), ids)]);

async function countRows(query: Query, writer: Writer): Promise<number> {
  const count = cast({ ...call('count', []), isStar: true, type: BIGINT }, DOUBLE);
  return (await writer.read(selectOf([count], [derived(selectOfRowIds(query), '#rows')])))![0]![0]!;
}

/** Its query must be prepared. */
async function lockAndWrite(table: UserTable, modification: Modification, writer: Writer): Promise<number> {
  const { context } = writer;
  const { isolation } = context.transaction;
  const needsLocks = isLockedByRow(context, table);
  if (modification.kind === 'insert') {
    if (needsLocks)
      await isolation.lock(await claimsOfInsert(table, modification.query, writer), context.signal);
    requireAsBound(context, table);
    return writer.write(table, modification);
  }
  const { query, ids } = needsLocks
    ? await lockChange(table, modification, writer)
    : { query: modification.query };
  // The engine counts a row of an UPDATE once for each partner in a join.
  const isJoined =
    modification.kind === 'update' && (query.body as Select).from.length > 1 && !isRandom(query);
  const most = isJoined ? (ids?.length ?? (await countRows(query, writer))) : Infinity;
  const repetition: Repetition | undefined = ids && { query: () => onlyRows(query, ids) };
  return Math.min(most, await writer.write(table, { ...modification, query }, repetition));
}

/** Whether there is a rule for it that the engine does not enforce. */
function meetsConstraints(
  { catalog }: StatementContext,
  table: UserTable,
  modification: Modification,
): boolean {
  const { kind } = modification;
  const { columns, keys = [], checks = [], foreignKeys = [] } = table;
  const isTouched = (names: readonly string[]): boolean =>
    kind !== 'update' || names.some((name) => modification.columns.includes(name));
  const isChecked =
    checks.length > 0 ||
    table.bound !== undefined ||
    columns.some(({ generated }) => generated) ||
    [...foreignKeys, ...keys.filter((key) => key.nullsNotDistinct)].some((key) => isTouched(key.columns));
  if (hasComputedKeys(table) || (kind !== 'delete' && isChecked)) return true;
  return (
    kind !== 'insert' &&
    keys.some((key) => isTouched(key.columns)) &&
    catalog.referencesTo(table.oid).length > 0
  );
}

/** Whether its keys can only be locked if their new values are computed just once. */
function drawsValues({ keys = [] }: UserTable, modification: Modification): boolean {
  const { kind, query } = modification;
  if (kind === 'update') {
    const isKey = (column: string): boolean => keys.some((key) => key.columns.includes(column));
    const items = (query.body as Select).items.filter((_, i) => isKey(modification.columns[i]!));
    return items.length > 0 && isRandom(selectOf(items));
  }
  const source = kind === 'insert' && keys.length > 0 && query.body.kind === 'select' && query.body.from[0];
  return (
    !!source && source.kind === 'derived' && source.query.body.kind === 'values' && isRandom(source.query)
  );
}

export type ModifyOptions = Readonly<{
  /** For a caller that has made sure of the foreign keys itself. */
  isChecked?: boolean;
  /** Whether it reads rows that are gone after the statement. */
  isTransient?: boolean;
}>;

/** Gives the number of rows that changed. */
export function modify(
  context: StatementContext,
  table: UserTable,
  written: Modification,
  signal: AbortSignal,
  { isChecked, isTransient }: ModifyOptions = {},
): Promise<number> {
  return Writer.using(context, signal, (writer) => {
    requireAsBound(context, table);
    return writer.prepared(
      written.query,
      written.kind !== 'insert',
      async (query) => {
        const modification = { ...written, query };
        // A rollback to a savepoint must be able to write the same rows again.
        const mustSaveRows =
          context.transaction.status === 'open' &&
          (written.kind === 'insert' || hasIdentity(table)) &&
          (isTransient || !isReplayable(query));
        const isConstrained = !isChecked && meetsConstraints(context, table, modification);
        if (!mustSaveRows && !isConstrained && !drawsValues(table, modification))
          return lockAndWrite(table, modification, writer);
        const rows = await changeSetOf(writer, table, modification);
        await applyAll(writer, [rows]);
        return rows.rowCount;
      },
      table,
    );
  });
}
