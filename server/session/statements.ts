import { describeColumns, showSchemas, showTables } from '../../catalog/show.js';
import { streamOf } from '../../src/engine/engine.js';
import { SqlError } from '../../src/errors.js';
import type { Parameters } from '../../src/sql/bind/context.js';
import { quoteUnlessPlain } from '../../src/sql/parse/lower-statement.js';
import { planQuery } from '../../src/sql/plan.js';
import type { Statement } from '../../src/sql/statement.js';
import { JSON_TYPE, TEXT } from '../../src/values/types.js';
import { tableFromRows, type TableData } from '../../src/values/vector.js';
import type { Executable } from './portal.js';
import type { Session } from './session.js';

const selectTag = (rowCount: number): string => `SELECT ${rowCount}`;

function listing(table: TableData, tag: string | typeof selectTag = selectTag): Executable {
  return { columns: table.columns, start: () => ({ rows: streamOf(table), tag }) };
}

function command(tag: string, perform: () => void): Executable {
  return {
    start() {
      perform();
      return { tag };
    },
  };
}

/** Decides what each kind of statement does. */
export async function planStatement(
  session: Session,
  statement: Statement,
  parameters: Parameters,
): Promise<Executable> {
  const { catalog, engine } = session.database;
  const { settings } = session;
  switch (statement.kind) {
    case 'query': {
      const plan = await planQuery(statement.query, session.bindEnvironment(), parameters);
      return {
        columns: plan.columns,
        start: () => ({ rows: engine.run(plan, settings.textStyle.timeZone), tag: selectTag }),
      };
    }
    case 'explain': {
      const plan = await planQuery(statement.query, session.bindEnvironment(), parameters);
      const columns = [{ name: 'QUERY PLAN', type: statement.format === 'json' ? JSON_TYPE : TEXT }];
      return {
        columns,
        async start(signal) {
          const lines = await engine.explain(plan, settings.textStyle.timeZone, statement, signal);
          return {
            rows: streamOf(
              tableFromRows(
                columns,
                lines.map((line) => [line]),
              ),
            ),
            tag: 'EXPLAIN',
          };
        },
      };
    }
    case 'show-tables': {
      const schemas = statement.schema === undefined ? session.searchPath : [statement.schema];
      return listing(
        showTables(
          schemas.map((name) => catalog.requireSchema(name)),
          statement.pattern,
        ),
      );
    }
    case 'show-schemas':
      return listing(showSchemas(catalog, statement.pattern));
    case 'describe-table':
      return listing(describeColumns(catalog.resolve(statement.table, session.searchPath).columns));
    case 'describe-query':
      return listing(
        describeColumns((await planQuery(statement.query, session.bindEnvironment(), parameters)).columns),
      );
    case 'use':
      return command('SET', () =>
        settings.set('search_path', quoteUnlessPlain(catalog.requireSchema(statement.schema).name), false),
      );
    case 'set':
      return command(statement.tag, () => {
        for (const [name, value] of statement.assignments) settings.set(name, value, statement.isLocal);
      });
    case 'reset-all':
      return command('RESET', () => settings.resetAll());
    case 'show-setting': {
      const isAll = statement.name === 'all';
      const names = isAll ? ['name', 'setting', 'description'] : [settings.spelling(statement.name)];
      const rows = isAll ? settings.list() : [[settings.get(statement.name)]];
      return listing(
        tableFromRows(
          names.map((name) => ({ name, type: TEXT })),
          rows,
        ),
        'SHOW',
      );
    }
    case 'transaction':
      return { start: () => ({ tag: controlTransaction(session, statement) }) };
  }
}

function controlTransaction(
  session: Session,
  { action, modes, isChained, tag }: Extract<Statement, { kind: 'transaction' }>,
): string {
  const { transaction, settings } = session;
  const { status } = transaction;
  const begin = (assignments: typeof modes): void => {
    transaction.begin();
    for (const [name, value] of assignments) settings.set(name, value, true);
  };
  if (action === 'begin') {
    if (status !== 'idle')
      session.warn(new SqlError('activeTransaction', 'there is already a transaction in progress'));
    begin(modes);
    return tag;
  }
  if (status === 'idle') {
    if (isChained)
      throw new SqlError('noActiveTransaction', `${tag} AND CHAIN can only be used in transaction blocks`);
    session.warn(new SqlError('noActiveTransaction', 'there is no transaction in progress'));
  }
  const currentModes = ['transaction_isolation', 'transaction_read_only'].map(
    (name) => [name, settings.get(name)] as const,
  );
  transaction.end(action === 'commit' && status !== 'failed');
  if (isChained) begin(currentModes);
  return status === 'failed' ? 'ROLLBACK' : tag;
}
