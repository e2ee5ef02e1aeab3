import {
  isTableOrView,
  keptQueryOf,
  loadedEntry,
  type Entry,
  type EntryOf,
  type Sequence,
  type UserEntry,
  type UserTable,
} from './entry.js';
import { SqlError } from '../src/errors.js';
import { compareText, quoteName } from '../src/names.js';
import type { ForeignKey, RelationFinder } from '../src/sql/relation.js';
import type { TableName } from '../src/sql/tree.js';
import { didYouMean } from '../src/suggest.js';
import { DEFAULT_SCHEMA, TEMPORARY_SCHEMA } from '../src/version.js';
import type { RightsRecord } from './rights-records.js';

export type Schema = {
  readonly name: string;
  /** By name, which is in lower case. */
  readonly entries: Map<string, Entry>;
  /** Those of the entries again, by the name that calls have for them. */
  readonly functions: Map<string, readonly EntryOf<'function'>[]>;
};

export type CatalogChange =
  | Readonly<{ kind: 'create-schema' | 'drop-schema'; schema: string }>
  /** With `keepsRows` only its description changes, while others may have added rows. */
  | Readonly<{ kind: 'put'; schema: string; entry: Entry; keepsRows?: boolean }>
  | Readonly<{ kind: 'drop'; schema: string; name: string }>
  | Readonly<{ kind: 'add-rows'; schema: string; name: string; count: number }>
  /** `before` is what the change was made from, so that a commit can tell if another came between. */
  | Readonly<{
      kind: 'rights';
      schema?: undefined;
      key: string;
      record?: RightsRecord;
      before?: RightsRecord;
    }>;

/** Far above the ids that the mirror hands out itself. */
export const FIRST_OID = 100_000_000;
let lastOid = FIRST_OID;
const reservedOids = new Set<number | undefined>();

/** Call it for all that a data directory names, before any new id is needed. */
export function reserveOids(holders: readonly Readonly<{ oid?: number }>[]): void {
  for (const { oid } of holders) reservedOids.add(oid);
}

export function newOid(): number {
  while (reservedOids.has(++lastOid));
  return lastOid;
}

export function qualifiedName({ schema, name }: Readonly<{ schema: string; name: string }>): string {
  return `${quoteName(schema)}.${quoteName(name)}`;
}

/** The system catalogs have these names. */
export const isReservedSchemaName = (name: string): boolean => /^(pg_|information_schema$)|#/i.test(name);

export function checkSchemaName(name: string): void {
  if (isReservedSchemaName(name)) {
    throw new SqlError('reservedName', `unacceptable schema name "${name}"`, {
      detail: 'The prefix "pg_", "information_schema" and "#" are reserved.',
    });
  }
}

/** Schemas and their entries, by lower-case name. An entry is added only once its table is complete. */
export class Catalog implements RelationFinder {
  private readonly schemas = new Map<string, Schema>();

  /** By the id of a table: where its children are. Every query asks for them. */
  private children = new Map<number, readonly Pick<Entry, 'schema' | 'name'>[]>();

  /** By the keys of `rights/`. Only `apply` changes it. */
  rights = new Map<string, RightsRecord>();

  /** Grows with every change. */
  version = 0;

  constructor() {
    this.ensureSchema(DEFAULT_SCHEMA);
  }

  get schemaNames(): string[] {
    return [...this.schemas.keys()].filter((name) => name !== TEMPORARY_SCHEMA).sort(compareText);
  }

  /** Hive's `default` database is the schema `public`. */
  findSchema(name: string): Schema | undefined {
    const key = name.toLowerCase();
    return this.schemas.get(key === 'default' ? DEFAULT_SCHEMA : key);
  }

  requireSchema(name: string): Schema {
    const schema = this.findSchema(name);
    if (schema) return schema;
    throw new SqlError('invalidSchemaName', `schema "${name}" does not exist`, {
      hint: didYouMean(name, this.schemas.keys()),
    });
  }

