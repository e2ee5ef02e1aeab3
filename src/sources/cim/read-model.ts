import { compareText } from '../../names.js';
import type { Batch, TableData } from '../../values/vector.js';
import { cannotLoad } from '../local-file.js';
import { scanDocuments, type ScanOptions, type XmlDocument } from '../rdf/document.js';
import { splitPropertyName, type ClassModel } from './class-model.js';
import { ColumnBuilder } from './columns.js';
import { TypeFitter } from './fit-types.js';
import { Graph, type ModelFile } from './graph.js';
import { groupByClass, type ObjectGroup } from './grouping.js';
import { fileTable, rankFiles } from './headers.js';
import { Hierarchy, columnsOf, type Attribute } from './hierarchy.js';
import { IssueList } from './issues.js';
import { mergeSplit } from './merge-split.js';
import { classifyObjects } from './objects.js';

/** Small enough that a few files still keep every worker busy, and that a split stays in the CPU's cache. */
export const SPLIT_BYTES_DEFAULT = 2 * 1024 * 1024;

export type CimModel = Readonly<{
  hierarchy: Hierarchy;
  groups: readonly ObjectGroup[];
  /** The attributes that have a value in some row of the group, with their column names. */
  filledColumns: (group: ObjectGroup) => ReadonlyMap<Attribute, string>;
  /** The ids, then the filled columns. Call it once per group. */
  buildBatch: (group: ObjectGroup) => Batch;
  files: TableData;
  /** Complete once every batch is built. */
  issues: IssueList;
}>;

/** Scans the documents of one model and merges their statements by id. */
export async function readGraph(
  documents: readonly XmlDocument[],
  options: ScanOptions,
  onProgress: (byteCount: number) => void,
): Promise<Graph> {
  // A fixed order makes even the order of rows independent of how the files were listed.
  const sorted = documents.toSorted((a, b) => compareText(a.file.name, b.file.name));
  const graph = new Graph(sorted);
  for await (const split of scanDocuments(sorted, options)) {
    mergeSplit(graph, split);
    onProgress(split.byteCount);
  }
  return graph;
}

/** Gives the objects of a graph their classes, and their properties names and types. */
export function interpretGraph(graph: Graph, classModel: ClassModel): CimModel {
  for (const file of graph.files) checkIsCim(file, graph, classModel);
  const issues = new IssueList(graph.heap, graph.ids);
  const ranks = rankFiles(graph.files);
  const { groups, rows } = groupByClass(graph, classifyObjects(graph, classModel, ranks, issues));
  const hierarchy = new Hierarchy(classModel);
  const fitter = new TypeFitter(graph);
  hierarchy.place(groups, graph, (type, facts) => fitter.suits(type, facts));
  for (const cimClass of hierarchy.populatedClasses)
    for (const attribute of cimClass.attributes) fitter.fit(attribute);

  const builder = new ColumnBuilder(graph, rows, ranks, issues);
  const filledColumns = (group: ObjectGroup): Map<Attribute, string> =>
    new Map(
      [...columnsOf(hierarchy.find(group.className)!)].filter(([attribute]) => attribute.facts.has(group)),
    );
  const buildBatch = (group: ObjectGroup): Batch => ({
    rowCount: group.objects.length,
    vectors: [
      builder.idVector(group),
      ...[...filledColumns(group).keys()].map((attribute) => builder.attributeVector(attribute, group)),
    ],
  });
  return { hierarchy, groups, filledColumns, buildBatch, files: fileTable(graph.files), issues };
}

function checkIsCim({ document, namespaces }: ModelFile, graph: Graph, classModel: ClassModel): void {
  const isCimLike = (namespace: string): boolean => /TC57|cim|entsoe/i.test(namespace);
  const isSchema =
    graph.classNames.some((name) => name === 'Class' || name === 'Property') &&
    [...namespaces].some((namespace) => namespace.startsWith('http://www.w3.org/2000/01/rdf-schema'));
  if (isSchema) {
    throw cannotLoad(document.file, 'badFileFormat', 'it is a schema, not a model', {
      hint: 'Give schemas with --schema.',
    });
  }
  const usesCimNames = (): boolean =>
    graph.properties.some(
      ({ namespace, local }) =>
        namespaces.has(namespace) && classModel.find(splitPropertyName(local).className ?? ''),
    );
  if (![...document.prolog.namespaces.values(), ...namespaces].some(isCimLike) && !usesCimNames()) {
    throw cannotLoad(
      document.file,
      'badFileFormat',
      'it is RDF, but not CIM: it uses no CIM namespace or property',
    );
  }
}
