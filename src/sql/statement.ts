import type { Expr, Query, TableName } from './tree.js';

/**
 * A parsed statement of either dialect. It is plain data, and nothing in it is bound: its names are as written, and the
 * catalog has not been asked. Each kind declares its own type beside its grammar. This file has what several share.
 */
export type Statement = Readonly<{
  /** Picks the handler. */
  kind: string;
  /** How it ends the transaction, or the part since a savepoint. Only such a statement runs in one that has failed. */
  ends?: 'commit' | 'rollback';
}>;

/** A setting's name with its new value, or undefined for the default. */
export type Assignment = readonly [name: string, value: string | undefined];

/** How COPY writes or reads rows as bytes. */
export type CopyFormat = Readonly<{
  format: 'text' | 'csv' | 'binary';
  delimiter: string;
  nullText: string;
  hasHeader: boolean;
  quote: string;
  escape: string;
  /** The columns to quote even where that is not needed. */
  quoted: readonly string[] | 'all';
}>;

/** A source's name, with options. */
export type FileLayout = Readonly<{ format: string; options: Readonly<Record<string, string>> }>;

/** For a table of Hive's DDL: how LOAD DATA reads files, and by which columns INSERT OVERWRITE replaces rows. It is stored. */
export type HiveLayout = FileLayout &
  Readonly<{
    partitionColumns: readonly string[];
    /** All of TBLPROPERTIES. `options` has those that Hive reads files by. */
    tableProperties?: Readonly<Record<string, string>>;
  }>;

/** A column without a value takes those of the query. */
export type PartitionValues = readonly (readonly [column: string, value: Expr | undefined])[];

/** UNLOGGED and `WITH (fillfactor = 70)`, which are only listed. */
export type StorageClauses = Readonly<{
  isUnlogged?: boolean;
  options?: Readonly<Record<string, string | undefined>>;
}>;

/** What a CREATE makes, and what it does if the name is taken. */
export type Target = Readonly<{
  table: TableName;
  isTemporary: boolean;
  ifExists: 'fail' | 'skip' | 'replace';
  comment?: string;
  hive?: HiveLayout;
  storage?: StorageClauses;
  /** A statement stages its own rows in it. */
  isScratch?: boolean;
  /** For a temporary table. */
  onCommit?: 'drop' | 'delete rows';
}>;

/** What DROP, ALTER and COMMENT call a thing. */
export type ObjectKind =
  'table' | 'view' | 'materialized view' | 'sequence' | 'function' | 'type' | 'index' | 'schema';

/** Gives the query's rows. */
export type QueryStatement = Readonly<{ kind: 'query'; query: Query }>;

/** Has nothing to do here, such as VACUUM. */
export type NoOp = Readonly<{ kind: 'no-op'; tag: string; notice?: string }>;
