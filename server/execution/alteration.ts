// One ALTER TABLE. Its actions change a draft, and the rows are then written once, if at all.
import { objectKindOf, type Sequence, type UserTable } from '../../catalog/entry.js';
import { SqlError, notSupported } from '../../src/errors.js';
import { COLUMNS_MAX } from '../../src/limits.js';
import { namesOf, sameName } from '../../src/names.js';
import { assigned } from '../../src/sql/bind/bind-modification.js';
import { columnsNamed } from '../../src/sql/bind/scope.js';
import { DEFAULT, dottedName } from '../../src/sql/build.js';
import { hasSubquery } from '../../src/sql/inspect.js';
import type { TableAction } from '../../src/sql/parse/lower-alter-table.js';
import { columnNumber, type Key, type RelationColumn } from '../../src/sql/relation.js';
import { mentionsColumn } from '../../src/sql/rewrite-text.js';
import type { Expr } from '../../src/sql/tree.js';
import {
  checkExpressions,
  columnOfTable,
  requireIdentityType,
  requireRowwise,
  usesName,
  withColumn,
  withCompleteColumns,
  withSequence,
} from './columns.js';
import {
  checkReferenceTypes,
  constraintsOf,
  isKeyOf,
  validate,
  validateIndexes,
  withChecksAndReferences,
  withKey,
  type Constraint,
} from './constraints.js';
import type { StatementContext } from './context.js';
import { lockDefinitions } from './definition-locks.js';
import { describeReference, dropAll, requireCascade } from './dropping.js';
import { withResolvedTypes } from './enums.js';
import { follow, readersOf, usesColumn, viewsOn, type Reader } from './kept-queries.js';
import { lockTables } from './locking.js';
import { rebuild } from './rebuild.js';
import { followColumnDrop, requireAddable, requireRetypable } from './rights/policy-dependents.js';
import { alterSequence, withDefault, withQualifiedDefault } from './sequences.js';
import { amend, checkColumns, replace } from './tables.js';

type ActionOf<Kind> = TableAction & Readonly<{ kind: Kind }>;

/** As in PostgreSQL, the actions of one statement run in this order, and the others after them. */
function passOf(action: TableAction): number {
  if (action.kind.startsWith('drop')) return 0;
  if (
    (action.kind === 'default' && !action.defaultValue) ||
    (action.kind === 'not-null' && !action.isNotNull)
  )
    return 0;
  return action.kind === 'retype' ? 1 : action.kind === 'add' && action.parts.columns.length > 0 ? 2 : 3;
}

const changesColumns = (action: TableAction): boolean =>
  action.kind === 'drop-column' || [1, 2].includes(passOf(action));

/** All that the engine knows of a table. */
const shapeOf = ({ columns, keys = [] }: UserTable): string =>
  JSON.stringify([
    columns.map(({ name, type, isNotNull }) => [name, type, Boolean(isNotNull)]),
    keys.map((key) => [key.isPrimary, key.columns]),
  ]);

class Alteration {
  private table: UserTable;
  private readonly sources = new Map<string, Expr | 'generate'>();
  /** The positions that dropped columns had. */
  private readonly dropped: number[] = [];
  private readonly retyped: string[] = [];
  /** They are dropped last, when no default of the table uses them. */
  private readonly sequences: Readonly<{ oid: number; isCascading: boolean }>[] = [];

  constructor(
    private readonly context: StatementContext,
    private readonly before: UserTable,
    private readonly readers: readonly Reader[],
  ) {
    this.table = before;
  }

  async apply(action: TableAction): Promise<void> {
    switch (action.kind) {
      case 'add':
        return this.add(action);
      case 'drop-column':
        return this.dropColumn(action);
      case 'drop-constraint':
        return this.dropConstraint(action);
      case 'retype':
        return this.retype(action);
      case 'default': {
        const column = this.column(action.name);
        if (column.identity ?? column.generated)
          throw new SqlError(
            'syntaxError',
            `${this.describe(column)} is ${column.identity ? 'an identity' : 'a generated'} column`,
          );
        const { defaultText, defaultValue } = action;
        return this.set(await withQualifiedDefault(this.context, { ...column, defaultText, defaultValue }));
      }
      case 'not-null':
        return this.setNotNull(action);
      case 'add-identity':
      case 'set-identity':
      case 'drop-identity':
        return this.changeIdentity(action);
      case 'drop-expression': {
        const column = this.column(action.name);
        if (column.generated) return this.set({ ...column, generated: undefined });
        return this.skip(
          action.mayBeMissing,
          'objectNotInPrerequisiteState',
          `${this.describe(column)} is not a stored generated column`,
        );
      }
      case 'validate':
      case 'defer':
        return this.changeConstraint(action);
      case 'adopt-index':
        return this.adoptIndex(action);
    }
  }

