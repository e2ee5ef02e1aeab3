import type { Call, Expr } from '../../tree.js';
import type { BindContext } from '../context.js';

/** Types a call of one of Hive's functions. Gives undefined if the arguments do not fit. */
export type Expansion = (context: BindContext, call: Call) => Expr | undefined | Promise<Expr | undefined>;

/** Those past the call's own are undefined. */
type Args = readonly [Expr, Expr, Expr];

/** For a function with this many arguments. */
export const taking =
  (
    least: number,
    most: number,
    expand: (context: BindContext, args: Args, call: Call) => ReturnType<Expansion>,
  ): Expansion =>
  (context, call) =>
    call.args.length >= least && call.args.length <= most
      ? expand(context, call.args as Args, call)
      : undefined;
