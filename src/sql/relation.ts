import type { Column } from '../values/types.js';
import type { TableName } from './tree.js';

export type RelationColumn = Column &
  Readonly<{
    comment?: string;
    /** For a column of a class table: the CIM attribute, and the class that declares it. */
    attribute?: Readonly<{ owner: string; name: string }>;
  }>;

/** A table or view, as the binder sees it. */
export type Relation = Readonly<{
  schema: string;
  name: string;
  columns: readonly RelationColumn[];
  /** For a class table: the class, then its ancestors. */
  cimAncestry?: readonly string[];
  /** A known class without instances. The engine has no table for it. */
  isVacant?: boolean;
}>;

export interface RelationFinder {
  /** Throws if there is no such relation. */
  resolve(table: TableName, searchPath: readonly string[]): Relation;
}
