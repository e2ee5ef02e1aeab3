// Writes to a table that may have descendants. Any other goes its usual way.
import type { UserTable } from '../../../catalog/entry.js';
import { notSupported } from '../../../src/errors.js';
import { namesOf } from '../../../src/names.js';
import type { BoundConflict, Modification } from '../../../src/sql/bind/bind-modification.js';
import type { BoundWrite } from '../../../src/sql/bind/bind-writes.js';
import type { Item } from '../../../src/sql/bind/ranges.js';
import { unionOf } from '../../../src/sql/build.js';
import { TABLE_COLUMN, tableIdOf } from '../../../src/sql/families.js';
import { noSuchKey } from '../../../src/sql/parse/lower-modification.js';
import type { EntryItem } from '../../../src/sql/row-ids.js';
import { applyRules } from '../../../src/sql/transform.js';
import type { Expr, Query, Select } from '../../../src/sql/tree.js';
import { draftOf, type ChangeSet } from '../change-set.js';
import type { StatementContext } from '../context.js';
import { draftOfMerge, refuseRepeatedRows, upsertedRows } from '../merge-rows.js';
import { modify } from '../modify.js';
import { checkPolicies } from '../policy-checks.js';
import { withoutHiddenValues } from '../rights/hidden-values.js';
import { applyAll, stageInTable, withCarriedItems, type Stage, type Staged } from '../staged-writes.js';
import { Writer, itemOf } from '../writer.js';
import { indexesIn, keysIn, named, unpaired } from './counterparts.js';
import { Family } from './family-rows.js';

function targetOf({ kind, query }: BoundWrite): EntryItem {
  const [first] = (query.body as Select).from;
  return (kind === 'merge' ? (first as Item<'join'>).right : first) as EntryItem;
}

/** A new row stays in the table that it is given to, unless that is partitioned. */
const concernsFamily = (table: UserTable, write: BoundWrite): boolean =>
  write.kind === 'insert' ? table.partitionKey !== undefined : targetOf(write).table.entry.isFamily === true;

const computeInserted = (
  writer: Writer,
  family: Family,
  table: UserTable,
  query: Query,
): Promise<ChangeSet> => family.compute(draftOf(table, { kind: 'insert', query }, writer));

/** A key that was made with ONLY does not count before all partitions have it. */
function conflictIn(partition: UserTable, root: UserTable, conflict: BoundConflict): BoundConflict {
  const lacking = [...unpaired(keysIn(partition, root)), ...unpaired(indexesIn(partition, root))];
  if (conflict.keys?.some(({ name }) => named(lacking, name!))) throw noSuchKey();
  const body = conflict.query.body as Select;
  const ranges = body.from.map(({ alias }) => alias!.name);
  const expr = (node: Expr): Expr =>
    node.kind === 'column' && node.name === TABLE_COLUMN && ranges.includes(node.range)
      ? tableIdOf(partition.oid)
      : node;
  const from = ranges.map((range) => itemOf(partition, range));
  return { ...conflict, query: applyRules({ ...conflict.query, body: { ...body, from } }, [{ expr }]) };
}

/** Rows with equal keys meet in one partition, so each has an upsert of its own. */
async function stageUpsert(
  writer: Writer,
  family: Family,
  table: UserTable,
  inserted: Query,
  conflict: BoundConflict,
): Promise<Staged> {
  const proposed = await writer.prepared(inserted, false, (query) =>
    computeInserted(writer, family, table, query),
  );
  const sets: ChangeSet[] = [];
  for (const [partition, query] of await family.destinationsOf(proposed))
    sets.push(await upsertedRows(writer, partition, query, conflictIn(partition, table, conflict)));
  if (sets.length === 0) return { rows: proposed, sets };
  const written = unionOf(sets.map((set) => set.select(namesOf(table.columns).map(set.newValue))));
  return { rows: await computeInserted(writer, family, table, written), sets };
}

const stageRows: Stage = async (writer, tableWrite, whole) => {
  const { table, write } = tableWrite;
  if (!concernsFamily(table, write)) {
    if (table.partitionKey && write.kind === 'merge')
      throw notSupported('MERGE INTO ONLY a partitioned table');
    return stageInTable(writer, tableWrite, whole);
  }
  const family = await Family.lock(writer, table);
  if (write.kind === 'insert') {
    const { query: inserted, onConflict } = write;
    if (onConflict)
      return stageUpsert(writer, family, table, whole(inserted), {
        ...onConflict,
        query: whole(onConflict.query),
      });
    const rows = await writer.prepared(whole(inserted), false, (query) =>
      computeInserted(writer, family, table, query),
    );
    return { rows, sets: await family.dealOut(rows) };
  }
  const range = targetOf(write).alias!.name;
  const written = write.kind === 'merge' ? write.query : withCarriedItems(write);
  return writer.prepared(whole(written), true, async (prepared) => {
    const query = family.widened(prepared, range);
    const merged = write.kind === 'merge' && draftOfMerge(family.asTable, { ...write, query }, writer);
    const draft = merged || draftOf(family.asTable, { ...write, query } as Modification, writer);
    const rows = await family.compute(draft);
    if (merged) await refuseRepeatedRows(writer, rows);
    const sets = await family.dealOut(rows);
    await family.requireLatestRows(merged ? merged.changedIds : draft.query, range, sets);
    return { rows, sets };
  });
};

export const stageWrite: Stage = async (writer, tableWrite, whole) => {
  const { write } = tableWrite;
  const staged = await stageRows(writer, tableWrite, whole);
  // Only the sets of an upsert tell which rows it updates.
  for (const rows of write.kind === 'insert' && write.onConflict ? staged.sets : [staged.rows])
    await checkPolicies(writer, rows, write.checks);
  return staged;
};

/** Like `modify`, for a table that a user has named. */
export const modifyFamily: typeof modify = (context: StatementContext, table, write, signal, options) => {
  const modifying =
    !concernsFamily(table, write) && !write.checks
      ? modify(context, table, write, signal, options)
      : Writer.using(context, signal, async (writer) => {
          const { rows, sets } = await stageWrite(writer, { table, write }, (query) => query);
          await applyAll(writer, sets);
          return rows.rowCount;
        });
  return modifying.catch((error: unknown) => {
    throw withoutHiddenValues(context, [table], error);
  });
};
