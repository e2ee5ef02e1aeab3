import { batchesOf, type Engine } from '../../src/engine/engine.js';
import { SqlError } from '../../src/errors.js';
import { sameName } from '../../src/names.js';
import { ID_COLUMN } from '../../src/sources/cim/hierarchy.js';
import { RdfWriter } from '../../src/sources/cim/write-rdf.js';
import type { Plan, Planned } from '../../src/sql/plan.js';
import { TimeZone } from '../../src/values/time-zone.js';
import { rowsOf, type Batch } from '../../src/values/vector.js';
import type { Table } from '../catalog.js';
import { planOwnQuery } from '../own-query.js';

/** The text of a CIM file with the objects whose ids are in a query's column mRID. */
export async function* exportModel(
  engine: Engine,
  plan: Planned<Plan>,
  rows: () => AsyncIterable<Batch>,
  counter: { count: number },
  signal: AbortSignal,
): AsyncGenerator<string> {
  const column = plan.columns.findIndex(
    ({ name, type }) => sameName(name, ID_COLUMN) && type.kind === 'text',
  );
  const origin = plan.columns[column]?.origin?.relation;
  const models = new Set([...plan.relations].flatMap((relation) => (relation as Table).load?.model ?? []));
  const model =
    (origin as Table | undefined)?.load?.model ?? (models.size === 1 ? [...models][0] : undefined);
  if (column < 0 || !model) {
    throw new SqlError('invalidParameterValue', 'a CIM file is written from the column mRID of one model', {
      hint: "For a whole model, write COPY elements TO 'file.xml'.",
    });
  }
  async function* ids(): AsyncGenerator<Batch> {
    for await (const { rowCount, vectors } of rows()) yield { rowCount, vectors: [vectors[column]!] };
  }
  const columns = [{ name: 'id', type: plan.columns[column]!.type }];
  const chosen = await engine.receive(columns, ids());
  try {
    const writer = new RdfWriter(model.partitions.map(({ vocabulary }) => vocabulary));
    yield writer.start(model.profiles);
    for (const partition of model.partitions) {
      const objects = await planOwnQuery(
        engine,
        'select * from objects o where o.mRID in (select id from chosen) order by 1',
        {
          objects: { ...partition.name, columns: partition.columns },
          chosen: { ...chosen.table, columns },
        },
      );
      const format = writer.objectFormatter(partition.vocabulary, partition.columns);
      for await (const batch of batchesOf(engine.run(objects, { timeZone: TimeZone.UTC }), signal)) {
        counter.count += batch.rowCount;
        yield rowsOf(batch, partition.columns).map(format).join('');
      }
    }
    yield writer.end;
  } finally {
    await chosen.drop();
  }
}
