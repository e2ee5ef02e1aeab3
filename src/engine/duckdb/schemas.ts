import { quoteName } from '../../names.js';

/** Keeps users' schemas from being taken for one of the engine's, such as `main` or `temp`. */
export const SCHEMA_PREFIX = 'tsql_';

/** A place for loaded tables is a database of its own, which transactions that began earlier can still see. */
export const PLACE_PREFIX = '#';

/** The temporary tables of one connection. */
export const CONNECTION_PLACE = `${PLACE_PREFIX}temp`;

/** Without a database, it is the one that holds the users' tables. */
export function engineSchema(schema: string): readonly [database: string | null, schema: string] {
  if (schema === CONNECTION_PLACE) return ['temp', 'main'];
  return schema.startsWith(PLACE_PREFIX) ? [schema, 'main'] : [null, SCHEMA_PREFIX + schema];
}

export function schemaText(schema: string): string {
  return engineSchema(schema)
    .filter((part) => part !== null)
    .map(quoteName)
    .join('.');
}
