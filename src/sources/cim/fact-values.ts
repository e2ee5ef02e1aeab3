import type { AttributeType } from './class-model.js';
import { Fact, REFERENCE, type Graph } from './graph.js';
import { parseBoolean, parseDate, parseDateTime, parseInteger, parseNumber } from './literals.js';

/** `http://iec.ch/TC57/CIM100#PhaseCode.ABC`, or the same with a prefix or nothing for its namespace. */
const ENUM_VALUE = /^(?:.*#|.*[/:])?[A-Z]\w*\.(?=.)/;
/** Stricter, since it must tell an enumeration from the id of an absent object. */
const ENUM_URI =
  /^(?:(?:https?|urn):.*#[A-Z][A-Za-z\d]*\.[^#]|(?:.*[/:])?(?:[A-Z]\w*Kind|PhaseCode)\.[A-Za-z]\w*$)/;
const UNRESOLVED = -2;

type Parser = (bytes: Buffer, start: number, end: number) => number | bigint | undefined;

export const PARSERS: Partial<Record<AttributeType, Parser>> = {
  boolean: parseBoolean,
  integer: parseInteger,
  bigint: parseInteger,
  double: parseNumber,
  date: (bytes, start, end) => parseDate(bytes.toString('latin1', start, end)),
  timestamp: (bytes, start, end) => parseDateTime(bytes.toString('latin1', start, end)),
};

/** Reads the value of a fact as a range of the graph's heap, without allocating. */
export class FactValues {
  start = 0;
  end = 0;
  /** The object that the value refers to, or -1. */
  target = -1;
  /** Whether `readAs` found an enumeration's value. */
  isEnum = false;
  /** By id, for references that name no object directly. */
  private readonly aliases: Int32Array;
  private readonly enumUris = new Map<number, boolean>();
  private readonly enumStarts = new Map<number, number>();

  constructor(private readonly graph: Graph) {
    this.aliases = new Int32Array(graph.ids.count).fill(UNRESOLVED);
  }

  /** Moves to the value as the file writes it, except that an object's id is spelt as in its definition. */
  read(facts: Int32Array, fact: number): void {
    this.start = facts[fact + Fact.Start]!;
    this.end = facts[fact + Fact.End]!;
    this.target = -1;
    if (this.end === REFERENCE) {
      this.target = this.resolve(this.start);
      this.moveTo(this.target < 0 ? this.start : this.target);
    }
  }

  /** Moves to the value as a column of the given type holds it. */
  readAs(type: AttributeType, facts: Int32Array, fact: number): void {
    this.read(facts, fact);
    this.isEnum = false;
    // RDF libraries may describe an enumeration's value, which makes it an object too.
    if (type === 'enum' && this.target >= 0 && ENUM_VALUE.test(this.text)) this.target = -1;
    if (this.target >= 0) return;
    const isLiteral = facts[fact + Fact.End] !== REFERENCE;
    if (type === 'reference' && isLiteral) {
      this.target = this.graph.ids.findObject(this.start, this.end);
      if (this.target >= 0) this.moveTo(this.target);
    } else if (type === 'enum' || (!isLiteral && this.isEnumUri())) {
      // Attributes change type between versions, so an enumeration's URI is shortened in any column.
      this.start = this.enumStart(isLiteral);
      this.isEnum = true;
    }
  }

  get text(): string {
    return this.graph.heap.text(this.start, this.end);
  }

  isEnumUri(): boolean {
    if (this.target >= 0) return false;
    if (!this.enumUris.has(this.start)) this.enumUris.set(this.start, ENUM_URI.test(this.text));
    return this.enumUris.get(this.start)!;
  }

  private enumStart(isLiteral: boolean): number {
    let start = this.enumStarts.get(this.start);
    if (start === undefined) {
      const text = this.text;
      const prefix = ENUM_VALUE.exec(text)?.[0] ?? text.slice(0, text.slice(0, -1).lastIndexOf('#') + 1);
      start = this.start + Buffer.byteLength(prefix);
      // References to one URI share their range. Literals never do.
      if (!isLiteral) this.enumStarts.set(this.start, start);
    }
    return start;
  }

  private moveTo(id: number): void {
    this.start = this.graph.ids.startOf(id);
    this.end = this.graph.ids.endOf(id);
  }

  private resolve(id: number): number {
    const { ids } = this.graph;
    if (ids.isObject(id)) return id;
    if (this.aliases[id] === UNRESOLVED) {
      const end = ids.endOf(id);
      this.aliases[id] = ids.findObject(end - Buffer.byteLength(this.graph.localId(ids.spelling(id))), end);
    }
    return this.aliases[id]!;
  }
}