  ensureSchema(name: string): Schema {
    const schema = this.findSchema(name) ?? {
      name: name.toLowerCase(),
      entries: new Map(),
      functions: new Map(),
    };
    this.schemas.set(schema.name, schema);
    return schema;
  }

  /** The tables and views. */
  get entries(): Entry[] {
    return this.objects.filter(isTableOrView);
  }

  /** All that has a name in a schema. */
  get objects(): Entry[] {
    return [...this.schemas.values()].flatMap(({ entries }) => [...entries.values()]);
  }

  get sequences(): Sequence[] {
    return this.objects.filter((entry) => entry.kind === 'sequence');
  }

  add(entry: Entry): void {
    this.apply({ kind: 'put', schema: entry.schema, entry: { ...entry, oid: entry.oid || newOid() } });
  }

  apply(change: CatalogChange): void {
    this.version++;
    if (change.kind === 'rights')
      return void (change.record
        ? this.rights.set(change.key, change.record)
        : this.rights.delete(change.key));
    if (change.kind === 'drop-schema') {
      for (const entry of this.schemas.get(change.schema)?.entries.values() ?? [])
        this.relink(entry, undefined);
      return void this.schemas.delete(change.schema);
    }
    const { entries, functions } = this.ensureSchema(change.schema);
    const touched =
      change.kind === 'put' ? change.entry : change.kind === 'drop' ? entries.get(change.name) : undefined;
    if (touched) this.relink(entries.get(touched.name), change.kind === 'put' ? touched : undefined);
    if (change.kind === 'put') {
      const { entry, keepsRows } = change;
      const rowCount = keepsRows ? entries.get(entry.name)?.rowCount : undefined;
      entries.set(entry.name, rowCount === undefined ? entry : { ...entry, rowCount });
    }
    if (change.kind === 'drop') entries.delete(change.name);
    if (touched?.kind === 'function') {
      const others = functions.get(touched.routine.name)?.filter(({ name }) => name !== touched.name) ?? [];
      functions.set(touched.routine.name, change.kind === 'put' ? [...others, touched] : others);
    }
    const counted = change.kind === 'add-rows' && entries.get(change.name);
    if (counted) entries.set(counted.name, { ...counted, rowCount: counted.rowCount! + change.count });
  }

  /** The catalog as a connection sees it, with changes that others do not see. */
  with(changes: readonly CatalogChange[]): Catalog {
    if (changes.length === 0) return this;
    const copy = this.copy();
    for (const change of changes) copy.apply(change);
    return copy;
  }

  copy(): Catalog {
    const copy = new Catalog();
    copy.children = new Map(this.children);
    copy.rights = new Map(this.rights);
    for (const [name, schema] of this.schemas)
      copy.schemas.set(name, {
        ...schema,
        entries: new Map(schema.entries),
        functions: new Map(schema.functions),
      });
    return copy;
  }

  /** The load of a schema's model. */
  modelIn(schema: string): EntryOf<'model'>['load'] | undefined {
    for (const entry of this.findSchema(schema)?.entries.values() ?? [])
      if (entry.kind === 'model') return entry.load;
    return undefined;
  }

  /** By the id of an entry: the views and materialized views that read it. */
  dependents(): Map<number, UserEntry[]> {
    const { objects } = this;
    const dependents = new Map(objects.map(({ oid }) => [oid, [] as UserEntry[]]));
    for (const view of objects)
      for (const { oid = 0, ...name } of keptQueryOf(view)?.dependencies ?? [])
        (dependents.get(oid) ?? dependents.get(this.find(name, [])?.oid ?? 0))?.push(view as UserEntry);
    return dependents;
  }

  /** A default may name one that is not on the search path, so then the only one of that name is meant. */
  findEnum(name: TableName, searchPath: readonly string[]): EntryOf<'enum'> | undefined {
    const on = (schemas: readonly string[]): EntryOf<'enum'>[] =>
      this.searched(name.schema, schemas)
        .map(({ entries }) => entries.get(name.name.toLowerCase()))
        .filter((entry) => entry?.kind === 'enum');
    const anywhere = on(this.schemaNames);
    return on(searchPath)[0] ?? (anywhere.length === 1 ? anywhere[0] : undefined);
  }