  async finish(): Promise<void> {
    const { context, before, sources, dropped } = this;
    checkColumns(this.table.columns);
    // PostgreSQL would refuse further columns, and so would the mirror.
    if (this.table.columns.length + (this.table.droppedNumbers?.length ?? 0) > COLUMNS_MAX)
      this.table = { ...this.table, droppedNumbers: undefined };
    const needsRebuild = sources.size > 0 || shapeOf(before) !== shapeOf(this.table);
    await checkExpressions(context, this.table);
    if (needsRebuild) await rebuild(context, before, this.table, sources);
    const isReshaped = before.isReshaped === true || sources.size + dropped.length > 0;
    const table = await replace(context, before, { ...this.table, hiveText: undefined, isReshaped });
    const old = new Set([...constraintsOf(before), ...(before.keys ?? [])]);
    const isNew = (constraint: Constraint): boolean => !old.has(constraint) || this.isRetyped(constraint);
    await validate(
      context,
      table,
      [...new Set([...constraintsOf(table), ...(table.keys ?? [])])].filter(isNew),
    );
    if (this.retyped.length > 0) await validateIndexes(context, table, table.indexes);
    await this.validateReferences(table);
    const keptCount = before.columns.length - dropped.length;
    await follow(context, this.readers, before, {
      after: table,
      columns: dropped.length > 0 ? (aliases) => aliases.filter((_, i) => !dropped.includes(i)) : undefined,
      width: (seen) =>
        seen === undefined
          ? table.columns.length > keptCount
            ? keptCount
            : undefined
          : seen - dropped.filter((index) => index < seen).length,
    });
    for (const { oid, isCascading } of this.sequences) {
      const sequence = context.catalog.withOid(oid) as Sequence;
      await amend(context, { ...sequence, owner: undefined });
      await dropAll(context, () => [context.catalog.withOid(oid)!], isCascading);
    }
  }

  private column(name: string): RelationColumn {
    return columnOfTable(this.table, name);
  }

  private set(column: RelationColumn): void {
    this.table = withColumn(this.table, column);
  }

  private describe({ name }: Readonly<{ name: string }>): string {
    return `column "${name}" of relation "${this.table.name}"`;
  }

  private skip(isAllowed: boolean, condition: SqlError['fields']['condition'], message: string): void {
    if (!isAllowed) throw new SqlError(condition, message);
    this.context.notices.note(`${message}, skipping`);
  }

  private isRetyped(constraint: Constraint): boolean {
    return this.retyped.some((name) =>
      'expr' in constraint ? usesName(constraint, name) : constraint.columns.includes(name),
    );
  }

  private sequencesOf(column: string): Promise<Sequence[]> {
    const { context, table } = this;
    return lockDefinitions(context, () =>
      context.catalog.sequencesOf(table.oid).filter(({ owner }) => owner!.column === column),
    );
  }

  /** Those at either end of which a column has a new type. */
  private async validateReferences(table: UserTable): Promise<void> {
    const { context } = this;
    for (const key of table.foreignKeys?.filter((own) => this.isRetyped(own)) ?? [])
      checkReferenceTypes(table, key, context.catalog.withOid(key.parentOid) as UserTable);
    for (const { child, key } of context.catalog.referencesTo(table.oid)) {
      if (!key.parentColumns.some((name) => this.retyped.includes(name))) continue;
      checkReferenceTypes(child, key, table);
      await lockTables(context, [child], 'replace rows');
      await validate(context, context.catalog.withOid(child.oid) as UserTable, [key]);
    }
  }

  private async add({ parts, mayExist }: ActionOf<'add'>): Promise<void> {
    const { context } = this;
    const [written] = await withResolvedTypes(context, parts.columns);
    if (written) {
      if (columnsNamed(this.table.columns, written.name).length > 0)
        return this.skip(mayExist, 'duplicateColumn', `${this.describe(written)} already exists`);
      requireAddable(context, this.before, written.name);
      if (this.table.hive?.partitionColumns.length)
        throw notSupported('adding a column after partition columns');
      this.table = await withCompleteColumns(
        context,
        { ...this.table, columns: [...this.table.columns, written] },
        parts,
      );
      const column = this.column(written.name);
      this.sources.set(column.name, column.generated ? 'generate' : assigned(DEFAULT, column));
    }
    for (const key of parts.keys) this.table = withKey(context.catalog, this.table, key);
    this.table = await withChecksAndReferences(context, this.table, parts);
  }

