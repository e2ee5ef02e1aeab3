import {
  BIGINT,
  BOOLEAN,
  DATE,
  DOUBLE,
  TIME,
  TIMESTAMP,
  TIMESTAMPTZ,
  type SqlType,
} from '../../values/types.js';

/** The pattern is for a whole cell, in the syntax that JavaScript and RE2 share. */
export type CellType = Readonly<{ type: SqlType; pattern: string }>;

const DAY = String.raw`\d{4}-\d\d?-\d\d?`;
const CLOCK = String.raw`\d\d?:\d\d(:\d\d(\.\d+)?)?`;

/** Narrowest first. Leading zeros, and integers too long for the type, make an id: those stay text. */
export const CELL_TYPES: readonly CellType[] = [
  { type: BOOLEAN, pattern: 'true|false|True|False|TRUE|FALSE' },
  { type: BIGINT, pattern: String.raw`-?(0+|[1-9]\d*)` },
  {
    type: DOUBLE,
    pattern: String.raw`[+-]?((0+|[1-9]\d{0,14})|(0|[1-9]\d*)?\.\d+|(0|[1-9]\d*)\.|\d(\.\d*)?[eE][+-]?\d\d?)|[+-]?(0|[1-9]\d*)\.\d+[eE][+-]?\d\d?`,
  },
  { type: DATE, pattern: DAY },
  { type: TIME, pattern: CLOCK },
  { type: TIMESTAMP, pattern: `${DAY}([T ]${CLOCK})?` },
  { type: TIMESTAMPTZ, pattern: String.raw`${DAY}[T ]${CLOCK}(Z|[+-]\d\d(:?\d\d)?)` },
];

const TYPED_CELL = new RegExp(`^(${CELL_TYPES.map(({ pattern }) => pattern).join('|')})$`);

/** Whether a cell reads as something other than text. */
export function isTypedCell(cell: string): boolean {
  return TYPED_CELL.test(cell);
}
