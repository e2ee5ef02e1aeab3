import type { ScannedSplit } from '../rdf/document.js';
import { Node, NodeForm, Statement, ValueKind } from '../rdf/records.js';
import { isSpace } from '../xml/characters.js';
import type { ExpandedName } from '../xml/names.js';
import { splitPropertyName } from './class-model.js';
import { Claim, Fact, REFERENCE, originOf, type Graph, type ModelFile } from './graph.js';
import { Mention, idStart } from './ids.js';

const HASH = 0x23;

function isHeaderClass({ namespace, local }: ExpandedName): boolean {
  return (
    local === 'FullModel' ||
    (/ModelDescription|model_description|DifferenceModel/i.test(namespace) && local.endsWith('Model')) ||
    (namespace.includes('www.w3.org/') && (local === 'Dataset' || local === 'Ontology'))
  );
}

/** OWL tools give every object such a type beside its class. */
function isUniversalClass({ namespace, local }: ExpandedName): boolean {
  return namespace.includes('www.w3.org/') && ['NamedIndividual', 'Thing', 'Resource'].includes(local);
}

/** Adds a split to the graph. Splits must come in the order of the documents. */
export function mergeSplit(graph: Graph, split: ScannedSplit): void {
  const fileNumber = graph.fileNumbers.get(split.document)!;
  graph.factBlocks.push(new SplitMerger(graph, split, fileNumber).merge());
}

/** Renumbers one split's records into the graph's terms. */
class SplitMerger {
  private readonly file: ModelFile;
  /** Where the split's text starts in the heap. */
  private readonly offset: number;
  /** By node: the object's id, or for a header the complement of its index. */
  private readonly objects: Int32Array;
  private readonly origins: Int32Array;
  /** By name, filled on first use. */
  private readonly propertyNumbers: Int32Array;
  private readonly classNumbers: Int32Array;
  private readonly nestedCounts = new Map<string, number>();

  constructor(
    private readonly graph: Graph,
    private readonly split: ScannedSplit,
    private readonly fileNumber: number,
  ) {
    const { text, nodes, names } = split.records;
    this.file = graph.files[fileNumber]!;
    this.offset = graph.heap.length;
    graph.heap.append(text);
    this.objects = new Int32Array(nodes.length / Node.Width);
    this.origins = new Int32Array(this.objects.length);
    this.propertyNumbers = new Int32Array(names.length).fill(-1);
    this.classNumbers = new Int32Array(names.length).fill(-1);
    for (const name of names) this.file.namespaces.add(name.namespace);
  }

  merge(): Int32Array {
    this.mergeNodes();
    return this.mergeStatements();
  }

  private mergeNodes(): void {
    const { nodes, names } = this.split.records;
    const isHeader = Uint8Array.from(names, (name) => Number(isHeaderClass(name)));
    if (isHeader.includes(1)) this.putHeaderClassesFirst(isHeader);
    for (let node = 0; node < nodes.length; node += Node.Width) {
      const name = nodes[node + Node.Class]!;
      if (name >= 0 && isHeader[name] === 1) this.mergeHeader(nodes, node);
      else if (!this.joinHeader(nodes, node)) this.mergeObject(nodes, node);
    }
  }

  /** RDF libraries write a node's types in any order. */
  private putHeaderClassesFirst(isHeader: Uint8Array): void {
    const { nodes, statements } = this.split.records;
    for (let at = 0; at < statements.length; at += Statement.Width) {
      const name = statements[at + Statement.Start]!;
      if (statements[at + Statement.Kind] === ValueKind.Class && isHeader[name] === 1)
        nodes[statements[at + Statement.Subject]! + Node.Class] = name;
    }
  }

  /** A compound inside a header, such as its period of validity, adds its properties to the header. */
  private joinHeader(nodes: Int32Array, node: number): boolean {
    if (nodes[node + Node.Form] !== NodeForm.Nested) return false;
    const parent = this.objects[nodes[node + Node.IdStart]! / Node.Width]!;
    if (parent < 0) this.objects[node / Node.Width] = parent;
    return parent < 0;
  }

  private mergeHeader(nodes: Int32Array, node: number): void {
    const { heap } = this.graph;
    const form: NodeForm = nodes[node + Node.Form]!;
    const [start, end] = [this.offset + nodes[node + Node.IdStart]!, this.offset + nodes[node + Node.IdEnd]!];
    const id =
      form === NodeForm.Id || form === NodeForm.About
        ? heap.text(idStart(heap.bytes, start, end), end)
        : undefined;
    this.objects[node / Node.Width] = ~(this.file.headers.push({ id, values: new Map() }) - 1);
  }

  private mergeObject(nodes: Int32Array, node: number): void {
    const { heap, ids } = this.graph;
    const index = node / Node.Width;
    const form: NodeForm = nodes[node + Node.Form]!;
    if (form === NodeForm.Id || form === NodeForm.About) {
      const written = this.offset + nodes[node + Node.IdStart]!;
      const end = this.offset + nodes[node + Node.IdEnd]!;
      let start = idStart(heap.bytes, written, end);
      const isUpdate = heap.bytes[written] === HASH && form === NodeForm.About;
      if (start === written && form === NodeForm.About) start = this.localIdStart(start, end);
      const mention =
        form === NodeForm.Id ? Mention.Definition : isUpdate ? Mention.Update : Mention.Description;
      this.objects[index] = ids.intern(start, end, mention);
      this.origins[index] = originOf(this.fileNumber, mention);
    } else {
      this.objects[index] = this.makeUpId(form, nodes[node + Node.IdStart]!, nodes[node + Node.IdEnd]!);
      this.origins[index] =
        form === NodeForm.Nested
          ? this.origins[nodes[node + Node.IdStart]! / Node.Width]!
          : originOf(this.fileNumber, Mention.Definition);
    }
    this.file.objectCount++;
    this.claim(index, nodes[node + Node.Class]!, nodes[node + Node.Line]!);
  }

