import type { Column } from '../values/types.js';

export type Transform = Readonly<{
  program: string;
  /** The input has the keys of DISTRIBUTE BY, and then the arguments. */
  keys: readonly Column[];
  args: readonly Column[];
  /** All text. */
  outputs: readonly Column[];
  /** Whether the last one takes the rest of the line, as where there is no AS. */
  keepsRest: boolean;
}>;

/** Turns the rows of one query into a table, by the server's own code. A stage runs it. */
export type Computation = Readonly<
  { /** For EXPLAIN. */ label: string; inputs: readonly Column[]; outputs: readonly Column[] } & (
    | {
        /** Of the table function that the label names. Its input is one row of arguments, which may depend on an outer query. */
        kind: 'call';
        searchPath: readonly string[];
        /** Whose rights count, which inside a view is its owner. */
        role?: string;
        /** The indexes among the arguments of the lists that were given. */
        givenLists: readonly number[];
      }
    | { kind: 'transform'; transform: Transform }
  )
>;
