import { quoteName, valueOrNew } from '../../src/names.js';
import { DEFAULT_SCHEMA, TEMPORARY_SCHEMA } from '../../src/version.js';
import type { Catalog } from '../catalog.js';
import type { Counters } from '../counters.js';
import { keptQueryOf, spellingOf, type Entry, type UserTable } from '../entry.js';
import type { Role } from '../rights/roles.js';
import {
  enumShadow,
  foreignKeyLink,
  functionShadow,
  ownerLink,
  relationShadow,
  sequenceShadow,
  unloggedLink,
  viewLink,
  type Shadow,
} from './entry-shadows.js';
import { parentsLink } from './family-shadows.js';
import { RightsShadows, addRoles } from './rights-shadows.js';
import { indexNamesOf, schemaNamesOf, shadowName } from './shadow-names.js';
import { parsedQueryLink } from './view-texts.js';

/** By a key that names the thing, in an order in which they can be created. */
export type Shadows = ReadonlyMap<string, Shadow>;

const relationShadows = new WeakMap<Entry, Readonly<{ names: string; shadow: Shadow }>>();

function addEntries(
  shadows: Map<string, Shadow>,
  catalog: Catalog,
  counters: Counters,
  schemaOf: (entry: Entry) => string,
  viewZone: string | undefined,
): void {
  const { sequences, entries } = catalog;
  const nameOf = (entry: Entry): string => shadowName(entry, schemaOf(entry));
  const shadowOf = ({ oid }: Entry): Shadow => shadows.get(`entry ${oid}`)!;
  // A shadow goes with the types, functions and sequences that its SQL may name.
  const named: (readonly [word: string, shadow: Shadow])[] = [];
  const add = (entry: Entry, shadow: Shadow): void => {
    const text = named.length > 0 ? shadow.create.toLowerCase() : '';
    const on = named.flatMap(([word, other]) => (text.includes(word) ? other : []));
    shadows.set(`entry ${entry.oid}`, { ...shadow, on });
  };
  const offer = (entry: Entry): unknown => named.push([entry.name.split(/[('"]/)[0]!, shadowOf(entry)]);
  const enums = catalog.objects.filter((entry) => entry.kind === 'enum');
  for (const entry of enums) add(entry, enumShadow(entry));
  enums.forEach(offer);
  const functions = catalog.objects.filter((entry) => entry.kind === 'function');
  for (const entry of functions) add(entry, functionShadow(entry, schemaOf(entry)));
  for (const sequence of sequences) add(sequence, sequenceShadow(sequence, nameOf(sequence), counters));
  [...functions, ...sequences].forEach(offer);
  const takenBySchema = new Map<string, Set<string>>();
  for (const entry of entries) {
    const { schema } = entry;
    const taken = valueOrNew(
      takenBySchema,
      schema,
      () => new Set([...catalog.findSchema(schema)!.entries.values()].map(spellingOf)),
    );
    const [name, indexNames] = [nameOf(entry), indexNamesOf(entry, taken)];
    const names = [name, ...indexNames].join();
    if (relationShadows.get(entry)?.names !== names)
      relationShadows.set(entry, { names, shadow: relationShadow(entry, name, indexNames) });
    add(entry, relationShadows.get(entry)!.shadow);
  }

  const byOid = new Map(entries.map((entry) => [entry.oid, entry]));
  const link = (key: string, shadow: Shadow, ...ends: Entry[]): unknown =>
    shadows.set(`link ${ends.map(({ oid }) => oid).join()} ${key}`, { ...shadow, on: ends.map(shadowOf) });
  for (const sequence of sequences) {
    const table = byOid.get(sequence.owner?.oid ?? 0);
    if (table) link('owner', ownerLink(sequence, table), sequence, table);
  }
  const dependents = catalog.dependents();
  for (const entry of entries) {
    for (const view of dependents.get(entry.oid)!) link('view', viewLink(view, entry.oid), view, entry);
    for (const key of entry.foreignKeys ?? []) {
      const parent = byOid.get(key.parentOid)!;
      link(`key ${key.name}`, foreignKeyLink(entry, key, parent, nameOf), entry, parent);
    }
  }
  for (const child of entries) {
    if (child.kind !== 'table' || !child.parents?.length) continue;
    const parents = child.parents.map((oid) => byOid.get(oid) as UserTable);
    // A partition's foreign key cannot be dropped while it is attached.
    const on = [child, ...parents].flatMap((table) => [
      shadowOf(table),
      ...(table.foreignKeys ?? []).map((key) =>
        shadows.get(`link ${table.oid},${key.parentOid} key ${key.name}`)!,
      ),
    ]);
    shadows.set(`link ${child.oid} parents`, { ...parentsLink(child, parents, nameOf), on });
  }
  for (const entry of entries) {
    if (entry.kind !== 'table' || !entry.storage?.isUnlogged) continue;
    const marked = [entry, ...catalog.sequencesOf(entry.oid)];
    // PostgreSQL would refuse a foreign key to it, so the mark is taken off while one is made.
    const references = catalog.referencesTo(entry.oid);
    const keys = references.map(({ child, key }) =>
      shadows.get(`link ${child.oid},${entry.oid} key ${key.name}`)!,
    );
    shadows.set(`link ${entry.oid} unlogged`, {
      ...unloggedLink(marked),
      on: [...marked.map(shadowOf), ...keys],
    });
  }
  if (viewZone === undefined) return;
  const readBy = new Map<Entry, Entry[]>();
  for (const entry of catalog.objects)
    for (const view of dependents.get(entry.oid)!) valueOrNew(readBy, view, () => []).push(entry);
  for (const entry of entries) {
    const [kept, read] = [keptQueryOf(entry), readBy.get(entry) ?? []];
    const parsed = kept && parsedQueryLink(entry, kept, read, viewZone);
    if (parsed) link('query', parsed, entry, ...read);
  }
}

/** With a `viewZone`, views also get their queries, read in that time zone. */
export function shadowsOf(
  catalog: Catalog,
  counters: Counters,
  roles: readonly Role[],
  viewZone: string | undefined,
): Shadows {
  const shadows = new Map<string, Shadow>();
  const known = addRoles(shadows, roles);
  const schemas = schemaNamesOf(catalog);
  for (const [name, schema] of schemas) {
    if (name === DEFAULT_SCHEMA || name === TEMPORARY_SCHEMA) continue;
    shadows.set(`schema ${schema}`, {
      create: `CREATE SCHEMA IF NOT EXISTS ${schema}`,
      drop: `DROP SCHEMA IF EXISTS ${schema}`,
    });
  }
  const schemaOf = (entry: Entry): string => schemas.get(entry.schema) ?? quoteName(entry.schema);
  addEntries(shadows, catalog, counters, schemaOf, viewZone);
  const readers = new Set(roles.flatMap(({ name, user }) => (user?.role === 'read-only' ? name : [])));
  new RightsShadows(shadows, catalog, known, readers, schemas).addAll((entry) =>
    shadowName(entry, schemaOf(entry)),
  );
  return shadows;
}

const isSame = (a: Shadow | undefined, b: Shadow | undefined): boolean =>
  a?.create === b?.create &&
  a?.on?.length === b?.on?.length &&
  (a?.on ?? []).every((end, i) => isSame(end, b!.on![i]));

/** The SQL that turns one set of shadows into another. */
export function sqlBetween(before: Shadows, after: Shadows): string {
  const drops = [...before]
    .filter(([key, shadow]) => !isSame(after.get(key), shadow))
    .map(([, shadow]) => shadow.drop);
  const creates = [...after].flatMap(([key, shadow]) => {
    const [old, { create, adjust }] = [before.get(key), shadow];
    return !isSame(old, shadow) ? [create, adjust] : old!.adjust === adjust ? [] : [adjust];
  });
  return [...drops.reverse(), ...creates]
    .filter(Boolean)
    .map((statement) => `${statement};\n`)
    .join('');
}
