import * as types from './types.js';
import type { SqlType } from './types.js';

/** By the names that PostgreSQL's grammar gives them, then a few that Spark users write. */
export const TYPES_BY_NAME: ReadonlyMap<string, SqlType> = new Map(
  Object.entries<SqlType>({
    bool: types.BOOLEAN,
    int2: types.SMALLINT,
    int4: types.INTEGER,
    int8: types.BIGINT,
    float4: types.REAL,
    float8: types.DOUBLE,
    numeric: types.NUMERIC,
    text: types.TEXT,
    varchar: { kind: 'text', flavor: 'varchar' },
    bpchar: { kind: 'text', flavor: 'bpchar' },
    name: types.NAME,
    bytea: types.BYTEA,
    json: types.JSON_TYPE,
    jsonb: types.JSONB,
    uuid: types.UUID,
    date: types.DATE,
    time: types.TIME,
    timestamp: types.TIMESTAMP,
    timestamptz: types.TIMESTAMPTZ,
    interval: types.INTERVAL,
    double: types.DOUBLE,
    string: types.TEXT,
  }),
);
