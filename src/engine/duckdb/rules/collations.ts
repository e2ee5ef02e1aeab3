import type { Rule } from '../../../sql/transform.js';

/** These all sort by code point, as the engine does unless told otherwise. */
const BY_CODE_POINT = /^(default|c|posix|ucs_basic|c\.utf-?8)$/i;

export const collations: Rule = {
  expr(expr) {
    if (expr.kind !== 'collate') return expr;
    if (BY_CODE_POINT.test(expr.collation)) return expr.args[0]!;
    // The engine names a collation after its language.
    return {
      ...expr,
      collation: /^[a-z]{2,3}(?![a-z])/i.exec(expr.collation)?.[0].toLowerCase() ?? expr.collation,
    };
  },
};
