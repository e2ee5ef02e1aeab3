import { constantNumber } from '../../../sql/build.js';
import { INTEGER, elementOf } from '../../../values/types.js';
import { sql, type Rewrites } from '../../native.js';
import { concatenateArrays, isFlatArray } from './operators.js';
import { OWN, as } from './values.js';

export const ARRAY_FUNCTIONS: Rewrites = {
  'array_length array_upper': ([array, dimension]) =>
    constantNumber(dimension) === 1 ? sql`nullif(array_size(${array}), 0)` : undefined,
  cardinality: ([array]) => (isFlatArray(array) ? sql`array_size(${array})` : undefined),
  array_cat: ([left, right]) => concatenateArrays(left, right),
  array_append: ([array, item]) => concatenateArrays(array, sql`array(${item})`),
  array_prepend: ([item, array]) => concatenateArrays(sql`array(${item})`, array),
  array_position: ([array, item]) =>
    as(sql`nullif(array_position(transform(${array}, ${OWN} -> ${OWN} <=> ${item}), true), 0)`, INTEGER),
  array_remove: ([array, item]) => sql`filter(${array}, ${OWN} -> NOT (${OWN} <=> ${item}))`,
  array_to_string: ([array, delimiter], { args }) =>
    args.length === 2 && /^(text|smallint|integer|bigint)$/.test(elementOf(array.type)!.kind)
      ? sql`array_join(CAST(${array} AS ARRAY<STRING>), ${delimiter})`
      : undefined,
};