  private async dropColumn(action: ActionOf<'drop-column'>): Promise<void> {
    const { context, before } = this;
    const { isCascading, mayBeMissing } = action;
    const name = columnsNamed(this.table.columns, action.name)[0]?.name;
    if (name === undefined)
      return this.skip(mayBeMissing, 'undefinedColumn', `${this.describe(action)} does not exist`);
    if (before.hive?.partitionColumns.some((other) => sameName(other, name)))
      throw notSupported('dropping a partition column');
    for (const { entry } of this.readers.filter((reader) => usesColumn(reader, before, name))) {
      requireCascade(isCascading, name, `${objectKindOf(entry)} "${entry.name}"`);
      await dropAll(context, () => context.catalog.entries.filter(({ oid }) => oid === entry.oid), true);
    }
    for (const other of this.table.columns.filter(
      ({ generated }) => generated && usesName(generated, name),
    )) {
      requireCascade(isCascading, name, `generated column "${other.name}"`);
      await this.dropColumn({ ...action, name: other.name });
    }
    const { table } = this;
    await followColumnDrop(context, before, name, namesOf(table.columns).indexOf(name), isCascading);
    const number = columnNumber(table, namesOf(table.columns).indexOf(name));
    this.table = {
      ...table,
      columns: table.columns.filter((column) => column.name !== name),
      droppedNumbers: [...(table.droppedNumbers ?? []), number].sort((a, b) => a - b),
      checks: table.checks?.filter((check) => !usesName(check, name)),
      foreignKeys: table.foreignKeys?.filter(({ columns }) => !columns.includes(name)),
      indexes: table.indexes?.filter(({ text }) => !mentionsColumn(text, name)),
    };
    for (const key of table.keys?.filter(({ columns }) => columns.includes(name)) ?? [])
      await this.dropKey(key, isCascading);
    for (const { oid } of await this.sequencesOf(name)) this.sequences.push({ oid, isCascading });
    this.dropped.push(namesOf(before.columns).indexOf(name));
  }

  async dropKey(key: Key, isCascading: boolean): Promise<void> {
    const { context, table } = this;
    const keys = table.keys!.filter((other) => other !== key);
    this.table = { ...table, keys };
    if (keys.some((other) => isKeyOf(other, key.columns))) return;
    const others = context.catalog.referencesTo(table.oid).filter(({ child }) => child.oid !== table.oid);
    const own = (table.foreignKeys ?? [])
      .filter(({ parentOid }) => parentOid === table.oid)
      .map((key) => ({ child: table, key }));
    for (const reference of [...own, ...others].filter((other) => isKeyOf(key, other.key.parentColumns))) {
      requireCascade(isCascading, key.name!, describeReference(reference.child, reference.key));
      const child =
        reference.child === table ? this.table : (context.catalog.withOid(reference.child.oid) as UserTable);
      const freed = { ...child, foreignKeys: child.foreignKeys!.filter((other) => other !== reference.key) };
      if (reference.child === table) this.table = freed;
      else await amend(context, freed);
    }
  }

  private findConstraint(name: string, mayBeMissing = false): Constraint | undefined {
    const found = constraintsOf(this.table).find((constraint) => sameName(constraint.name!, name));
    if (!found)
      this.skip(
        mayBeMissing,
        'undefinedObject',
        `constraint "${name}" of relation "${this.table.name}" does not exist`,
      );
    return found;
  }

  /** Without `other`, it is removed. */
  private replaceConstraint(old: Constraint, other?: Constraint): void {
    const mapped = <T extends Constraint>(list?: readonly T[]): T[] | undefined =>
      list?.flatMap((item) => (item === old ? ((other as T | undefined) ?? []) : item));
    this.table = {
      ...this.table,
      checks: mapped(this.table.checks),
      foreignKeys: mapped(this.table.foreignKeys),
    };
  }

  private async dropConstraint({
    name,
    mayBeMissing,
    isCascading,
  }: ActionOf<'drop-constraint'>): Promise<void> {
    const constraint = this.findConstraint(name, mayBeMissing);
    if (constraint && 'isPrimary' in constraint) await this.dropKey(constraint, isCascading);
    else if (constraint) this.replaceConstraint(constraint);
  }

  private changeConstraint(action: ActionOf<'validate' | 'defer'>): void {
    const old = this.findConstraint(action.name)!;
    if (action.kind === 'defer' && 'parentOid' in old)
      this.replaceConstraint(old, { ...old, deferral: action.deferral });
    else if (action.kind === 'validate' && !('isPrimary' in old))
      this.replaceConstraint(old, { ...old, isNotValid: undefined });
    else {
      const wanted = action.kind === 'defer' ? 'foreign key' : 'foreign key or check';
      throw new SqlError(
        'wrongObjectType',
        `constraint "${old.name}" of relation "${this.table.name}" is not a ${wanted} constraint`,
      );
    }
  }

