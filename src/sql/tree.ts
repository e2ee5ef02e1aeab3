// The tree of a query. It is plain data, and no node means anything by its identity. It goes through three states:
//   parsed   as either dialect wrote it: names are unresolved, and only casts have types;
//   bound    without a dialect, with PostgreSQL's meaning: every name is resolved and every expression typed;
//   lowered  in one engine's terms, for its printer.
// A variant or field that is marked with a state is absent before it, and one marked "Parsed only" is absent after.
import type { Column, SqlType } from '../values/types.js';
import type { Computation } from './computation.js';
import type { SeriesFunction, InputKind } from './function-registry.js';
import type { Key, Partitioning, Sorting } from './relation.js';

type ExprVariant =
  /** A constant, as text. Once bound, `type` says how to read it. */
  | { kind: 'literal'; form: 'null' | 'boolean' | 'number' | 'string'; text: string }
  /** `$1`. Once bound it is a typed slot, which stays only in a plan that was given no values. */
  | { kind: 'parameter'; number: number }
  /** Parsed only: a dotted name, or the word DEFAULT. If it is no column's, it stands for `otherwise`. */
  | { kind: 'name'; parts: readonly string[]; otherwise?: Expr; isDefault?: true }
  /** `*` after a possibly empty dotted name. The binder expands it, but stages write it again. */
  | { kind: 'star'; parts: readonly string[] }
  /** Bound: a column of a FROM item, under names that are unique in the whole statement. */
  | { kind: 'column'; range: string; name: string }
  /** Bound: an item of the select list, counted from 0, in ORDER BY or DISTINCT ON. */
  | { kind: 'output'; index: number }
  /** Prefix with one argument, else infix. Words are in lower case: `and`, `is distinct from`. LIKE is `~~`. */
  | { kind: 'operator'; operator: string }
  /** `args[0] IS [NOT] value` */
  | { kind: 'test'; value: 'null' | 'true' | 'false' | 'unknown'; isNegated: boolean }
  /** `args[0] IN (args[1], ...)` */
  | { kind: 'in' }
  /** `args[0] operator ANY|ALL (args[1])`, over an array. */
  | { kind: 'quantified'; operator: string; quantifier: 'any' | 'all' }
  /** For `any` and `all`, the arguments are compared with each row by `operator`. Parsed only: so are those of a `scalar` one. */
  | { kind: 'subquery'; form: 'scalar' | 'exists' | 'array' | 'any' | 'all'; operator?: string; query: Query }
  /** Of a scalar, aggregate, window or set-returning function. */
  | CallFields
  /** To `type`. The modifier is the fields of an interval, such as `day to hour`. */
  | {
      kind: 'cast';
      type: SqlType;
      typeLabel?: string;
      modifier?: string;
      /** Refuses text that is too long, where CAST cuts it. */ isAssignment?: boolean;
      /** Bound: for a comparison, where the greatest value of the type may stand for any that is too large. */
      isSaturating?: boolean;
    }
  /** The arguments are condition, result, condition, result, and last the ELSE result. */
  | { kind: 'case'; /** From `CASE x WHEN`: every condition compares one value. */ hasSubject?: boolean }
  /** `ARRAY[args]` */
  | { kind: 'array' }
  /** `ROW(args)`, or a table's whole row. */
  | {
      kind: 'row';
      fieldNames?: readonly string[];
      /** Of a table that an outer join may not find. */ isOptional?: boolean;
    }
  /** `args[0][args[1]]` */
  | { kind: 'subscript' }
  /** `args[0][args[1]:args[2]]` */
  | { kind: 'slice' }
  /** `(args[0]).name` */
  | { kind: 'field'; name: string }
  /** `args[0] COLLATE collation` */
  | { kind: 'collate'; collation: string }
  /** In GROUP BY: `(args)`, or that after ROLLUP, CUBE or GROUPING SETS. */
  | { kind: 'grouping-set'; form: 'list' | 'rollup' | 'cube' | 'sets' }
  /** Bound: a hash of the values of a table's key with this number, or with -1 of a whole row. Only DuckDB computes one. */
  | { kind: 'row-id'; key: number }
  /** Lowered: an engine's own SQL, as `pieces` with the arguments between them. `tag` tells later rules what it computes. */
  | { kind: 'native'; pieces: readonly string[]; tag?: 'cast' | 'volatile' };

