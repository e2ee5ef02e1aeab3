// The tables of the schema tsql that tell what has been loaded.
import { BIGINT, BOOLEAN, JSON_TYPE, TEXT, TIMESTAMPTZ, arrayOf } from '../../src/values/types.js';
import type { Catalog } from '../catalog.js';
import { loadsOf, type Entry } from '../entry.js';
import type { Listings } from '../listings.js';
import { detectionsOf } from '../segments/manifest.js';
import { errorOf, filesOf } from '../source.js';
import { warningsOf } from './describe-load.js';

const timeOf = (milliseconds: number | undefined): Date | null =>
  milliseconds ? new Date(milliseconds) : null;

/** They tell of the sources of these entries. */
export const sourceListings = (catalog: Catalog, entries: readonly Entry[]): Listings => ({
  detections: () => [
    { schema: TEXT, name: TEXT, file: TEXT, option: TEXT, value: TEXT },
    [...loadsOf(entries)].flatMap(({ source, open }) =>
      detectionsOf(open.manifest).map(({ file, option, value }) => [
        source.schema,
        source.name,
        file,
        option,
        value,
      ]),
    ),
  ],
  warnings: () => [
    { schema: TEXT, name: TEXT, warning: TEXT },
    [...loadsOf(entries)].flatMap(({ source, open }) =>
      warningsOf(source, open.manifest).map((warning) => [source.schema, source.name, warning]),
    ),
  ],
  files: () => [
    {
      schema: TEXT,
      name: TEXT,
      path: TEXT,
      size: BIGINT,
      modified_at: TIMESTAMPTZ,
      loaded_at: TIMESTAMPTZ,
      rows: BIGINT,
      error: TEXT,
      is_removed: BOOLEAN,
    },
    [...loadsOf(entries)].flatMap((load) =>
      filesOf(load).map(({ path, size, modifiedAt, loaded, error, isRemoved = false }) => [
        load.source.schema,
        load.source.name,
        path,
        size,
        timeOf(modifiedAt),
        timeOf(loaded?.at),
        loaded?.rowCount,
        error,
        isRemoved,
      ]),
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
    [...loadsOf(entries)].map((load) => {
      const { source, storage, open, failure } = load;
      return [
        source.schema,
        source.name,
        source.format,
        source.paths,
        source.options,
        source.partitionColumn,
        storage,
        source.isKept,
        catalog.find(source, [])?.rowCount,
        failure === undefined ? timeOf(open.manifest.time) : null,
        errorOf(load),
      ];
    }),
  ],
});
