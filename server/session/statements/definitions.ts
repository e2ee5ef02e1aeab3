import { checkSchemaName, newOid, type Table } from '../../../catalog/catalog.js';
import { SqlError } from '../../../src/errors.js';
import { COLUMNS_MAX } from '../../../src/limits.js';
import { sameName } from '../../../src/names.js';
import { renameColumns } from '../../../src/sql/bind/bind-from.js';
import { bindInsert, targetColumns } from '../../../src/sql/bind/bind-modification.js';
import type { Parameters } from '../../../src/sql/bind/context.js';
import { queryOf } from '../../../src/sql/build.js';
import { planQuery, planWith } from '../../../src/sql/plan.js';
import type { StatementOf, Target } from '../../../src/sql/statement.js';
import { withoutPositions } from '../../../src/sql/transform.js';
import type { Column } from '../../../src/values/types.js';
import { DEFAULT_SCHEMA, TEMPORARY_SCHEMA } from '../../../src/version.js';
import type { Executable } from '../portal.js';
import type { Session } from '../session.js';
import { bindEnvironment } from './catalog-queries.js';
import { modify } from './modifications.js';
import { requireAdmin, storedName, usersRelation, writeCommand } from './writing.js';

export const temporarySchemaOf = ({ processId }: Session): string => `${TEMPORARY_SCHEMA}_${processId}`;

type Content = Omit<Table, 'schema' | 'name' | 'comment'>;

/** Gives the new table or view, or undefined if one of its name exists and may stay. */
async function create(
  session: Session,
  { table: written, isTemporary, ifExists }: Target,
  content: Content,
): Promise<Table | undefined> {
  const { catalog, transaction } = session;
  const name = written.name.toLowerCase();
  const wanted = isTemporary ? TEMPORARY_SCHEMA : (written.schema ?? session.searchPath[0]);
  if (wanted === undefined)
    throw new SqlError('invalidSchemaName', 'no schema has been selected to create in');
  const schema = isTemporary ? wanted : catalog.requireSchema(wanted).name;
  checkColumns(content.columns);

  const existing = catalog.find({ schema, name }, []);
  if (existing && ifExists === 'skip')
    return void session.notice(`relation "${name}" already exists, skipping`);
  if (existing && (ifExists === 'fail' || existing.kind !== content.kind || !existing.isUsers)) {
    throw new SqlError('duplicateTable', `relation "${name}" already exists`);
  }
  if (existing && content.dependencies?.includes(existing.oid!))
    throw new SqlError('invalidRecursion', `view "${name}" would refer to itself`);
  if (existing) await remove(session, existing);

  const storedAs = isTemporary ? { schema: temporarySchemaOf(session), name } : undefined;
  const table: Table = {
    ...content,
    schema,
    name,
    storedAs,
    comment: existing?.comment,
    oid: existing?.oid ?? newOid(),
    isUsers: true,
  };
  const engine = await transaction.writer();
  await engine.define(
    table.kind === 'view'
      ? { kind: 'create-view', name: storedName(table) }
      : { ...table, kind: 'create-table', name: storedName(table) },
  );
  transaction.record({ kind: 'put', schema, table });
  return table;
}

async function remove({ transaction }: Session, table: Table): Promise<void> {
  await (
    await transaction.writer()
  ).define({ kind: 'drop', name: storedName(table), isView: table.kind === 'view' });
  transaction.record({ kind: 'drop', schema: table.schema, name: table.name });
}

function checkColumns(columns: readonly Column[]): void {
  if (columns.length === 0 || columns.length > COLUMNS_MAX)
    throw new SqlError('tooManyColumns', `a table has 1 to ${COLUMNS_MAX} columns`);
  const repeated = columns.find(
    ({ name }, i) => columns.findIndex((other) => sameName(other.name, name)) < i,
  );
  if (repeated) throw new SqlError('duplicateColumn', `column "${repeated.name}" specified more than once`);
}

function columnsOfQuery(columns: readonly Column[], { table }: Target, names: readonly string[]): Column[] {
  return renameColumns(columns, { name: table.name, columns: names }).map(({ name, type }) => ({
    name,
    type,
  }));
}

export function planCreateTable(
  session: Session,
  { target, columns: written, keys: writtenKeys }: StatementOf<'create-table'>,
): Executable {
  return writeCommand(session, 'CREATE TABLE', async () => {
    const draft = { schema: '', name: target.table.name, columns: written };
    const keys = writtenKeys.map((key) => ({
      ...key,
      columns: targetColumns(draft, key.columns).map(({ name }) => name),
    }));
    const isInPrimaryKey = (name: string): boolean =>
      keys.some((key) => key.isPrimary && key.columns.includes(name));
    const columns = written.map((column) =>
      isInPrimaryKey(column.name) ? { ...column, isNotNull: true } : column,
    );
    const table = await create(session, target, { kind: 'table', columns, keys, rowCount: 0 });
    // A default that does not fit its column is an error now, not at the first INSERT.
    if (table)
      await planWith(
        (context) =>
          bindInsert(context, table, { columns: [], query: queryOf({ kind: 'values', rows: [[]] }) }),
        bindEnvironment(session),
      );
  });
}

export async function planCreateTableAs(
  session: Session,
  { target, columnNames, query, hasData }: StatementOf<'create-table-as'>,
  parameters: Parameters,
): Promise<Executable> {
  requireAdmin(session, 'CREATE TABLE AS');
  const plan = await planQuery(query, bindEnvironment(session), parameters);
  return writeCommand(session, 'CREATE TABLE AS', async (signal) => {
    const table = await create(session, target, {
      kind: 'table',
      columns: columnsOfQuery(plan.columns, target, columnNames),
      rowCount: 0,
    });
    return table && hasData
      ? `SELECT ${await modify(session, table, { kind: 'insert', query: plan.query }, signal)}`
      : undefined;
  });
}

