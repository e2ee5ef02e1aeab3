// The calls behind JDBC's DatabaseMetaData. The columns are JDBC's, in its order.
import { shownKind, type Entry } from '../../catalog/entry.js';
import { hiveSchemaName, hiveSchemaNames } from '../../catalog/hive-show.js';
import { matchesPattern } from '../../catalog/show.js';
import { compareText } from '../../src/names.js';
import { hiveTypeName } from '../../src/values/hive-types.js';
import { BOOLEAN, INTEGER, SMALLINT, TEXT, isNumber, type Value } from '../../src/values/types.js';
import { tableFromRows, type TableData } from '../../src/values/vector.js';
import { listFunctions, type Session } from '../session/index.js';
import { HIVE_TYPES, hiveTypeOf } from './column-types.js';
import type { Fields } from './thrift.js';

type MetadataCall = Readonly<{
  /** Its TOperationType. */
  operationType: number;
  list: (session: Session, request: Fields) => TableData | Promise<TableData>;
}>;

type Row = Readonly<Record<string, Value | undefined>>;

const TYPES = { int: INTEGER, short: SMALLINT, bool: BOOLEAN };
const TABLE_TYPES = [{ TABLE_TYPE: 'TABLE' }, { TABLE_TYPE: 'VIEW' }];
/** Hive's MANAGED_TABLE or VIRTUAL_VIEW is one of ours, and these are not. */
const OTHER_TABLE_TYPES = /system|index|temp|materialized/i;

/** Columns are written `NAME` for text, or `NAME:type`. What a row lacks is NULL. */
function tableOf(header: string, rows: readonly Row[]): TableData {
  const columns = header.split(/\s+/).map((declaration) => {
    const [name, type] = declaration.split(':') as [string, keyof typeof TYPES | undefined];
    return { name, type: type ? TYPES[type] : TEXT };
  });
  return tableFromRows(
    columns,
    rows.map((row) => columns.map(({ name }) => row[name] ?? null)),
  );
}

/** Tests names against the pattern in a field. For "any", tools also send an empty one, and impyla `.*`. */
function patternIn(request: Fields, id: number): (name: string) => boolean {
  // A backslash before an ordinary character stands for itself.
  const escaped = (pair: string): string => (/[_%*\\]/.test(pair[1]!) ? pair : `\\${pair}`);
  const pattern = request.text(id)?.replaceAll('.*', '%').replace(/\\[^]/g, escaped) || undefined;
  return (name) => matchesPattern(name, pattern);
}

const nameOf = (table: Entry): Row => ({
  TABLE_CAT: '',
  TABLE_SCHEM: hiveSchemaName(table.schema),
  TABLE_NAME: table.name,
});

/** Fields 3 and 4 of the request are patterns for the schema and the table. */
function tablesFor({ catalog, actor }: Session, request: Fields): Entry[] {
  const [fitsSchema, fitsTable] = [patternIn(request, 3), patternIn(request, 4)];
  return catalog.entries
    .filter((table) => fitsSchema(hiveSchemaName(table.schema)) && fitsTable(table.name) && actor.sees(table))
    .sort(
      (a, b) =>
        compareText(hiveSchemaName(a.schema), hiveSchemaName(b.schema)) || compareText(a.name, b.name),
    );
}

function listSchemas({ catalog }: Session, request: Fields): TableData {
  const names = hiveSchemaNames(catalog, undefined).filter(patternIn(request, 3));
  const rows = names.map((name) => ({ TABLE_SCHEM: name, TABLE_CATALOG: '' }));
  return tableOf('TABLE_SCHEM TABLE_CATALOG', rows);
}

function listTables(session: Session, request: Fields): TableData {
  const wanted = request
    .texts(5)
    .map((type) => (OTHER_TABLE_TYPES.test(type) ? '' : /view|table/.exec(type.toLowerCase())?.[0]));
  const tables = tablesFor(session, request).filter(
    (table) => wanted.length === 0 || wanted.includes(shownKind(table)),
  );
  return tableOf(
    'TABLE_CAT TABLE_SCHEM TABLE_NAME TABLE_TYPE REMARKS TYPE_CAT TYPE_SCHEM TYPE_NAME SELF_REFERENCING_COL_NAME REF_GENERATION',
    tables
      .sort((a, b) => compareText(shownKind(a), shownKind(b)))
      .map((table) => ({
        ...nameOf(table),
        TABLE_TYPE: shownKind(table).toUpperCase(),
        REMARKS: table.comment,
      })),
  );
}

