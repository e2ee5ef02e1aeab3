// What the binder asks about rights. The catalog keeps them.
import type { Relation, RowExpression } from './relation.js';

export type RowCommand = 'select' | 'insert' | 'update' | 'delete';

export type Privilege =
  | RowCommand
  | 'truncate'
  | 'references'
  | 'trigger'
  | 'usage'
  | 'create'
  | 'execute'
  | 'connect'
  | 'temporary';

/** Like a view, a policy is read as it was when it was written. `table` is the name that its table had then. */
export type PolicyReading = Readonly<{
  table: Pick<Relation, 'schema' | 'name'>;
  searchPath: readonly string[];
  timeZone: string;
  widths: Readonly<Record<number, number>>;
  dependencies: NonNullable<Relation['dependencies']>;
}>;

/** CREATE POLICY. Its conditions are unbound, and may have subqueries. */
export type Policy = PolicyReading &
  Readonly<{
    name: string;
    command: RowCommand | 'all';
    isRestrictive: boolean;
    roles: readonly string[];
    using?: RowExpression;
    check?: RowExpression;
  }>;

/** A role, with all that it has through its memberships. */
export interface Actor {
  readonly name: string;
  readonly isAdmin: boolean;
  /** False for admins and read-only users, from whom nothing is hidden. */
  readonly isRestricted: boolean;
  /** Without a column, on the whole relation. */
  may(privilege: Privilege, relation: Relation, column?: string): boolean;
  /** Throws unless it has the privilege on each of the columns, or with `any` on at least one. */
  requirePrivilege(privilege: Privilege, relation: Relation, columns?: readonly string[] | 'any'): void;
  requireUsage(schema: string): void;
  /** Those that name it. Undefined if it sees every row; an empty list shows none. */
  policiesOn(relation: Relation): readonly Policy[] | undefined;
  /** Who reads what a view names. */
  readerIn(view: Relation): Actor | 'invoker';
}
