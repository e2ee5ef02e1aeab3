import { CIM_TEXT_BYTES_MAX } from '../../limits.js';
import { cannotLoad } from '../local-file.js';
import type { ScannedSplit } from '../rdf/document.js';
import { Node, NodeForm, Statement, ValueKind } from '../rdf/records.js';
import { isSpace } from '../xml/characters.js';
import type { ExpandedName } from '../xml/names.js';
import { splitPropertyName } from './class-model.js';
import { Claim, Fact, REFERENCE, type Graph, type ModelFile } from './graph.js';
import { Mention, idStart } from './ids.js';

const HASH = 0x23;
const COLON = 0x3a;

function isHeaderClass({ namespace, local }: ExpandedName): boolean {
  return (
    local === 'FullModel' ||
    (/ModelDescription|model_description|DifferenceModel/i.test(namespace) && local.endsWith('Model')) ||
    (namespace.includes('www.w3.org/') && (local === 'Dataset' || local === 'Ontology'))
  );
}

/** Adds a split to the graph. Splits must come in the order of the documents. */
export function mergeSplit(graph: Graph, split: ScannedSplit): void {
  if (graph.heap.length + split.records.text.length > CIM_TEXT_BYTES_MAX) {
    const cause = `the model's ids and values pass the limit of ${CIM_TEXT_BYTES_MAX} bytes`;
    throw cannotLoad(split.document.file, 'programLimitExceeded', cause);
  }
  const fileNumber = graph.files.findIndex((file) => file.document === split.document);
  graph.factBlocks.push(new SplitMerger(graph, split, fileNumber).merge());
}

