import { DOUBLE, TEXT } from '../values/types.js';
import { FIXED_ARRAY_TYPES } from '../values/vector.js';
import { call, cast, stringLiteral } from './build.js';
import type { Expr } from './tree.js';

/** A key in a type that can leave the engine and come back. Keys are equal exactly if these are. */
export function transported(key: Expr): Expr {
  const { kind } = key.type!;
  if (kind === 'text' || FIXED_ARRAY_TYPES[kind]) return key;
  return kind === 'interval'
    ? { ...call('date_part', [stringLiteral('epoch'), key]), isPostgres: true, type: DOUBLE }
    : cast(key, TEXT);
}
