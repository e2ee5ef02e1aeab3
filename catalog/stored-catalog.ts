import type { Definition, Engine, EngineTransaction } from '../src/engine/engine.js';
import { SqlError } from '../src/errors.js';
import { TEMPORARY_SCHEMA } from '../src/version.js';
import { qualifiedName, reserveOids, type Catalog } from './catalog.js';
import type { Entry } from './entry.js';
import type { Metastore } from './metastore.js';
import { entryOf, keyOf, recordOf, type SourceRecord, type StoredRecord } from './records.js';
import { restoreRights, rightsText, type Rights } from './rights-records.js';
import { hasOldNumerics, rewriteTable, withExactColumns } from './upgrade-numerics.js';
import { upgradedRecords } from './upgrade-records.js';

/** Written with the first records, so that a catalog that has been emptied is not taken for one of an older format. */
const MARK_KEY = 'catalog';
const RIGHTS_PREFIX = 'rights ';
/** A thousand small records, or a few manifests of thousands of files. */
const PRUNED_AFTER_WEIGHT = 1_000_000;

const weightOf = (text: string | undefined): number => (text === undefined ? 0 : 1000 + text.length);

const isTemporary = (schema: string): boolean => schema.startsWith(TEMPORARY_SCHEMA);

const textsOf = (records: readonly StoredRecord[]): Map<string, string> =>
  new Map(records.map((record) => [keyOf(record), JSON.stringify(record)]));

export type CatalogPart = Readonly<{ entries: readonly Entry[]; rights: Rights }>;

/**
 * The catalog in the engine's file, where it commits with the rows. A commit only adds records: its snapshot may be
 * older than the record that it replaces, which it could then not delete.
 */
export class StoredCatalog {
  private version = 0;
  /** Of the records that no longer count. */
  private deadWeight = 0;

  constructor(private readonly engine: Engine) {}

  /** Adds the users' tables and views to the catalog, and gives the sources, which are still to be loaded. */
  async restore(catalog: Catalog, metastore: Metastore): Promise<SourceRecord[]> {
    const stored = await this.engine.listStored();
    const relations = stored.relations.filter(({ name }) => !isTemporary(name.schema));
    // A server that was killed leaves its connections' temporary tables.
    const repairs = stored.schemas
      .filter(isTemporary)
      .map((schema): Definition => ({ kind: 'drop-schema', schema }));
    let texts = new Map<string, string>();
    for (const { key, version, text } of stored.records) {
      this.deadWeight += weightOf(texts.get(key));
      if (text === undefined) texts.delete(key);
      else texts.set(key, text);
      this.version = version;
    }
    if (!texts.delete(MARK_KEY)) {
      texts = textsOf(await upgradedRecords(relations, metastore.oldSources));
      for (const { name, rowCount } of relations)
        if (rowCount === undefined) repairs.push({ kind: 'drop-view', name });
      repairs.push(this.addition([[MARK_KEY, '{}'], ...texts]));
    }
    if (repairs.length > 0) await this.commit(repairs);

    const records: StoredRecord[] = [];
    for (const [key, text] of texts) {
      if (key.startsWith(RIGHTS_PREFIX))
        await this.restoreRights(catalog, key.slice(RIGHTS_PREFIX.length), text);
      else records.push(await this.madeExact(JSON.parse(text) as StoredRecord));
    }
    reserveOids(
      records.flatMap((record) => {
        const query =
          record.kind === 'view' ? record : record.kind === 'table' ? record.materialized : undefined;
        return [record, ...(query?.dependencies ?? [])];
      }),
    );
    const rowCounts = new Map(relations.map(({ name, rowCount }) => [qualifiedName(name), rowCount]));
    for (const schema of stored.schemas) if (!isTemporary(schema)) catalog.ensureSchema(schema);
    for (const record of records)
      if (record.kind !== 'source') catalog.add(await entryOf(record, rowCounts.get(qualifiedName(record))));
    return records.filter((record) => record.kind === 'source');
  }

  /** Has a transaction's commit replace some entries and rights by others. Such commits must come one at a time. */
  async write(transaction: EngineTransaction, before: CatalogPart, after: CatalogPart): Promise<void> {
    const textsFor = ({ entries, rights }: CatalogPart): Map<string, string> =>
      new Map([
        ...textsOf(entries.flatMap((entry) => recordOf(entry) ?? [])),
        ...[...rights].map(([key, record]) => [RIGHTS_PREFIX + key, rightsText(record)] as const),
      ]);
    const [old, texts] = [textsFor(before), textsFor(after)];
    const changed = [...new Set([...old.keys(), ...texts.keys()])].filter(
      (key) => old.get(key) !== texts.get(key),
    );
    if (changed.length === 0) return;
    await transaction.define(this.addition(changed.map((key) => [key, texts.get(key)])));
    for (const key of changed) this.deadWeight += weightOf(old.get(key));
  }

  /** Replaces a source's record in a commit of its own. Call it between other commits. */
  async save(record: SourceRecord): Promise<void> {
    const text = JSON.stringify(record);
    await this.commit([this.addition([[keyOf(record), text]])]);
    this.deadWeight += weightOf(text);
  }

  /** Call it between commits. One that fails loses nothing, and is tried again. */
  async pruneIfDue(): Promise<void> {
    if (this.deadWeight < PRUNED_AFTER_WEIGHT) return;
    await this.commit([{ kind: 'prune-records' }]).then(
      () => (this.deadWeight = 0),
      () => undefined,
    );
  }

  /** No new entry may get an id that a right names, even if its holder is gone. */
  private async restoreRights(catalog: Catalog, key: string, text: string): Promise<void> {
    const record = await restoreRights(text);
    const policies = (record.kind === 'protection' && record.policies) || [];
    const oid = Number(/^entry (\d+)$/.exec(key)?.[1]);
    reserveOids([{ oid }, ...policies.flatMap(({ dependencies }) => dependencies)]);
    catalog.apply({ kind: 'rights', key, record });
  }

  /** Gives the record as it is stored afterwards. */
  private async madeExact(record: StoredRecord): Promise<StoredRecord> {
    if (!hasOldNumerics(record)) return record;
    const exact = await withExactColumns(this.engine, record);
    if (!exact) return record;
    const transaction = await this.engine.begin();
    try {
      await rewriteTable(transaction, record, exact);
      await transaction.define(this.addition([...textsOf([exact])]));
    } catch (error) {
      await transaction.end(false);
      // Two keys may be printed alike, or memory may not allow a copy. The table is still whole.
      if (error instanceof SqlError && /^(uniqueViolation|outOfMemory)$/.test(error.fields.condition))
        return record;
      throw error;
    }
    await transaction.end(true);
    return exact;
  }

  private addition(texts: readonly (readonly [key: string, text: string | undefined])[]): Definition {
    return {
      kind: 'add-records',
      records: texts.map(([key, text]) => ({ key, text, version: ++this.version })),
    };
  }

  private async commit(definitions: readonly Definition[]): Promise<void> {
    const transaction = await this.engine.begin();
    try {
      for (const definition of definitions) await transaction.define(definition);
    } catch (error) {
      await transaction.end(false);
      throw error;
    }
    await transaction.end(true);
  }
}
