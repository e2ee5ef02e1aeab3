// The things that have an owner and grants, and the keys under which those are kept.
import type { Privilege } from '../../src/sql/rights.js';
import { DATABASE_NAME, DEFAULT_SCHEMA, TEMPORARY_SCHEMA } from '../../src/version.js';
import { qualifiedName, type Catalog } from '../catalog.js';
import { objectKindOf, spellingOf, type Entry } from '../entry.js';
import { OWNER_ROLE, PUBLIC, type Grant, type Protection, type Rights } from '../rights-records.js';

/** All that can be granted on each, in the order of PostgreSQL's letters for them. */
export const PRIVILEGES = {
  table: ['insert', 'select', 'update', 'delete', 'truncate', 'references', 'trigger'],
  model: ['insert', 'select', 'update', 'delete', 'truncate', 'references', 'trigger'],
  sequence: ['select', 'update', 'usage'],
  function: ['execute'],
  type: ['usage'],
  schema: ['usage', 'create'],
  database: ['create', 'temporary', 'connect'],
} as const satisfies Record<string, readonly Privilege[]>;

export const COLUMN_PRIVILEGES: readonly Privilege[] = ['insert', 'select', 'update', 'references'];

export type Securable = Readonly<{
  key: string;
  type: keyof typeof PRIVILEGES;
  /** As errors call it: `materialized view` and `totals`. */
  kind: string;
  name: string;
  /** For a model's table: the key of the model's record, which holds until the table has its own. */
  modelKey?: string;
  entry?: Entry;
}>;

const simple = (type: Securable['type'], name: string): Securable => ({
  key: `${type} ${name}`,
  type,
  kind: type,
  name,
});

export const DATABASE = simple('database', DATABASE_NAME);
export const schemaSecurable = (name: string): Securable => simple('schema', name);
export const modelSecurable = (schema: string): Securable => simple('model', schema);

/** Only what users have made keeps its id for good. The rest goes by its name, and so outlasts a start without its files. */
export function securableOf(entry: Entry): Securable {
  const { kind } = entry;
  const isNamed = kind === 'loaded' || kind === 'model' || kind === 'external';
  return {
    key: isNamed ? `table ${qualifiedName(entry)}` : `entry ${entry.oid}`,
    type: kind === 'enum' ? 'type' : kind === 'sequence' || kind === 'function' ? kind : 'table',
    kind: objectKindOf(entry),
    name: kind === 'function' ? entry.routine.name : spellingOf(entry),
    modelKey: kind === 'model' ? modelSecurable(entry.schema).key : undefined,
    entry,
  };
}

export const UNOWNED: Protection = { kind: 'protection', owner: OWNER_ROLE };

export const protectionOf = (rights: Rights, { key, modelKey = '' }: Securable): Protection =>
  ((rights.get(key) ?? rights.get(modelKey)) as Protection | undefined) ?? UNOWNED;

/** What holds before any GRANT or REVOKE, as in PostgreSQL 15. */
export function initialGrants({ type, name }: Pick<Securable, 'type' | 'name'>, owner: string): Grant[] {
  const isOpen = type === 'function' || type === 'type' || (type === 'schema' && name === DEFAULT_SCHEMA);
  const open: readonly Privilege[] =
    type === 'database' ? ['temporary', 'connect'] : isOpen ? PRIVILEGES[type].slice(0, 1) : [];
  return [
    ...open.map((privilege) => ({ grantee: PUBLIC, grantor: owner, privilege })),
    ...PRIVILEGES[type].map((privilege) => ({ grantee: owner, grantor: owner, privilege })),
  ];
}

export const grantsOf = (securable: Securable, { grants, owner }: Protection): readonly Grant[] =>
  grants ?? initialGrants(securable, owner);

/** All that exist now, but for what is temporary. */
export const securablesOf = (catalog: Catalog): Securable[] => [
  DATABASE,
  ...catalog.schemaNames.map(schemaSecurable),
  ...catalog.schemaNames.filter((schema) => catalog.modelIn(schema)).map(modelSecurable),
  ...catalog.objects.filter(({ schema }) => schema !== TEMPORARY_SCHEMA).map(securableOf),
];

/** The model, and each of its tables that has a record of its own, listed or not. */
export function partsOfModel(catalog: Catalog, schema: string): Securable[] {
  const start = `table ${qualifiedName({ schema, name: '' }).slice(0, -2)}`;
  const isModels = (key: string): boolean => {
    const name = key.slice(start.length + 1, -1);
    const listed = catalog.find({ schema, name }, []);
    return listed ? listed.kind === 'model' : catalog.modelIn(schema)?.model.findUnlisted(name) !== undefined;
  };
  const model = modelSecurable(schema);
  const keys = [...catalog.rights.keys()].filter((key) => key.startsWith(start) && isModels(key));
  return [model, ...keys.map((key) => ({ ...model, key }))];
}
