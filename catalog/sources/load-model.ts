import { SqlError } from '../../src/errors.js';
import { ClassModel } from '../../src/sources/cim/class-model.js';
import type { IssueKind } from '../../src/sources/cim/issues.js';
import { readRdfs } from '../../src/sources/cim/rdfs.js';
import { interpretGraph, readGraph } from '../../src/sources/cim/read-model.js';
import { discover } from '../../src/sources/discover.js';
import { expandPath } from '../../src/sources/paths.js';
import type { XmlDocument } from '../../src/sources/rdf/document.js';
import type { SplitRequest } from '../../src/sources/rdf/scan-split.js';
import type { Spool } from '../../src/sources/spool.js';
import { DEFAULT_SCHEMA } from '../../src/version.js';
import type { PublishedModel } from '../cim/publish-model.js';
import type { LoadContext } from './load-table.js';

export type ModelSettings = Readonly<{
  splitBytes: number;
  /** Paths of users' RDFS files. */
  schemaPaths: readonly string[];
}>;

const ISSUE_LABELS: Readonly<Record<IssueKind, string>> = {
  dangling_reference: 'dangling references',
  conflicting_value: 'conflicting values',
  invalid_value: 'values that do not fit their type',
  conflicting_class: 'conflicting classes',
  missing_class: 'objects without a class',
};

export async function loadModel(
  context: LoadContext,
  documents: readonly XmlDocument[],
  settings: ModelSettings,
): Promise<PublishedModel> {
  const { source, options, workers, progress, spool } = context;
  const classModel = await readClassModel(settings.schemaPaths, spool);
  const scanning = {
    splitBytes: options.splitBytes ?? settings.splitBytes,
    lookahead: workers.capacity,
    scan: (request: SplitRequest) => workers.run('scanSplit', request),
  };
  const [graph, engine, place, { publishModel }] = await Promise.all([
    readGraph(documents, scanning, (byteCount) => progress.advance(byteCount)),
    context.engine,
    context.place,
    // This brings in the SQL parser and binder, which can load while the workers scan.
    import('../cim/publish-model.js'),
  ]);
  const model = interpretGraph(graph, classModel);
  const { tables, findVacant } = await publishModel(engine, place, model);
  const { schema } = source;
  for (const [kind, count] of model.issues.counts)
    progress.warn(
      `${ISSUE_LABELS[kind]}: ${count}, listed in ${schema === DEFAULT_SCHEMA ? '' : `${schema}.`}cim_issues`,
      count,
    );

  const own = tables.map((table) => ({ ...table, schema, storedAs: { schema: place, name: table.name } }));
  // In CIMReader, the statement's name is that of the table of all elements.
  const aliases = own.some(({ name }) => name === source.name)
    ? []
    : [{ ...own.find(({ name }) => name === 'elements')!, name: source.name }];
  return {
    tables: [...own, ...aliases],
    findVacant(name) {
      const table = findVacant(name);
      return table && { ...table, schema };
    },
  };
}

async function readClassModel(schemaPaths: readonly string[], spool: Spool): Promise<ClassModel> {
  let classModel = ClassModel.builtIn();
  for (const path of schemaPaths) {
    const { rdf } = await discover(path, await expandPath(path), spool);
    if (rdf.length === 0)
      throw new SqlError('badFileFormat', `could not load "${path}": it is not an RDFS schema`);
    for (const { file } of rdf)
      classModel = classModel.extendedWith(await readRdfs(file, classModel.dataTypes));
  }
  return classModel;
}
