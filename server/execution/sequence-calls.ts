// What nextval, currval, lastval and setval do when the engine reaches them.
import type { Sequence } from '../../catalog/entry.js';
import { denial } from '../../catalog/rights/actor.js';
import { securableOf } from '../../catalog/rights/securables.js';
import type { SequenceCall } from '../../src/engine/engine.js';
import { SqlError, notSupported } from '../../src/errors.js';
import { valueOrNew } from '../../src/names.js';
import { tableNameIn } from '../../src/sql/parse/token-cursor.js';
import type { Job } from '../activity/job.js';
import type { StatementContext } from './context.js';
import { isShared } from './isolation.js';
import { requireWriter, requireWritable } from './writing.js';

/** `bulkJob` is the statement that drew it, if that drew several at once. */
type Drawn = Readonly<{ value: bigint; bulkJob?: Job }>;

/** By the id of a sequence. */
type Memory = { readonly drawn: Map<number, Drawn>; lastOid?: number };

const memories = new WeakMap<StatementContext, Memory>();

/** For DISCARD. */
export const forgetDrawnNumbers = (context: StatementContext): void => void memories.delete(context);

function sequenceNamed({ catalog, searchPath }: StatementContext, name: string): Sequence {
  const entry = /^\d+$/.test(name)
    ? catalog.withOid(Number(name))
    : catalog.resolve(tableNameIn(name), searchPath);
  if (!entry) throw new SqlError('undefinedTable', `relation with OID ${name} does not exist`);
  if (entry.kind !== 'sequence') throw new SqlError('wrongObjectType', `"${entry.name}" is not a sequence`);
  return entry;
}

const NEEDED = { nextval: ['usage', 'update'], currval: ['usage', 'select'], setval: ['update'] } as const;

/** As in PostgreSQL, whoever may write to a table needs no right on the sequence of its identity column. */
function requireRight(
  { actor, catalog }: StatementContext,
  name: keyof typeof NEEDED,
  sequence: Sequence,
): void {
  if (NEEDED[name].some((privilege) => actor.may(privilege, sequence))) return;
  const table = name === 'nextval' && sequence.owner?.isIdentity && catalog.withOid(sequence.owner.oid);
  if (!table || !(actor.mayUseAny('insert', table) || actor.mayUseAny('update', table)))
    throw denial(securableOf(sequence));
}

function lastDrawn(
  { job }: StatementContext,
  drawn: Drawn | undefined,
  what: string,
  rowCount: number,
): bigint {
  if (!drawn)
    throw new SqlError('objectNotInPrerequisiteState', `${what} is not yet defined in this session`);
  // The engine computes a column for many rows before the next, so each row would get the last row's number.
  if (rowCount > 1 && job && drawn.bulkJob === job)
    throw notSupported(
      `${what} beside its nextval, for several rows,`,
      undefined,
      'Call nextval in a subquery.',
    );
  return drawn.value;
}

export function callSequences(context: StatementContext, { name, rows }: SequenceCall): (bigint | null)[] {
  const { counters } = context.database;
  const memory = valueOrNew(memories, context, (): Memory => ({ drawn: new Map() }));
  if (name === 'lastval') {
    const sequence = context.catalog.withOid(memory.lastOid ?? 0) as Sequence | undefined;
    if (sequence) requireRight(context, 'currval', sequence);
    const drawn = sequence && memory.drawn.get(sequence.oid);
    return rows.map(() => lastDrawn(context, drawn, name, rows.length));
  }
  const results: (bigint | null)[] = rows.map(() => null);
  const groups = new Map<string, number[]>();
  rows.forEach((row, i) => row.includes(null) || valueOrNew(groups, row[0]!, () => []).push(i));
  for (const [written, indexes] of groups) {
    const sequence = sequenceNamed(context, written);
    if (name !== 'currval') requireWriter(context, `${name}()`);
    requireRight(context, name, sequence);
    if (name !== 'currval' && isShared(sequence)) requireWritable(context, `${name}()`);
    if (name === 'nextval') {
      const numbers = counters.draw(sequence, indexes.length);
      indexes.forEach((index, i) => (results[index] = numbers[i]!));
      memory.drawn.set(sequence.oid, {
        value: numbers.at(-1)!,
        bulkJob: numbers.length > 1 ? context.job : undefined,
      });
      memory.lastOid = sequence.oid;
    } else if (name === 'currval') {
      const what = `currval of sequence "${sequence.name}"`;
      const value = lastDrawn(context, memory.drawn.get(sequence.oid), what, rows.length);
      for (const index of indexes) results[index] = value;
    } else {
      for (const index of indexes) {
        const [, value, isCalled] = rows[index] as [string, bigint, boolean];
        counters.set(sequence, { value, isCalled });
        if (isCalled) memory.drawn.set(sequence.oid, { value });
        results[index] = value;
      }
    }
  }
  return results;
}
