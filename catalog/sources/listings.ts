// The tables of the schema tsql, which are made whenever a query names them.
import type { Relation } from '../../src/sql/relation.js';
import type { TableName } from '../../src/sql/tree.js';
import {
  BIGINT,
  BOOLEAN,
  JSON_TYPE,
  TEXT,
  TIMESTAMPTZ,
  arrayOf,
  type SqlType,
} from '../../src/values/types.js';
import type { Catalog } from '../catalog.js';
import { loadsOf } from './source.js';

const SCHEMA = 'tsql';

/** By the name of a table: its columns and its rows. */
export type Listings = Readonly<
  Record<string, () => readonly [Readonly<Record<string, SqlType>>, readonly (readonly unknown[])[]]>
>;

export const sourceListings = (catalog: Catalog): Listings => ({
  detections: () => [
    { schema: TEXT, name: TEXT, file: TEXT, option: TEXT, value: TEXT },
    [...loadsOf(catalog.tables)].flatMap(({ source, detections }) =>
      detections.map(({ file, option, value }) => [source.schema, source.name, file, option, value]),
    ),
  ],
  warnings: () => [
    { schema: TEXT, name: TEXT, warning: TEXT },
    [...loadsOf(catalog.tables)].flatMap(({ source, warnings }) =>
      warnings.map((warning) => [source.schema, source.name, warning]),
    ),
  ],
  sources: () => [
    {
      schema: TEXT,
      name: TEXT,
      format: TEXT,
      paths: arrayOf(TEXT),
      options: JSON_TYPE,
      partitioned_by: TEXT,
      storage: TEXT,
      is_kept: BOOLEAN,
      rows: BIGINT,
      loaded_at: TIMESTAMPTZ,
      error: TEXT,
    },
    [...loadsOf(catalog.tables)].map(({ source, storage, time, failure }) => [
      ...[source.schema, source.name, source.format, source.paths, source.options, source.partitionColumn],
      ...[
        storage,
        source.isKept,
        catalog.find(source, [])?.rowCount,
        failure === undefined ? time : null,
        failure,
      ],
    ]),
  ],
});

export function findListing(
  catalog: Catalog,
  table: TableName,
  listings: () => Listings,
): Relation | undefined {
  if (table.schema?.toLowerCase() !== SCHEMA || catalog.find(table, [])) return undefined;
  const name = table.name.toLowerCase();
  const [types, rows] = new Map(Object.entries(listings())).get(name)?.() ?? [];
  if (!types) return undefined;
  const columns = Object.entries(types).map(([own, type]) => ({ name: own, type }));
  return {
    schema: SCHEMA,
    name,
    columns,
    contents: columns.map((_, i) => JSON.stringify(rows!.map((row) => row[i] ?? null))),
  };
}
