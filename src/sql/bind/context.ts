import { SqlError, notSupported } from '../../errors.js';
import { REPEATED_NODES_MAX, STATEMENT_NODES_MAX } from '../../limits.js';
import { UniqueNames } from '../../names.js';
import { pauseIfBusy } from '../../pause.js';
import { inDefaultStyle, isReadInStyle } from '../../values/styled-input.js';
import { stylesOf, type Styles } from '../../values/text.js';
import type { Column, SqlType } from '../../values/types.js';
import { LATEST_EDITION } from '../editions.js';
import type { ScriptRegistry } from '../function-registry.js';
import type { Relation, RelationFinder } from '../relation.js';
import type { Actor, Policy } from '../rights.js';
import { tooManyParts } from '../size.js';
import type { Expr, Query, TableName } from '../tree.js';
import type { FunctionRelation } from '../user-function.js';
import type { Scope } from './scope.js';

/** What a statement may ask about its own connection. */
export type SessionFacts = Readonly<{
  /** The role that it acts as, and the one that it is of. */
  user: string;
  sessionUser: string;
  /** The roles that one can become, or with `isInherited` those whose rights it has. Undefined for an admin. */
  rolesOf?: (role: string, isInherited: boolean) => readonly string[] | undefined;
  mayReadFiles: boolean;
  processId: number;
  /** The schemas of the search path that exist. */
  searchPath: readonly string[];
  /** Microseconds since 1970. */
  transactionTime: bigint;
  statementTime: bigint;
  setting: (name: string) => string;
  /** Its parts stay the same for as long as every setting does. */
  settingsState?: () => readonly unknown[];
}>;

export type BindEnvironment = Readonly<{
  relations: RelationFinder;
  /** The tables that inherit from one or are its partitions, at any depth. */
  descendantsOf?: (table: Relation) => readonly Relation[];
  session: SessionFacts;
  /** Without one no right is checked, and no row is hidden. */
  actor?: Actor;
  /** Who reads the tables that the statement itself names, where that is the server and not the `actor`. */
  firstActor?: Actor;
  /** Aborts when the statement is to stop. */
  signal?: AbortSignal;
  scripts?: ScriptRegistry;
  findEnum?: (
    name: TableName,
    searchPath: readonly string[],
  ) => (Relation & Readonly<{ type: SqlType }>) | undefined;
  /** The users' SQL functions of this name, in the order of the schemas. */
  findFunctions?: (schemas: readonly string[], name: string) => readonly FunctionRelation[];
  /** The qualified name of the sequence that a column owns. */
  sequenceOf?: (table: TableName, column: string) => string | undefined;
  /** Asks the engine for the columns of a query. It types the functions that only the engine knows. */
  describe: (query: Query) => Promise<readonly Column[]>;
}>;

/** In PostgreSQL's text form, except that a binary value of a foreign type stays as it came. */
export type ParameterValue = string | Buffer | null;

export type Parameters = Readonly<{
  /** The binder fills in each that is undefined when it first finds the parameter's context. */
  types: (SqlType | undefined)[];
  /** Absent while a statement is only being described. */
  values?: readonly ParameterValue[];
  /** Only its columns and parameters are wanted, and the plan is thrown away. */
  isOnlyDescribed?: boolean;
}>;

export type SettingChange = Readonly<{ name: string; value: string | undefined; isLocal: boolean }>;

