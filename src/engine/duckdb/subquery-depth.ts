// The engine's time to plan doubles with each subquery inside another, and nothing can interrupt it.
import { SqlError } from '../../errors.js';
import { SUBQUERY_DEPTH_MAX } from '../../limits.js';
import type { ExprOf } from '../../sql/tree.js';

const LEVELS: Readonly<Record<ExprOf<'subquery'>['form'], number>> = {
  any: 0,
  all: 0,
  scalar: 1,
  exists: 1,
  array: 2,
};

let depth = 0;

/** Runs the printing of a subquery, which prints those inside it in turn. */
export function insideSubquery({ form, position }: ExprOf<'subquery'>, print: () => string): string {
  depth += LEVELS[form];
  try {
    if (depth <= SUBQUERY_DEPTH_MAX) return print();
    throw new SqlError('statementTooComplex', `subqueries nest more than ${SUBQUERY_DEPTH_MAX} levels deep`, {
      position,
    });
  } finally {
    depth -= LEVELS[form];
  }
}
