// The rows of a write to a family. They are computed once, as if it were one table, and then dealt out as a change
// set for each table that they leave, stay in or enter.
import type { UserTable } from '../../../catalog/entry.js';
import { destinationOf } from '../../../catalog/partition-bounds.js';
import { SqlError, notSupported } from '../../../src/errors.js';
import { namesOf } from '../../../src/names.js';
import {
  allOf,
  call,
  caseOf,
  cast,
  columnOf,
  derived,
  integerLiteral,
  predicate,
  selectOf,
  stringLiteral,
  withItems,
} from '../../../src/sql/build.js';
import { TABLE_COLUMN, onlyFor, tableIdOf, unionOfTables } from '../../../src/sql/families.js';
import { hasIdentity, rowIdOf, storedValue } from '../../../src/sql/row-ids.js';
import { applyRules } from '../../../src/sql/transform.js';
import type { Expr, FromItem, Query, Select } from '../../../src/sql/tree.js';
import { BIGINT, DOUBLE, INTEGER } from '../../../src/values/types.js';
import { ChangeSet, draftOf, isLockedByRow, type Action, type Draft } from '../change-set.js';
import { StaleSnapshot } from '../isolation.js';
import { lockTables, requireAsBound } from '../locking.js';
import { checkRows } from '../row-checks.js';
import { itemOf, type Writer } from '../writer.js';

const [NUMBER_COLUMN, ID_COLUMN] = ['#number', '#id'];

const NO_TABLE = 0;

/** So many rows go from one table to another, or stay in it. A new row comes from no table, and a deleted one goes to none. */
type Move = Readonly<{ from: number; to: number; count: number }>;

const equals = (a: Expr, b: Expr): Expr => predicate('=', [a, b]);

const withTableReplaced = (query: Query, range: string, other: FromItem): Query =>
  applyRules(query, [
    { from: (item) => (item.kind === 'table' && item.alias?.name === range ? other : item) },
  ]);

export class Family {
  /** The root with the hidden columns, which are its key. A partition's id is generated, like any column. */
  readonly asTable: UserTable;

  private constructor(
    private readonly writer: Writer,
    private readonly root: UserTable,
    private readonly members: readonly UserTable[],
  ) {
    const generated = root.partitionKey && { expr: destinationOf(writer.context.catalog, root), text: '' };
    const hidden = [
      { name: TABLE_COLUMN, type: INTEGER, generated },
      { name: NUMBER_COLUMN, type: BIGINT },
    ];
    const keys = [{ isPrimary: true, columns: namesOf(hidden) }];
    this.asTable = { ...root, columns: [...root.columns, ...hidden], keys };
  }

  /** Keeps others from adding or detaching a table until the transaction ends. */
  static async lock(writer: Writer, root: UserTable): Promise<Family> {
    const { context } = writer;
    const { catalog } = context;
    const members = catalog.familyOf(root);
    const parents = members.filter(
      ({ oid, partitionKey }) => partitionKey ?? catalog.childrenOf(oid).length > 0,
    );
    await lockTables(context, parents, 'insert');
    for (const table of members) requireAsBound(context, table);
    return new Family(writer, root, members);
  }

  /** Gives a bound write in the form that a draft is made of. `range` is the table that changes. */
  widened(query: Query, range: string): Query {
    if (!this.members.every(({ columns }) => hasIdentity({ columns })))
      throw notSupported('changing rows by way of a parent, in a table that has a column "rowid",');
    return withTableReplaced(query, range, itemOf(this.asTable, range));
  }

  compute(draft: Draft): Promise<ChangeSet> {
    const query = draft.target ? this.overMembers(draft.query, draft.target.alias!.name) : draft.query;
    return ChangeSet.compute(this.writer, this.asTable, { ...draft, query });
  }

  /** The tables that get rows, each with a query of them. */
  async destinationsOf(rows: ChangeSet): Promise<(readonly [UserTable, Query])[]> {
    return this.arrivals(rows, await this.movesOf(rows));
  }

  /** Gives the change sets, locked and checked. A row that moves is deleted in one table and inserted in another. */
  async dealOut(rows: ChangeSet): Promise<ChangeSet[]> {
    const { writer } = this;
    const moves = await this.movesOf(rows);
    const sets: ChangeSet[] = [];
    for (const table of this.members) {
      const own = moves.filter(({ from }) => from === table.oid);
      if (own.length > 0) sets.push(await this.changesIn(table, rows, own));
    }
    for (const [table, query] of this.arrivals(rows, moves))
      sets.push(await ChangeSet.compute(writer, table, draftOf(table, { kind: 'insert', query }, writer)));
    for (const set of sets) await set.lock();
    for (const set of sets) await checkRows(writer, set);
    return sets;
  }

  /** `chosen` has a row for each that the statement has chosen to update or delete. */
  async requireLatestRows(chosen: Query, range: string, sets: readonly ChangeSet[]): Promise<void> {
    const { context, signal } = this.writer;
    const tables = this.members.filter((table) => isLockedByRow(context, table));
    const [tableId, rowId] = [columnOf(range, TABLE_COLUMN, INTEGER), columnOf(range, ID_COLUMN, DOUBLE)];
    const ids = tables.map(({ oid }) => onlyFor(tableId, tableIdOf(oid), rowId));
    const found = tables.map((table) => {
      const set = sets.find((other) => other.table === table && !other.actions.includes('insert'));
      return { table: itemOf(table, '').table.entry, ids: set ? set.lockedIds : [] };
    });
    if (tables.length > 0)
      await context.transaction.requireLatestRows(
        this.overMembers(withItems(chosen, ids), range),
        found,
        signal,
      );
  }

