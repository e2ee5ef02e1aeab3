import type { Engine } from '../src/engine/engine.js';
import { lowerStoredQuery } from '../src/sql/parser.js';
import { planQuery, type Plan } from '../src/sql/plan.js';
import type { Relation } from '../src/sql/relation.js';

/** Plans SQL of our own, which belongs to no connection, and sees only the given tables. */
export async function planOwnQuery(
  engine: Engine,
  sql: string,
  tables: Readonly<Record<string, Relation>>,
): Promise<Plan> {
  return planQuery(await lowerStoredQuery(sql), {
    relations: { resolve: ({ name }) => tables[name.toLowerCase()]! },
    describe: (query) => engine.describe(query),
    session: {
      user: '',
      sessionUser: '',
      mayReadFiles: false,
      processId: 0,
      searchPath: [],
      transactionTime: 0n,
      statementTime: 0n,
      setting: () => '',
    },
  });
}
