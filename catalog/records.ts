// The catalog's records, which are part of the stored format. SQL is kept as it was written, since the trees that it is
// parsed into change from one release to the next.
import { damagedFile } from '../src/damage.js';
import { LATEST_EDITION } from '../src/sql/editions.js';
import { lowerStoredExpression, lowerStoredQuery } from '../src/sql/parser.js';
import type {
  Check,
  Index,
  PartitionKey,
  RelationColumn,
  RowExpression,
  Uniqueness,
} from '../src/sql/relation.js';
import type { UserFunction } from '../src/sql/user-function.js';
import { TEMPORARY_SCHEMA } from '../src/version.js';
import { qualifiedName } from './catalog.js';
import { STORE_FILE } from './data-files.js';
import { keyNameOf } from './default-names.js';
import type { Entry, EntryOf, KeptQuery, LoadedEntry, Sequence, UserTable } from './entry.js';
import type { Manifest } from './segments/manifest.js';
import type { Source } from './source.js';

type StoredColumn = Pick<
  RelationColumn,
  'name' | 'type' | 'comment' | 'isNotNull' | 'defaultText' | 'identity' | 'isInherited'
> &
  Readonly<{ generatedText?: string }>;

type Text = Pick<RowExpression, 'text'>;

type StoredIndex = Omit<Index, 'unique'> &
  Readonly<{ unique?: Pick<Uniqueness, 'nullsNotDistinct'> & { parts: readonly Text[]; where?: Text } }>;

type StoredQuery = Omit<KeptQuery, 'view'> & Omit<KeptQuery['view'], 'query'>;

export type UserRecord = Readonly<
  Pick<Entry, 'oid' | 'schema' | 'name' | 'spelling' | 'storage'> & {
    comment?: string;
    columns: readonly StoredColumn[];
  } & (
      | (Pick<
          UserTable,
          | 'kind'
          | 'keys'
          | 'foreignKeys'
          | 'hive'
          | 'hiveText'
          | 'isUnpopulated'
          | 'parents'
          | 'bound'
          | 'droppedNumbers'
        > & {
          checks?: readonly Omit<Check, 'expr'>[];
          partitionKey?: Pick<PartitionKey, 'strategy'> & {
            parts: readonly Omit<PartitionKey['parts'][number], 'expr'>[];
          };
          indexes?: readonly StoredIndex[];
          materialized?: StoredQuery;
        })
      | ({ kind: 'view' } & StoredQuery)
      | Pick<Sequence, 'kind' | 'settings' | 'counter' | 'owner'>
      | { kind: 'function'; routine: Omit<UserFunction, 'body'> }
      | Pick<EntryOf<'enum'>, 'kind' | 'type'>
    )
>;

/** `oid` is that of the table which has the source's name. Without a manifest, its files are read at the start. */
export type SourceRecord = Readonly<{
  kind: 'source';
  oid: number;
  source: Omit<Source, 'isKept'>;
  manifest?: Manifest;
}>;

export type StoredRecord = UserRecord | SourceRecord;

/** A source goes by its name, so that a new one replaces one that a table of `--load` has hidden. */
export const keyOf = (record: StoredRecord): string =>
  record.kind === 'source'
    ? `${record.source.isFromFlag ? 'load' : 'source'} ${qualifiedName(record.source)}`
    : `entry ${record.oid}`;

export function sourceRecordOf(
  { oid, name, load }: LoadedEntry,
  manifest: Manifest,
): SourceRecord | undefined {
  const { isKept, ...source } = load.source;
  if (source.name !== name) return undefined;
  const hasRows = manifest.layout ? !manifest.isInLake : manifest.segments.length > 0;
  const isWanted = isKept || (source.isFromFlag && hasRows);
  return isWanted ? { kind: 'source', oid, source, manifest: hasRows ? manifest : undefined } : undefined;
}

function storedQueryOf({ view, queryText, qualifiedText, dependencies }: KeptQuery): StoredQuery {
  const { searchPath, outputNames, edition = LATEST_EDITION, timeZone, widths, formerNames } = view;
  const ofView = { searchPath, outputNames, edition, timeZone, widths, formerNames };
  return { queryText, qualifiedText, ...ofView, dependencies };
}

async function restoreQuery(stored: StoredQuery): Promise<KeptQuery> {
  const { queryText, qualifiedText, dependencies } = stored;
  const { searchPath, outputNames, edition, timeZone, widths, formerNames } = stored;
  const query = await lowerStoredQuery(queryText);
  const view = { query, searchPath, outputNames, edition, timeZone, widths, formerNames };
  return { view, queryText, qualifiedText, dependencies };
}

function storedColumnOf(column: RelationColumn): StoredColumn {
  const { name, type, comment, isNotNull, defaultText, identity, isInherited, generated } = column;
  return {
    name,
    type,
    comment,
    isNotNull,
    defaultText,
    identity,
    isInherited,
    generatedText: generated?.text,
  };
}

