import { SqlError } from '../../src/errors.js';
import { compareText } from '../../src/names.js';
import type { Dialect } from '../../src/sql/dialect.js';
import { didYouMean } from '../../src/suggest.js';
import { stylesOf, type TextStyle } from '../../src/values/text.js';
import { TimeZone } from '../../src/values/time-zone.js';
import {
  parseMilliseconds,
  REPORTED_NAMES,
  SETTING_DEFINITIONS,
  type SettingDefinition,
} from './setting-definitions.js';

const DEFINITIONS = new Map(
  SETTING_DEFINITIONS.map((definition) => [definition.name.toLowerCase(), definition]),
);

/** Such a setting lasts for one transaction, and starts from the one whose name has `default_` before it. */
const isTransactionMode = (key: string): boolean =>
  key.startsWith('transaction_') && DEFINITIONS.has(`default_${key}`);

/** They say who the connection is, and outlast RESET ALL. */
export const ROLE_SETTINGS: readonly string[] = ['session_authorization', 'role'];

type Values = ReadonlyMap<string, string>;

/** The state that a rollback returns to. The maps are never changed, so keeping one is free. */
export type SettingsSnapshot = Readonly<{ session: Values; local: Values }>;

/** What each statement asks for, and is worked out once for a snapshot. */
type Derived = { snapshot: SettingsSnapshot; reported?: Settings['reported']; textStyle?: TextStyle };

function updated(values: Values, key: string, value: string | undefined): Values {
  const copy = new Map(values);
  if (value === undefined) copy.delete(key);
  else copy.set(key, value);
  return copy;
}

/** The settings of one connection. */
export class Settings {
  snapshot: SettingsSnapshot = { session: new Map(), local: new Map() };
  /** From the client's startup message. RESET returns to these. */
  private readonly defaults = new Map<string, string>();

  /** Stands in for the role while a statement runs what another has defined. No client can set it. */
  imposedRole: string | undefined;
  private derived: Derived | undefined;
  private isIsolationFixed = false;

  constructor(
    user: string,
    /** Throws unless one of the `ROLE_SETTINGS` may get this value. */
    private readonly requireRole: (key: string, role: string) => void,
  ) {
    this.defaults.set('session_authorization', user);
  }

  /** The name as PostgreSQL spells it. */
  spelling(name: string): string {
    return this.definitionOf(name).name;
  }

  isBuiltIn(name: string): boolean {
    return DEFINITIONS.has(name.toLowerCase());
  }

  get(name: string): string {
    const value = this.find(name);
    if (value === undefined) throw unrecognized(name);
    return value;
  }

  find(name: string): string | undefined {
    const key = name.toLowerCase();
    const value = this.snapshot.local.get(key) ?? this.snapshot.session.get(key) ?? this.defaults.get(key);
    if (value !== undefined) return value;
    if (isTransactionMode(key)) return this.get(`default_${key}`);
    return DEFINITIONS.get(key)?.initial;
  }

  /** Undefined sets the default. A local value lasts until the transaction ends. */
  set(name: string, text: string | undefined, isLocal: boolean): void {
    const key = name.toLowerCase();
    const definition = this.definitionOf(name);
    const value = text === undefined ? undefined : parseValue(definition, text, this.find(key));
    const isFixed = key === 'transaction_isolation' && this.isIsolationFixed;
    if (isFixed && (value ?? definition.initial) !== this.get(key))
      throw new SqlError(
        'activeTransaction',
        'SET TRANSACTION ISOLATION LEVEL must be called before any query',
      );
    if (value !== undefined && ROLE_SETTINGS.includes(key)) this.requireRole(key, value);
    if (key === 'session_authorization') this.set('role', 'none', isLocal);
    const { session, local } = this.snapshot;
    this.snapshot =
      isLocal || isTransactionMode(key)
        ? { session, local: updated(local, key, value ?? this.defaults.get(key) ?? definition.initial) }
        : { session: updated(session, key, value), local: updated(local, key, undefined) };
  }

