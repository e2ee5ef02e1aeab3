// Statements about tables that are loaded from files.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { newOid, qualifiedName } from '../../../catalog/catalog.js';
import {
  entriesOfLoad,
  isLoaded,
  isUsers,
  objectKindOf,
  loadOf,
  withCurrentStorage,
  withoutTaken,
  type Entry,
  type LoadedEntry,
} from '../../../catalog/entry.js';
import { partitionColumnsOf } from '../../../catalog/hive-show.js';
import { planOwnQuery } from '../../../catalog/own-query.js';
import { denial } from '../../../catalog/rights/actor.js';
import { securableOf } from '../../../catalog/rights/securables.js';
import { keepsRemoved, noteFailure, type Source } from '../../../catalog/source.js';
import { setAsideWarnings } from '../../../catalog/sources/describe-load.js';
import type { LoadRun } from '../../../catalog/sources/load-context.js';
import { PARTITION_COLUMN, type Storage } from '../../../src/engine/engine.js';
import { SqlError } from '../../../src/errors.js';
import { notAllowed } from '../../../src/sources/allowed-paths.js';
import { formatNamed } from '../../../src/sources/formats/index.js';
import { optionsOfHiveTable } from '../../../src/sources/hive-table.js';
import { optionsForNew, readOptions, requireOnly } from '../../../src/sources/options.js';
import { isRemote } from '../../../src/sources/remote/store.js';
import { parsePartition } from '../../../src/sql/hive/modifications.js';
import {
  SOURCE_COMMANDS,
  type Cache,
  type CreateSource,
  type Refresh,
  type ShowPartitions,
  type SourceCommand,
  type Uncache,
} from '../../../src/sql/parse/source-commands.js';
import { lowerStoredQuery } from '../../../src/sql/parser.js';
import type { TableName } from '../../../src/sql/tree.js';
import { SMALLINT } from '../../../src/values/types.js';
import { TEMPORARY_SCHEMA } from '../../../src/version.js';
import type { StatementContext, StatementDefinition } from '../context.js';
import { isShared } from '../isolation.js';
import { selectTag, type Executable } from '../portal.js';
import { prepareReplacement } from '../dropping.js';
import { noteLoaded, owned } from '../rights/ownership.js';
import { checkColumns, schemaFor, dropRelation } from '../tables.js';
import { noticeIfNotKept, requireAdmin, writableTable, writeCommand } from '../writing.js';
import { refreshMaterializedView } from './materialized-views.js';
import { planCreateTableAs } from './create-table-as.js';
import { planCreateView } from './create-view.js';
import { planHivePartitions } from './descriptions.js';

function runOf({ notices, job, database }: StatementContext, signal: AbortSignal): LoadRun {
  return {
    signal,
    progress: {
      begin: () => undefined,
      advance: () => undefined,
      warn: (message) => notices.warn(message),
      note: (message) => notices.note(message),
    },
    // The notices of the server's own session are its log.
    log: job?.owner.door === 'local' ? undefined : database.parts.warn,
  };
}

/** Swaps newly loaded tables for an entry and the rest of its load, in one step. */
async function swap(
  context: StatementContext,
  replaced: Entry | undefined,
  loaded: readonly LoadedEntry[],
): Promise<void> {
  const { transaction } = context;
  try {
    await transaction.writer();
    const { catalog } = context;
    // Another connection may have refreshed the source, or dropped it, while the files were read.
    const load = loadOf(replaced);
    const current = replaced && catalog.find(load?.source ?? replaced, []);
    if (loadOf(current) !== load || (!load && current?.oid !== replaced?.oid)) {
      throw new SqlError(
        'serializationFailure',
        `"${replaced!.name}" was changed by another connection while its files were read`,
      );
    }
    const old: Entry[] = load ? entriesOfLoad(catalog.entries, load) : current ? [current] : [];
    const isTaken = (table: Entry): boolean => ![undefined, ...old].includes(catalog.find(table, []));
    const tables = withoutTaken(loaded, isTaken);
    const taken = tables.find(isTaken);
    if (taken) throw new SqlError('duplicateTable', `relation "${taken.name}" already exists`);
    if (current?.kind === 'table') await prepareReplacement(context, current);
    for (const table of old) await dropRelation(context, table);
    for (const table of tables) {
      const oid = old.find(({ name }) => name === table.name)?.oid ?? newOid();
      transaction.record({ kind: 'put', schema: table.schema, entry: { ...table, oid } });
    }
    if (!load) await noteLoaded(context, tables, current);
  } catch (error) {
    context.database.parts.loader.retire(loaded[0]!.load);
    throw error;
  }
}