  findFunctions(schemas: readonly string[], name: string): EntryOf<'function'>[] {
    return schemas.flatMap((schema) => this.findSchema(schema)?.functions.get(name) ?? []);
  }

  /** Those that the columns of a table own. */
  sequencesOf(oid: number): Sequence[] {
    return this.sequences.filter(({ owner }) => owner?.oid === oid);
  }

  withOid(oid: number): Entry | undefined {
    return this.objects.find((entry) => entry.oid === oid);
  }

  parentsOf({ parents = [] }: UserTable): UserTable[] {
    return parents.map((oid) => this.withOid(oid) as UserTable);
  }

  /** The tables that inherit from one or are its partitions, oldest first. */
  childrenOf(oid: number): UserTable[] {
    const found = (this.children.get(oid) ?? []).map((name) => this.find(name, []) as UserTable);
    return found.sort((a, b) => a.oid - b.oid);
  }

  /** A table and its descendants. Each comes once, and after all its parents among them. */
  familyOf(root: UserTable): [UserTable, ...UserTable[]] {
    const finished = new Map<number, UserTable>();
    const visit = (table: UserTable): void => {
      if (finished.has(table.oid)) return;
      this.childrenOf(table.oid).reverse().forEach(visit);
      finished.set(table.oid, table);
    };
    visit(root);
    return [...finished.values()].reverse() as [UserTable];
  }

  /** The foreign keys that refer to a table, its own included, each with the table that has it. */
  referencesTo(oid: number): Readonly<{ child: UserTable; key: ForeignKey }>[] {
    return this.entries
      .filter((entry) => entry.kind === 'table')
      .flatMap((child) =>
        (child.foreignKeys ?? []).filter((key) => key.parentOid === oid).map((key) => ({ child, key })),
      );
  }

  find({ schema, name }: TableName, searchPath: readonly string[]): Entry | undefined {
    return this.searched(schema, searchPath)
      .map(({ entries }) => entries.get(name.toLowerCase()))
      .find(Boolean);
  }

  /** Also finds the tables that a model does not list. */
  resolve({ schema, name, position }: TableName, searchPath: readonly string[]): Entry {
    const entry = this.find({ schema, name }, searchPath);
    if (entry) return entry;
    const key = name.toLowerCase();
    const searched = this.searched(schema, searchPath);
    for (const load of searched.flatMap((candidate) => this.modelIn(candidate.name) ?? [])) {
      const unlisted = load.model.findUnlisted(key);
      if (unlisted) return loadedEntry(unlisted, load);
    }
    const elsewhere = [...this.schemas.values()].find(({ entries }) => entries.has(key));
    const names = searched.flatMap(({ entries }) => [...entries.keys()]);
    const hint = elsewhere ? `Did you mean "${elsewhere.name}.${key}"?` : didYouMean(name, names);
    throw new SqlError(
      'undefinedTable',
      `relation "${schema === undefined ? '' : `${schema}.`}${name}" does not exist`,
      { position, hint },
    );
  }

  private relink(before: Entry | undefined, after: Entry | undefined): void {
    const { children } = this;
    const { schema, name } = (before ?? after)!;
    const parentsOf = (entry?: Entry): readonly number[] => (entry?.kind === 'table' && entry.parents) || [];
    for (const oid of parentsOf(before))
      children.set(
        oid,
        children.get(oid)!.filter((child) => child.schema !== schema || child.name !== name),
      );
    for (const oid of parentsOf(after)) children.set(oid, [...(children.get(oid) ?? []), { schema, name }]);
  }

  private searched(schema: string | undefined, searchPath: readonly string[]): Schema[] {
    return (schema === undefined ? [TEMPORARY_SCHEMA, ...searchPath] : [schema]).flatMap(
      (name) => this.findSchema(name) ?? [],
    );
  }
}
