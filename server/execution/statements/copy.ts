import { SqlError, notSupported } from '../../../src/errors.js';
import { namesOf } from '../../../src/names.js';
import { bindInsert, targetColumns } from '../../../src/sql/bind/bind-modification.js';
import { unconstrained } from '../../../src/sql/bind/coercion.js';
import { columnsNamed } from '../../../src/sql/bind/scope.js';
import { cast, dottedName, selectOf } from '../../../src/sql/build.js';
import { COPY_GRAMMAR, type Copy, type CopyIn, type CopyOut } from '../../../src/sql/parse/lower-copy.js';
import { planWith } from '../../../src/sql/plan.js';
import type { Relation } from '../../../src/sql/relation.js';
import { TEXT, innermostType } from '../../../src/values/types.js';
import type { Handler, CopyStreams, StatementContext, StatementDefinition } from '../context.js';
import { bindEnvironment } from '../environment.js';
import { modifyFamily } from '../inheritance/writes.js';
import { lockTables } from '../locking.js';
import { Portal, command, type RowSink } from '../portal.js';
import { storedName, writableTable, writeCommand } from '../writing.js';
import { planCopyToFile, requireOwnRows } from './copy-to-file.js';

function channelOf({ copy }: StatementContext): CopyStreams {
  if (!copy) throw notSupported('COPY with STDIN or STDOUT, outside a Postgres connection,');
  return copy;
}

const planCopyOut: Handler<CopyOut> = async (context, { format, table, source: query }, parameters) => {
  requireOwnRows(context, table);
  const source = await context.plan(query, parameters);
  const { columns } = source;
  if (!columns) throw notSupported('COPY of a statement without rows');
  const quoted = format.quoted === 'all' ? [] : format.quoted;
  const unknown = quoted.find((name) => columnsNamed(columns, name).length === 0);
  if (unknown !== undefined)
    throw new SqlError('undefinedColumn', `FORCE_QUOTE column "${unknown}" is not among the columns`);
  return command('COPY', async (signal) => {
    const portal = new Portal(source);
    let count = 0;
    const produce = async (sink: RowSink): Promise<void> => {
      const counting: RowSink = (batch) => {
        count += batch.rowCount;
        return sink(batch);
      };
      const areBinary = columns.map(() => format.format === 'binary');
      await portal.run(Infinity, counting, { signal, areBinary });
    };
    await channelOf(context)
      .send(columns, format, produce)
      .finally(() => portal.close());
    return `COPY ${count}`;
  });
};

/**
 * Rows are gathered as text, and then inserted by one statement, which converts and checks them like any other. They
 * wait outside the transaction, so that this statement can start again.
 */
const planCopyIn: Handler<CopyIn> = (context, statement) => {
  const { transaction, database } = context;
  const copy = writeCommand(context, 'COPY FROM', async (signal) => {
    const locked = await transaction.attempt(async () => {
      const found = writableTable(context, statement.table);
      const { actor } = context;
      actor.requireUsage(found.schema);
      actor.requirePrivilege(
        'insert',
        found,
        namesOf(targetColumns(found, statement.columns).filter((one) => !one.generated)),
      );
      if (actor.policiesOn(found))
        throw notSupported('COPY FROM with row-level security', undefined, 'Use INSERT statements instead.');
      await lockTables(context, [found], 'insert');
      return found;
    }, signal);
    const listed = targetColumns(locked, statement.columns);
    const generated = statement.columns.length > 0 && listed.find((column) => column.generated);
    if (generated)
      throw new SqlError('invalidColumnReference', `column "${generated.name}" is a generated column`, {
        detail: 'Generated columns cannot be used in COPY.',
      });
    const targets = listed.filter((column) => !column.generated);
    const columns = targets.map(({ name }) => ({ name, type: TEXT }));
    const received = channelOf(context).receive(targets, statement.format, signal);
    const scratch = await database.engine.receive(columns, received);
    const insert = async (): Promise<number> => {
      // The lock keeps its columns, but it may have got a comment meanwhile.
      const table = writableTable(context, locked);
      const staging: Relation = { ...storedName(scratch.table), columns, kind: 'table' };
      const items = targets.map(({ name, type }) =>
        cast(dottedName([name]), innermostType(type).kind === 'numeric' ? type : unconstrained(type)),
      );
      const source = {
        columns: namesOf(targets),
        overriding: 'system' as const,
        query: selectOf(items, [{ kind: 'table', table: staging }]),
      };
      const environment = { ...bindEnvironment(context), relations: { resolve: () => staging } };
      const insertion = await planWith((binder) => bindInsert(binder, table, source), environment);
      return modifyFamily(context, table, insertion, signal, { isTransient: true });
    };
    return `COPY ${await transaction.attempt(insert, signal).finally(scratch.drop)}`;
  });
  // The client sends its rows only once.
  return { ...copy, mayLock: false };
};

export const COPY: StatementDefinition<Copy> = {
  ...COPY_GRAMMAR,
  handlers: { 'copy-in': planCopyIn, 'copy-out': planCopyOut, 'copy-to-file': planCopyToFile },
};
