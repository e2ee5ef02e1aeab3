import { quoteName } from '../../src/names.js';
import { SqlError } from '../../src/errors.js';
import { refusePasswordCatalog } from '../../src/sql/parse/system-catalogs.js';
import type { Relation } from '../../src/sql/relation.js';
import type { TableName } from '../../src/sql/tree.js';
import { quoteLiteral } from '../../src/values/quoting.js';
import { oidOf, typeOfOid } from '../../src/values/type-oids.js';
import { BIGINT, TEXT, isNumber, type SqlType } from '../../src/values/types.js';
import { rowsOf } from '../../src/values/vector.js';
import type { MirrorQuery } from './mirror.js';
import type { MirrorResult } from './replies.js';

const OID = 26;

/** Ids become numbers. What the engine has no type for, such as an access list, comes as its text. */
function engineType(type: SqlType): SqlType {
  const known = oidOf(type) === OID ? BIGINT : typeOfOid(oidOf(type));
  return known && (isNumber(known) || ['boolean', 'text', 'timestamptz'].includes(known.kind)) ? known : TEXT;
}

/** Copies a system catalog out of the mirror, for a query that joins it with data. */
export async function readSystemTable(
  { schema = 'pg_catalog', name, position }: TableName,
  ask: (query: MirrorQuery) => Promise<MirrorResult>,
): Promise<Relation> {
  refusePasswordCatalog({ name });
  const qualified = `${quoteName(schema.toLowerCase())}.${quoteName(name.toLowerCase())}`;
  const { columns, batch } = await ask({
    text: `SELECT *, ${quoteLiteral(qualified)}::regclass::oid FROM ${qualified}`,
    parameterOids: [],
    values: [],
  }).catch((error: unknown) => {
    throw error instanceof SqlError ? SqlError.fromFields({ ...error.fields, position }) : error;
  });
  const rows = rowsOf(batch, columns);
  const listed = columns.slice(0, -1);
  return {
    schema: schema.toLowerCase(),
    name: name.toLowerCase(),
    oid: Number(rows[0]?.at(-1) ?? 0),
    columns: listed.map((column) => ({ name: column.name, type: engineType(column.type) })),
    contents: listed.map((_, i) => JSON.stringify(rows.map((row) => row[i]))),
  };
}
