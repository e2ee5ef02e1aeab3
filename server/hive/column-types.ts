// How each of Hive's types is described, and in which kind of column its values travel.
import { hiveTypeName, precisionOf } from '../../src/values/hive-types.js';
import type { Column, SqlType } from '../../src/values/types.js';
import { Type, i32, mapOf, struct, structs, text, type Sent } from './thrift.js';

export type Carrier = 'bool' | 'i16' | 'i32' | 'i64' | 'double' | 'string' | 'binary';

export type HiveType = Readonly<{
  /** Its TTypeId. */
  id: number;
  /** Its number in java.sql.Types. */
  jdbcType: number;
  carrier: Carrier;
  /** The digits or characters of the longest value. */
  size?: number;
}>;

const LONGEST = 2 ** 31 - 1;

export const HIVE_TYPES: Readonly<Record<string, HiveType>> = {
  boolean: { id: 0, jdbcType: 16, carrier: 'bool' },
  smallint: { id: 2, jdbcType: 5, carrier: 'i16', size: 5 },
  int: { id: 3, jdbcType: 4, carrier: 'i32', size: 10 },
  bigint: { id: 4, jdbcType: -5, carrier: 'i64', size: 19 },
  float: { id: 5, jdbcType: 6, carrier: 'double', size: 7 },
  double: { id: 6, jdbcType: 8, carrier: 'double', size: 15 },
  string: { id: 7, jdbcType: 12, carrier: 'string', size: LONGEST },
  timestamp: { id: 8, jdbcType: 93, carrier: 'string', size: 29 },
  binary: { id: 9, jdbcType: -2, carrier: 'binary', size: LONGEST },
  array: { id: 10, jdbcType: 2003, carrier: 'string' },
  map: { id: 11, jdbcType: 2000, carrier: 'string' },
  struct: { id: 12, jdbcType: 2002, carrier: 'string' },
  decimal: { id: 15, jdbcType: 3, carrier: 'string', size: 38 },
  date: { id: 17, jdbcType: 91, carrier: 'string', size: 10 },
  varchar: { id: 18, jdbcType: 12, carrier: 'string' },
  char: { id: 19, jdbcType: 1, carrier: 'string' },
};

export function hiveTypeOf(type: SqlType): HiveType & Readonly<{ scale?: number }> {
  const general = HIVE_TYPES[/^\w+/.exec(hiveTypeName(type))![0]]!;
  if (type.kind === 'numeric' && type.scale !== undefined)
    return { ...general, size: precisionOf(type), scale: type.scale };
  return type.kind === 'text' ? { ...general, size: type.length ?? LONGEST } : general;
}

/** A TTableSchema. As in Hive, a nested type is described by its kind alone. */
export function tableSchema(columns: readonly Column[]): Sent {
  const descriptions = columns.map(({ name, type }, i) => {
    const { id, size, scale } = hiveTypeOf(type);
    const qualifier = (value: number): Sent => struct({ 1: i32(value) });
    const qualifiers: Record<string, Sent> | undefined =
      scale !== undefined
        ? { precision: qualifier(size!), scale: qualifier(scale) }
        : type.kind === 'text' && type.length !== undefined
          ? { characterMaximumLength: qualifier(type.length) }
          : undefined;
    const entry = struct({ 1: i32(id), 2: qualifiers && struct({ 1: mapOf(Type.struct, qualifiers) }) });
    return struct({ 1: text(name), 2: struct({ 1: structs([struct({ 1: entry })]) }), 3: i32(i + 1) });
  });
  return struct({ 1: structs(descriptions) });
}
