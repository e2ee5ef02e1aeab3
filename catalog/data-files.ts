// The files of a data directory. The logs and the count of commits have the store's name and a suffix.
export const METASTORE_FILE = 'metastore.sqlite';
export const STORE_FILE = 'tables.duckdb';
export const SEGMENT_FOLDER = 'segments';
export const AUDIT_FILE = 'audit.log';
