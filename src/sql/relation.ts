import type { SqlType } from '../values/types.js';
import type { BuiltInColumn } from './editions.js';
import type { Expr, Query, TableName } from './tree.js';

export type RelationColumn = BuiltInColumn &
  Readonly<{
    comment?: string;
    isNotNull?: boolean;
    /** Unbound. */
    defaultValue?: Expr;
    /** The default as written, with the mark of its dialect. */
    defaultText?: string;
    /**
     * Its `defaultValue` is a `nextval` of its own sequence. With `always`, an INSERT may give it a value only under
     * OVERRIDING SYSTEM VALUE, and an UPDATE only DEFAULT.
     */
    identity?: 'always' | 'by default';
    /** Computed from the row's other columns at each write, and stored. A statement may give it only DEFAULT. */
    generated?: RowExpression;
    /** Its table has it only because a parent does, and loses it with the parent's. */
    isInherited?: boolean;
    /** For a column of a class table: the CIM attribute, and the class that declares it. */
    attribute?: Readonly<{ owner: string; name: string; isReference: boolean }>;
  }>;

/** Unbound. It names columns of one row without their table, and has no subquery. `text` is what is stored. */
export type RowExpression = Readonly<{ expr: Expr; text: string }>;

/** What COMMENT has said of a constraint, and of the index of that name. CLUSTER ON is likewise only listed. */
export type Comments = Readonly<{ comment?: string; indexComment?: string; isClustered?: boolean }>;

/** No two rows agree in all its columns. The engine enforces that for rows without a NULL there. */
export type Key = Comments &
  Readonly<{
    /** Every key of a user's table in the catalog has one. */
    name?: string;
    isPrimary: boolean;
    columns: readonly string[];
    /** NULL counts as a value like any other, which the engine does not enforce. */
    nullsNotDistinct?: boolean;
    /** Made by CREATE UNIQUE INDEX, so it is no constraint that ON CONSTRAINT could name. */
    isIndex?: boolean;
    /** Bound, and never in the catalog: the values of a unique `Index`, from the `columns` of `KEY_RANGE`. */
    computed?: Readonly<{ exprs: readonly Expr[]; labels: readonly string[] }>;
  }>;

/** No two rows that meet `where` agree in all its parts. */
export type Uniqueness = Pick<Key, 'nullsNotDistinct'> &
  Readonly<{ parts: readonly RowExpression[]; where?: RowExpression }>;

/** Any index that is no key. The engine does not have it. `text` is what follows the table in CREATE INDEX. */
export type Index = Comments & Readonly<{ name: string; text: string; unique?: Uniqueness }>;

/** No write may leave a row for which it is false. With `isNotValid`, older rows have not been checked. */
export type Check = RowExpression &
  Comments &
  Pick<RelationColumn, 'isInherited'> &
  Readonly<{
    name: string;
    isNotValid?: boolean;
    /** The table's children do not get it. */
    isNoInherit?: boolean;
  }>;

/** PARTITION BY. A table that has one holds no rows itself. */
export type PartitionKey = Readonly<{
  strategy: 'range' | 'list' | 'hash';
  parts: readonly (RowExpression & Readonly<{ type: SqlType }>)[];
}>;

/** -1 is MINVALUE, and 1 is MAXVALUE. */
export type RangeLimit<Value = string> = Value | -1 | 1;

/** The values of its parent's key that a partition takes. They are kept as text, in the default styles. */
export type PartitionBound<Value = string> = Readonly<
  | { kind: 'range'; from: readonly RangeLimit<Value>[]; to: readonly RangeLimit<Value>[] }
  | { kind: 'list'; values: readonly (Value | null)[] }
  | { kind: 'hash'; modulus: number; remainder: number }
  | { kind: 'default' }
>;

export type ReferentialAction = 'no action' | 'restrict' | 'cascade' | 'set null' | 'set default';