type CallFields = {
  kind: 'call';
  name: string;
  /** Parsed only: written before the name, unless it is `pg_catalog`. */
  schema?: string;
  /** For `name => value` arguments, by position. */
  argumentNames?: readonly (string | undefined)[];
  /** Bound: whether the call has one of PostgreSQL's signatures, and so must give its answer. */
  isPostgres?: boolean;
  /** Bound: for a call that PostgreSQL itself computes, its SQL. See bind/in-postgres.ts. */
  postgresSql?: string;
  /** Bound: for an aggregate that runs outside the engine. Its arguments are the inputs, then the constants. */
  series?: Readonly<{
    definition: SeriesFunction;
    inputs: readonly Readonly<{ kind: InputKind; name: string }>[];
    constantNames: readonly (string | undefined)[];
  }>;
  /** Parsed only: its last argument is an array of arguments. */
  isVariadic?: boolean;
  /** For `date_part` in the server's own SQL, which leaves infinite times out: they give NULL. */
  skipsInfinity?: boolean;
  isStar?: boolean;
  isDistinct?: boolean;
  isWithinGroup?: boolean;
  ignoresNulls?: boolean;
  orderBy?: readonly SortKey[];
  filter?: Expr;
  over?: Window;
};

type ExprFields = {
  args: readonly Expr[];
  /** Bound. Only a string literal, NULL or parameter that nothing has given a type is without. Rules may leave it out. */
  type?: SqlType;
  /** For errors: counts characters of the client's query text, from 1. */
  position?: number;
  /** Parsed only: written in HiveQL, where it means something else. The binder turns it into nodes with one meaning. */
  isHive?: boolean;
};

export type Expr = Readonly<ExprVariant & ExprFields>;
export type ExprOf<Kind extends Expr['kind']> = Extract<Expr, { kind: Kind }>;
export type Call = ExprOf<'call'>;

export type SortKey = Readonly<{ expr: Expr; isDescending: boolean; nullsFirst: boolean }>;

export type FrameBound = Readonly<{
  side: 'preceding' | 'following' | 'current row';
  /** Absent if unbounded. */ offset?: Expr;
}>;

export type Frame = Readonly<{
  unit: 'rows' | 'range' | 'groups';
  start: FrameBound;
  end: FrameBound;
  exclude?: 'current row' | 'group' | 'ties';
}>;

export type Window = Readonly<{ partitionBy: readonly Expr[]; orderBy: readonly SortKey[]; frame?: Frame }>;

/** Before binding, what the user wrote. After it, unique names for the item and all of its columns. */
export type Alias = Readonly<{ name: string; columns: readonly string[] }>;

/** A table under the name that the catalog has for it, which locks go by. */
export type TableEntry = Readonly<{
  schema: string;
  name: string;
  keys: readonly Key[];
  isUsers: boolean;
  /** For the target of a write: it stands for its descendants too, and has the hidden column of families.ts. */
  isFamily?: boolean;
}>;

export type TableName = Readonly<{
  schema?: string;
  name: string;
  position?: number;
  /** Parsed only: ONLY, which leaves out the table's descendants. */
  isOnly?: boolean;
  /** Parsed only: a statement writes to it. */
  isTarget?: boolean;
  /** Parsed only: FOR UPDATE or its kin locks its rows. */
  isLocked?: boolean;
  /** Bound, like the next three. `schema` and `name` are then the engine's. */
  partitioning?: Partitioning;
  sorting?: Sorting;
  columns?: readonly Column[];
  entry?: TableEntry;
}>;

export type Sample = Readonly<{ method: 'bernoulli' | 'system'; percent: number; seed?: number }>;

export type TransformClause = Readonly<{ script: string; columns: readonly Column[] | undefined }>;

