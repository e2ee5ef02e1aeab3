import { isDeepStrictEqual } from 'node:util';
import { qualifiedName } from '../../../catalog/catalog.js';
import type { EntryOf } from '../../../catalog/entry.js';
import { SqlError } from '../../../src/errors.js';
import { unconstrained } from '../../../src/sql/bind/coercion.js';
import { bindBody } from '../../../src/sql/bind/user-functions.js';
import { NULL } from '../../../src/sql/build.js';
import { findFunction } from '../../../src/sql/function-registry.js';
import {
  FUNCTION_GRAMMAR,
  type CreateFunction,
  type DropFunction,
} from '../../../src/sql/parse/lower-function.js';
import { lowerStoredQuery } from '../../../src/sql/parser.js';
import { planWith } from '../../../src/sql/plan.js';
import type { Relation } from '../../../src/sql/relation.js';
import { callsIn } from '../../../src/sql/rewrite-text.js';
import { type SqlType } from '../../../src/values/types.js';
import type { Handler, StatementContext, StatementDefinition } from '../context.js';
import { shareDefinitions } from '../definition-locks.js';
import { dropAll, requireCascade } from '../dropping.js';
import { withResolvedTypes } from '../enums.js';
import { bindEnvironment, unguarded } from '../environment.js';
import { functionNamed, functionsNamed, signatureOf } from '../objects.js';
import { droppable } from '../rights/ownership.js';
import { amend, createRelation, schemaFor } from '../tables.js';
import { writeCommand } from '../writing.js';

type FunctionEntry = EntryOf<'function'>;

/** As in PostgreSQL, a length or precision on a parameter or result says nothing. */
const loosened = <Typed extends Readonly<{ type: SqlType }>>(
  context: StatementContext,
  things: readonly Typed[],
): Promise<Typed[]> =>
  withResolvedTypes(
    context,
    things.map((thing) => ({ ...thing, type: unconstrained(thing.type) })),
  );

const planCreate: Handler<CreateFunction> = (context, { schema, isReplacing, routine: written }) =>
  writeCommand(context, 'CREATE FUNCTION', async () => {
    const body = await lowerStoredQuery(written.bodyText);
    const routine = {
      ...written,
      parameters: await loosened(context, written.parameters),
      results: await loosened(context, written.results),
      body,
    };
    const { name, parameters, results, isSet } = routine;
    if (
      findFunction('postgres', name) ??
      context.database.parts.scripts.list.find((script) => script.name === name)
    )
      throw new SqlError('duplicateFunction', `function "${name}" is built in, or is one of a script`, {
        hint: 'Choose another name.',
      });
    const table = {
      schema,
      name: signatureOf(
        name,
        parameters.map(({ type }) => type),
      ),
    };
    const target = { table, isTemporary: false, ifExists: isReplacing ? 'replace' : 'fail' } as const;
    const [old] = functionsNamed(context, {
      schema: schemaFor(context, target),
      name,
      types: parameters.map(({ type }) => type),
    });
    if (old && !isReplacing)
      throw new SqlError('duplicateFunction', `function "${name}" already exists with same argument types`);
    if (old && !isDeepStrictEqual([old.routine.results, old.routine.isSet], [results, isSet]))
      throw new SqlError('invalidFunctionDefinition', 'cannot change return type of existing function', {
        hint: 'Drop it first.',
      });
    const entry = await createRelation(context, target, { kind: 'function', columns: [], routine });
    // A dump makes functions before the tables that they read.
    if (context.settings.get('check_function_bodies') === 'off') return;
    const args = parameters.map(({ type, defaultValue }) => (defaultValue ? undefined : { ...NULL, type }));
    const { relations } = await planWith(
      (binder) => bindBody(binder, routine, args),
      unguarded(bindEnvironment(context, true)),
    );
    if (routine.callees) await noteCallees(context, entry!, [...relations]);
  });

/** `bound` also has what the callees call in their turn. */
async function noteCallees(
  context: StatementContext,
  caller: FunctionEntry,
  bound: readonly Relation[],
): Promise<void> {
  const written = callsIn(caller.routine.bodyText).map(({ token }) => `${token.value.toLowerCase()}(`);
  const called = bound.filter(
    ({ kind, name }) => kind === 'function' && written.some((start) => name.startsWith(start)),
  );
  if (called.length === 0) return;
  await shareDefinitions(context, called);
  const callees = called.map(({ schema, name }) => ({ schema, name }));
  await amend(context, { ...caller, routine: { ...caller.routine, callees } });
}

/** These, and the functions that cannot be without them. */
function withCallers(
  { catalog }: StatementContext,
  named: readonly FunctionEntry[],
  isCascading: boolean,
): FunctionEntry[] {
  const doomed = new Map(named.map((entry) => [entry.oid, entry]));
  const functions = catalog.objects.filter((entry) => entry.kind === 'function');
  // A map visits what is added while it is being iterated.
  for (const callee of doomed.values())
    for (const caller of functions.filter(({ oid }) => !doomed.has(oid))) {
      if (!caller.routine.callees?.some((name) => qualifiedName(name) === qualifiedName(callee))) continue;
      requireCascade(isCascading, callee.name, `function ${caller.name}`);
      doomed.set(caller.oid, caller);
    }
  return [...doomed.values()];
}

const planDrop: Handler<DropFunction> = (context, { names, mayBeMissing, isCascading }) =>
  writeCommand(context, 'DROP FUNCTION', async () => {
    const present = names.filter((name) => {
      const isMissing = mayBeMissing && functionsNamed(context, name).length === 0;
      if (isMissing) context.notices.note(`function ${name.name} does not exist, skipping`);
      return !isMissing && droppable(context, functionNamed(context, name));
    });
    await dropAll(
      context,
      () =>
        withCallers(
          context,
          present.flatMap((name) => functionsNamed(context, name)),
          isCascading,
        ),
      isCascading,
    );
  });

export const USER_FUNCTIONS: StatementDefinition<CreateFunction | DropFunction> = {
  ...FUNCTION_GRAMMAR,
  handlers: { 'create-function': planCreate, 'drop-function': planDrop },
};
