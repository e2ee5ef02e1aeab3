import { SqlError } from '../errors.js';
import { STATEMENT_NODES_MAX } from '../limits.js';
import type { Statement } from './statement.js';

export const tooManyParts = (): SqlError =>
  new SqlError('statementTooComplex', `statement has more than ${STATEMENT_NODES_MAX} parts`);

/** BETWEEN and its kin use one node in several places. Binding would visit each, and take seconds to reach the limit. */
export function withinSize(statement: Statement): Statement {
  const sizes = new Map<object, number>();
  const sizeOf = (node: unknown): number => {
    if (typeof node !== 'object' || node === null) return 0;
    let size = sizes.get(node);
    if (size === undefined) {
      size = Number('args' in node);
      for (const child of Object.values(node)) size += sizeOf(child);
      sizes.set(node, size);
    }
    return size;
  };
  if (sizeOf(statement) > STATEMENT_NODES_MAX) throw tooManyParts();
  return statement;
}
