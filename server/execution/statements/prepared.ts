import { SqlError } from '../../../src/errors.js';
import { resolveType } from '../../../src/sql/bind/enums.js';
import { cast, selectOf } from '../../../src/sql/build.js';
import { expressionLowerer } from '../../../src/sql/parse/lower-query.js';
import { lowerType } from '../../../src/sql/parse/lower-type.js';
import { PART, read } from '../../../src/sql/parse/node-fields.js';
import { nodesOf } from '../../../src/sql/parse/postgres-grammar.js';
import { tokensAfter } from '../../../src/sql/parse/tokens.js';
import type { Statement } from '../../../src/sql/statement.js';
import type { Expr } from '../../../src/sql/tree.js';
import { DEFAULT_STYLE, textFormatter } from '../../../src/values/text.js';
import { typeOfOid } from '../../../src/values/type-oids.js';
import { TEXT, type SqlType } from '../../../src/values/types.js';
import { unlockAll } from '../advisory-locks.js';
import type { Handler, StatementDefinition } from '../context.js';
import { Portal, command } from '../portal.js';
import { requireSameColumns } from '../stale-statement.js';
import { bindEnvironment } from '../environment.js';
import { forgetDrawnNumbers } from '../sequence-calls.js';
import { ROLE_SETTINGS } from '../settings.js';
import { dropTemporaryTables } from '../tables.js';
import { planSelect } from './queries.js';

/** A parameter past `types` gets its type from its use. */
type Prepare = Readonly<{ kind: 'prepare'; name: string; types: readonly SqlType[]; statement: Statement }>;
type Execute = Readonly<{ kind: 'execute'; name: string; args: readonly Expr[] }>;
/** No name means all. */
type Deallocate = Readonly<{ kind: 'deallocate'; name?: string }>;
/** Pools send it to clean a connection. There are no PLANS to discard. */
type Discard = Readonly<{ kind: 'discard'; what: string }>;

const planDeallocate: Handler<Deallocate> = ({ prepared }, { name }) => {
  if (name === undefined) return command('DEALLOCATE ALL', () => prepared.removeAll());
  return command('DEALLOCATE', () => {
    prepared.require(name);
    prepared.remove(name);
  });
};

const planExecute: Handler<Execute> = async (context, { name, args }, parameters) => {
  const { statement, parameterTypes, columns } = context.prepared.require(name);
  if (statement?.kind === 'execute' || args.length !== parameterTypes.length) {
    const detail = `Expected ${parameterTypes.length} parameters but got ${args.length}.`;
    throw new SqlError('syntaxError', `wrong number of parameters for prepared statement "${name}"`, {
      detail,
    });
  }
  const items = args.map((arg, i) => {
    const type = parameterTypes[i]!;
    return { expr: cast(arg, type.kind === 'foreign' ? (typeOfOid(type.oid) ?? TEXT) : type) };
  });
  const evaluation = await planSelect(context, { kind: 'query', query: selectOf(items) }, parameters);
  return {
    columns,
    async start(signal) {
      const [row = []] = await new Portal(evaluation).readAll(signal);
      const values = row.map((value, i) =>
        value === null ? null : textFormatter(evaluation.columns![i]!.type, DEFAULT_STYLE)(value),
      );
      if (!statement) return { tag: 'EXECUTE' };
      const executable = await context.plan(statement, { types: [...parameterTypes], values });
      requireSameColumns(columns, executable.columns);
      return executable.start(signal);
    },
  };
};

const planDiscard: Handler<Discard> = (context, { what }) => {
  return command(`DISCARD ${what}`, async () => {
    if (what === 'ALL' || what === 'SEQUENCES') forgetDrawnNumbers(context);
    if (what !== 'ALL' && what !== 'TEMP') return;
    const { hasWrites } = context.transaction;
    if (what === 'ALL') {
      if (context.transaction.status !== 'idle')
        throw new SqlError('activeTransaction', 'DISCARD ALL cannot run inside a transaction block');
      context.portals.closeAll();
      context.prepared.removeAll();
      for (const name of ROLE_SETTINGS) context.settings.set(name, undefined, false);
      context.settings.resetAll();
      unlockAll(context);
    }
    await dropTemporaryTables(context);
    // Committed at once, or a later error in the batch would restore the state of a pool's previous client.
    if (what === 'ALL' && !hasWrites) await context.transaction.end(true);
  });
};

export const PREPARED: StatementDefinition<Prepare | Execute | Deallocate | Discard> = {
  nodes: {
    PrepareStmt({ name, argtypes = [] }, { tokens, locate, lowerPart }) {
      const types = nodesOf('TypeName', argtypes).map((type) => lowerType(type, locate(type.location)).type);
      return { kind: 'prepare', name: name!, types, statement: lowerPart(tokensAfter(tokens, 'as')) };
    },
    ExecuteStmt: ({ name, params }, { locate }) => ({
      kind: 'execute',
      name: name!,
      args: expressionLowerer(locate).lowerAll(params),
    }),
    DeallocateStmt: ({ name }) => ({ kind: 'deallocate', name }),
    DiscardStmt: ({ target }) => ({ kind: 'discard', what: target!.replace('DISCARD_', '') }),
  },
  fields: {
    PrepareStmt: { ...read('name argtypes'), query: PART },
    ExecuteStmt: read('name params'),
    DeallocateStmt: read('name isall'),
    DiscardStmt: read('target'),
  },
  handlers: {
    prepare: (context, { name, statement, types }) =>
      command('PREPARE', async () => {
        const resolved = types.map(
          (type) => resolveType(bindEnvironment(context), context.searchPath, type).type,
        );
        await context.prepared.add(name, statement, resolved);
      }),
    execute: planExecute,
    deallocate: planDeallocate,
    discard: planDiscard,
  },
};