async function restoreDefault<Holder extends Readonly<{ defaultText?: string }>>(
  holder: Holder,
): Promise<Holder> {
  const { defaultText } = holder;
  return defaultText === undefined
    ? holder
    : { ...holder, defaultValue: await lowerStoredExpression(defaultText) };
}

const withoutTree = <Part extends RowExpression>(part: Part): Omit<Part, 'expr'> => ({
  ...part,
  expr: undefined,
});

const withTrees = <Part extends Text>(parts: readonly Part[] = []): Promise<(Part & RowExpression)[]> =>
  Promise.all(parts.map(async (part) => ({ ...part, expr: await lowerStoredExpression(part.text) })));

function storedIndexOf({ unique, ...index }: Index): StoredIndex {
  if (!unique) return index;
  const where = unique.where && withoutTree(unique.where);
  return { ...index, unique: { ...unique, parts: unique.parts.map(withoutTree), where } };
}

async function restoreIndex({ unique, ...index }: StoredIndex): Promise<Index> {
  if (!unique) return index;
  const [where] = await withTrees(unique.where && [unique.where]);
  return { ...index, unique: { ...unique, parts: await withTrees(unique.parts), where } };
}

async function restoreColumn({ generatedText: text, ...column }: StoredColumn): Promise<RelationColumn> {
  return text === undefined
    ? restoreDefault(column)
    : { ...column, generated: { text, expr: await lowerStoredExpression(text) } };
}

/** Undefined for an entry that is not kept, or that a source makes beside its own table. */
export function recordOf(entry: Entry): StoredRecord | undefined {
  const { oid, schema, name, spelling, storage, comment } = entry;
  if (schema === TEMPORARY_SCHEMA) return undefined;
  const common = {
    oid,
    schema,
    name,
    spelling,
    storage,
    comment,
    columns: entry.columns.map(storedColumnOf),
  };
  switch (entry.kind) {
    case 'table': {
      const { kind, keys, foreignKeys, hive, hiveText, isUnpopulated, parents, bound, droppedNumbers } =
        entry;
      const checks = entry.checks?.map(withoutTree);
      const partitionKey = entry.partitionKey && {
        ...entry.partitionKey,
        parts: entry.partitionKey.parts.map(withoutTree),
      };
      const materialized = entry.materialized && storedQueryOf(entry.materialized);
      return {
        ...common,
        kind,
        keys,
        checks,
        foreignKeys,
        indexes: entry.indexes?.map(storedIndexOf),
        hive,
        hiveText,
        materialized,
        isUnpopulated,
        parents,
        bound,
        partitionKey,
        droppedNumbers,
      };
    }
    case 'view':
      return { ...common, kind: 'view', ...storedQueryOf(entry) };
    case 'sequence':
      return {
        ...common,
        kind: 'sequence',
        settings: entry.settings,
        counter: entry.counter,
        owner: entry.owner,
      };
    case 'function': {
      const parameters = entry.routine.parameters.map((parameter) => ({
        ...parameter,
        defaultValue: undefined,
      }));
      const routine = { ...entry.routine, parameters, body: undefined };
      return { ...common, kind: 'function', routine };
    }
    case 'enum':
      return { ...common, kind: 'enum', type: entry.type };
    case 'loaded':
    case 'model':
      return sourceRecordOf(entry, entry.load.open.manifest);
    case 'external':
      return undefined;
  }
}

export async function entryOf(record: UserRecord, rowCount: number | undefined): Promise<Entry> {
  const { oid, schema, name, spelling, storage, comment } = record;
  const columns = await Promise.all(record.columns.map(restoreColumn));
  const common = { oid, schema, name, spelling, storage, comment, columns };
  if (record.kind === 'view') return { ...common, kind: 'view', ...(await restoreQuery(record)) };
  if (record.kind === 'function') {
    const parameters = await Promise.all(record.routine.parameters.map(restoreDefault));
    const body = await lowerStoredQuery(record.routine.bodyText);
    return { ...common, kind: 'function', routine: { ...record.routine, parameters, body } };
  }
  if (record.kind !== 'table') return { ...record, ...common };
  if (rowCount === undefined)
    throw damagedFile(STORE_FILE, `It lacks the rows of table ${qualifiedName(record)}.`);
  // In formats 1 to 4, keys have no names.
  const taken = new Set<string>();
  const keys = record.keys?.map((key) => ({ ...key, name: key.name ?? keyNameOf(name, key, taken) }));
  const checks = await withTrees(record.checks);
  const partitionKey = record.partitionKey && {
    ...record.partitionKey,
    parts: await withTrees(record.partitionKey.parts),
  };
  const indexes = record.indexes && (await Promise.all(record.indexes.map(restoreIndex)));
  const materialized = record.materialized && (await restoreQuery(record.materialized));
  return { ...record, ...common, keys, checks, indexes, partitionKey, materialized, rowCount };
}
