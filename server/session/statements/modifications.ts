import type { Table } from '../../../catalog/catalog.js';
import { bindChange, bindInsert, type Modification } from '../../../src/sql/bind/bind-modification.js';
import type { Parameters } from '../../../src/sql/bind/context.js';
import { planWith, type Planned } from '../../../src/sql/plan.js';
import type { StatementOf } from '../../../src/sql/statement.js';
import type { FromItem } from '../../../src/sql/tree.js';
import { StagedRunner } from '../../../src/stages/staged-runner.js';
import type { Executable } from '../portal.js';
import type { Session } from '../session.js';
import { bindEnvironment } from './catalog-queries.js';
import { noticeIfNotKept, requireAdmin, storedName, writableTable, writeCommand } from './writing.js';

/** Gives the number of rows that changed. */
export async function modify(
  session: Session,
  table: Table,
  modification: Modification & Pick<Planned<Modification>, 'relations'>,
  signal: AbortSignal,
): Promise<number> {
  const { transaction, settings } = session;
  session.hold(modification.relations);
  const engine = await transaction.writer();
  const { timeZone } = settings.textStyle;
  const { stageServices } = session;
  const count = await new StagedRunner(stageServices, engine, false).withStages(
    modification.query,
    { timeZone, signal },
    (query) =>
      engine.modify(storedName(table), { ...modification, query }, { ...stageServices, timeZone }, signal),
  );
  // A new table has had its notice.
  if (session.database.catalog.find(table, [])) noticeIfNotKept(session, table, false);
  if (modification.kind !== 'update') {
    transaction.record({
      kind: 'add-rows',
      schema: table.schema,
      name: table.name,
      count: modification.kind === 'insert' ? count : -count,
    });
  }
  return count;
}

export async function planInsert(
  session: Session,
  statement: StatementOf<'insert'>,
  parameters: Parameters,
): Promise<Executable> {
  requireAdmin(session, 'INSERT');
  const table = writableTable(session, statement.table);
  const insertion = await planWith(
    (context) => bindInsert(context, table, statement),
    bindEnvironment(session),
    parameters,
  );
  return writeCommand(
    session,
    'INSERT',
    async (signal) => `INSERT 0 ${await modify(session, table, insertion, signal)}`,
  );
}

export async function planChange(
  session: Session,
  statement: StatementOf<'update' | 'delete'>,
  parameters?: Parameters,
): Promise<Executable> {
  const tag = statement.kind.toUpperCase();
  requireAdmin(session, tag);
  const table = writableTable(session, (statement.from[0] as Extract<FromItem, { kind: 'table' }>).table);
  const change = await planWith(
    (context) => bindChange(context, table, statement),
    bindEnvironment(session),
    parameters,
  );
  return writeCommand(
    session,
    tag,
    async (signal) => `${tag} ${await modify(session, table, change, signal)}`,
  );
}

export function planTruncate(session: Session, { tables }: StatementOf<'truncate'>): Executable {
  return writeCommand(session, 'TRUNCATE TABLE', async (signal) => {
    for (const table of tables)
      await (await planChange(session, { kind: 'delete', from: [{ kind: 'table', table }] })).start(signal);
  });
}
