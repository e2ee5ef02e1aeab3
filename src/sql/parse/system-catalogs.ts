import type * as pg from '@pgsql/types';
import { SqlError, notSupported } from '../../errors.js';
import { findFunction, type Routine } from '../function-registry.js';
import type { TableName } from '../tree.js';
import { OTHER_POSTGRES_TYPES } from './lower-type.js';
import { strings, type RawStatement } from './postgres-grammar.js';

/** Whether the connection sees a table of this name. A file may well be called `pg_readings.csv`. */
export type IsOwnTable = (name: string) => boolean;

/** What tells a query of the system catalogs from one of data. */
export type KnownNames = Readonly<{
  isOwnTable: IsOwnTable;
  /** Whether the function gives rows of data. */
  readsData: (name: string) => boolean;
  /** Whether the server answers it itself, though it has the name of a system function. */
  isSessionFunction: (name: string) => boolean;
}>;

/** Under these, no query is one of the system catalogs. */
export const ALL_OWN: KnownNames = {
  isOwnTable: () => true,
  readsData: () => true,
  isSessionFunction: () => true,
};

export const SYSTEM_FUNCTION =
  /^(_?pg_(?!sleep$|typeof$)|has_\w+_privilege$|row_security_active$|to_reg|format_type$|(obj|col|shobj)_description$|inet_(server|client)_|txid_|acl|makeaclitem$|oidvectortypes$|getdatabaseencoding$|\w*ts(vector|query)$|ts_)/;

/** A longer one is not worth the mirror's time, which all connections share. */
const CONSTANT_QUERY_CHARACTERS_MAX = 10_000;

/** Columns that PostgreSQL has renamed, which older clients still ask for. */
const RENAMED_COLUMNS = new Map([
  ['daticulocale', 'datlocale'],
  ['colliculocale', 'colllocale'],
]);

export function isSystemTable({ schema, name }: TableName, isOwnTable: IsOwnTable): boolean {
  if (schema !== undefined) return /^(pg_catalog|information_schema)$/i.test(schema);
  return /^pg_/i.test(name) && !isOwnTable(name);
}

/** The mirror has no passwords, and would tell those who may read everything that there are none. */
export function refusePasswordCatalog({ name }: TableName): void {
  if (/^pg_(authid|shadow)$/i.test(name))
    throw new SqlError('insufficientPrivilege', `permission denied for table ${name}`);
}

/** A query of the system catalogs alone, which the mirror answers. Its text starts at `position`. */
export type CatalogQuery = Readonly<{ kind: 'catalog-query'; text: string; position: number }>;

/** What a query names. `hasVariables` is for parameters, and for words such as CURRENT_DATE. */
type Mentions = Readonly<{
  tables: readonly TableName[];
  functions: readonly string[];
  types: readonly string[];
  hasVariables: boolean;
}>;

function mentionsOf(node: pg.Node): Mentions {
  const [tables, functions, types]: [TableName[], string[], string[]] = [[], [], []];
  const commonTables = new Set<string>();
  let hasVariables = false;
  const visit = (value: object): void => {
    for (const [key, child] of Object.entries(value) as [string, unknown][]) {
      if (typeof child !== 'object' || child === null || key === 'A_Const' || key === 'ColumnRef') continue;
      if (key === 'RangeVar')
        tables.push({ schema: (child as pg.RangeVar).schemaname, name: (child as pg.RangeVar).relname! });
      else if (key === 'CommonTableExpr') commonTables.add((child as pg.CommonTableExpr).ctename!);
      else if (key === 'typeName') types.push(strings((child as pg.TypeName).names).at(-1)!);
      else if (key === 'funcname') functions.push(strings(child as pg.Node[]).at(-1)!);
      else if (key === 'ParamRef' || key === 'SQLValueFunction') hasVariables = true;
      visit(child);
    }
  };
  visit(node);
  const stored = tables.filter(({ schema, name }) => schema !== undefined || !commonTables.has(name));
  return { tables: stored, functions, types, hasVariables };
}

/** The functions behind PostgreSQL's operators, aggregates, indexes and ranges. They depend on their arguments alone. */
const SUPPORT_FUNCTION =
  /^(bool|bt(int|float|text|bool)|hash|int[248]|float[48]|text|bpchar|(numeric|date|time|timestamp|timestamptz|interval|jsonb?|array|range)_|isempty$|(num|ts|tstz|date)(multi)?range$)/;

function isPure(name: string): boolean {
  // The mirror lacks the libraries for other encodings.
  if (name.startsWith('convert')) return false;
  const own = findFunction('postgres', name) as Routine | undefined;
  return own ? own.origin === 'postgres' && !own.volatility : SUPPORT_FUNCTION.test(name);
}

/** A query that reads nothing but its own text, which the mirror can answer if the server cannot. */
export function asConstantQuery({
  node,
  text,
  tokens,
  locate,
  names,
}: RawStatement & Readonly<{ names: KnownNames }>): CatalogQuery | undefined {
  if (text.length > CONSTANT_QUERY_CHARACTERS_MAX) return undefined;
  const { tables, functions, hasVariables } = mentionsOf(node);
  // A WITH query can have the name of a table that another part reads.
  const mayReadTable =
    /\bwith\b/i.test(text) &&
    tokens.some(({ kind, value }) => /^(word|quoted)$/.test(kind) && names.isOwnTable(value));
  if (tables.length > 0 || hasVariables || mayReadTable) return undefined;
  return functions.every((name) => isPure(name) && !names.readsData(name))
    ? { kind: 'catalog-query', text, position: locate(0)! }
    : undefined;
}

/** A query goes to the mirror if it uses something of the system catalogs, and no data. */
export function asCatalogQuery(
  { node, text, tokens, locate }: RawStatement,
  { isOwnTable, readsData, isSessionFunction }: KnownNames,
): CatalogQuery | undefined {
  const { tables, functions, types } = mentionsOf(node);
  // The mirror's snapshot is not that of the tables. Readers that are refused one go on without.
  if (functions.includes('pg_export_snapshot')) throw notSupported('exporting a snapshot');
  // A lock that the mirror took would keep nobody out.
  const usesData = functions.some((name) => readsData(name) || /^pg_(try_)?advisory_/.test(name));
  const usesSystem =
    types.some((name) => OTHER_POSTGRES_TYPES.test(name)) ||
    functions.some((name) => SYSTEM_FUNCTION.test(name) && !isSessionFunction(name));
  if (usesData || (!usesSystem && tables.length === 0)) return undefined;
  if (!tables.every((table) => isSystemTable(table, isOwnTable))) return undefined;
  tables.forEach(refusePasswordCatalog);

  const start = tokens[0]!.start;
  let current = text;
  for (const token of tokens) {
    const renamed = token.kind === 'word' ? RENAMED_COLUMNS.get(token.value.toLowerCase()) : undefined;
    // The new names are shorter, and padding keeps the positions of errors.
    if (renamed)
      current =
        current.slice(0, token.start - start) +
        renamed.padEnd(token.value.length) +
        current.slice(token.end - start);
  }
  return { kind: 'catalog-query', text: current, position: locate(0)! };
}
