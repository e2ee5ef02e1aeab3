// A Hive client is told an error's code and one message, so the other fields go into that.
import { SqlError } from '../../src/errors.js';

/** Turns an error's position into a line and a column. */
export function placed(error: unknown, statement: string): unknown {
  if (!(error instanceof SqlError) || error.fields.position === undefined) return error;
  const lines = [...statement]
    .slice(0, error.fields.position - 1)
    .join('')
    .split('\n');
  const place = `line ${lines.length}, column ${[...lines.at(-1)!].length + 1}`;
  return SqlError.fromFields({ ...error.fields, message: `${error.message} (${place})` });
}

export function errorText({ fields: { condition, message, detail, hint } }: SqlError): string {
  // SQLAlchemy's Hive dialect looks for Hive's own words, to tell a missing table from a failure.
  const missing =
    condition === 'undefinedTable' ? /^relation "(.*)" does not exist/s.exec(message)?.[1] : undefined;
  const sentences = [detail, hint, missing && `SemanticException: Table not found ${missing}`].filter(
    Boolean,
  );
  return sentences.length === 0 ? message : `${message}. ${sentences.join(' ')}`;
}
