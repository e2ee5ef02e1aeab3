import { SqlError } from '../../src/errors.js';
import { PREPARED_STATEMENTS_MAX } from '../../src/limits.js';
import type { Parameters } from '../../src/sql/bind/context.js';
import type { Statement } from '../../src/sql/statement.js';
import { TEXT, type SqlType } from '../../src/values/types.js';
import type { Executable, ResultColumn } from './portal.js';
import { StaleStatement } from './stale-statement.js';

/** It is planned anew at each use, and must then give these columns. */
export type PreparedStatement = Readonly<{
  /** Undefined for an empty query. */
  statement: Statement | undefined;
  parameterTypes: readonly SqlType[];
  columns: readonly ResultColumn[] | undefined;
}>;

/** A connection's prepared statements, of SQL and of the protocol alike. */
export class PreparedStatements {
  private readonly byName = new Map<string, PreparedStatement>();

  constructor(private readonly plan: (statement: Statement, parameters: Parameters) => Promise<Executable>) {}

  /** Finds the types of a statement's parameters and columns, and keeps it under a name. */
  async add(
    name: string,
    statement: Statement | undefined,
    declaredTypes: readonly (SqlType | undefined)[],
  ): Promise<PreparedStatement> {
    if (this.byName.has(name))
      throw new SqlError('duplicatePreparedStatement', `prepared statement "${name}" already exists`);
    if (this.byName.size >= PREPARED_STATEMENTS_MAX)
      throw new SqlError(
        'programLimitExceeded',
        `a connection can keep at most ${PREPARED_STATEMENTS_MAX} prepared statements`,
      );
    const types = [...declaredTypes];
    let planned = statement && (await this.plan(statement, { types, isOnlyDescribed: true }));
    // A parameter's first use may come before the one that settles its type.
    if (statement && statement.kind !== 'catalog-query' && types.some((type, i) => type !== declaredTypes[i]))
      planned = await this.plan(statement, { types, isOnlyDescribed: true });
    const prepared = {
      statement,
      parameterTypes: Array.from(types, (type) => type ?? TEXT),
      columns: planned?.columns,
    };
    this.byName.set(name, prepared);
    return prepared;
  }

  require(name: string): PreparedStatement {
    const prepared = this.byName.get(name);
    if (!prepared)
      throw new StaleStatement('invalidStatementName', `prepared statement "${name}" does not exist`);
    return prepared;
  }

  remove(name: string): void {
    this.byName.delete(name);
  }

  /** The unnamed statement is the protocol's alone, and stays. */
  removeAll(): void {
    for (const name of this.byName.keys()) if (name !== '') this.remove(name);
  }
}
