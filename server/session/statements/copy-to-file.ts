import { SqlError } from '../../../src/errors.js';
import { sameName } from '../../../src/names.js';
import { PathSet, canonicalPath, notAllowed } from '../../../src/sources/allowed-paths.js';
import { writeAtomically } from '../../../src/sources/atomic-write.js';
import { isRemote } from '../../../src/sources/remote/store.js';
import type { Parameters } from '../../../src/sql/bind/context.js';
import { planQuery } from '../../../src/sql/plan.js';
import type { StatementOf } from '../../../src/sql/statement.js';
import { command, type Executable } from '../portal.js';
import type { Session } from '../session.js';
import { bindEnvironment } from './catalog-queries.js';
import { requireAdmin } from './writing.js';

export async function planCopyToFile(
  session: Session,
  statement: StatementOf<'copy-to-file'>,
  parameters: Parameters,
): Promise<Executable> {
  requireAdmin(session, 'COPY TO a file');
  const plan = await planQuery(statement.query, bindEnvironment(session), parameters);
  return command('COPY', async (signal) => {
    const { database, transaction, settings } = session;
    if (isRemote(statement.path))
      throw new SqlError('featureNotSupported', 'COPY writes to local folders only');
    const target = canonicalPath(statement.path);
    const { writablePaths } = database.parts;
    const isDataDir =
      database.options.dataDir !== undefined && new PathSet([database.options.dataDir]).has(target);
    if (!writablePaths.has(target) || writablePaths.roots.includes(target) || isDataDir)
      throw notAllowed(statement.path, 'write');
    const partitionBy = statement.partitionBy.map((name) => {
      const index = plan.columns.findIndex((column) => sameName(column.name, name));
      if (index < 0)
        throw new SqlError('undefinedColumn', `column "${name}" to partition by is not in the result`);
      return index;
    });
    const runner = await transaction.runnerFor(plan.relations);
    const output = { ...statement, partitionBy };
    const shape = { isFolder: partitionBy.length > 0, mayReplaceFolder: statement.isOverwriting };
    return `COPY ${await writeAtomically(target, shape, (path) => runner.export(plan, { ...output, path }, settings.textStyle.timeZone, signal))}`;
  });
}
