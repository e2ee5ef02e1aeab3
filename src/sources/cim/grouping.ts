import { SqlError } from '../../errors.js';
import { CIM_CLASSES_MAX, COLUMNS_MAX } from '../../limits.js';
import { Fact, type Graph } from './graph.js';

/** The objects whose most specific class is one and the same, with their facts. */
export type ObjectGroup = Readonly<{
  className: string;
  /** The id of each row. */
  objects: Int32Array;
  /** By property number, each in the order of the files. */
  facts: ReadonlyMap<number, Int32Array>;
}>;

export type Grouping = Readonly<{
  groups: readonly ObjectGroup[];
  /** By id: its row within its group, and the number of its class. Both are -1 for what is no object. */
  rows: Int32Array;
  classes: Int32Array;
}>;

/** Sorts the graph's facts by class and property, so that each column is then read in one sweep. */
export function groupByClass(graph: Graph, classes: Int32Array): Grouping {
  const { classNames, factBlocks } = graph;
  if (classNames.length > CIM_CLASSES_MAX) {
    throw new SqlError(
      'programLimitExceeded',
      `could not load the model: it has more than ${CIM_CLASSES_MAX} classes`,
    );
  }
  const rowCounts = new Int32Array(classNames.length);
  const rows = classes.map((number) => (number < 0 ? -1 : rowCounts[number]!++));
  const groups = classNames.map((className, number) => ({
    className,
    objects: new Int32Array(rowCounts[number]!),
    facts: new Map<number, Int32Array>(),
  }));
  classes.forEach((number, id) => number >= 0 && (groups[number]!.objects[rows[id]!] = id));

  // A bucket holds the facts of one class and one property. Each fact's property is replaced by its bucket.
  const bucketNumbers = classNames.map(() => new Map<number, number>());
  const lengths: number[] = [];
  for (const facts of factBlocks) {
    for (let fact = 0; fact < facts.length; fact += Fact.Width) {
      const number = classes[facts[fact + Fact.Subject]!]!;
      const property = facts[fact + Fact.Property]!;
      let bucket = bucketNumbers[number]!.get(property);
      if (bucket === undefined) {
        bucketNumbers[number]!.set(property, (bucket = lengths.push(0) - 1));
        if (bucketNumbers[number]!.size > COLUMNS_MAX) throw tooManyColumns(classNames[number]!);
      }
      facts[fact + Fact.Property] = bucket;
      lengths[bucket]! += Fact.Width;
    }
  }
  const sorted = new Int32Array(lengths.reduce((sum, length) => sum + length, 0));
  const cursors = new Float64Array(lengths.length);
  const properties = new Int32Array(lengths.length);
  let start = 0;
  bucketNumbers.forEach((buckets, number) => {
    for (const [property, bucket] of buckets) {
      cursors[bucket] = start;
      properties[bucket] = property;
      groups[number]!.facts.set(property, sorted.subarray(start, (start += lengths[bucket]!)));
    }
  });
  for (const facts of factBlocks.splice(0)) scatter(facts, sorted, cursors, properties);
  return { groups: groups.filter((group) => group.objects.length > 0), rows, classes };
}

function scatter(facts: Int32Array, sorted: Int32Array, cursors: Float64Array, properties: Int32Array): void {
  for (let fact = 0; fact < facts.length; fact += Fact.Width) {
    const bucket = facts[fact + Fact.Property]!;
    const to = cursors[bucket]!;
    cursors[bucket] = to + Fact.Width;
    for (let field = 0; field < Number(Fact.Width); field++) sorted[to + field] = facts[fact + field]!;
    sorted[to + Fact.Property] = properties[bucket]!;
  }
}

export function tooManyColumns(className: string): SqlError {
  return new SqlError(
    'tooManyColumns',
    `could not load the model: class ${className} has more than ${COLUMNS_MAX} columns`,
  );
}