export type FromItem =
  /** A named relation. Once bound, a view is a `derived` item, and a name without a schema is a WITH query. */
  | Readonly<{ kind: 'table'; table: TableName; alias?: Alias; sample?: Sample }>
  /** A subquery. `transform` is parsed only: the item then stands for what a script makes of the rows. */
  | Readonly<{
      kind: 'derived';
      query: Query;
      isLateral: boolean;
      alias?: Alias;
      transform?: TransformClause;
      /** Bound: it is a table with its descendants, as families.ts writes them. */
      isFamily?: boolean;
      /** Bound: see barriers.ts. So many of its first conditions are policies that do not depend on the moment. */
      barrier?: Readonly<{ steadyCount: number }>;
    }>
  /** The rows of a call. `outputs` are a column definition list, and once bound the columns of files. `beside` is parsed only: the further calls of ROWS FROM. */
  | Readonly<{
      kind: 'function';
      call: Expr;
      beside?: readonly Expr[];
      hasOrdinality: boolean;
      alias?: Alias;
      outputs?: readonly Column[];
    }>
  /** Bound: rows that the server makes from those of `input`. A stage turns them into a table before an engine sees them. */
  | Readonly<{ kind: 'computed'; computation: Computation; input: Query; alias: Alias }>
  /** Without a condition, every pair of rows. The binder turns `using` into one. */
  | Readonly<{
      kind: 'join';
      joinType: 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';
      left: FromItem;
      right: FromItem;
      condition?: Expr;
      using?: readonly string[] | 'natural';
      usingAlias?: string;
      /** In HiveQL, the columns of `using` are converted as by its `=`. */
      isHive?: boolean;
      alias?: Alias;
    }>;

export type SelectItem = Readonly<{
  expr: Expr;
  name?: string;
  /** In HiveQL: the columns that `*` leaves out. */
  except?: readonly string[];
  /** In HiveQL: the aliases of a function that gives several columns, and the name of an expression without one. */
  names?: readonly string[];
  defaultName?: string;
}>;

export type Select = Readonly<{
  kind: 'select';
  /** The DISTINCT ON expressions; empty for plain DISTINCT. */
  distinct?: readonly Expr[];
  items: readonly SelectItem[];
  from: readonly FromItem[];
  where?: Expr;
  groupBy: readonly Expr[];
  /** Parsed only: GROUP BY DISTINCT. */
  hasDistinctSets?: boolean;
  having?: Expr;
  /** Lowered: a filter on window functions. */
  qualify?: Expr;
  /** In HiveQL, HAVING and ORDER BY can compute with aliases. */
  isHive?: boolean;
}>;

export type QueryBody =
  | Select
  /** Rows that are written out. */
  | Readonly<{ kind: 'values'; rows: readonly (readonly Expr[])[] }>
  /** Once bound, both sides have the same column types. */
  | Readonly<{
      kind: 'set-operation';
      operator: 'union' | 'intersect' | 'except';
      isAll: boolean;
      /** In HiveQL, a column with strings on one side becomes one of strings. */
      isHive?: boolean;
      left: Query;
      right: Query;
    }>;

export type CommonTable = Readonly<{ alias: Alias; query: Query; position?: number }>;

export type LockStrength = 'key share' | 'share' | 'no key update' | 'update';

/** FOR UPDATE or one of its kin. */
export type Locking = Readonly<{
  strength: LockStrength;
  /** What it does about a row that another transaction has locked. */
  wait: 'wait' | 'skip' | 'error';
  /** Before binding, the names after OF. After it, every range that is locked. */
  ranges: readonly string[];
}>;

/** Its rows are those of `body`, sorted and then cut. Without `orderBy` no order is promised. */
export type Query = Readonly<{
  commonTables: readonly CommonTable[];
  isRecursive: boolean;
  body: QueryBody;
  orderBy: readonly SortKey[];
  /** How many of the first sort keys are those of DISTRIBUTE BY. */
  distributedKeys?: number;
  limit?: Expr;
  withTies?: boolean;
  offset?: Expr;
  /** Never empty. A stage takes the locks before an engine sees the query. */
  locking?: readonly Locking[];
}>;
