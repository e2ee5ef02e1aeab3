import { SqlError } from '../src/errors.js';
import { compareText } from '../src/names.js';
import type { Relation, RelationFinder } from '../src/sql/relation.js';
import type { TableName } from '../src/sql/tree.js';
import { didYouMean } from '../src/suggest.js';
import { DEFAULT_SCHEMA } from '../src/version.js';

export type Table = Relation &
  Readonly<{
    kind: 'table' | 'view';
    comment: string;
    /** Undefined for a view. */
    rowCount?: number;
  }>;

export type Schema = {
  readonly name: string;
  /** By name, which is in lower case. */
  readonly tables: Map<string, Table>;
  /** In a model's schema, finds the table of a known class that has no instances. */
  findVacant?: (name: string) => Table | undefined;
};

/** What exists. A table enters only once it is complete. */
export class Catalog implements RelationFinder {
  private readonly schemas = new Map<string, Schema>();

  constructor() {
    this.ensureSchema(DEFAULT_SCHEMA);
  }

  get schemaNames(): string[] {
    return [...this.schemas.keys()].sort(compareText);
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
    const schema = this.findSchema(name) ?? { name: name.toLowerCase(), tables: new Map() };
    this.schemas.set(schema.name, schema);
    return schema;
  }

  add(table: Table): void {
    this.ensureSchema(table.schema).tables.set(table.name, table);
  }

  resolve({ schema, name, position }: TableName, searchPath: readonly string[]): Table {
    const key = name.toLowerCase();
    const searched = (schema === undefined ? searchPath : [schema]).flatMap(
      (other) => this.findSchema(other) ?? [],
    );
    for (const find of [(own: Schema) => own.tables.get(key), (own: Schema) => own.findVacant?.(key)]) {
      const table = searched.map(find).find(Boolean);
      if (table) return table;
    }
    const elsewhere = [...this.schemas.values()].find(({ tables }) => tables.has(key));
    const hint = elsewhere
      ? `Did you mean "${elsewhere.name}.${key}"?`
      : didYouMean(
          name,
          searched.flatMap(({ tables }) => [...tables.keys()]),
        );
    throw new SqlError(
      'undefinedTable',
      `relation "${schema === undefined ? '' : `${schema}.`}${name}" does not exist`,
      { position, hint },
    );
  }
}
