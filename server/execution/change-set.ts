// A write whose rows are computed once, into a scratch table. Its checks, its locks, RETURNING and the change itself
// then all read that table.
import { qualifiedName } from '../../catalog/catalog.js';
import type { UserTable } from '../../catalog/entry.js';
import type { Scratch } from '../../src/engine/engine.js';
import { LOCKED_KEYS_MAX, LOCKED_ROWS_MAX } from '../../src/limits.js';
import { assigned, type Modification } from '../../src/sql/bind/bind-modification.js';
import { mapInOrder, type BindContext } from '../../src/sql/bind/context.js';
import { scopeOf } from '../../src/sql/bind/scope.js';
import { bindComputedKeys } from '../../src/sql/bind/unique-indexes.js';
import {
  allOf,
  anyOf,
  booleanLiteral,
  caseOf,
  columnOf,
  derived,
  nullOf,
  numberedNames,
  predicate,
  selectOf,
  stringLiteral,
  tableItem,
  withItems,
} from '../../src/sql/build.js';
import { planWith } from '../../src/sql/plan.js';
import type { Key } from '../../src/sql/relation.js';
import {
  identityOf,
  keyIdOf,
  primaryKeyOf,
  rowIdOf,
  storedValue,
  type EntryItem,
} from '../../src/sql/row-ids.js';
import type { Expr, FromItem, Query, Select } from '../../src/sql/tree.js';
import { DOUBLE, TEXT, isInteger, typesOf, type Column } from '../../src/values/types.js';
import type { Claim } from '../locks/lock-set.js';
import type { StatementContext } from './context.js';
import { bindEnvironment } from './environment.js';
import { StaleSnapshot, isShared } from './isolation.js';
import { requireAsBound, rowClaim } from './locking.js';
import { itemOf, type Writer } from './writer.js';

export type Action = Modification['kind'];

/** The rows of a write, as expressions over the FROM items of `query`, whose own items do not count. */
export type Draft = Readonly<{
  query: Query;
  /** With several, `action` gives that of each row. */
  actions: readonly Action[];
  action?: Expr;
  /** The table among the FROM items, unless all rows are new. */
  target?: EntryItem;
  /** By column. One that is absent keeps its value. */
  values: ReadonlyMap<string, Expr>;
  /** The columns that an update assigns. */
  assigned: readonly string[];
  /** Further values to keep for each row. */
  carried: readonly Expr[];
}>;

/** Binds expressions of a table's definition, for a row with these values. */
export async function bindForRow(
  context: StatementContext,
  table: UserTable,
  exprs: readonly Expr[],
  valueOf: (column: string) => Expr,
): Promise<Expr[]> {
  if (exprs.length === 0) return [];
  const scope = scopeOf(table.columns.map(({ name }) => ({ name, expr: valueOf(name) })));
  const planned = await planWith(
    async (binder) => ({ bound: await mapInOrder(exprs, (expr) => binder.bind(binder, expr, scope)) }),
    bindEnvironment(context),
  );
  return planned.bound;
}

export const hasComputedKeys = ({ indexes = [] }: UserTable): boolean => indexes.some(({ unique }) => unique);

/** With those of its unique indexes that have an expression or WHERE. */
export async function allKeysOf(context: StatementContext, table: UserTable): Promise<readonly Key[]> {
  const { keys = [] } = table;
  if (!hasComputedKeys(table)) return keys;
  const bind = async (binder: BindContext): Promise<{ computed: Key[] }> => ({
    computed: await bindComputedKeys(binder, table),
  });
  return [...keys, ...(await planWith(bind, bindEnvironment(context))).computed];
}

/** False for a table that no other transaction can write to. */
export const isLockedByRow = ({ transaction }: StatementContext, table: UserTable): boolean =>
  isShared(table) && !transaction.isolation.owner.held.isExclusive(qualifiedName(table));

export const pairwise = (operator: string, left: readonly Expr[], right: readonly Expr[]): Expr[] =>
  left.map((value, i) => predicate(operator, [value, right[i]!]));

/** The scratch table's columns, as expressions. */
class Fields {
  constructor(
    protected readonly range: string,
    readonly table: UserTable,
    protected readonly columns: readonly Column[],
  ) {}

  /** Before the write. */
  readonly oldValue = (column: string): Expr => this.field(`old ${column}`)!;

  /** After the write, or as it was deleted. */
  readonly newValue = (column: string): Expr => this.field(`new ${column}`) ?? this.oldValue(column);

  carried(index: number): Expr {
    return this.field(`carried ${index}`)!;
  }