/** A row without a NULL in `columns` has a row in the parent with the same values in `parentColumns`. */
export type ForeignKey = Comments &
  Readonly<{
    name: string;
    columns: readonly string[];
    /** The id of a user's table, which may be this one. */
    parentOid: number;
    /** In the order of `columns`. They are the columns of one of the parent's keys, in any order. */
    parentColumns: readonly string[];
    onDelete: ReferentialAction;
    onUpdate: ReferentialAction;
    /** MATCH FULL: the columns are NULL all together, or none is. */
    isMatchFull?: boolean;
    /** If DEFERRABLE: whether it is checked after each statement or at the commit, until SET CONSTRAINTS says otherwise. */
    deferral?: 'immediate' | 'deferred';
    /** Older rows have not been checked. */
    isNotValid?: boolean;
  }>;

/** Rows are spread over `count` partitions by a hash of `column`, and ordered by it and then by time. */
export type Partitioning = Readonly<{ column: string; count: number; timeColumns: readonly string[] }>;

/** What the fast paths may assume of a partitioned table. Absent where they are switched off. */
export type Sorting = Readonly<{
  /** Each is in the order of its `Partitioning`. Zero while some segment has rows that no longer count. */
  segmentCount: number;
  rowCount: number;
  /** About how many different times it has, at most. */
  timeCount: number;
  isOnDisk: boolean;
}>;

/** The hidden column of a loaded table, with the number of each row's file. */
export const FILE_COLUMN = '#file number';

/** A table or view, as the binder sees it. */
export type Relation = Readonly<{
  schema: string;
  name: string;
  /** Absent for one that is not in the catalog. Only a `table` is subject to transactions. */
  kind?: 'table' | 'view' | 'loaded' | 'model' | 'external' | 'sequence' | 'function' | 'enum';
  /** Its id in `pg_class`. */
  oid?: number;
  columns: readonly RelationColumn[];
  /** The numbers that dropped columns had, rising. No later column gets one. */
  droppedNumbers?: readonly number[];
  keys?: readonly Key[];
  checks?: readonly Check[];
  foreignKeys?: readonly ForeignKey[];
  indexes?: readonly Index[];
  partitionKey?: PartitionKey;
  /** The engine's name for it, where that differs. */
  storedAs?: Readonly<{ schema: string; name: string; partitioning?: Partitioning; sorting?: Sorting }>;
  /** For a table that has `_file`: the paths by number, from 1. It throws where they cannot be told. */
  filePaths?: () => readonly (string | undefined)[];
  /** A user's view is bound anew wherever it is used. Without an `edition` it has the latest. */
  view?: Readonly<{
    query: Query;
    searchPath: readonly string[];
    outputNames: readonly string[];
    edition?: number;
    /** Its constants are read in this zone. One of HiveQL, or of formats 1 to 5, follows the reader's. */
    timeZone?: string;
    /** By the id of a table that has gained columns since the view was made: how many it sees. */
    widths?: Readonly<Record<number, number>>;
    /** By the id of a table that has been renamed: its earlier names, which the query now has as aliases. */
    formerNames?: Readonly<Record<number, readonly string[]>>;
    /** For a temporary view, which another connection's ALTER cannot reach: the names of each table's columns, by its id. */
    seenColumns?: Readonly<Record<number, readonly string[]>>;
  }>;
  /** For a view: the relations that it read when it was made, which its names go on meaning. */
  dependencies?: readonly Readonly<{ oid?: number; schema: string; name: string }>[];
  /** For a system catalog that a query joins with data: each column as a JSON array. */
  contents?: readonly string[];
  /** For a class table: the class, then its ancestors. */
  cimAncestry?: readonly string[];
  /** A known class without instances. The engine has no table for it. */
  isEmptyClass?: boolean;
}>;

/** A column's `attnum`, by its index. */
export const columnNumber = (
  { droppedNumbers = [] }: Pick<Relation, 'droppedNumbers'>,
  index: number,
): number => droppedNumbers.reduce((number, dropped) => number + Number(dropped <= number), index + 1);

export interface RelationFinder {
  /** Throws if there is no such relation. A listing has the rows that `role` may see, by default the session's. */
  resolve(table: TableName, searchPath: readonly string[], role?: string): Relation | Promise<Relation>;
}
