// What a function is, and the one registry in which the binder and the engines look it up by name. The definitions
// are in higher layers, and are registered once at the start. A bound call carries only the name.
import type { Column, SqlType } from '../values/types.js';
import type { BuiltInColumn } from './editions.js';
import { HIVE_PREFIX } from './hive-calls.js';
import type { Call, Expr } from './tree.js';

/** Whose function it is, and so whose answers it must give. Each has names of its own. */
export type Origin = 'postgres' | 'hive' | 'duckdb';

type Named = Readonly<{
  name: string;
  /** One line. DuckDB's functions have none, since it describes them itself. */
  summary?: string;
  /** Absent for the server's own functions, which share their names with PostgreSQL's. */
  origin?: Origin;
  /** Other names that HiveQL has for it. */
  hiveAliases?: readonly string[];
}>;

/** It can be given by name. Its type is PostgreSQL's name for one, or `any`, `table`, `column` or `columns`. */
export type Parameter = Readonly<{ name: string; type: string; isRequired?: boolean }>;

/**
 * One way to call a function or operator, with PostgreSQL's type names.
 *
 * A parameter may also be `any`, or `T` and `T[]`, which stand for one type throughout. A result may also be `numeric(scale)`, or one of these words:
 * - `first`: the type of the first argument
 * - `widest`: the type of the widest numeric argument
 * - `innermost`: the type of an array's values, whatever its dimensions
 * - `trimmed`: the first argument's numeric, printed without zeros at its end
 * - `rounded`: a numeric whose scale is the second argument
 * - `extracted`: a numeric with the scale that EXTRACT gives the unit in the first argument
 */
export type Signature = Readonly<{ parameters: readonly string[]; isVariadic: boolean; result: string }>;

/** A function that an engine computes. The binder and each engine add fields of their own, with their code for it. */
export type Routine = Named &
  Readonly<{
    /** A `set` function gives rows, also in a select list. So does one of Hive's generators, in several columns. */
    kind: 'scalar' | 'aggregate' | 'window' | 'set' | 'generator';
    /** DuckDB's functions have none: the binder asks it. */
    signatures: readonly Signature[];
    /** For listings, where names say more than the signatures' types. */
    parameters?: readonly Parameter[];
    /** A `stable` one reads the session or the clock. A `volatile` one is never repeated, moved or folded. */
    volatility?: 'stable' | 'volatile';
    /** For a `stable` one: only a setting or the catalog can change its value. */
    followsSettings?: boolean;
    /** HiveQL has it with the same signatures and meaning, and converts its arguments as Hive does. */
    isAlsoHive?: boolean;
    /** It takes WITHIN GROUP, whose sort key counts as the last argument. */
    isOrderedSet?: boolean;
    /** For a set function in FROM: the name of its column, where that is not the alias. */
    column?: string;
    /** For one that stands only in FROM: the set function that gives the column `key` beside it. */
    keys?: string;
    /** For a text that stands for a type which we lack: the OID that a Postgres client is told, where it is a result's column. */
    sentOid?: number;
    /** Only the binder or a rule calls it. */
    isInternal?: boolean;
  }>;

/** A constant argument of a feature. One without `initial` must be given. */
export type FeatureOption = Readonly<{
  name: string;
  initial?: number | string;
  /** The least and greatest value of a number. */
  range?: readonly [number, number];
  isWhole?: boolean;
  /** For text. */
  choices?: readonly string[];
}>;

/** An aggregate over a whole series, which runs outside the engine. */
export type FeatureSignature = Named &
  Readonly<{
    kind: 'feature';
    /** `time` means that its second argument is the time, which gives the order. */
    order: 'none' | 'required' | 'time';
    options?: readonly FeatureOption[];
    /** Double precision, if not given. */
    result?: SqlType;
  }>;

/** It stands for an expression over its parameters, which the engine computes. */
export type SqlFunction = Named &
  Readonly<{
    kind: 'sql';
    /** The type of one may be the name of an earlier one. Only `zone` may be optional, and is then the session's. */
    parameters: readonly Parameter[];
    returns: string;
    body: string;
    /** The aggregates in it, which get the call's FILTER and OVER. */
    aggregates?: readonly string[];
    /** For an engine that knows a faster way: the body becomes a call of this name, with the arguments after it. */
    marker?: string;
  }>;

/** What a template is told of one call. */
export type TemplateCall = Readonly<{
  /** The key columns, each with a comma after it, and the PARTITION BY of them. Both are empty without keys. */
  keys: string;
  partition: string;
  /** The name of `"#readings"` with its rows that have no time. */
  source: string;
  timeType: SqlType;
  /** A `timestamptz` option may be a date or a timestamp too. */
  options: Readonly<Record<string, Expr>>;
}>;

/** A call fails where the SQL of `isWrong` holds. `must` ends the message. */
export type TemplateCheck = Readonly<{ option: string; must: string; isWrong: string }>;

/** A call that fails with its text argument as the message. Only the binder makes it. */
export const REFUSE_ARGUMENT = '#refuse_argument';

/** It stands for a query of a table of readings, which the engine computes. */
export type TableTemplate = Named &
  Readonly<{
    kind: 'template';
    /** Whether it takes a column of values, after the table, its keys and its time. */
    hasValue: boolean;
    /** The query knows each as `"#name"`. One without `initial` must be given. */
    options: readonly (Parameter & Readonly<{ initial?: string | null; choices?: readonly string[] }>)[];
    /** The columns after the keys. `t` and `v` get the names that the table has for them. */
    columns: readonly string[];
    checks?: (call: TemplateCall) => readonly TemplateCheck[];
    /** It reads `"#readings"`, which has the keys, `t` and `v`. */
    sql: (call: TemplateCall) => string;
  }>;

