import { byNames } from '../../../names.js';
import { NULL, cast, isNull } from '../../../sql/build.js';
import type { Rule } from '../../../sql/transform.js';
import { AGGREGATE_FUNCTIONS } from './aggregate-functions.js';
import { ARRAY_FUNCTIONS } from './array-functions.js';
import { DATETIME_FUNCTIONS } from './datetime-functions.js';
import { JSON_FUNCTIONS } from './json-functions.js';
import { joined, raw, replacing, sql, type Arguments, type Rewrites } from '../../native.js';
import { NUMBER_FUNCTIONS } from './number-functions.js';
import { REGEX_FUNCTIONS } from './regex-functions.js';
import { TEXT_FUNCTIONS } from './text-functions.js';
import { sharing } from './shared-arguments.js';
import type { Expr } from '../../../sql/tree.js';

const OTHER_FUNCTIONS: Rewrites = {
  'num_nulls num_nonnulls': (_, { name, args }) =>
    sql`${joined(
      args.map(
        (arg) => sql`CAST(${arg} ${raw(name === 'num_nulls' ? 'IS NULL' : 'IS NOT NULL')} AS INTEGER)`,
      ),
      ' + ',
    )}`,
  // The engine's own is a macro, which repeats its argument unseen.
  nullif: ([value, other]) => sql`CASE WHEN ${value} = ${other} THEN NULL ELSE ${value} END`,
  pg_sleep: ([seconds]) => sql`coalesce(CAST(sleep_ms(CAST(${seconds} * 1000 AS BIGINT)) AS VARCHAR), '')`,
};

const REWRITES = byNames({
  ...NUMBER_FUNCTIONS,
  ...TEXT_FUNCTIONS,
  ...REGEX_FUNCTIONS,
  ...DATETIME_FUNCTIONS,
  ...ARRAY_FUNCTIONS,
  ...JSON_FUNCTIONS,
  ...AGGREGATE_FUNCTIONS,
  ...OTHER_FUNCTIONS,
});

/** Where a unit or template stands. It must be known beforehand, so a CASE that chooses one is moved outside the call. */
const WORD_ARGUMENTS = new Map(Object.entries({ date_trunc: 0, date_part: 0, to_char: 1 }));

const AGGREGATES = byNames(AGGREGATE_FUNCTIONS);
const isAggregate = (name: string): boolean => AGGREGATES.has(name) || name.endsWith('_agg');

/** A call that the engine typed for itself is the engine's own function, and stays as it is. */
export const functions: Rule = {
  expr(expr) {
    if (expr.kind !== 'call' || !expr.isPostgres) return expr;
    const rewrite = (args: readonly Expr[]): Expr | undefined => {
      const index = WORD_ARGUMENTS.get(expr.name);
      const word = index === undefined ? undefined : args[index]!;
      if (isNull(word)) return cast(NULL, expr.type!);
      if (word?.kind !== 'case') return REWRITES.get(expr.name)?.(args as Arguments, { ...expr, args });
      const isResult = (i: number): boolean => i % 2 === 1 || i === word.args.length - 1;
      return {
        ...word,
        args: word.args.map((arg, i) => (isResult(i) ? rewrite(args.with(index!, arg))! : arg)),
      };
    };
    return replacing(expr, isAggregate(expr.name) ? rewrite(expr.args) : sharing(expr.args, rewrite));
  },
};