  field(name: string): Expr | undefined {
    const index = this.columns.findIndex((column) => column.name === name);
    return index < 0 ? undefined : columnOf(this.range, String(index), this.columns[index]!.type);
  }
}

export class ChangeSet extends Fields {
  readonly item: FromItem;
  /** Of the rows that it updates or deletes, once they are locked. Undefined for all. */
  lockedIds: readonly number[] | undefined = [];

  private constructor(
    private readonly writer: Writer,
    private readonly scratch: Scratch,
    readonly actions: readonly Action[],
    /** By an update, with the generated columns. */
    readonly assigned: readonly string[],
    ...[range, table, columns]: ConstructorParameters<typeof Fields>
  ) {
    super(range, table, columns);
    const names = numberedNames(columns);
    const stored = columns.map(({ type }, i) => ({ name: `#${i + 1}`, type }));
    this.item = tableItem({ ...scratch.table, columns: stored }, range, names);
  }

  /** The draft's query must be prepared. */
  static async compute(writer: Writer, table: UserTable, draft: Draft): Promise<ChangeSet> {
    const { actions, action, target, values, carried } = draft;
    const isOnlyDeleting = actions.every((kind) => kind === 'delete');
    const generated = isOnlyDeleting ? [] : table.columns.filter((column) => column.generated);
    const fields = new Map<string, Column & Readonly<{ expr: Expr }>>();
    const add = (name: string, expr: Expr, type = expr.type ?? TEXT): unknown =>
      fields.set(name, { name, type, expr });
    if (action && actions.length > 1) add('action', action, TEXT);
    if (target && !primaryKeyOf(target.table.entry)) add('number', identityOf(target)[0]!);
    for (const column of table.columns) {
      const { name, type } = column;
      if (target) add(`old ${name}`, storedValue(target, name), type);
      const value = generated.includes(column) ? nullOf(type) : values.get(name);
      if (value) add(`new ${name}`, value, type);
    }
    carried.forEach((expr, i) => add(`carried ${i}`, expr));

    const [range, columns] = [writer.newRange(), [...fields.values()]];
    let query = withItems(
      draft.query,
      columns.map(({ expr }) => expr),
    );
    if (generated.length > 0) {
      const given = new Fields(range, table, columns);
      const exprs = generated.map((column) => assigned(column.generated!.expr, column));
      const bound = await bindForRow(writer.context, table, exprs, given.newValue);
      const items = columns.map(
        ({ name }) =>
          bound[generated.findIndex((column) => name === `new ${column.name}`)] ?? given.field(name)!,
      );
      query = selectOf(items, [derived(query, range, numberedNames(columns))]);
    }
    const names = [...new Set([...draft.assigned, ...generated.map(({ name }) => name)])];
    // Only for the table's own columns, and for integers, is the engine's type sure to follow from ours.
    const types = carried.every(({ type }) => isInteger(type)) ? typesOf(columns) : undefined;
    const updated = actions.includes('update') ? names : [];
    return new ChangeSet(writer, await writer.keep(query, types), actions, updated, range, table, columns);
  }

  get rowCount(): number {
    return this.scratch.rowCount;
  }

  /** Whether it may give a row new values in any of these columns. */
  writesTo(columns: readonly string[]): boolean {
    return this.actions.includes('insert') || columns.some((column) => this.assigned.includes(column));
  }

  /** The condition that a row has one of these actions. */
  does(...actions: Action[]): Expr {
    const found = this.actions.filter((action) => actions.includes(action));
    if (found.length === 0 || found.length === this.actions.length) return booleanLiteral(found.length > 0);
    return anyOf(found.map((action) => predicate('=', [this.field('action')!, stringLiteral(action)])))!;
  }

  select(items: readonly Expr[], where?: Expr): Query {
    return selectOf(items, [this.item], where);
  }

  /** As `identityOf` gives it, for a row that is updated or deleted. */
  get identity(): Expr[] {
    const key = this.table.keys?.find(({ isPrimary }) => isPrimary);
    return key ? key.columns.map(this.oldValue) : [this.field('number')!];
  }

  get isLockedByRow(): boolean {
    return isLockedByRow(this.writer.context, this.table);
  }

  /** The id of the row that is updated or deleted. */
  get oldRowId(): Expr {
    const id = rowIdOf(itemOf(this.table, this.range), this.oldValue);
    return caseOf([[this.does('update', 'delete'), id]], nullOf(DOUBLE));
  }