/** A table function that a stage computes. A parameter of type `text[]` takes a single text too. */
export type TableSignature = Named &
  Readonly<{
    kind: 'table';
    runs: 'server';
    parameters: readonly (Parameter & Readonly<{ type: 'text' | 'text[]' | 'bool' }>)[];
    columns: readonly BuiltInColumn[];
  }>;

/** One of DuckDB's table functions. It checks the arguments, and tells the columns. */
type EngineTable = Named & Readonly<{ kind: 'table'; runs: 'engine'; readsFiles: boolean }>;

export type FunctionDefinition =
  Routine | FeatureSignature | SqlFunction | TableTemplate | TableSignature | EngineTable;

/** How it is used in a query. */
export function kindOf(definition: FunctionDefinition): Exclude<Routine['kind'], 'generator'> | 'table' {
  const { kind } = definition;
  if (kind === 'sql') return definition.aggregates ? 'aggregate' : 'scalar';
  return kind === 'feature' ? 'aggregate' : kind === 'template' || kind === 'generator' ? 'table' : kind;
}

const LAST_N: FeatureOption = { name: 'last_n', initial: Infinity, range: [1, Infinity], isWhole: true };

/** Every feature with an order also takes `last_n`. */
export const optionsOf = ({ options = [], order }: FeatureSignature): readonly FeatureOption[] =>
  order === 'none' ? options : [...options, LAST_N];

export const required = <Type extends string>(name: string, type: Type): Parameter & { type: Type } => ({
  name,
  type,
  isRequired: true,
});

/** Empty for a function whose arguments have no names. */
export function parametersOf(definition: FunctionDefinition): readonly Parameter[] {
  if (definition.kind === 'feature')
    return [
      required('x', 'float8'),
      ...(definition.order === 'time' ? [required('t', 'any')] : []),
      ...optionsOf(definition).map(({ name, choices, initial }) => ({
        name,
        type: choices ? 'text' : 'float8',
        isRequired: initial === undefined,
      })),
    ];
  if (definition.kind === 'template')
    return [
      required('readings', 'table'),
      required('keys', 'columns'),
      ...(definition.hasValue ? ['at', 'value'] : ['at']).map((name) => required(name, 'column')),
      ...definition.options.map((option) => ({ ...option, isRequired: option.initial === undefined })),
    ];
  return ('parameters' in definition && definition.parameters) || [];
}

type Registry = Record<Origin, Map<string, FunctionDefinition>>;

let registry: Registry | undefined;

/** Each thread that binds, translates or computes functions calls this first, with all of them. */
export function registerFunctions(definitions: readonly FunctionDefinition[]): void {
  const filled: Registry = { postgres: new Map(), hive: new Map(), duckdb: new Map() };
  for (const definition of definitions) {
    const add = (origin: Origin, name: string): void => {
      if (filled[origin].has(name)) throw new Error(`function ${name} is defined twice`);
      filled[origin].set(name, definition);
    };
    add(definition.origin ?? 'postgres', definition.name);
    if ('isAlsoHive' in definition) add('hive', definition.name);
    for (const alias of definition.hiveAliases ?? []) add('hive', alias);
  }
  registry = filled;
}

function namesOf(origin: Origin): ReadonlyMap<string, FunctionDefinition> {
  if (!registry) throw new Error('the functions have not been registered');
  return registry[origin];
}

/** The function that a user means by a name. */
export function findFunction(origin: Origin, name: string): FunctionDefinition | undefined {
  const definition = namesOf(origin).get(name);
  return definition && 'isInternal' in definition ? undefined : definition;
}

/** By name or alias, those that a user can call. */
export const functionsOf = (origin: Origin): Map<string, FunctionDefinition> =>
  new Map([...namesOf(origin)].filter(([name]) => findFunction(origin, name)));

/** For a bound call, or one of HiveQL that is yet to be. `Fields` are those that the caller's layer has added. */
export function definitionOf<Fields = unknown>({
  name,
  isPostgres,
  isHive,
}: Pick<Call, 'name' | 'isPostgres' | 'isHive'>): (FunctionDefinition & Partial<Fields>) | undefined {
  const [first, second] =
    isPostgres || isHive ? (['postgres', 'duckdb'] as const) : (['duckdb', 'postgres'] as const);
  const found = name.startsWith(HIVE_PREFIX)
    ? namesOf('hive').get(name.slice(HIVE_PREFIX.length))
    : ((isHive ? findFunction('hive', name) : undefined) ??
      namesOf(first).get(name) ??
      namesOf(second).get(name));
  return found;
}

/** How DuckDB describes its functions, by name. */
export type EngineFunctions = ReadonlyMap<
  string,
  Readonly<{ parameters: string; description: string | undefined }>
>;

/** All but text travel as doubles: a boolean as 0 or 1, and a time as seconds since 1970. */
export type InputKind = 'number' | 'text' | 'boolean' | 'date' | 'timestamp' | 'timestamptz';

/** What a bound call says of a feature, or of a user's aggregate. */
export type SeriesFunction = Readonly<{
  name: string;
  /** A `partial` one is a JavaScript aggregate whose states can be merged. */
  runs: 'built-in' | 'javascript' | 'partial' | 'r';
  /** The script, and its name for the function. */
  source?: Readonly<{ path: string; member: string }>;
  /** One without a name, or the fields of a record. */
  results: readonly Column[];
}>;

/** The users' own functions and programs. */
export interface ScriptRegistry {
  readonly list: readonly Readonly<{ name: string }>[];
  find(name: string): Promise<SeriesFunction | undefined>;
  /** Gives the path of a program for TRANSFORM, or throws. */
  program(name: string): string;
}
