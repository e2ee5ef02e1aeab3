// What a statement says about how PostgreSQL is to store a relation. Only a view's security_invoker has an effect here,
// but the catalogs show all, so that a dump has it too.
import type * as pg from '@pgsql/types';
import { SqlError } from '../../errors.js';
import { parseBooleanText } from '../../values/input.js';
import type { StorageClauses } from '../statement.js';
import { optionText } from './lower-options.js';
import { listItems, nodesOf, strings } from './postgres-grammar.js';

/** An option without a value is reset, and a `clusteredIndex` of null stands for none. */
export type StorageChange = StorageClauses & Readonly<{ clusteredIndex?: string | null }>;

function lowerOptions(nodes: readonly pg.Node[] | undefined, isReset = false): StorageClauses['options'] {
  const valueOf = (arg: pg.Node | undefined): string =>
    arg && 'TypeName' in arg ? strings(arg.TypeName.names).join('.') : (optionText(arg) ?? 'true');
  const options = Object.fromEntries(
    nodesOf('DefElem', nodes).map(({ defname, arg }) => [defname!, isReset ? undefined : valueOf(arg)]),
  );
  const { security_invoker: given = 'false' } = options;
  if (parseBooleanText(given) !== undefined) return options;
  throw new SqlError(
    'invalidParameterValue',
    `invalid value for boolean option "security_invoker": ${given}`,
  );
}

export function lowerStorage(
  { relpersistence }: pg.RangeVar,
  options: readonly pg.Node[] | undefined,
): StorageClauses | undefined {
  const isUnlogged = relpersistence === 'u';
  return isUnlogged || options ? { isUnlogged, options: lowerOptions(options) } : undefined;
}

/** Undefined for another kind of action. */
export function lowerStorageChange({ subtype, name, def }: pg.AlterTableCmd): StorageChange | undefined {
  if (subtype === 'AT_SetLogged' || subtype === 'AT_SetUnLogged')
    return { isUnlogged: subtype === 'AT_SetUnLogged' };
  if (subtype === 'AT_SetRelOptions' || subtype === 'AT_ResetRelOptions')
    return { options: lowerOptions(listItems(def), subtype === 'AT_ResetRelOptions') };
  if (subtype === 'AT_ClusterOn' || subtype === 'AT_DropCluster') return { clusteredIndex: name ?? null };
  return undefined;
}
