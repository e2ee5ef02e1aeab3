import { isDeepStrictEqual } from 'node:util';
import type { UserTable } from '../../../catalog/entry.js';
import { SqlError } from '../../../src/errors.js';
import { typesOf } from '../../../src/values/types.js';
import { STAR, selectOf } from '../../../src/sql/build.js';
import { CREATE_GRAMMAR, lowerInto } from '../../../src/sql/parse/lower-definition.js';
import { lowerQuery } from '../../../src/sql/parse/lower-query.js';
import { isWord, tokensAfter } from '../../../src/sql/parse/tokens.js';
import { planQuery } from '../../../src/sql/plan.js';
import type { RelationFinder } from '../../../src/sql/relation.js';
import type { Target } from '../../../src/sql/statement.js';
import type { Query, TableName } from '../../../src/sql/tree.js';
import { asOwnerOf } from '../acting.js';
import type { Handler, StatementContext, StatementDefinition } from '../context.js';
import { lockDefinitions } from '../definition-locks.js';
import { bindEnvironment } from '../environment.js';
import { isShared } from '../isolation.js';
import { keepQuery } from '../kept-queries.js';
import { lockTables } from '../locking.js';
import { modify } from '../modify.js';
import { usersObject } from '../objects.js';
import { columnsOfQuery, createRelation, replace } from '../tables.js';
import { storedName, writeCommand } from '../writing.js';

type CreateMaterializedView = Readonly<{
  kind: 'create-materialized-view';
  target: Target;
  columnNames: readonly string[];
  query: Query;
  queryText: string;
  hasData: boolean;
}>;

const DEFINITION: TableName = { name: '#definition' };

/** It reads as its owner, whoever refreshes it. Gives the number of rows. */
const fill = (context: StatementContext, table: UserTable): Promise<number> =>
  asOwnerOf(context, table, () => insertRows(context, table));

async function insertRows(context: StatementContext, table: UserTable): Promise<number> {
  const environment = bindEnvironment(context);
  const { schema, name, columns } = table;
  const relations: RelationFinder = {
    resolve: (wanted, ...rest) =>
      wanted === DEFINITION
        ? { schema, name, columns, ...table.materialized! }
        : environment.relations.resolve(wanted, ...rest),
  };
  const plan = await planQuery(selectOf([STAR], [{ kind: 'table', table: DEFINITION }]), {
    ...environment,
    relations,
  });
  // A table that is fed with files may have widened a type.
  if (!isDeepStrictEqual(typesOf(plan.columns), typesOf(columns)))
    throw new SqlError(
      'objectNotInPrerequisiteState',
      `the tables under view "${name}" have changed their columns`,
      {
        hint: 'Drop the view and create it again.',
      },
    );
  return modify(context, table, { kind: 'insert', query: plan.query }, context.signal);
}

const planCreate: Handler<CreateMaterializedView> = (
  context,
  { target, columnNames, query, queryText, hasData },
) =>
  writeCommand(context, 'CREATE MATERIALIZED VIEW', async () => {
    const { plan, kept } = await keepQuery(context, query, queryText);
    if (target.isTemporary || !kept.dependencies.every(isShared))
      throw new SqlError('featureNotSupported', 'materialized views must not use temporary tables or views');
    const columns = columnsOfQuery(plan.columns, target, columnNames);
    const content = {
      kind: 'table',
      columns,
      rowCount: 0,
      materialized: kept,
      isUnpopulated: !hasData,
    } as const;
    const table = await createRelation(context, target, content);
    return table && hasData ? `SELECT ${await fill(context, table)}` : undefined;
  });

/** Readers keep the old rows until the commit, with or without CONCURRENTLY. */
export async function refreshMaterializedView(
  context: StatementContext,
  name: TableName,
  hasData: boolean,
): Promise<string> {
  const [old] = await lockDefinitions(
    context,
    () => [usersObject(context, 'materialized view', name) as UserTable] as const,
  );
  await lockTables(context, [old], 'drop');
  const engine = await context.transaction.writer();
  await engine.define({ kind: 'drop-table', name: storedName(old) });
  await engine.define({ kind: 'create-table', name: storedName(old), columns: old.columns, keys: old.keys });
  const table = await replace(context, old, { ...old, rowCount: 0, isUnpopulated: !hasData });
  if (hasData) await fill(context, table);
  return 'REFRESH MATERIALIZED VIEW';
}

export const MATERIALIZED_VIEWS: StatementDefinition<CreateMaterializedView> = {
  nodes: {
    CreateTableAsStmt({ objtype, into, query, if_not_exists: mayExist = false }, { tokens, part, locate }) {
      if (objtype !== 'OBJECT_MATVIEW') return undefined;
      const { target, columnNames, hasData } = lowerInto(into!, mayExist, locate);
      const rest = tokensAfter(tokens, 'as');
      const clauseLength = !hasData ? 3 : isWord(rest.at(-2), 'with') && isWord(rest.at(-1), 'data') ? 2 : 0;
      const queryText = part(rest.slice(0, rest.length - clauseLength)).text;
      return {
        kind: 'create-materialized-view',
        target,
        columnNames,
        hasData,
        query: lowerQuery(query!, locate),
        queryText,
      };
    },
  },
  fields: CREATE_GRAMMAR.fields,
  handlers: { 'create-materialized-view': planCreate },
};
