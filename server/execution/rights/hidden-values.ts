// What a statement says besides its result must not tell of rows or columns that its role cannot read.
import type { UserTable } from '../../../catalog/entry.js';
import type { ExplainOptions } from '../../../src/engine/engine.js';
import { SqlError } from '../../../src/errors.js';
import type { Relation } from '../../../src/sql/relation.js';
import type { StatementContext } from '../context.js';

/** The error of a constraint quotes the row, which for a foreign key's action may be another table's. */
export function withoutHiddenValues(
  { actor, catalog }: StatementContext,
  tables: readonly UserTable[],
  error: unknown,
): unknown {
  if (!actor.isRestricted || !(error instanceof SqlError) || !error.sqlState.startsWith('23')) return error;
  const reached = new Map(tables.map((table) => [table.oid, table]));
  // A map visits what is added while it is being iterated.
  for (const { oid } of reached.values())
    for (const table of [...catalog.referencesTo(oid).map(({ child }) => child), ...catalog.childrenOf(oid)])
      reached.set(table.oid, table);
  if ([...reached.values()].every((table) => actor.readsWhole(table))) return error;
  const message = error.message.replace(
    /duplicate key ".*/s,
    'duplicate key value violates a unique constraint',
  );
  return SqlError.fromFields({ ...error.fields, message, detail: undefined });
}

const WITHHELD = "The engine's plan is not shown, since its figures would tell of hidden rows.";

/** EXPLAIN of a query from which rows are hidden. `run` is what ANALYZE has found. */
export function outlineOfPlan(
  relations: readonly Relation[],
  { format }: ExplainOptions,
  run?: Readonly<{ rows: number; milliseconds: number }>,
): string[] {
  const reads = relations.map(({ schema, name }) => `${schema}.${name}`);
  if (format === 'json')
    return [JSON.stringify([{ title: 'Query', reads, ...run, note: WITHHELD }], undefined, 2)];
  const figures = run ? ` (rows=${run.rows} time=${run.milliseconds.toFixed(1)} ms)` : '';
  return [`Query of ${reads.join(', ')}${figures}`, WITHHELD];
}
