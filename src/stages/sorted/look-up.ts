// A query of a few keys' rows is answered by the server from packed columns. The engine takes longer to plan it than
// PostgreSQL takes to answer.
import { constantNumber, constantText, isNull, sameExpression } from '../../sql/build.js';
import { withSingleUsesInlined, withViewsMerged } from '../../sql/flatten.js';
import { callsIn, isAggregate } from '../../sql/inspect.js';
import type { Plan } from '../../sql/plan.js';
import {
  conditionsOf,
  isKeyOf,
  isSortedItem,
  isTimeOf,
  keyValue,
  keysOf,
  readsSortedTable,
  type SortedItem,
} from '../../sql/sorted-tables.js';
import { partsOf } from '../../sql/transform.js';
import type { Expr, Query, Select } from '../../sql/tree.js';
import type { TimeZone } from '../../values/time-zone.js';
import { isInteger, typesOf, type Column } from '../../values/types.js';
import { withShownScales, type Batch } from '../../values/vector.js';
import { DECLINED, decline } from './clocks.js';
import { aggregator, filtered, groupsOf, picked, sortedRows } from './frames.js';
import { withoutBarriers, type KeyPolicy } from './key-policies.js';
import { keyRows, type Period } from './key-rows.js';
import { boundOf, vectorOfNumbers } from './numbers.js';
import type { SortedSegment } from './sorted-segment.js';
import { Terms, valuesOf, type FindColumn, type Frame, type Term } from './terms.js';

export type LookUp = Readonly<{
  table: SortedItem['table'];
  title: string;
  policy: KeyPolicy | undefined;
  /** `passing` has the keys that the policy lets through, by segment. Undefined if the engine must answer after all. */
  run: (
    segments: readonly SortedSegment[],
    passing: readonly ReadonlySet<string>[] | undefined,
    signal: AbortSignal,
  ) => Promise<Batch | undefined>;
}>;

/** A step from one frame to the next, and how the columns of the next are found. */
type Step = Readonly<{ run: (frame: Frame) => Frame; findColumn: FindColumn }>;

function unlessDeclined<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error === DECLINED) return undefined;
    throw error;
  }
}

function keyText(key: Expr): string[] {
  if (isNull(key)) return [];
  if (!isInteger(key.type)) return [constantText(key) ?? decline()];
  const number = key.kind === 'literal' || key.type!.kind === 'bigint' ? constantNumber(key) : undefined;
  return Number.isSafeInteger(number) ? [String(number)] : decline();
}

/** What a comparison of the time with a constant leaves. Times are whole numbers. */
function periodOf(
  condition: Expr,
  item: SortedItem,
  zone: TimeZone,
): readonly [from: number, until: number] | undefined {
  if (condition.kind !== 'operator' || !/^(=|[<>]=?)$/.test(condition.operator)) return undefined;
  const isReversed = isTimeOf(condition.args[1], item);
  const [time, other] = isReversed ? condition.args.toReversed() : condition.args;
  if (!isTimeOf(time, item) || time!.type!.kind !== other!.type?.kind) return undefined;
  const bound = unlessDeclined(() => new Terms(() => undefined, zone).of(other!));
  if (typeof bound !== 'number' || Number.isNaN(bound)) return undefined;
  const { operator } = condition;
  const includes = Number(operator.endsWith('='));
  if (operator === '=') return [bound, bound + 1];
  return operator.startsWith('<') === isReversed
    ? [bound + 1 - includes, Infinity]
    : [-Infinity, bound + includes];
}

function grouping(query: Query, body: Select, findColumn: FindColumn, zone: TimeZone): Step {
  const calls = callsIn(query, isAggregate);
  if (calls.length + body.groupBy.length === 0)
    return body.having ? decline() : { run: (frame) => frame, findColumn };
  const terms = new Terms(findColumn, zone);
  const keys = body.groupBy.map((key) => keyValue(body, key));
  const keyTerms = keys.map((key) => terms.of(key));
  const aggregates = calls.map(
    (call) => [aggregator(call), call.args[0] ? terms.of(call.args[0]) : 0] as const,
  );
  const columns = [...keys, ...calls];
  return {
    findColumn(expr) {
      const index = columns.findIndex((other) => other === expr || sameExpression(other, expr));
      return index < 0 ? undefined : index;
    },
    run(frame) {
      const values = keyTerms.map((term) => valuesOf(term, frame));
      const groups = groupsOf(values, frame.rowCount);
      return {
        rowCount: groups.firsts.length,
        columns: [
          ...values.map((own) => picked(own, groups.firsts)),
          ...aggregates.map(([aggregate, term]) => aggregate(valuesOf(term, frame), groups)),
        ],
        texts: keys.map((key) => frame.texts[findColumn(key) ?? -1] ?? []),
      };
    },
  };
}