export function planCreateView(
  session: Session,
  { target, columnNames, query, queryText }: StatementOf<'create-view'>,
): Executable {
  return writeCommand(session, 'CREATE VIEW', async () => {
    const plan = await planQuery(query, bindEnvironment(session));
    const relations = [...plan.relations];
    // What only the engine checks, such as GROUP BY, must fail now and not at the first use.
    const runner = await session.transaction.runnerFor(plan.relations);
    await runner.explain(
      plan,
      session.settings.textStyle.timeZone,
      { isAnalyzed: false, isVerbose: false, format: 'json' },
      session.signal,
    );
    const isTemporary = target.isTemporary || relations.some(({ schema }) => schema === TEMPORARY_SCHEMA);
    await create(
      session,
      { ...target, isTemporary },
      {
        kind: 'view',
        columns: columnsOfQuery(plan.columns, target, columnNames),
        view: { query: withoutPositions(query), searchPath: session.searchPath },
        queryText,
        dependencies: relations.flatMap(({ oid }) => oid ?? []),
      },
    );
  });
}

export function planCreateSchema(
  session: Session,
  { name, mayExist }: StatementOf<'create-schema'>,
): Executable {
  return writeCommand(session, 'CREATE SCHEMA', async () => {
    checkSchemaName(name);
    if (session.catalog.findSchema(name)) {
      if (mayExist) return session.notice(`schema "${name}" already exists, skipping`);
      throw new SqlError('duplicateSchema', `schema "${name}" already exists`);
    }
    const change = { kind: 'create-schema', schema: name.toLowerCase() } as const;
    await (await session.transaction.writer()).define(change);
    session.transaction.record(change);
  });
}

/** Drops tables and views together with the views that read them, or refuses if there are such views. */
async function dropAll(session: Session, tables: readonly Table[], isCascading: boolean): Promise<void> {
  const doomed = new Map(tables.map((table) => [table.oid!, table]));
  // A map visits what is added while it is being iterated.
  for (const [oid, { name }] of doomed) {
    for (const view of session.catalog.tables.filter(
      ({ oid: own, dependencies }) => dependencies?.includes(oid) && !doomed.has(own!),
    )) {
      if (!isCascading) {
        throw new SqlError(
          'dependentObjectsStillExist',
          `cannot drop "${name}" because view "${view.name}" depends on it`,
          { hint: 'Use DROP ... CASCADE to drop the view too.' },
        );
      }
      doomed.set(view.oid!, view);
    }
  }
  for (const table of doomed.values()) await remove(session, table);
}

async function dropSchema(session: Session, written: string, isCascading: boolean): Promise<void> {
  const { name, tables } = session.catalog.requireSchema(written);
  if (name === DEFAULT_SCHEMA || name === TEMPORARY_SCHEMA)
    throw new SqlError('insufficientPrivilege', `cannot drop schema "${name}"`);
  if (tables.size > 0 && !isCascading) {
    throw new SqlError('dependentObjectsStillExist', `cannot drop schema "${name}" because it is not empty`, {
      hint: 'Use DROP ... CASCADE to drop its tables too.',
    });
  }
  await dropAll(
    session,
    [...tables.values()].map((table) => usersRelation(session, table)),
    true,
  );
  const change = { kind: 'drop-schema', schema: name } as const;
  await (await session.transaction.writer()).define(change);
  session.transaction.record(change);
}

export function planDrop(
  session: Session,
  { what, names, mayBeMissing, isCascading }: StatementOf<'drop'>,
): Executable {
  return writeCommand(session, `DROP ${what}`, async () => {
    const present = names.filter((name) => {
      const exists =
        what === 'SCHEMA'
          ? session.catalog.findSchema(name.name)
          : session.catalog.find(name, session.searchPath);
      if (!exists && mayBeMissing)
        session.notice(`${what.toLowerCase()} "${name.name}" does not exist, skipping`);
      return exists ?? !mayBeMissing;
    });
    if (what === 'SCHEMA') {
      for (const { name } of present) await dropSchema(session, name, isCascading);
      return;
    }
    const tables = present.map((name) => usersRelation(session, name));
    const other = tables.find(({ kind }) => kind !== what.toLowerCase());
    if (other)
      throw new SqlError('wrongObjectType', `"${other.name}" is not a ${what.toLowerCase()}`, {
        hint: `Use DROP ${other.kind.toUpperCase()}.`,
      });
    await dropAll(session, tables, isCascading);
  });
}

export async function dropTemporaryTables(session: Session): Promise<void> {
  if (!session.catalog.findSchema(TEMPORARY_SCHEMA)) return;
  await (
    await session.transaction.writer()
  ).define({ kind: 'drop-schema', schema: temporarySchemaOf(session) });
  session.transaction.record({ kind: 'drop-schema', schema: TEMPORARY_SCHEMA });
}

export function planComment(
  session: Session,
  { table: name, column, comment }: StatementOf<'comment'>,
): Executable {
  return writeCommand(session, 'COMMENT', async () => {
    const table = usersRelation(session, name);
    const [target] = column === undefined ? [] : targetColumns(table, [column]);
    const columns = table.columns.map((own) => (own === target ? { ...own, comment } : own));
    await session.transaction.writer();
    session.transaction.record({
      kind: 'put',
      schema: table.schema,
      table: target ? { ...table, columns } : { ...table, comment },
    });
  });
}
