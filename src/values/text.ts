import { formatArrayText, type ArrayText } from './array-text.js';
import { formatDate, formatInterval, formatTime, formatTimestamp } from './datetime-text.js';
import { formatFloat, formatInexactNumeric } from './number-text.js';
import { TimeZone } from './time-zone.js';
import type { Interval, SqlType, Value } from './types.js';

/** The settings that change how values are printed. */
export type TextStyle = Readonly<{ timeZone: TimeZone; extraFloatDigits: number }>;

export const DEFAULT_STYLE: TextStyle = { timeZone: TimeZone.UTC, extraFloatDigits: 1 };

/** Gives the function that prints a type's values, other than NULL, as PostgreSQL does. */
export function textFormatter(type: SqlType, style: TextStyle): (value: Value) => string {
  switch (type.kind) {
    case 'boolean':
      return (value) => (value ? 't' : 'f');
    case 'smallint':
    case 'integer':
    case 'bigint':
      return (value) => `${value as number | bigint}`;
    case 'real':
    case 'double':
      return (value) => formatFloat(value as number, type.kind === 'real', style.extraFloatDigits);
    case 'numeric':
      return (value) => (typeof value === 'number' ? formatInexactNumeric(value) : (value as string));
    case 'date':
      return (value) => formatDate(value as number);
    case 'time':
      return (value) => formatTime(value as bigint);
    case 'timestamp':
      return (value) => formatTimestamp(value as bigint);
    case 'timestamptz':
      return (value) => formatTimestamp(value as bigint, style.timeZone);
    case 'interval':
      return (value) => formatInterval(value as Interval);
    case 'bytea':
      return (value) => `\\x${Buffer.from(value as Uint8Array).toString('hex')}`;
    case 'array': {
      const itemsOf = (arrayType: SqlType): ((value: Value) => ArrayText[number]) => {
        if (arrayType.kind !== 'array') return textFormatter(arrayType, style);
        const format = itemsOf(arrayType.element);
        return (value) => (value as readonly Value[]).map((item) => (item === null ? null : format(item)));
      };
      const items = itemsOf(type);
      return (value) => formatArrayText(items(value) as ArrayText);
    }
    // Engines hand over structs and maps as JSON.
    case 'struct':
    case 'map':
    case 'json':
    case 'foreign':
    case 'uuid':
    case 'text':
      return (value) => value as string;
  }
}
