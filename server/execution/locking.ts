// The locks that statements take.
import type { Entry } from '../../catalog/entry.js';
import { qualifiedName } from '../../catalog/catalog.js';
import { columnsNamed } from '../../src/sql/bind/scope.js';
import { cast, columnOf, integerLiteral, itemsOf, operation, withItems } from '../../src/sql/build.js';
import { rowIdOf, type EntryItem } from '../../src/sql/row-ids.js';
import type { Expr, LockStrength, Query, Select } from '../../src/sql/tree.js';
import type { RowLocker } from '../../src/stages/stage-run.js';
import { BIGINT, DOUBLE } from '../../src/values/types.js';
import type { Claim } from '../locks/lock-set.js';
import type { StatementContext } from './context.js';
import { StaleSnapshot, isShared } from './isolation.js';
import type { Executable } from './portal.js';
import { requireSameColumns } from './stale-statement.js';
import { requireWriter, requireWritable } from './writing.js';

/** Runs a statement that takes locks. If it must start again, it is planned anew, since its tables may have changed. */
export function restartable(
  context: StatementContext,
  first: Executable,
  plan: () => Promise<Executable>,
): Executable {
  return {
    columns: first.columns,
    start: (signal) =>
      context.transaction.attempt(async (isFirst) => {
        const executable = isFirst ? first : await plan();
        requireSameColumns(first.columns, executable.columns);
        return executable.start(signal);
      }, signal),
  };
}

export function rowClaim(table: string, ids: readonly number[] | undefined, strength: LockStrength): Claim {
  return ids ? { table, kind: 'rows', ids, strength } : { table, kind: 'all-rows', strength };
}

/** The engine's number for a row, which tells equal rows apart within one query. A column of that name hides it. */
function rowNumberOf({ table, alias }: EntryItem): Expr[] {
  const isHidden = columnsNamed(table.columns, 'rowid').length > 0;
  // The numbers of uncommitted rows are too large for a double to tell apart.
  const modulus: Expr = { ...integerLiteral(1e15), type: BIGINT };
  const number: Expr = { ...operation('%', [columnOf(alias!.name, 'rowid', BIGINT), modulus]), type: BIGINT };
  return isHidden ? [] : [cast(number, DOUBLE)];
}

/** Gives the values once for each row that an UPDATE or DELETE takes, however often a join meets it. */
export function selectForRows(query: Query, values: readonly Expr[]): Query {
  const body = query.body as Select;
  if (body.from.length === 1) return withItems(query, values);
  const items = itemsOf([...values, ...rowNumberOf(body.from[0] as EntryItem)]);
  return { ...query, body: { ...body, distinct: [], items } };
}

export const selectOfRowIds = (query: Query): Query =>
  selectForRows(query, [rowIdOf((query.body as Select).from[0] as EntryItem)]);

/** A statement is bound before it runs, and another transaction may drop or replace its table in between. */
export function requireAsBound({ catalog, transaction }: StatementContext, table: Entry): void {
  if (catalog.find(table, [])?.columns !== table.columns) throw new StaleSnapshot();
  transaction.isolation.requireUnchanged([{ table: qualifiedName(table), kind: 'table-share' }]);
}

/** To replace a table's rows, a statement must have seen all that were committed. */
export async function lockTables(
  context: StatementContext,
  tables: readonly Entry[],
  purpose: 'insert' | 'drop' | 'replace rows',
): Promise<void> {
  const { isolation } = context.transaction;
  const shared = tables.filter((table) => table.kind === 'table' && isShared(table));
  const kind = purpose === 'insert' ? 'table-share' : 'table';
  await isolation.lock(
    shared.map((table) => ({ table: qualifiedName(table), kind })),
    context.signal,
  );
  for (const table of shared) {
    requireAsBound(context, table);
    if (purpose === 'replace rows') isolation.requireNotWritten(qualifiedName(table));
  }
}

/** Serves FOR UPDATE and its kin. */
export function rowLocker(context: StatementContext): RowLocker {
  const { isolation } = context.transaction;
  return {
    requireRight(tables, clause) {
      if (!tables.some((table) => table.isUsers && isShared(table))) return;
      requireWriter(context, `SELECT ${clause}`);
      requireWritable(context, `SELECT ${clause}`);
    },
    lockedByOthers: (table, strength) =>
      context.database.locks.lockedByOthers(isolation.owner, qualifiedName(table), strength),
    async lock(requests, signal) {
      const waited: Claim[] = [];
      for (const { table, ids, strength, wait } of requests.filter((request) => isShared(request.table))) {
        const claim = rowClaim(qualifiedName(table), ids, strength);
        if (wait === 'wait') waited.push(claim);
        else if (!(await isolation.tryLock(claim, wait, signal))) return false;
      }
      await isolation.lock(waited, signal);
      return true;
    },
    requireLatestRows: (...args) => context.transaction.requireLatestRows(...args),
  };
}
