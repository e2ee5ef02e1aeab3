import type { Engine } from '../src/engine/engine.js';
import { SqlError } from '../src/errors.js';
import { ClassModel } from '../src/sources/cim/class-model.js';
import type { IssueKind } from '../src/sources/cim/issues.js';
import { readRdfs } from '../src/sources/cim/rdfs.js';
import { interpretGraph, readGraph } from '../src/sources/cim/read-model.js';
import { discover } from '../src/sources/discover.js';
import type { LocalFile } from '../src/sources/local-file.js';
import { expandPath } from '../src/sources/paths.js';
import type { LoadProgress } from '../src/sources/progress.js';
import type { XmlDocument } from '../src/sources/rdf/document.js';
import type { SplitRequest } from '../src/sources/rdf/scan-split.js';
import { Spool } from '../src/sources/spool.js';
import { DEFAULT_SCHEMA } from '../src/version.js';
import type { WorkerPool } from '../src/workers/pool.js';
import { checkSchemaName, type Catalog } from './catalog.js';
import { tableNameFor, type LoadRequest } from './load-request.js';

export type LoadSettings = Readonly<{
  splitBytes: number;
  /** Paths of users' RDFS files. */
  schemaPaths: readonly string[];
  /** Where copies are made. The engine must be allowed to read it. */
  scratchFolder: string;
}>;

export type LoadSummary = { objects: number; rows: number; tables: number; warnings: number };

const ISSUE_LABELS: Readonly<Record<IssueKind, string>> = {
  dangling_reference: 'dangling references',
  conflicting_value: 'conflicting values',
  invalid_value: 'values that do not fit their type',
  conflicting_class: 'conflicting classes',
  missing_class: 'objects without a class',
};

/** Turns paths into tables of the engine and the catalog. */
export class Loader {
  private readonly summary: LoadSummary = { objects: 0, rows: 0, tables: 0, warnings: 0 };

  constructor(
    private readonly catalog: Catalog,
    private readonly engine: Promise<Engine>,
    private readonly workers: WorkerPool,
    private readonly settings: LoadSettings,
    private readonly progress: LoadProgress,
  ) {}

  async load(requests: readonly LoadRequest[]): Promise<LoadSummary> {
    const spool = new Spool(this.settings.scratchFolder);
    try {
      const { models, tables } = await this.sortOut(requests, spool);
      const classModel = models.size > 0 ? await this.readClassModel(spool) : undefined;
      for (const [schema, documents] of models) await this.loadModel(schema, documents, classModel!);
      for (const [name, files] of tables) await this.loadTable(name, files);
      return this.summary;
    } finally {
      spool.remove();
    }
  }

  private async sortOut(
    requests: readonly LoadRequest[],
    spool: Spool,
  ): Promise<{ models: Map<string, XmlDocument[]>; tables: Map<string, LocalFile[]> }> {
    const models = new Map<string, XmlDocument[]>();
    const tables = new Map<string, LocalFile[]>();
    const seen = new Set<string>();
    for (const request of requests) {
      const tableName = tableNameFor(request);
      // A file that two paths reach is loaded once.
      const files = request.expanded.files.filter(
        ({ path }) => seen.size < seen.add(`${request.name ?? ''}=${path}`).size,
      );
      if (files.length === 0 && request.expanded.files.length > 0) continue;
      const { rdf, delimited, skipped } = await discover(request.path, { ...request.expanded, files }, spool);
      for (const { name, reason } of skipped) this.warn(`skipped "${name}": ${reason}`, 1);
      if (rdf.length > 0) {
        const schema = this.catalog.findSchema(request.name ?? DEFAULT_SCHEMA)?.name ?? request.name!;
        checkSchemaName(schema);
        models.set(schema, [...(models.get(schema) ?? []), ...rdf]);
      }
      if (delimited.length > 0) {
        if (tables.has(tableName) && request.name === undefined) throw nameIsTaken(tableName);
        tables.set(tableName, [
          ...(tables.get(tableName) ?? []),
          ...delimited.map((file) => spool.withPlainPath(file)),
        ]);
      }
    }
    return { models, tables };
  }

  private async readClassModel(spool: Spool): Promise<ClassModel> {
    let classModel = ClassModel.builtIn();
    for (const path of this.settings.schemaPaths) {
      const { rdf } = await discover(path, await expandPath(path), spool);
      if (rdf.length === 0)
        throw new SqlError('badFileFormat', `could not load "${path}": it is not an RDFS schema`);
      for (const { file } of rdf)
        classModel = classModel.extendedWith(await readRdfs(file, classModel.dataTypes));
    }
    return classModel;
  }

  private async loadModel(
    schema: string,
    documents: readonly XmlDocument[],
    classModel: ClassModel,
  ): Promise<void> {
    const { catalog, workers, progress, summary } = this;
    progress.begin(`CIM model "${schema}"`, totalBytes(documents.map(({ file }) => file)));
    const scanning = {
      splitBytes: this.settings.splitBytes,
      lookahead: workers.capacity,
      scan: (request: SplitRequest) => workers.run('scanSplit', request),
    };
    const [graph, engine, { publishModel }] = await Promise.all([
      readGraph(documents, scanning, (byteCount) => progress.advance(byteCount)),
      this.engine,
      // This brings in the SQL parser and binder, which can load while the workers scan.
      import('./publish-model.js'),
    ]);
    const model = interpretGraph(graph, classModel);
    const { tables, findVacant } = await publishModel(engine, schema, model);

    for (const table of tables) catalog.add(table);
    catalog.ensureSchema(schema).findVacant = findVacant;
    summary.tables += tables.length;
    summary.objects += tables.find(({ name }) => name === 'elements')!.rowCount!;
    for (const [kind, count] of model.issues.counts) {
      this.warn(
        `${ISSUE_LABELS[kind]}: ${count}, listed in ${schema === DEFAULT_SCHEMA ? '' : `${schema}.`}cim_issues`,
        count,
      );
    }
  }

  private async loadTable(name: string, files: readonly LocalFile[]): Promise<void> {
    const schema = this.catalog.requireSchema(DEFAULT_SCHEMA);
    if (schema.tables.has(name)) throw nameIsTaken(name);
    this.progress.begin(`table "${name}"`, totalBytes(files));
    const { detectLayout } = await import('../src/sources/csv/detect.js');
    const { columns, rowCount } = await (
      await this.engine
    ).createTableFromDelimited({ schema: schema.name, name }, files.map(detectLayout));
    this.progress.advance(totalBytes(files));
    const comment =
      files.length === 1 ? `Loaded from ${files[0]!.name}` : `Loaded from ${files.length} files`;
    this.catalog.add({ schema: schema.name, name, kind: 'table', comment, columns, rowCount });
    this.summary.tables++;
    this.summary.rows += rowCount;
  }

  private warn(message: string, count: number): void {
    this.summary.warnings += count;
    this.progress.warn(message);
  }
}

function totalBytes(files: readonly LocalFile[]): number {
  return files.reduce((sum, file) => sum + file.size, 0);
}

function nameIsTaken(name: string): SqlError {
  return new SqlError('duplicateTable', `two tables would be named "${name}"`, {
    hint: "Name the file's table with --load name=PATH.",
  });
}
