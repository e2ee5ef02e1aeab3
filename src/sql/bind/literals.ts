import { SqlError } from '../../errors.js';
import { NUMERIC_DIGITS_MAX } from '../../limits.js';
import { parseArrayText, type ArrayText } from '../../values/array-text.js';
import {
  BIGINT,
  BOOLEAN,
  INTEGER,
  NUMERIC,
  arrayOf,
  innermostType,
  typeName,
  type SqlType,
} from '../../values/types.js';
import { NULL, booleanLiteral, cast, stringLiteral } from '../build.js';
import type { Expr, ExprOf } from '../tree.js';

const INTEGER_BITS = { smallint: 16, integer: 32, bigint: 64 } as const;
const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,4}))?$/i;
const NOT_FINITE = /^([+-]?inf(inity)?|nan)$/i;

const fitsBits = (value: bigint, bits: number): boolean => BigInt.asIntN(bits, value) === value;

/** Types a literal as written. A string or NULL waits for its context. */
export function typeLiteral(literal: ExprOf<'literal'>): Expr {
  if (literal.type || literal.form === 'null' || literal.form === 'string') return literal;
  if (literal.form === 'boolean') return { ...literal, type: BOOLEAN };
  if (/^-?\d+$/.test(literal.text) && fitsBits(BigInt(literal.text), 64)) {
    return { ...literal, type: fitsBits(BigInt(literal.text), 32) ? INTEGER : BIGINT };
  }
  return { ...parseLiteral(literal.text, NUMERIC, literal.position), position: literal.position };
}

/** The constant that a string or parameter value stands for as the given type. Engines are laxer than this. */
export function parseLiteral(text: string, type: SqlType, position: number | undefined): Expr {
  const invalid = (): SqlError =>
    new SqlError('invalidTextRepresentation', `invalid input syntax for type ${typeName(type)}: "${text}"`, {
      position,
    });
  const outOfRange = (): SqlError =>
    new SqlError('numericValueOutOfRange', `value "${text}" is out of range for type ${typeName(type)}`, {
      position,
    });
  const number = (digits: string, numberType: SqlType): Expr => ({
    kind: 'literal',
    form: 'number',
    text: digits,
    type: numberType,
    args: [],
    position,
  });
  const trimmed = text.trim();
  switch (type.kind) {
    case 'boolean': {
      const value = parseBooleanText(trimmed);
      if (value === undefined) throw invalid();
      return booleanLiteral(value);
    }
    case 'smallint':
    case 'integer':
    case 'bigint':
      if (!/^[+-]?\d+$/.test(trimmed)) throw invalid();
      if (trimmed.length > 100 || !fitsBits(BigInt(trimmed), INTEGER_BITS[type.kind])) throw outOfRange();
      return number(String(BigInt(trimmed)), type);
    case 'real':
    case 'double':
      if (NOT_FINITE.test(trimmed)) return number(trimmed, type);
      if (!DECIMAL.test(trimmed)) throw invalid();
      if (!Number.isFinite(type.kind === 'real' ? Math.fround(Number(trimmed)) : Number(trimmed)))
        throw outOfRange();
      return number(trimmed, type);
    case 'numeric': {
      const match = DECIMAL.exec(trimmed);
      if (!match && !NOT_FINITE.test(trimmed)) throw invalid();
      const exact = match && exactDecimal(match);
      if (match && !exact && !fitsDouble(trimmed)) throw outOfRange();
      const literal = exact
        ? number(exact.text, { kind: 'numeric', scale: exact.scale })
        : number(trimmed, NUMERIC);
      return type.precision === undefined ? literal : cast(literal, type);
    }
    case 'array': {
      const items = parseArrayText(trimmed);
      if (!items)
        throw new SqlError('invalidTextRepresentation', `malformed array literal: "${text}"`, { position });
      return arrayLiteral(items, innermostType(type), position);
    }
    case 'json':
      try {
        JSON.parse(text);
      } catch {
        throw invalid();
      }
      return { ...stringLiteral(text, type), position };
    case 'text':
      return type.length === undefined ? stringLiteral(text, type) : cast(stringLiteral(text), type);
    default:
      return { ...stringLiteral(text, type), position };
  }
}

export function parseBooleanText(text: string): boolean | undefined {
  if (/^(t(r(ue?)?)?|y(es?)?|on|1)$/i.test(text)) return true;
  return /^(f(a(l(se?)?)?)?|no?|off?|0)$/i.test(text) ? false : undefined;
}

function exactDecimal([, sign, whole = '', fraction = '', exponent = '0']: RegExpExecArray):
  { text: string; scale: number } | undefined {
  const shift = fraction.length - Number(exponent);
  const scale = Math.max(shift, 0);
  const digits = (whole + fraction + '0'.repeat(scale - shift)).replace(/^0+/, '').padStart(scale, '0');
  if (digits.length > NUMERIC_DIGITS_MAX) return undefined;
  const point = digits.length - scale;
  return {
    text: `${sign === '-' ? '-' : ''}${digits.slice(0, point) || '0'}${scale > 0 ? '.' : ''}${digits.slice(point)}`,
    scale,
  };
}

/** Whether a double keeps every digit of a number too large or small for a decimal, such as 1e100. */
function fitsDouble(text: string): boolean {
  const digits = text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
  return digits.length <= 17 && Number.isFinite(Number(text)) && (Number(text) !== 0 || digits === '');
}

function arrayLiteral(items: ArrayText, element: SqlType, position: number | undefined): Expr {
  const args = items.map((item): Expr => {
    if (item === null) return { ...NULL, type: element };
    return typeof item === 'string'
      ? parseLiteral(item, element, position)
      : arrayLiteral(item, element, position);
  });
  const types = args.map((arg) => arg.type!);
  const scales = types.flatMap((type, i) =>
    type.kind === 'numeric' && items[i] !== null ? [type.scale ?? NaN] : [],
  );
  const scale = scales.reduce((a, b) => Math.max(a, b), 0);
  const itemType =
    types[0]?.kind === 'array'
      ? types[0]
      : element.kind === 'numeric' && scale >= 0
        ? { ...element, scale }
        : element;
  return { kind: 'array', args, type: arrayOf(itemType), position };
}