/** The state of binding one statement. */
export class BindContext {
  /** FROM items and WITH queries get names of their own, so that no engine rule of scope ever matters. */
  readonly rangeNames = new UniqueNames();
  /** The column name of each scalar subquery, by its unbound node. */
  readonly subqueryNames = new Map<Expr, string>();
  /** What `set_config` calls ask for. The session applies them when the statement runs. */
  readonly settingChanges: SettingChange[] = [];
  /** Every table and view that the statement uses, directly or through a view. */
  readonly relations = new Set<Relation>();
  /** The views being expanded, outermost first. */
  readonly openViews: Relation[] = [];
  /** Whether the statement has FOR UPDATE or one of its kin, also in a view. */
  locksRows = false;
  /** Whether it has a call whose value may have become a constant of the plan. */
  dependsOnMoment = false;
  /** Whose rights count here. In a view that is its owner, and in a function's body the session's role again. */
  actor: Actor | undefined;
  /** By range: throws the error for one of its columns that may not be read. */
  readonly refusals = new Map<string, () => void>();
  readonly openPolicies: Policy[] = [];
  /** Whether it has a barrier. */
  hidesRows = false;
  private nodeCount = 0;
  private knownStyles: Styles | undefined;
  private readonly sizes = new Map<Expr, number>();

  constructor(
    readonly environment: BindEnvironment,
    readonly parameters: Parameters,
    /** For the parts of the binder that `bindExpression` itself calls, and so cannot import it. */
    readonly bind: (context: BindContext, expr: Expr, scope: Scope) => Promise<Expr>,
  ) {
    this.actor = environment.firstActor ?? environment.actor;
  }

  /** As in PostgreSQL, a statement can be prepared without any right, and is refused when it is to run. */
  get checksRights(): boolean {
    return this.parameters.values !== undefined;
  }

  async actingAs<T>(actor: Actor | undefined, work: () => Promise<T>): Promise<T> {
    const before = this.actor;
    this.actor = actor;
    return work().finally(() => (this.actor = before));
  }

  /** A view keeps the search path that it was made with. */
  get searchPath(): readonly string[] {
    return this.openViews.at(-1)?.view?.searchPath ?? this.environment.session.searchPath;
  }

  get styles(): Styles {
    return (this.knownStyles ??= stylesOf(this.environment.session.setting));
  }

  /** The text of a constant as the default styles would read it. `fields` are those of an interval's type. */
  inDefaultStyle(text: string, type: SqlType, fields?: string): string {
    const read = inDefaultStyle(text, type, this.styles, fields);
    const view = this.openViews.at(-1);
    if (!view || !isReadInStyle(type, this.styles)) return read;
    // A view does not record the styles that it was made under.
    const plain = inDefaultStyle(text, type, { extraFloatDigits: 1, dateOrder: 'MDY' }, fields ?? 'second');
    if (plain === read) return read;
    throw notSupported(
      `reading "${text}" of view "${view.name}" in another style`,
      undefined,
      'Write it as ISO 8601 does.',
    );
  }

  get edition(): number {
    return this.openViews.at(-1)?.view?.edition ?? LATEST_EDITION;
  }

  countNode(): void {
    this.environment.signal?.throwIfAborted();
    if (++this.nodeCount > STATEMENT_NODES_MAX) throw tooManyParts();
  }

  /** Binding can use an argument twice, as for Hive's `nullif`. Nested, that doubles what every later pass visits. */
  checkRepetition(expr: Expr): void {
    const sizeOf = (node: Expr): number => {
      if (node.args.length === 0) return Number(node.kind !== 'literal');
      const size = this.sizes.get(node) ?? node.args.reduce((sum, arg) => sum + sizeOf(arg), 1);
      this.sizes.set(node, size);
      return size;
    };
    if (sizeOf(expr) <= 4 * this.nodeCount + REPEATED_NODES_MAX) return;
    throw new SqlError(
      'statementTooComplex',
      `an expression repeats more than ${REPEATED_NODES_MAX} of its parts`,
      {
        position: expr.position,
      },
    );
  }
}

/** Like `map`, one element after the other, so that the first error in the text is the one reported. */
export async function mapInOrder<T, U>(
  items: readonly T[],
  transform: (item: T, index: number) => Promise<U>,
): Promise<U[]> {
  const results: U[] = [];
  for (const [index, item] of items.entries()) {
    const pause = pauseIfBusy();
    if (pause) await pause;
    results.push(await transform(item, index));
  }
  return results;
}
