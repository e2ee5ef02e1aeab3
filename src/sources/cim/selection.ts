// Reads attributes of a grouped model into dense arrays, with the values that its tables will show.
import { splitPropertyName } from './class-model.js';
import { FactValues } from './fact-values.js';
import { Fact } from './graph.js';
import type { ObjectGroup } from './grouping.js';
import { vendorTest } from './hierarchy.js';
import { parseBoolean, parseNumber } from './literals.js';
import type { GroupedModel } from './read-model.js';

/** Ranges of the model's text. An empty one is a missing value. */
export type Texts = Readonly<{ starts: Int32Array; ends: Int32Array }>;

export class ModelReader {
  readonly values: FactValues;
  private readonly ancestries: ReadonlyMap<string, readonly string[]>;
  /** The numbers of the CIM's properties, by their name without the class. Versions move attributes between classes. */
  private readonly properties = new Map<string, number[]>();

  constructor(readonly model: GroupedModel) {
    const { graph, groups, hierarchy } = model;
    this.values = new FactValues(graph);
    this.ancestries = new Map(
      hierarchy
        .classify(groups, graph)
        .map(({ group, cimClass }) => [group.className, cimClass.ancestry.map(({ name }) => name)]),
    );
    const isVendors = vendorTest(graph);
    graph.properties.forEach((property, number) => {
      const { name } = splitPropertyName(property.local);
      if (!isVendors(property)) this.properties.set(name, [...(this.properties.get(name) ?? []), number]);
    });
  }

  isA(className: string, ...ancestors: string[]): boolean {
    return this.ancestries.get(className)?.some((name) => ancestors.includes(name)) ?? false;
  }

  /** The objects of these classes and their descendants, a class after the other. */
  select(...classNames: string[]): Selection {
    const groups = classNames.flatMap((name) =>
      this.model.groups.filter((group) => this.isA(group.className, name)),
    );
    return new Selection(this, [...new Set(groups)]);
  }

  propertiesNamed(names: readonly string[]): number[] {
    return names.flatMap((name) => this.properties.get(name) ?? []);
  }
}

/** Some groups of objects, numbered from 0. An attribute is named with all its spellings. */
export class Selection {
  /** The id of each. */
  readonly objects: Int32Array;
  /** By class number: the index of the group's first object, or -1. */
  private readonly firsts: Int32Array;

  constructor(
    private readonly reader: ModelReader,
    readonly groups: readonly ObjectGroup[],
  ) {
    const { graph } = reader.model;
    this.objects = new Int32Array(groups.reduce((sum, { objects }) => sum + objects.length, 0));
    this.firsts = new Int32Array(graph.classNames.length).fill(-1);
    let first = 0;
    for (const { className, objects } of groups) {
      this.firsts[graph.classNumber(className)] = first;
      this.objects.set(objects, first);
      first += objects.length;
    }
  }

  get count(): number {
    return this.objects.length;
  }

  /** -1 for an object that is not selected, and for -1. */
  indexOf(object: number): number {
    if (object < 0) return -1;
    const { classes, rows } = this.reader.model;
    const first = this.firsts[classes[object]!]!;
    return first < 0 ? -1 : first + rows[object]!;
  }

  /** For each object, what a function gives for its class. */
  byClass(valueOf: (className: string) => number): Uint16Array {
    const values = new Uint16Array(this.count);
    let first = 0;
    for (const { className, objects } of this.groups)
      values.fill(valueOf(className), first, (first += objects.length));
    return values;
  }

  /** The ids that a to-one reference leads to, or -1. */
  references(...names: string[]): Int32Array {
    const { values } = this.reader;
    const targets = new Int32Array(this.count).fill(-1);
    this.eachWinner(names, (index, facts, fact) => {
      values.readAs('reference', facts, fact);
      targets[index] = values.target;
    });
    return targets;
  }

  /** The index in `parents` that a reference leads to, or else that of a parent which lists the object. */
  parentsIn(parents: Selection, names: readonly string[], listName?: string): Int32Array {
    const found = this.references(...names);
    for (let index = 0; index < found.length; index++) found[index] = parents.indexOf(found[index]!);
    if (listName !== undefined)
      parents.eachLink(listName, this, (parent, index) => found[index] === -1 && (found[index] = parent));
    return found;
  }

  /** Visits every value of a reference that leads into `targets`. */
  eachLink(name: string, targets: Selection, visit: (index: number, target: number) => void): void {
    const { values } = this.reader;
    this.eachFact([name], (index, facts, fact) => {
      values.readAs('reference', facts, fact);
      const target = targets.indexOf(values.target);
      if (target >= 0) visit(index, target);
    });
  }

  /** NaN where there is none. */
  numbers(...names: string[]): Float64Array {
    return this.parsed(new Float64Array(this.count).fill(NaN), names, parseNumber, NaN);
  }

  /** 1, 0, or -1 where there is none. */
  booleans(...names: string[]): Int8Array {
    return this.parsed(new Int8Array(this.count).fill(-1), names, parseBoolean, -1);
  }

  /** A reference gives its target's id, and an enumeration its short name. */
  texts(...names: string[]): Texts {
    const { values } = this.reader;
    const [starts, ends] = [new Int32Array(this.count), new Int32Array(this.count)];
    this.eachWinner(names, (index, facts, fact) => {
      values.readAs('text', facts, fact);
      starts[index] = values.start;
      ends[index] = values.end;
    });
    return { starts, ends };
  }

  private parsed<Values extends Float64Array | Int8Array>(
    parsed: Values,
    names: readonly string[],
    parse: typeof parseNumber,
    missing: number,
  ): Values {
    const { values, model } = this.reader;
    this.eachWinner(names, (index, facts, fact) => {
      values.read(facts, fact);
      parsed[index] = parse(model.graph.heap.bytes, values.start, values.end) ?? missing;
    });
    return parsed;
  }

  /** The last fact that is visited for an object is the one that counts. */
  private eachWinner(
    names: readonly string[],
    visit: (index: number, facts: Int32Array, fact: number) => void,
  ): void {
    const { graph, ranks } = this.reader.model;
    // Each is an origin plus one.
    const winners = new Int32Array(this.count);
    this.eachFact(names, (index, facts, fact) => {
      const origin = facts[fact + Fact.Origin]!;
      const object = facts[fact + Fact.Subject]!;
      const rival = winners[index]! - 1;
      if (rival >= 0 && graph.rankOf(object, origin, ranks) < graph.rankOf(object, rival, ranks)) return;
      winners[index] = origin + 1;
      visit(index, facts, fact);
    });
  }

  private eachFact(
    names: readonly string[],
    visit: (index: number, facts: Int32Array, fact: number) => void,
  ): void {
    const { rows } = this.reader.model;
    const properties = this.reader.propertiesNamed(names);
    let first = 0;
    for (const group of this.groups) {
      for (const facts of properties.flatMap((property) => group.facts.get(property) ?? []))
        for (let fact = 0; fact < facts.length; fact += Fact.Width)
          visit(first + rows[facts[fact + Fact.Subject]!]!, facts, fact);
      first += group.objects.length;
    }
  }
}