  /** Takes the rows that it changes, and the values of unique keys that it takes or gives up. */
  async lock(mustLockKeys = false): Promise<void> {
    const { writer, table, actions } = this;
    const { isolation } = writer.context.transaction;
    if (!this.isLockedByRow) return;
    const [name, keys] = [qualifiedName(table), await allKeysOf(writer.context, table)];
    const changesRows = actions.some((action) => action !== 'insert');
    const isUpdated = (key: Key): boolean => key.columns.some((column) => this.assigned.includes(column));
    const taken = keys.filter((key) => this.writesTo(key.columns));
    const givenUp = keys.filter((key) => !key.isPrimary && (actions.includes('delete') || isUpdated(key)));
    // The engine finds a repeated key by itself, at the commit, unless that has a NULL or is computed.
    const needsKeys = mustLockKeys || taken.some((key) => key.nullsNotDistinct === true || key.computed);
    const idsOf = (found: readonly Key[], valueOf: (column: string) => Expr, rows: Expr): Expr[] =>
      found.map((key) => caseOf([[rows, keyIdOf(keys, key, valueOf)]], nullOf(DOUBLE)));
    const items = [
      changesRows ? this.oldRowId : nullOf(DOUBLE),
      ...idsOf(givenUp, this.oldValue, this.does('update', 'delete')),
      ...idsOf(taken, this.newValue, this.does('insert', 'update')),
    ];
    const rowsMax = changesRows || needsKeys ? LOCKED_ROWS_MAX : taken.length > 0 ? LOCKED_KEYS_MAX : 0;
    const isListed = this.rowCount <= rowsMax;
    const [rowIds = [], ...keyIds] =
      isListed && this.rowCount > 0 ? (await writer.read(this.select(items)))! : [];
    const ids = keyIds.flat();
    const hasAllKeys = isListed && isolation.owner.held.count(name, 'keys') + ids.length <= LOCKED_ROWS_MAX;
    const locksTable = needsKeys && taken.length > 0 && !hasAllKeys;
    // Without a primary key, any update gives the row another id.
    const keepsKeys =
      !actions.includes('delete') && !table.keys?.some(isUpdated) && keys.some((key) => key.isPrimary);
    this.lockedIds = isListed || !changesRows ? rowIds : undefined;
    const claims: Claim[] = [
      rowClaim(name, this.lockedIds, keepsKeys ? 'no key update' : 'update'),
      locksTable ? { table: name, kind: 'table' } : { table: name, kind: 'keys', ids },
    ];
    await isolation.lock(claims, writer.signal);
    if (locksTable) isolation.requireNotWritten(name);
    requireAsBound(writer.context, table);
  }

  /** Deletes come first and inserts last, so that a key that one row gives up is free for another. */
  async apply(): Promise<void> {
    if (this.rowCount === 0) return;
    const { writer, table, scratch } = this;
    const target = itemOf(table, writer.newRange());
    let count = 0;
    for (const kind of (['delete', 'update', 'insert'] as const).filter((own) =>
      this.actions.includes(own),
    )) {
      const columns = { delete: [], update: this.assigned, insert: table.columns.map(({ name }) => name) }[
        kind
      ];
      const values = columns.map(this.newValue);
      const query =
        kind === 'insert'
          ? this.select(values, this.does(kind))
          : selectOf(values, [target, this.item], allOf([this.does(kind), ...this.matches(target)]));
      count += await writer.write(table, { kind, query, columns }, { query: () => query, scratch });
    }
    // A checkpoint has given the rows other numbers. None can come after a transaction's first write.
    if (count !== this.rowCount) throw new StaleSnapshot();
  }

  private matches(target: EntryItem): Expr[] {
    const isSame = pairwise('=', identityOf(target), this.identity);
    return this.field('number') ? [...isSame, predicate('=', [rowIdOf(target), this.oldRowId])] : isSame;
  }
}

/** The rows of a plain INSERT, UPDATE or DELETE. The last items of its query are the carried values. */
export function draftOf(table: UserTable, modification: Modification, writer: Writer): Draft {
  const { kind, query } = modification;
  if (kind === 'insert') {
    const [range, names] = [writer.newRange(), numberedNames(table.columns)];
    const values = new Map(
      table.columns.map(({ name, type }, i) => [name, columnOf(range, names[i]!, type)]),
    );
    return {
      query: selectOf([], [derived(query, range, names)]),
      actions: [kind],
      values,
      assigned: [],
      carried: [],
    };
  }
  const { columns } = modification;
  const body = query.body as Select;
  const [target, exprs] = [body.from[0] as EntryItem, body.items.map(({ expr }) => expr)];
  return {
    // A row changes once, however often a join meets it.
    query: body.from.length > 1 ? { ...query, body: { ...body, distinct: identityOf(target) } } : query,
    actions: [kind],
    target,
    values: new Map(columns.map((name, i) => [name, exprs[i]!])),
    assigned: columns,
    carried: exprs.slice(columns.length),
  };
}
