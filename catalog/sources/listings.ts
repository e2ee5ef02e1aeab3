// The tables tsql.sources and tsql.detections, which are made whenever a query names them.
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

export function findListing(catalog: Catalog, table: TableName): Relation | undefined {
  if (table.schema?.toLowerCase() !== SCHEMA || catalog.find(table, [])) return undefined;
  const name = table.name.toLowerCase();
  const listing = (
    types: Readonly<Record<string, SqlType>>,
    rows: readonly (readonly unknown[])[],
  ): Relation => {
    const columns = Object.entries(types).map(([own, type]) => ({ name: own, type }));
    return {
      schema: SCHEMA,
      name,
      columns,
      contents: columns.map((_, i) => JSON.stringify(rows.map((row) => row[i] ?? null))),
    };
  };
  const loads = [...loadsOf(catalog.tables)];
  if (name === 'detections') {
    return listing(
      { schema: TEXT, name: TEXT, file: TEXT, option: TEXT, value: TEXT },
      loads.flatMap(({ source, detections }) =>
        detections.map(({ file, option, value }) => [source.schema, source.name, file, option, value]),
      ),
    );
  }
  if (name !== 'sources') return undefined;
  return listing(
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
    loads.map(({ source, storage, time, failure }) => [
      ...[source.schema, source.name, source.format, source.paths, source.options, source.partitionColumn],
      ...[
        storage,
        source.isKept,
        catalog.find(source, [])?.rowCount,
        failure === undefined ? time : null,
        failure,
      ],
    ]),
  );
}