/** From the rows that WHERE leaves to the result. */
function finishing({ query, columns }: Plan, findInput: FindColumn, zone: TimeZone): (frame: Frame) => Batch {
  const body = query.body as Select;
  const { run: group, findColumn } = grouping(query, body, findInput, zone);
  const terms = new Terms(findColumn, zone);
  const having = (body.having ? partsOf(body.having, 'and') : []).map((condition) => terms.of(condition));
  const items = body.items.map(({ expr }) => ({ term: terms.of(expr), index: findColumn(expr) ?? -1 }));
  const order = query.orderBy.map(({ expr }) => terms.of(keyValue(body, expr)));
  const [limit = Infinity, offset = 0] = [query.limit, query.offset].map(
    (count) => count && (constantNumber(count) ?? decline()),
  );
  return (input) => {
    const frame = having.reduce(filtered, group(input));
    const keys = order.map((term) => valuesOf(term, frame));
    const rows = sortedRows(frame.rowCount, query.orderBy, keys).slice(offset, offset + limit);
    const vectors = items.map(({ term, index }, i) =>
      vectorOfNumbers(picked(valuesOf(term, frame), rows), columns[i]!.type, frame.texts[index] ?? []),
    );
    return withShownScales({ rowCount: rows.length, vectors }, typesOf(columns));
  };
}

/** A query of one sorted table whose result the server can compute, whatever constants its WHERE has. */
export class LookUpShape {
  /** Those that it reads. The key is the first. */
  private readonly columns: Column[] = [];
  private readonly terms: Terms;
  private readonly finish: (frame: Frame) => Batch;

  private constructor(
    /** With its views merged. */
    readonly query: Query,
    results: Plan['columns'],
    private readonly item: SortedItem,
    private readonly zone: TimeZone,
    private readonly policy: KeyPolicy | undefined,
  ) {
    const { type } = this.columns[this.indexOf(item.table.partitioning.column)]!;
    if (type.kind !== 'text' && !isInteger(type)) decline();
    const findColumn: FindColumn = (expr) => (expr.kind === 'column' ? this.indexOf(expr.name) : undefined);
    this.terms = new Terms(findColumn, zone);
    this.finish = finishing({ query, columns: results }, findColumn, zone);
  }

  static of(plan: Plan, zone: TimeZone): LookUpShape | undefined {
    if (!readsSortedTable(plan.query)) return undefined;
    const { query: written, policy } = plan.hidesRows ? withoutBarriers(plan.query) : { query: plan.query };
    const query = withViewsMerged(written.commonTables.length > 0 ? withSingleUsesInlined(written) : written);
    const { body } = query;
    const [item, other] = body.kind === 'select' ? body.from : [];
    if (body.kind !== 'select' || !body.where || other || !isSortedItem(item)) return undefined;
    const { segmentCount, isOnDisk } = item.table.sorting;
    if (
      segmentCount === 0 ||
      isOnDisk ||
      (body.distinct ?? query.locking) ||
      query.withTies ||
      query.commonTables.length > 0
    )
      return undefined;
    return unlessDeclined(() => new LookUpShape(query, plan.columns, item, zone, policy));
  }

  get conditions(): readonly Expr[] {
    return conditionsOf(this.query.body as Select);
  }

  /** Undefined unless the conditions name the keys, and the server can compute the others. */
  lookUp(conditions = this.conditions): LookUp | undefined {
    return unlessDeclined(() => this.filteredBy(conditions));
  }

  private filteredBy(conditions: readonly Expr[]): LookUp {
    const { item, columns, finish } = this;
    const filters: Term[] = [];
    let keys: string[] | undefined;
    let period: Period | undefined;
    for (const condition of conditions) {
      const named = keys ? undefined : keysOf(condition, (expr) => isKeyOf(expr, item));
      const bounds = named ? undefined : periodOf(condition, item, this.zone);
      if (named) keys = named.flatMap(keyText);
      else if (!bounds) filters.push(this.terms.of(condition));
      else
        period = {
          column: this.indexOf(item.table.partitioning.timeColumns[0]!) - 1,
          from: Math.max(bounds[0], period?.from ?? -Infinity),
          until: Math.min(bounds[1], period?.until ?? Infinity),
        };
    }
    const wanted = keys ?? decline();
    const [key, ...others] = columns;
    return {
      table: item.table,
      title: `Look-up of ${wanted.length} ${wanted.length === 1 ? 'key' : 'keys'} in ${item.table.name}`,
      policy: this.policy,
      async run(segments, passing, signal) {
        const packed = await Promise.all(segments.map((segment) => segment.packed(others, signal)));
        if (!packed.every((rows) => rows !== undefined)) return undefined;
        return unlessDeclined(() =>
          finish(filters.reduce(filtered, keyRows(packed, key!, wanted, period, passing))),
        );
      },
    };
  }

  private indexOf(name: string): number {
    const known = this.columns.findIndex((column) => column.name === name);
    if (known >= 0) return known;
    const column = this.item.table.columns!.find((own) => own.name === name);
    return column && boundOf(column.type) ? this.columns.push(column) - 1 : decline();
  }
}