function listColumns(session: Session, request: Fields): TableData {
  const fits = patternIn(request, 5);
  const rows = tablesFor(session, request).flatMap((table) =>
    table.columns.map(({ name, type, comment, isNotNull }, i) => {
      const { jdbcType, size, scale } = hiveTypeOf(type);
      return {
        ...nameOf(table),
        COLUMN_NAME: name,
        DATA_TYPE: jdbcType,
        // The names of a struct's fields keep their case.
        TYPE_NAME: hiveTypeName(type).replace(/`(?:[^`]|``)*`|\w+:?/g, (word) =>
          /^\w+$/.test(word) ? word.toUpperCase() : word,
        ),
        COLUMN_SIZE: size,
        DECIMAL_DIGITS: scale,
        NUM_PREC_RADIX: isNumber(type) ? 10 : null,
        NULLABLE: isNotNull ? 0 : 1,
        REMARKS: comment,
        ORDINAL_POSITION: i + 1,
        IS_NULLABLE: isNotNull ? 'NO' : 'YES',
        IS_AUTO_INCREMENT: 'NO',
      };
    }),
  );
  return tableOf(
    `TABLE_CAT TABLE_SCHEM TABLE_NAME COLUMN_NAME DATA_TYPE:int TYPE_NAME COLUMN_SIZE:int BUFFER_LENGTH:int
    DECIMAL_DIGITS:int NUM_PREC_RADIX:int NULLABLE:int REMARKS COLUMN_DEF SQL_DATA_TYPE:int SQL_DATETIME_SUB:int
    CHAR_OCTET_LENGTH:int ORDINAL_POSITION:int IS_NULLABLE SCOPE_CATALOG SCOPE_SCHEMA SCOPE_TABLE
    SOURCE_DATA_TYPE:short IS_AUTO_INCREMENT`,
    rows.filter((row) => fits(row.COLUMN_NAME)),
  );
}

function listTypes(): TableData {
  return tableOf(
    `TYPE_NAME DATA_TYPE:int PRECISION:int LITERAL_PREFIX LITERAL_SUFFIX CREATE_PARAMS NULLABLE:short CASE_SENSITIVE:bool
    SEARCHABLE:short UNSIGNED_ATTRIBUTE:bool FIXED_PREC_SCALE:bool AUTO_INCREMENT:bool LOCAL_TYPE_NAME
    MINIMUM_SCALE:short MAXIMUM_SCALE:short SQL_DATA_TYPE:int SQL_DATETIME_SUB:int NUM_PREC_RADIX:int`,
    Object.entries(HIVE_TYPES)
      .sort(([, a], [, b]) => a.jdbcType - b.jdbcType)
      .map(([name, { jdbcType, size }]) => ({
        TYPE_NAME: name.toUpperCase(),
        DATA_TYPE: jdbcType,
        PRECISION: size,
        NULLABLE: 1,
        CASE_SENSITIVE: /string|char/.test(name),
        SEARCHABLE: 3,
        UNSIGNED_ATTRIBUTE: false,
        FIXED_PREC_SCALE: false,
        AUTO_INCREMENT: false,
        MINIMUM_SCALE: 0,
        MAXIMUM_SCALE: name === 'decimal' ? size : 0,
        NUM_PREC_RADIX: /int|float|double|decimal/.test(name) ? 10 : null,
      })),
  );
}

async function describeFunctions(session: Session, request: Fields): Promise<TableData> {
  const fits = patternIn(request, 4);
  return tableOf(
    'FUNCTION_CAT FUNCTION_SCHEM FUNCTION_NAME REMARKS FUNCTION_TYPE:int SPECIFIC_NAME',
    (await listFunctions(session))
      .filter(({ name }) => fits(name))
      .sort((a, b) => compareText(a.name, b.name))
      .map(({ name, usage, kind }) => ({
        FUNCTION_NAME: name,
        REMARKS: usage,
        FUNCTION_TYPE: kind === 'table' ? 2 : 1,
        SPECIFIC_NAME: name,
      })),
  );
}

function listPrimaryKeys({ catalog, searchPath }: Session, request: Fields): TableData {
  const name = { schema: request.text(3) || undefined, name: request.text(4) ?? '' };
  const table = catalog.find(name, searchPath);
  const columns = table?.keys?.find(({ isPrimary }) => isPrimary)?.columns ?? [];
  return tableOf(
    'TABLE_CAT TABLE_SCHEM TABLE_NAME COLUMN_NAME KEY_SEQ:int PK_NAME',
    columns.map((name, i) => ({
      ...nameOf(table!),
      COLUMN_NAME: name,
      KEY_SEQ: i + 1,
      PK_NAME: `${table!.name}_pkey`,
    })),
  );
}

/** Hive has no catalogs, and no table here has a foreign key. */
export const METADATA_CALLS: Readonly<Record<string, MetadataCall>> = {
  GetTypeInfo: { operationType: 1, list: listTypes },
  GetCatalogs: { operationType: 2, list: () => tableOf('TABLE_CAT', []) },
  GetSchemas: { operationType: 3, list: listSchemas },
  GetTables: { operationType: 4, list: listTables },
  GetTableTypes: { operationType: 5, list: () => tableOf('TABLE_TYPE', TABLE_TYPES) },
  GetColumns: { operationType: 6, list: listColumns },
  GetFunctions: { operationType: 7, list: describeFunctions },
  GetPrimaryKeys: { operationType: 8, list: listPrimaryKeys },
  GetCrossReference: {
    operationType: 8,
    list: () =>
      tableOf(
        `PKTABLE_CAT PKTABLE_SCHEM PKTABLE_NAME PKCOLUMN_NAME FKTABLE_CAT FKTABLE_SCHEM FKTABLE_NAME FKCOLUMN_NAME
        KEY_SEQ:int UPDATE_RULE:int DELETE_RULE:int FK_NAME PK_NAME DEFERRABILITY:int`,
        [],
      ),
  },
};
