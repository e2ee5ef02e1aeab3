import { loadsOf, shownKind, isLoaded } from '../../catalog/entry.js';
import { builtInFunctions, usersFunctions } from '../../catalog/functions.js';
import { partitionColumnsOf } from '../../catalog/hive-show.js';
import type { RoleActor } from '../../catalog/rights/actor.js';
import { detectionsOf } from '../../catalog/segments/manifest.js';
import { errorOf, filesOf } from '../../catalog/source.js';
import { warningsOf } from '../../catalog/sources/describe-load.js';
import { compareText } from '../../src/names.js';
import { typeName } from '../../src/values/types.js';
import type { Database } from '../database.js';
import type { CatalogInfo, FunctionInfo } from './api.js';
import { sqlName, sqlNameOf, startersFor } from './starters.js';

export async function functionInfo({ engine, parts }: Database): Promise<FunctionInfo[]> {
  const entries = [
    ...builtInFunctions(await engine.listFunctions()).values(),
    ...usersFunctions(parts.scripts),
  ];
  return entries.map(({ name, usage }) => ({ name, usage: usage.split(';')[0]! }));
}

export async function catalogInfo(database: Database, actor: RoleActor): Promise<CatalogInfo> {
  await database.refreshCatalog();
  const { catalog } = database;
  const tables = catalog.entries
    .filter((table) => actor.sees(table))
    .sort((a, b) => compareText(a.schema, b.schema) || compareText(a.name, b.name));
  const loads = [...loadsOf(actor.wholeSources)];
  return {
    schemas: catalog.schemaNames.filter((schema) => actor.mayUseSchema(schema)),
    models: loads.filter(({ model }) => model).map(({ source }) => source.schema),
    tables: tables.map((table) => ({
      schema: table.schema,
      name: table.name,
      sql: sqlNameOf(table),
      kind: shownKind(table),
      comment: table.comment,
      rowCount: actor.policiesOn(table) ? undefined : table.rowCount,
      ancestry: table.name === 'elements' ? undefined : table.cimAncestry,
      columns: actor.seenColumnsOf(table).map(({ name, type, comment }) => ({
        name,
        sql: sqlName(name),
        type: typeName(type),
        comment,
      })),
      partitionedBy: [
        table.storedAs?.partitioning?.column ?? [],
        partitionColumnsOf(table).map(({ name }) => name),
      ].flat(),
      source: isLoaded(table) && loads.includes(table.load) ? loads.indexOf(table.load) : undefined,
    })),
    sources: loads.map((load) => {
      const { source, storage, open, failure } = load;
      const { manifest } = open;
      return {
        format: source.format,
        paths: source.paths,
        storage: manifest.layout && manifest.segments.some(({ file }) => file) ? 'disk' : storage,
        memoryBytes: open.memoryBytes,
        failure,
        error: failure === undefined ? errorOf(load) : undefined,
        setAside: filesOf(load).flatMap(({ path, error }) => (error === undefined ? [] : { path, error })),
        detections: detectionsOf(manifest),
        warnings: warningsOf(source, manifest),
        loadedAt: new Date(manifest.time).toISOString(),
      };
    }),
    starters: startersFor(
      tables.filter((table) =>
        table.kind === 'model' ? actor.readsWhole(table) : actor.may('select', table),
      ),
    ),
  };
}