/** Renumbers one split's records into the graph's terms. */
class SplitMerger {
  private readonly file: ModelFile;
  private readonly text: Buffer;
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
    this.text = Buffer.from(text.buffer, text.byteOffset, text.length);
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
    const isHeader = names.map(isHeaderClass);
    for (let node = 0, index = 0; node < nodes.length; node += Node.Width, index++) {
      const form: NodeForm = nodes[node + Node.Form]!;
      const start = nodes[node + Node.IdStart]!;
      const end = nodes[node + Node.IdEnd]!;
      const name = nodes[node + Node.Class]!;
      if (name >= 0 && isHeader[name]) {
        const id = form === NodeForm.Id || form === NodeForm.About ? this.valueText(start, end) : undefined;
        this.objects[index] = ~(this.file.headers.push({ id, values: new Map() }) - 1);
        continue;
      }
      const isUpdate = form === NodeForm.About && this.text[start] === HASH;
      this.objects[index] = this.identify(form, start, end, isUpdate);
      this.origins[index] = this.fileNumber * 2 + Number(isUpdate);
      this.file.objectCount++;
      this.claim(index, name, nodes[node + Node.Line]!);
    }
  }

  private identify(form: NodeForm, start: number, end: number, isUpdate: boolean): number {
    const { graph, text, file } = this;
    switch (form) {
      case NodeForm.Id:
        return graph.ids.intern(text, idStart(text, start, end), end, Mention.Definition);
      case NodeForm.About: {
        const id = idStart(text, start, end);
        if (id > start)
          return graph.ids.intern(text, id, end, isUpdate ? Mention.Update : Mention.Description);
        const isUri = text.subarray(start, end).some((byte) => byte === COLON || byte === HASH);
        if (!isUri) return graph.ids.intern(text, start, end, Mention.Description);
        return this.internText(graph.localId(text.toString('utf8', start, end)), Mention.Description);
      }
      case NodeForm.Label:
        return this.internLabel(start, end, Mention.Definition);
      case NodeForm.Anonymous:
        return this.internText(`${file.label}:${++file.anonymousCount}`, Mention.Definition);
      case NodeForm.Nested: {
        // Named after its place, so that its id does not depend on how the file was split.
        const parent = this.objects[start / Node.Width]!;
        const place = `${start} ${end}`;
        const ordinal = (this.nestedCounts.get(place) ?? 0) + 1;
        this.nestedCounts.set(place, ordinal);
        const owner = parent < 0 ? file.label : graph.ids.spelling(parent);
        const property = splitPropertyName(this.split.records.names[end]!.local).name;
        const mention = parent < 0 ? Mention.Definition : graph.ids.mentionOf(parent);
        return this.internText(`${owner}.${property}${ordinal > 1 ? `.${ordinal}` : ''}`, mention);
      }
    }
  }

  private internLabel(start: number, end: number, mention: Mention): number {
    return this.internText(`${this.file.label}:${this.text.toString('utf8', start, end)}`, mention);
  }

  private internText(id: string, mention: Mention): number {
    const bytes = Buffer.from(id);
    return this.graph.ids.intern(bytes, idStart(bytes, 0, bytes.length), bytes.length, mention);
  }

  private claim(node: number, name: number, line: number): void {
    const { graph, classNumbers } = this;
    if (name >= 0 && classNumbers[name] === -1)
      classNumbers[name] = graph.classNumber(this.split.records.names[name]!.local);
    const at = graph.claims.add();
    const fields = graph.claims.fields;
    fields[at + Claim.Object] = this.objects[node]!;
    fields[at + Claim.Class] = name < 0 ? -1 : classNumbers[name]!;
    fields[at + Claim.Origin] = this.origins[node]!;
    fields[at + Claim.Line] = this.split.firstLine + line;
  }

  /** Facts are as wide as statements, and overwrite them. */
  private mergeStatements(): Int32Array {
    const { graph, text, objects, origins, propertyNumbers } = this;
    const { heap, ids } = graph;
    const { statements: fields, names } = this.split.records;
    const { firstLine } = this.split;
    let fact = 0;
    for (let at = 0; at < fields.length; at += Statement.Width) {
      const node = fields[at + Statement.Subject]! / Node.Width;
      const name = fields[at + Statement.Property]!;
      const kind: ValueKind = fields[at + Statement.Kind]!;
      const line = fields[at + Statement.Line]!;
      let start = fields[at + Statement.Start]!;
      let end = fields[at + Statement.End]!;
      const subject = objects[node]!;
      if (kind === ValueKind.Class) {
        if (subject >= 0) this.claim(node, start, line);
        continue;
      }
      if (kind === ValueKind.Node) {
        start = objects[start / Node.Width]!;
        if (start < 0) continue;
      } else {
        while (start < end && isSpace(text[start])) start++;
        while (end > start && isSpace(text[end - 1])) end--;
        if (kind === ValueKind.Resource) start = idStart(text, start, end);
        if (start === end) continue;
      }
      if (subject < 0) {
        this.addToHeader(
          ~subject,
          names[name]!,
          kind === ValueKind.Node ? ids.spelling(start) : text.toString('utf8', start, end),
        );
        continue;
      }

      if (kind === ValueKind.Literal) {
        heap.append(text, start, end);
        start = heap.length - (end - start);
      } else if (kind === ValueKind.Resource) {
        start = ids.intern(text, start, end, Mention.Reference);
      } else if (kind === ValueKind.Label) {
        start = this.internLabel(start, end, Mention.Reference);
      }
      if (propertyNumbers[name] === -1) propertyNumbers[name] = graph.propertyNumber(names[name]!);
      fields[fact + Fact.Subject] = subject;
      fields[fact + Fact.Property] = propertyNumbers[name]!;
      fields[fact + Fact.Origin] = origins[node]!;
      fields[fact + Fact.Start] = start;
      fields[fact + Fact.End] = kind === ValueKind.Literal ? heap.length : REFERENCE;
      fields[fact + Fact.Line] = firstLine + line;
      fact += Fact.Width;
    }
    return fields.subarray(0, fact);
  }

  private valueText(start: number, end: number): string {
    return this.text.toString('utf8', idStart(this.text, start, end), end);
  }

  private addToHeader(header: number, property: ExpandedName, value: string): void {
    const { values } = this.file.headers[header]!;
    const { name } = splitPropertyName(property.local);
    if (!values.get(name)?.push(value)) values.set(name, [value]);
  }
}
