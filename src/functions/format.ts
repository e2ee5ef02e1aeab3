import { SqlError } from '../errors.js';
import { quoteIdentifier, quoteLiteral } from '../values/quoting.js';

/** PostgreSQL's `format`, with its arguments already as text. */
export function formatTemplate(template: string, args: readonly (string | null)[]): string {
  let next = 0;
  const take = (number: string | undefined): string | null => {
    if (number !== undefined) next = Number(number) - 1;
    if (args[next] === undefined)
      throw new SqlError('invalidParameterValue', 'too few arguments for format()');
    return args[next++]!;
  };
  return template.replace(
    /%%|%(?:(\d+)\$)?(-?)(\d{0,6}|\*)(?=\D|$)([^]?)/g,
    (whole, number?: string, flag?: string, width?: string, kind?: string) => {
      if (whole === '%%') return '%';
      if (kind !== 's' && kind !== 'I' && kind !== 'L') {
        throw new SqlError(
          'invalidParameterValue',
          kind ? `unrecognized format() type specifier "${kind}"` : 'unterminated format() type specifier',
        );
      }
      const size = Number(width === '*' ? take(undefined) : width);
      const value = take(number);
      if (kind === 'I' && value === null)
        throw new SqlError('nullValueNotAllowed', 'null values cannot be formatted as an SQL identifier');
      const text =
        kind === 's' ? (value ?? '') : kind === 'I' ? quoteIdentifier(value!) : quoteLiteral(value);
      const padding = ' '.repeat(Math.max(0, Math.min(Math.abs(size), 1e6) - [...text].length));
      return flag || size < 0 ? text + padding : padding + text;
    },
  );
}
