import { quoteName } from '../../names.js';

/** Keeps users' schemas from being taken for one of the engine's, such as `main` or `temp`. */
export const SCHEMA_PREFIX = 'tsql_';

/** A place for loaded tables is a database of its own, which transactions that began earlier can still see. */
export const PLACE_PREFIX = '#';

/** The database that holds the users' tables. */
export const STORE = `${PLACE_PREFIX}store`;

/** The temporary tables of one connection. */
export const CONNECTION_PLACE = `${PLACE_PREFIX}temp`;

export function engineSchema(schema: string): readonly [database: string, schema: string] {
  if (schema === CONNECTION_PLACE) return ['temp', 'main'];
  return schema.startsWith(PLACE_PREFIX) ? [schema, 'main'] : [STORE, SCHEMA_PREFIX + schema];
}

export function schemaText(schema: string): string {
  return engineSchema(schema).map(quoteName).join('.');
}