  private overMembers(query: Query, range: string): Query {
    const { members, writer } = this;
    const columns = namesOf(this.root.columns);
    const items = members.map((table) => itemOf(table, writer.newRange()));
    const union = unionOfTables(items, columns, (item, i) => [
      tableIdOf(members[i]!.oid),
      columnOf(item.alias!.name, 'rowid', BIGINT),
      rowIdOf(item),
    ]);
    const item = derived(union, range, [...columns, TABLE_COLUMN, NUMBER_COLUMN, ID_COLUMN]);
    return withTableReplaced(query, range, item);
  }

  /** The table that each row was in, and the one that it will be in. Only partitions take rows from each other. */
  private endsOf(rows: ChangeSet): readonly [from: Expr, to: Expr] {
    const [isNew, none] = [rows.does('insert'), tableIdOf(NO_TABLE)];
    const from = caseOf([[isNew, none]], rows.field(`old ${TABLE_COLUMN}`) ?? none);
    const to = this.root.partitionKey
      ? rows.newValue(TABLE_COLUMN)
      : caseOf([[isNew, tableIdOf(this.root.oid)]], from);
    return [from, caseOf([[rows.does('delete'), none]], to)];
  }

  private async movesOf(rows: ChangeSet): Promise<Move[]> {
    if (rows.rowCount === 0) return [];
    const ends = this.endsOf(rows);
    const isLost = allOf([rows.does('insert', 'update'), equals(ends[1], tableIdOf(NO_TABLE))])!;
    const range = this.writer.newRange();
    const names = ['from', 'to', 'is lost'];
    const values = [...ends, caseOf([[isLost, integerLiteral(1)]], integerLiteral(0))];
    const groupBy = names.map((name) => columnOf(range, name, INTEGER));
    const items = [...groupBy, { ...call('count', []), isStar: true, type: BIGINT }].map((item) =>
      cast(item, DOUBLE),
    );
    const query = selectOf(items, [derived(rows.select(values), range, names)]);
    const grouped = { ...query, body: { ...(query.body as Select), groupBy } };
    const [from, to, lost, counts] = (await this.writer.read(grouped, (this.members.length + 2) ** 2))!;
    if (lost!.includes(1)) {
      const texts = await this.writer.anyRow(
        namesOf(this.root.columns).map(rows.newValue),
        [rows.item],
        isLost,
      );
      throw new SqlError('checkViolation', `no partition of relation "${this.root.name}" found for row`, {
        detail: `Failing row contains (${texts!.join(', ')}).`,
      });
    }
    return counts!.map((count, i) => ({ from: from![i]!, to: to![i]!, count }));
  }

  private arrivals(rows: ChangeSet, moves: readonly Move[]): (readonly [UserTable, Query])[] {
    const entered = new Set(moves.filter(({ from, to }) => from !== to).map(({ to }) => to));
    return this.members
      .filter(({ oid }) => entered.has(oid))
      .map((table) => {
        const [from, to] = this.endsOf(rows);
        const arrives = allOf([equals(to, tableIdOf(table.oid)), predicate('<>', [from, to])]);
        return [table, rows.select(namesOf(table.columns).map(rows.newValue), arrives)];
      });
  }

  /** The rows are read from their table again, which can have more columns than the root. */
  private async changesIn(table: UserTable, rows: ChangeSet, moves: readonly Move[]): Promise<ChangeSet> {
    const target = itemOf(table, this.writer.newRange());
    const [from, to] = this.endsOf(rows);
    const hashOf = (valueOf: (column: string) => Expr): Expr =>
      rowIdOf(itemOf({ ...this.root, keys: [] }, ''), valueOf);
    const isSame = [
      equals(from, tableIdOf(table.oid)),
      equals(columnOf(target.alias!.name, 'rowid', BIGINT), rows.oldValue(NUMBER_COLUMN)),
      equals(
        hashOf((name) => storedValue(target, name)),
        hashOf(rows.oldValue),
      ),
    ];
    const assigned = rows.assigned.filter((name) => name !== TABLE_COLUMN);
    const changes = await ChangeSet.compute(this.writer, table, {
      query: selectOf([], [target, rows.item], allOf(isSame)),
      actions: [...new Set(moves.map((move): Action => (move.to === table.oid ? 'update' : 'delete')))],
      action: caseOf([[equals(from, to), stringLiteral('update')]], stringLiteral('delete')),
      target,
      values: new Map(
        moves.some((move) => move.to === table.oid)
          ? assigned.map((name) => [name, rows.newValue(name)])
          : [],
      ),
      assigned,
      carried: [],
    });
    // A checkpoint has given the rows other numbers.
    if (changes.rowCount !== moves.reduce((sum, { count }) => sum + count, 0)) throw new StaleSnapshot();
    return changes;
  }
}
