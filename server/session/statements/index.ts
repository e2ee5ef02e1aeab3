import { describeColumns, showSchemas, showTables } from '../../../catalog/show.js';
import { quoteIdentifier } from '../../../src/functions/format.js';
import type { Parameters } from '../../../src/sql/bind/context.js';
import { planQuery } from '../../../src/sql/plan.js';
import type { Statement } from '../../../src/sql/statement.js';
import { TEMPORARY_SCHEMA } from '../../../src/version.js';
import { command, listing, type Executable } from '../portal.js';
import type { Session } from '../session.js';
import { bindEnvironment, planCatalogQuery } from './catalog-queries.js';
import { planCopyIn, planCopyOut } from './copy.js';
import { planCopyToFile } from './copy-to-file.js';
import { planDeclare, planFetch } from './cursors.js';
import {
  planComment,
  planCreateSchema,
  planCreateTable,
  planCreateTableAs,
  planCreateView,
  planDrop,
} from './definitions.js';
import { planRefreshFunctions, planShowFunctions } from './functions.js';
import { planChange, planInsert, planTruncate } from './modifications.js';
import { planDiscard, planExecute } from './prepared.js';
import { planExplain, planSelect } from './queries.js';
import { planCache, planCreateSource, planRefresh, planShowPartitions, planUncache } from './sources.js';
import { planSavepoint, planShowSetting, planTransaction } from './transactions.js';

/** Decides what each kind of statement does. */
export async function planStatement(
  session: Session,
  statement: Statement,
  parameters: Parameters,
): Promise<Executable> {
  const { catalog, settings } = session;
  switch (statement.kind) {
    case 'query':
      return planSelect(session, statement, parameters);
    case 'catalog-query':
      return planCatalogQuery(session, statement, parameters);
    case 'explain':
      return planExplain(session, statement, parameters);

    case 'show-tables': {
      const visible = [TEMPORARY_SCHEMA, ...session.searchPath].flatMap(
        (name) => catalog.findSchema(name) ?? [],
      );
      return listing(
        showTables(
          statement.schema === undefined ? visible : [catalog.requireSchema(statement.schema)],
          statement.pattern,
        ),
      );
    }
    case 'show-schemas':
      return listing(showSchemas(catalog, statement.pattern));
    case 'show-functions':
    case 'describe-function':
      return planShowFunctions(session, statement);
    case 'refresh-functions':
      return planRefreshFunctions(session);
    case 'describe-table':
      return listing(
        describeColumns(
          (await bindEnvironment(session).relations.resolve(statement.table, session.searchPath)).columns,
        ),
      );
    case 'describe-query':
      return listing(
        describeColumns((await planQuery(statement.query, bindEnvironment(session), parameters)).columns),
      );

    case 'use':
      return command('SET', () =>
        settings.set('search_path', quoteIdentifier(catalog.requireSchema(statement.schema).name), false),
      );
    case 'set':
      return command(statement.tag, () =>
        statement.assignments.forEach(([name, value]) => settings.set(name, value, statement.isLocal)),
      );
    case 'reset-all':
      return command('RESET', () => settings.resetAll());
    case 'show-setting':
      return planShowSetting(session, statement);
    case 'transaction':
      return planTransaction(session, statement);
    case 'savepoint':
      return planSavepoint(session, statement);

    case 'declare':
      return planDeclare(session, statement, await planStatement(session, statement.source, parameters));
    case 'fetch':
      return planFetch(session, statement);
    case 'close':
      return command(statement.name === undefined ? 'CLOSE CURSOR ALL' : 'CLOSE CURSOR', () => {
        if (statement.name !== undefined) session.portalNamed(statement.name);
        for (const name of statement.name === undefined ? session.portals.keys() : [statement.name])
          session.closePortal(name);
      });
    case 'prepare':
      return command('PREPARE', () => session.prepare(statement.name, statement.statement, statement.types));
    case 'execute':
      return planExecute(session, statement, parameters, planStatement);
    case 'deallocate':
      return command(statement.name === undefined ? 'DEALLOCATE ALL' : 'DEALLOCATE', () => {
        if (statement.name === undefined) return session.statements.clear();
        session.statementNamed(statement.name);
        session.statements.delete(statement.name);
      });
    case 'discard':
      return planDiscard(session, statement);
    case 'no-op':
      return command(statement.tag, () =>
        statement.notice === undefined ? undefined : session.notice(statement.notice),
      );

    case 'copy-out':
      return planCopyOut(session, statement, await planStatement(session, statement.source, parameters));
    case 'copy-to-file':
      return planCopyToFile(session, statement, parameters);
    case 'create-source':
      return planCreateSource(session, statement);
    case 'refresh':
      return planRefresh(session, statement);
    case 'cache':
      return planCache(session, statement);
    case 'uncache':
      return planUncache(session, statement);
    case 'show-partitions':
      return planShowPartitions(session, statement);
    case 'copy-in':
      return planCopyIn(session, statement);
    case 'create-schema':
      return planCreateSchema(session, statement);
    case 'create-table':
      return planCreateTable(session, statement);
    case 'create-table-as':
      return planCreateTableAs(session, statement, parameters);
    case 'create-view':
      return planCreateView(session, statement);
    case 'drop':
      return planDrop(session, statement);
    case 'comment':
      return planComment(session, statement);
    case 'insert':
      return planInsert(session, statement, parameters);
    case 'update':
    case 'delete':
      return planChange(session, statement, parameters);
    case 'truncate':
      return planTruncate(session, statement);
  }
}
