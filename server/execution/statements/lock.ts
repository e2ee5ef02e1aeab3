import { qualifiedName } from '../../../catalog/catalog.js';
import type { Entry } from '../../../catalog/entry.js';
import { denial } from '../../../catalog/rights/actor.js';
import { securableOf } from '../../../catalog/rights/securables.js';
import { SqlError } from '../../../src/errors.js';
import { lowerTableName } from '../../../src/sql/parse/lower-query.js';
import { read } from '../../../src/sql/parse/node-fields.js';
import { nodesOf } from '../../../src/sql/parse/postgres-grammar.js';
import type { Privilege } from '../../../src/sql/rights.js';
import type { TableName } from '../../../src/sql/tree.js';
import type { Claim } from '../../locks/lock-set.js';
import type { Handler, StatementContext, StatementDefinition } from '../context.js';
import { isShared } from '../isolation.js';
import { command } from '../portal.js';
import { requireWriter } from '../writing.js';

/** `mode` is PostgreSQL's number, from 1 for ACCESS SHARE to 8 for ACCESS EXCLUSIVE. */
type Lock = Readonly<{ kind: 'lock'; tables: readonly TableName[]; mode: number; mayWait: boolean }>;

const [ACCESS_SHARE, ROW_EXCLUSIVE] = [1, 3];
/** The first that keeps writers out. */
const SHARE = 5;

function requireRight({ actor }: StatementContext, entry: Entry, mode: number): void {
  actor.requireUsage(entry.schema);
  const enough: Privilege[] = ['update', 'delete', 'truncate'];
  if (mode <= ROW_EXCLUSIVE) enough.push('insert');
  if (mode === ACCESS_SHARE) enough.push('select');
  if (!enough.some((privilege) => actor.may(privilege, entry))) throw denial(securableOf(entry));
}

const planLock: Handler<Lock> = (context, { tables, mode, mayWait }) => {
  if (mode > ACCESS_SHARE) requireWriter(context, 'LOCK TABLE');
  return command('LOCK TABLE', async (signal) => {
    const { transaction, database, settings } = context;
    if (transaction.status === 'idle' && !context.isInBatch)
      throw new SqlError('noActiveTransaction', 'LOCK TABLE can only be used in transaction blocks');
    for (const name of tables) {
      const entry = context.catalog.resolve(name, context.searchPath);
      requireRight(context, entry, mode);
      const named = [entry, ...(entry.kind === 'view' ? entry.dependencies : [])];
      const descendants = named.flatMap((one) => {
        const table = context.catalog.find(one, []);
        return table?.kind === 'table' && !name.isOnly ? context.catalog.familyOf(table).slice(1) : [];
      });
      const claims = [...named, ...descendants].filter(isShared).map((table): Claim => ({
        table: qualifiedName(table),
        kind: mode < SHARE ? 'table-share' : 'table',
      }));
      const { owner } = transaction.isolation;
      if (mayWait) await database.locks.acquire(owner, claims, settings.milliseconds('lock_timeout'), signal);
      else if (!database.locks.tryAcquire(owner, claims))
        throw new SqlError('lockNotAvailable', `could not obtain lock on relation "${entry.name}"`);
      // It may have been dropped during the wait.
      context.catalog.resolve(name, context.searchPath);
    }
  });
};

export const LOCK: StatementDefinition<Lock> = {
  nodes: {
    LockStmt: ({ relations, mode, nowait }, { locate }) => ({
      kind: 'lock',
      tables: nodesOf('RangeVar', relations).map((table) => lowerTableName(table, locate)),
      mode: mode!,
      mayWait: !nowait,
    }),
  },
  fields: { LockStmt: read('relations mode nowait') },
  handlers: { lock: planLock },
};
