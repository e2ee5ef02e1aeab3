import type { Engine } from '../../src/engine/engine.js';
import type { CimModel } from '../../src/sources/cim/read-model.js';
import type { Table } from '../catalog.js';
import { createModelTables, vacantTableFinder } from './cim-tables.js';
import { createGeometryViews } from './geometry-views.js';

export type PublishedModel = Readonly<{
  tables: readonly Table[];
  findVacant: (name: string) => Table | undefined;
}>;

/** Creates every table and view of a model in the engine. */
export async function publishModel(engine: Engine, schema: string, model: CimModel): Promise<PublishedModel> {
  const tables = await createModelTables(engine, schema, model);
  const findVacant = vacantTableFinder(schema, model);
  const positionPoints = tables.find(({ name }) => name === 'positionpoint') ?? findVacant('positionpoint')!;
  const views = await createGeometryViews(engine, schema, positionPoints);
  model.hierarchy.forgetFacts();
  return { tables: [...tables, ...views], findVacant };
}
