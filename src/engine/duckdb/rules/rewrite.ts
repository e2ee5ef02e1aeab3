import type { Call, Expr } from '../../../sql/tree.js';

/**
 * The engine's SQL for a call that has one of PostgreSQL's signatures, or undefined to leave it as it is.
 * The tuple is as long as any signature: arguments past the call's own are undefined.
 */
export type Rewrite = (args: Arguments, call: Call) => Expr | undefined;

export type Arguments = readonly [Expr, Expr, ...(Expr | undefined)[]];

/** Each key is one name, or several separated by blanks. */
export type Rewrites = Readonly<Record<string, Rewrite>>;