  private adoptIndex({ name, newName, isPrimary }: ActionOf<'adopt-index'>): void {
    const { table, context } = this;
    const index = table.keys?.find((key) => key.isIndex && sameName(key.name!, name));
    if (!index) throw new SqlError('undefinedObject', `table "${table.name}" has no unique index "${name}"`);
    const key = { ...index, isIndex: undefined, isPrimary, name: newName ?? index.name };
    this.table = withKey(
      context.catalog,
      { ...table, keys: table.keys!.filter((other) => other !== index) },
      key,
    );
  }

  private async retype({ name: written, type, using }: ActionOf<'retype'>): Promise<void> {
    const { context, before } = this;
    const column = (await withResolvedTypes(context, [{ ...this.column(written), type }]))[0]!;
    const { name } = column;
    const reader = this.readers.find(
      (other) => context.catalog.withOid(other.entry.oid) && usesColumn(other, before, name),
    );
    if (reader)
      throw new SqlError('featureNotSupported', 'cannot alter type of a column used by a view or rule', {
        detail: `View "${reader.entry.name}" depends on column "${name}".`,
      });
    if (this.table.columns.some(({ generated }) => generated && usesName(generated, name)))
      throw new SqlError('featureNotSupported', 'cannot alter type of a column used by a generated column');
    requireRetypable(context, before, name);
    if (this.retyped.includes(name))
      throw new SqlError('featureNotSupported', `cannot alter type of column "${name}" twice`);
    if (using && (column.generated ?? hasSubquery(using)))
      throw notSupported(column.generated ? 'USING for a generated column' : 'a subquery in USING');
    if (using) requireRowwise(using, 'transform expressions');
    if (column.identity) {
      requireIdentityType(column);
      for (const sequence of await this.sequencesOf(name)) await alterSequence(context, sequence, { type });
    }
    this.set(column);
    this.retyped.push(name);
    this.sources.set(name, column.generated ? 'generate' : assigned(using ?? dottedName([name]), column));
  }

  private setNotNull({ name, isNotNull }: ActionOf<'not-null'>): void {
    const column = this.column(name);
    if (!isNotNull && this.table.keys?.some((key) => key.isPrimary && key.columns.includes(column.name)))
      throw new SqlError('invalidTableDefinition', `column "${column.name}" is in a primary key`);
    if (!isNotNull && column.identity)
      throw new SqlError('syntaxError', `${this.describe(column)} is an identity column`);
    this.set({ ...column, isNotNull });
  }

  private async changeIdentity(
    action: ActionOf<'add-identity' | 'set-identity' | 'drop-identity'>,
  ): Promise<void> {
    const { context } = this;
    const column = this.column(action.name);
    const refuse = (fault: string, isAllowed = false): void =>
      this.skip(isAllowed, 'objectNotInPrerequisiteState', `${this.describe(column)} ${fault}`);
    if (action.kind === 'add-identity') {
      if (!column.isNotNull) refuse('must be declared NOT NULL before identity can be added');
      if (column.identity) refuse('is already an identity column');
      if (column.defaultValue ?? column.generated) refuse('already has a default value');
      return this.set(await withSequence(context, this.table, column, action.options));
    }
    if (!column.identity)
      return refuse('is not an identity column', 'mayBeMissing' in action && action.mayBeMissing);
    const sequence = (await this.sequencesOf(column.name)).find(({ owner }) => owner!.isIdentity)!;
    if ('options' in action) {
      await alterSequence(context, sequence, action.options);
      return this.set({ ...column, identity: action.options.identity ?? column.identity });
    }
    this.sequences.push({ oid: sequence.oid, isCascading: false });
    this.set(await withDefault({ ...column, identity: undefined }, undefined));
  }
}

/** Locks a table, with the definitions that a change of it can touch, and gives it as it is then. */
export async function lockForAlteration(
  context: StatementContext,
  find: () => UserTable,
  withViews: boolean,
): Promise<UserTable> {
  const [table] = await lockDefinitions(context, () => {
    const found = find();
    const children = context.catalog.referencesTo(found.oid).map(({ child }) => child);
    return [found, ...children, ...(withViews ? viewsOn(context, found) : [])] as const;
  });
  await lockTables(context, [table], 'replace rows');
  return find();
}

export async function alterTable(
  context: StatementContext,
  find: () => UserTable,
  actions: readonly TableAction[],
): Promise<void> {
  const concernsViews = actions.some(changesColumns);
  const table = await lockForAlteration(context, find, concernsViews);
  const alteration = new Alteration(context, table, concernsViews ? await readersOf(context, table) : []);
  for (const action of actions.toSorted((a, b) => passOf(a) - passOf(b))) await alteration.apply(action);
  await alteration.finish();
}

/** For DROP INDEX of a unique one. */
export async function dropUniqueIndex(
  context: StatementContext,
  table: UserTable,
  key: Key,
  isCascading: boolean,
): Promise<void> {
  const alteration = new Alteration(context, table, []);
  await alteration.dropKey(key, isCascading);
  await alteration.finish();
}
