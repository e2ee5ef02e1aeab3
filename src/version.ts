import { createRequire } from 'node:module';

export const PRODUCT_VERSION = (createRequire(import.meta.url)('#package') as { version: string }).version;

/** Clients choose their catalog queries by this, so it must be the version of the mirror. */
export const POSTGRES_VERSION = '19.0';

/** There is one database, whatever name a client asks for. */
export const DATABASE_NAME = 'tsql';
export const DEFAULT_SCHEMA = 'public';
/** Each connection sees its own temporary tables under this name. */
export const TEMPORARY_SCHEMA = 'pg_temp';

/** Clients parse the start of this for a PostgreSQL version. */
export function versionText(): string {
  return `PostgreSQL ${POSTGRES_VERSION} (tsql-server ${PRODUCT_VERSION}) on ${process.arch}-${process.platform}, 64-bit`;
}