  setDefault(name: string, text: string): void {
    if (ROLE_SETTINGS.includes(name.toLowerCase())) this.requireRole(name.toLowerCase(), text);
    this.defaults.set(name.toLowerCase(), parseValue(this.definitionOf(name), text, this.find(name)));
    this.derived = undefined;
  }

  resetAll(): void {
    const kept = (values: Values): Values =>
      new Map([...values].filter(([key]) => isTransactionMode(key) || ROLE_SETTINGS.includes(key)));
    this.snapshot = { session: kept(this.snapshot.session), local: kept(this.snapshot.local) };
  }

  /** Once a transaction has relied on its isolation level, that holds until it ends. */
  fixIsolation(): void {
    if (!this.isIsolationFixed) this.set('transaction_isolation', this.get('transaction_isolation'), true);
    this.isIsolationFixed = true;
  }

  dropLocalValues(): void {
    this.isIsolationFixed = false;
    if (this.snapshot.local.size > 0) this.snapshot = { session: this.snapshot.session, local: new Map() };
  }

  /** Name, value and description. */
  list(): string[][] {
    return SETTING_DEFINITIONS.map(({ name, description }) => [name, this.get(name), description]).sort(
      ([a], [b]) => compareText(a!.toLowerCase(), b!.toLowerCase()),
    );
  }

  get reported(): readonly (readonly [string, string])[] {
    return (this.current.reported ??= REPORTED_NAMES.map((name) => [name, this.get(name)]));
  }

  /** The client's own settings, whose names have a dot. */
  get customNames(): string[] {
    return [this.defaults, this.snapshot.session, this.snapshot.local]
      .flatMap((values) => [...values.keys()])
      .filter((name) => /^[a-z_]\w*(\.[a-z_]\w*)+$/.test(name) && !/^(plpgsql|tsql)\./.test(name));
  }

  /** Its parts stay the same for as long as every setting does. */
  get state(): unknown[] {
    return [this.snapshot.session, ...[...this.snapshot.local].flat()];
  }

  /** The name of the role whose rights count. */
  get currentRole(): string {
    const role = this.imposedRole ?? this.get('role');
    return role === 'none' ? this.get('session_authorization') : role;
  }

  get hasFastPaths(): boolean {
    return this.get('enable_fast_paths') === 'on';
  }

  get dialect(): Dialect {
    return this.get('dialect') as Dialect;
  }

  get textStyle(): TextStyle {
    return (this.current.textStyle ??= {
      ...stylesOf((name) => this.get(name)),
      timeZone: TimeZone.find(this.get('timezone'))!,
    });
  }

  /** The value of a setting that is a duration. */
  milliseconds(name: string): number {
    const text = this.get(name);
    return text === '0' ? 0 : parseMilliseconds(text)!;
  }

  get searchPath(): string[] {
    return [...this.get('search_path').matchAll(/"((?:[^"]|"")*)"|[^\s,]+/g)].map(
      ([plain, quoted]) => quoted?.replaceAll('""', '"') ?? plain,
    );
  }

  private get current(): Derived {
    if (this.derived?.snapshot !== this.snapshot) this.derived = { snapshot: this.snapshot };
    return this.derived;
  }

  private definitionOf(name: string): SettingDefinition {
    const definition = DEFINITIONS.get(name.toLowerCase());
    if (definition) return definition;
    // As in PostgreSQL, a dotted name is the client's own.
    if (name.includes('.')) return { name, initial: '', description: '', parse: (text) => text };
    throw unrecognized(name);
  }
}

function parseValue({ name, parse }: SettingDefinition, text: string, current = ''): string {
  if (!parse) throw new SqlError('cannotChangeRuntimeParameter', `parameter "${name}" cannot be changed`);
  const value = parse(text, current);
  if (value === undefined)
    throw new SqlError('invalidParameterValue', `invalid value for parameter "${name}": "${text}"`);
  return value;
}

function unrecognized(name: string): SqlError {
  return new SqlError('undefinedObject', `unrecognized configuration parameter "${name}"`, {
    hint: didYouMean(name, DEFINITIONS.keys()),
  });
}