  private localIdStart(start: number, end: number): number {
    const { heap } = this.graph;
    return idStart(heap.bytes, end - Buffer.byteLength(this.graph.localId(heap.text(start, end))), end);
  }

  private makeUpId(form: NodeForm, start: number, end: number): number {
    const { graph, file } = this;
    if (form === NodeForm.Label)
      return this.internLabel(this.offset + start, this.offset + end, Mention.Definition);
    if (form === NodeForm.Anonymous)
      return this.internText(`${file.label}:${++file.anonymousCount}`, Mention.Definition);
    // A nested object is named after its place, so that its id does not depend on how the file was split.
    const parent = this.objects[start / Node.Width]!;
    const property = splitPropertyName(this.split.records.names[end]!.local).name;
    const place = `${start} ${property}`;
    const ordinal = (this.nestedCounts.get(place) ?? 0) + 1;
    this.nestedCounts.set(place, ordinal);
    const id = `${graph.ids.spelling(parent)}.${property}${ordinal > 1 ? `.${ordinal}` : ''}`;
    return this.internText(id, graph.ids.mentionOf(parent));
  }

  private internLabel(start: number, end: number, mention: Mention): number {
    return this.internText(`${this.file.label}:${this.graph.heap.text(start, end)}`, mention);
  }

  private internText(id: string, mention: Mention): number {
    return this.graph.ids.intern(...this.graph.heap.add(id), mention);
  }

  private claim(node: number, name: number, line: number): void {
    const { graph, classNumbers } = this;
    if (name >= 0 && classNumbers[name] === -1) {
      const className = this.split.records.names[name]!;
      if (!isUniversalClass(className)) classNumbers[name] = graph.classNumber(className.local);
    }
    const at = graph.claims.add();
    const fields = graph.claims.fields;
    fields[at + Claim.Object] = this.objects[node]!;
    fields[at + Claim.Class] = name < 0 ? -1 : classNumbers[name]!;
    fields[at + Claim.IsNested] =
      this.split.records.nodes[node * Node.Width + Node.Form] === NodeForm.Nested ? 1 : 0;
    fields[at + Claim.Origin] = this.origins[node]!;
    fields[at + Claim.Line] = this.split.firstLine + line;
  }

  /** Facts are as wide as statements, and overwrite them. */
  private mergeStatements(): Int32Array {
    const fields = this.split.records.statements;
    let fact = 0;
    for (let at = 0; at < fields.length; at += Statement.Width) {
      if (this.mergeStatement(fields, at, fact)) fact += Fact.Width;
    }
    return fields.subarray(0, fact);
  }

  /** Returns whether the statement became a fact. */
  private mergeStatement(fields: Int32Array, at: number, fact: number): boolean {
    const { graph, objects, propertyNumbers } = this;
    const node = fields[at + Statement.Subject]! / Node.Width;
    const name = fields[at + Statement.Property]!;
    const kind: ValueKind = fields[at + Statement.Kind]!;
    const line = fields[at + Statement.Line]!;
    let start = fields[at + Statement.Start]!;
    let end = fields[at + Statement.End]!;
    const subject = objects[node]!;
    if (kind === ValueKind.Class) {
      if (subject >= 0) this.claim(node, start, line);
      return false;
    }
    if (kind === ValueKind.Node) {
      const target = objects[start / Node.Width]!;
      if (target >= 0) {
        start = graph.ids.startOf(target);
        end = graph.ids.endOf(target);
      } else {
        const { id } = this.file.headers[~target]!;
        if (target === subject || id === undefined) return false;
        [start, end] = graph.heap.add(id);
      }
    } else {
      const text = graph.heap.bytes;
      start += this.offset;
      end += this.offset;
      while (start < end && isSpace(text[start])) start++;
      while (end > start && isSpace(text[end - 1])) end--;
      if (kind === ValueKind.Resource) start = idStart(text, start, end);
      if (start === end) return false;
    }
    if (subject < 0) {
      this.addToHeader(~subject, this.split.records.names[name]!, graph.heap.text(start, end));
      return false;
    }
    if (kind !== ValueKind.Literal) {
      start =
        kind === ValueKind.Label
          ? this.internLabel(start, end, Mention.Reference)
          : graph.ids.intern(start, end, Mention.Reference);
      end = REFERENCE;
    }
    if (propertyNumbers[name] === -1)
      propertyNumbers[name] = graph.propertyNumber(this.split.records.names[name]!);
    fields[fact + Fact.Subject] = subject;
    fields[fact + Fact.Property] = propertyNumbers[name]!;
    fields[fact + Fact.Origin] = this.origins[node]!;
    fields[fact + Fact.Start] = start;
    fields[fact + Fact.End] = end;
    fields[fact + Fact.Line] = this.split.firstLine + line;
    return true;
  }

  private addToHeader(header: number, property: ExpandedName, value: string): void {
    const { values } = this.file.headers[header]!;
    const { name } = splitPropertyName(property.local);
    if (!values.get(name)?.push(value)) values.set(name, [value]);
  }
}