/**
 * Gives a source's table as it is once it is this statement's turn. Each change builds on the one before, so two at
 * once would end in a conflict. A transaction block takes no turn, which others would wait for until it ends.
 */
async function inTurn(context: StatementContext, name: TableName, signal: AbortSignal): Promise<Entry> {
  const { transaction, settings, database } = context;
  const source = loadOf(owned(context, context.catalog.resolve(name, context.searchPath)))?.source;
  if (source && isShared(source) && transaction.status === 'idle') {
    const claim = { kind: 'table', table: `source ${qualifiedName(source)}` } as const;
    await database.locks.acquire(
      transaction.isolation.owner,
      [claim],
      settings.milliseconds('lock_timeout'),
      signal,
    );
  }
  return context.catalog.resolve(name, context.searchPath);
}

/** CIMReader separates paths by commas, which a pattern may have between braces. */
function allowedPathsOf({ database }: StatementContext, written: string): string[] {
  const { readablePaths } = database.parts;
  const absolute = (path: string): string =>
    isRemote(path) ? path : resolve(path.replace(/^file:(\/\/)?/, ''));
  const isOnePath = readablePaths.has(absolute(written)) && existsSync(absolute(written));
  const paths = isOnePath
    ? [written]
    : written
        .split(/,(?![^{]*\})/)
        .map((path) => path.trim())
        .filter(Boolean);
  if (paths.length === 0)
    throw new SqlError('invalidParameterValue', 'a source needs the option path', {
      hint: "Write OPTIONS (path '...').",
    });
  const refused = paths.find((path) => !readablePaths.has(absolute(path)) || /[*?[{].*\.\./.test(path));
  if (refused !== undefined) throw notAllowed(refused, 'read');
  return paths.map(absolute);
}

export function planCreateSource(context: StatementContext, statement: CreateSource): Executable {
  return writeCommand(context, 'CREATE TABLE', async (signal) => {
    requireAdmin(context, 'a statement that reads files');
    const { target, partitionColumn, hiveTable } = statement;
    const { path = '', ...written } = statement.options;
    const declaring = hiveTable && optionsOfHiveTable(hiveTable);
    const { name: format, isModel } = formatNamed(statement.format);
    const options = optionsForNew(format, declaring ?? written);
    if (isModel && partitionColumn !== undefined)
      throw new SqlError(
        'featureNotSupported',
        'a model is partitioned by class, and takes no PARTITIONED BY',
      );
    const { schema: declared, partitionSchema = [] } = readOptions(format, options);
    if (declared) checkColumns([...declared, ...partitionSchema]);
    // As in CIMReader, every connection sees a model.
    const schema = schemaFor(context, { ...target, isTemporary: target.isTemporary && !isModel });
    const name = target.table.name.toLowerCase();
    const source: Source = {
      schema,
      name,
      format,
      paths: allowedPathsOf(context, path),
      options,
      partitionColumn,
      isKept: !target.isTemporary && schema !== TEMPORARY_SCHEMA,
    };

    if (target.ifExists === 'replace' && context.catalog.find(source, []))
      await inTurn(context, source, signal);
    const { catalog } = context;
    const model = isModel
      ? catalog.entries
          .filter(isLoaded)
          .find(({ load: { source } }) => source.schema === schema && source.format === 'cim')
      : undefined;
    const existing = model ?? catalog.find(source, []);
    if (existing && target.ifExists === 'skip')
      return context.notices.note(
        `relation "${loadOf(existing)?.source.name ?? name}" already exists, skipping`,
      );
    const replacesModel = model !== undefined && target.isTemporary && !model.load.source.isKept;
    const isPart = !model && (loadOf(existing)?.source.name ?? name) !== name;
    if (
      existing &&
      ((target.ifExists === 'fail' && !replacesModel) ||
        isPart ||
        (isUsers(existing) && target.ifExists === 'replace' && isModel))
    ) {
      const hint = model && 'A schema holds one model. Name another schema, or write CREATE OR REPLACE.';
      throw new SqlError(
        'duplicateTable',
        model ? `schema "${schema}" already has a model` : `relation "${name}" already exists`,
        { hint },
      );
    }
    const { loader, readablePaths } = context.database.parts;
    const replaced = loadOf(existing);
    // The rows of its removed files are nowhere else, so the new definition takes them over.
    const archive = replaced && !isModel && keepsRemoved(replaced.source) ? replaced : undefined;
    context.holds.add(archive);
    const run = {
      ...runOf(context, signal),
      allowedPaths: readablePaths,
      isFull: true,
      replaces: archive?.source,
    };
    await swap(context, existing, (await loader.refresh(source, archive?.open, run))!);
    if (model && target.ifExists === 'fail')
      context.notices.note(`this model replaces the one in schema "${schema}"`);
    if (source.isKept) noticeIfNotKept(context, source, true);
  });
}

function planRefresh(context: StatementContext, statement: Refresh): Executable {
  return writeCommand(context, 'REFRESH TABLE', async (signal) => {
    const named = context.catalog.find(statement.table, context.searchPath);
    if (statement.isEmptied || (named && objectKindOf(named) === 'materialized view'))
      return refreshMaterializedView(context, statement.table, !statement.isEmptied);
    const table = await inTurn(context, statement.table, signal);
    if (table.kind === 'external') return context.database.refreshCatalog(signal);
    if (!isLoaded(table))
      return context.notices.note(`"${table.name}" is not loaded from files, so there is nothing to refresh`);
    const { load } = table;
    const { source } = load;
    context.holds.add(load);
    const run = { ...runOf(context, signal), isFull: statement.isFull, isLenient: true };
    const { loader } = context.database.parts;
    let tables = await loader.refresh(source, load.open, run).catch((error: unknown) => {
      if (signal.aborted || !(error instanceof SqlError)) throw error;
      noteFailure(load, error);
      for (const warning of setAsideWarnings(source, load.refusal!.files ?? [])) {
        run.progress.warn(warning);
        run.log?.(warning);
      }
      throw error;
    });
    load.refusal = undefined;
    // Its kept rows are up to date, and only a clash of names has kept them out of the catalog.
    if (load.failure !== undefined)
      tables ??= await loader.exclusively(run, (intake) => loader.reopen(source, load.open, intake, run));
    if (tables) await swap(context, table, tables);
  });
}

async function store(
  context: StatementContext,
  name: TableName,
  storage: Storage,
  signal: AbortSignal,
): Promise<void> {
  const table = await inTurn(context, name, signal);
  const load = loadOf(table);
  if (!load || load.failure !== undefined || load.source.format === 'cim') {
    if (load?.storage !== storage)
      context.notices.note(
        `"${table.name}" stays where it is: only a loaded table that is not part of a model can be moved`,
      );
  } else if (load.storage !== storage) {
    const { loader } = context.database.parts;
    context.holds.add(load);
    await swap(context, table, await loader.move(load.source, load.open, storage, runOf(context, signal)));
  }
}

function planCache(context: StatementContext, { table, options, definition }: Cache): Executable {
  return writeCommand(context, 'CACHE TABLE', async (signal) => {
    requireOnly('storage StorageLevel', options, 'CACHE TABLE');
    const { storage = 'memory' } = readOptions('parquet', options);
    if (!definition) return store(context, table, storage, signal);
    if (table.schema !== undefined)
      throw new SqlError('syntaxError', 'CACHE TABLE AS makes a temporary table, whose name has no schema');
    const target = { table, isTemporary: true, ifExists: 'fail' } as const;
    const creation = await planCreateTableAs(
      context,
      { kind: 'create-table-as', target, columnNames: [], query: definition.query, hasData: true },
      { types: [], values: [] },
    );
    await creation.start(signal);
    const made = writableTable(context, { ...table, schema: TEMPORARY_SCHEMA });
    context.transaction.record({
      kind: 'put',
      schema: made.schema,
      entry: { ...made, cachedQueryText: definition.queryText },
    });
  });
}

function planUncache(context: StatementContext, { table: name, mayBeMissing }: Uncache): Executable {
  return writeCommand(context, 'UNCACHE TABLE', async (signal) => {
    if (mayBeMissing && !context.catalog.find(name, context.searchPath)) return;
    const table = context.catalog.resolve(name, context.searchPath);
    const queryText = table.kind === 'table' ? table.cachedQueryText : undefined;
    if (queryText === undefined) return store(context, name, 'disk', signal);
    // As in Spark, the name stays, and its query runs at each use.
    await dropRelation(context, table);
    const target = { table: name, isTemporary: true, ifExists: 'fail' } as const;
    await planCreateView(context, {
      kind: 'create-view',
      target,
      columnNames: [],
      query: await lowerStoredQuery(queryText),
      queryText,
    }).start(signal);
  });
}

async function planShowPartitions(context: StatementContext, statement: ShowPartitions): Promise<Executable> {
  const table = withCurrentStorage(context.catalog.resolve(statement.table, context.searchPath));
  if (partitionColumnsOf(table).length > 0) return planHivePartitions(context, table);
  if (!context.actor.readsWhole(table)) throw denial(securableOf(table));
  context.holds.add(loadOf(table));
  const partitioning = table.storedAs?.partitioning;
  if (!partitioning)
    throw new SqlError('wrongObjectType', `"${table.name}" is not partitioned`, {
      hint: 'Load it with PARTITIONED BY or --partition-by.',
    });
  const key = table.columns.find(({ name }) => name === partitioning.column)!;
  const stored = { ...table, columns: [key, { name: PARTITION_COLUMN, type: SMALLINT }] };
  const plan = await planOwnQuery(
    context.database.engine,
    'select "partition", count(*) as "rows", count(distinct k) as "keys" from t as t (k, "partition") group by 1 order by 1',
    { t: stored },
  );
  return {
    columns: plan.columns,
    start: () => ({
      rows: context.database.engine.run(plan, context.settings.textStyle),
      tag: selectTag,
    }),
  };
}

export const SOURCES: StatementDefinition<SourceCommand> = {
  commands: SOURCE_COMMANDS,
  // These tell a cluster of new files.
  hiveCommands: {
    'msck repair table': (cursor) => ({ kind: 'refresh', table: cursor.tableName() }),
    'alter table'(cursor) {
      const refresh: Refresh = { kind: 'refresh', table: cursor.tableName() };
      if (cursor.takeAll('recover', 'partitions')) return refresh;
      if (!cursor.take('add')) return undefined;
      cursor.takeAll('if', 'not', 'exists');
      while (parsePartition(cursor).length > 0);
      return cursor.remaining === 0 ? refresh : undefined;
    },
  },
  handlers: {
    'create-source': planCreateSource,
    refresh: planRefresh,
    'show-partitions': planShowPartitions,
    cache: planCache,
    uncache: planUncache,
  },
};
