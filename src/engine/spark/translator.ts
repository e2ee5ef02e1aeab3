// Turns an explicit query into Spark's SQL, and says what the cluster must be given before it can run that.
import { SqlError } from '../../errors.js';
import { isBarrier } from '../../sql/barriers.js';
import { columnOf, derived, numberedNames, selectOf, STAR, tableItem } from '../../sql/build.js';
import {
  columnsOf,
  explicit,
  mapInnerQueries,
  numberedColumns,
  outputsOf,
  usedColumnsOf,
} from '../../sql/explicit.js';
import {
  isSorted,
  isVolatile,
  outerColumnsOf,
  outerTablesOf,
  queryOfExpr,
  withCommonTables,
  isSetCall,
} from '../../sql/inspect.js';
import type { Plan } from '../../sql/plan.js';
import { applyRules, visit, type Rule } from '../../sql/transform.js';
import type { CommonTable, Expr, FromItem, Query } from '../../sql/tree.js';
import { backquoted } from '../../values/hive-types.js';
import type { TimeZone } from '../../values/time-zone.js';
import { isDateOrTimestamp, typeName } from '../../values/types.js';
import { runPasses, type Pass } from '../passes.js';
import { Untranslatable } from './errors.js';
import { Printer, type TableItem } from './print.js';
import { sparkPasses } from './rules/index.js';
import type { ClusterTable, ClusterTables } from './tables.js';
import { isShippable, shipmentOf } from './transfer.js';

/** Rows that the embedded engine makes for the cluster, which knows them as the view `name`. */
export type Shipment = Readonly<{ name: string; label: string; plan: Plan }>;

export type Translation = Readonly<{
  sql: string;
  tables: readonly ClusterTable[];
  shipments: readonly Shipment[];
}>;

/** The schema of the tables that stand for queries which only the embedded engine can run. */
const PART = '#part';

/** A query with the WITH queries that it reads, unless it needs more than those from outside. */
export function closed(query: Query, scope: readonly CommonTable[]): Query | undefined {
  const whole = withCommonTables(query, scope);
  return outerColumnsOf(whole).length + outerTablesOf(whole).size === 0 ? whole : undefined;
}

/** Spark's SQL for an expression that is in its terms already. */
export const nativeText = (expr: Expr): string => new Printer(() => '').expr(expr);

export class Translator {
  private readonly passes: readonly Pass[];

  constructor(
    readonly tables: ClusterTables,
    timeZone: TimeZone,
  ) {
    this.passes = sparkPasses(timeZone);
  }

  translate(written: Query): Translation {
    const parts: Query[] = [];
    const query = this.withoutLocalParts(applyRules(written, [FUNCTIONS_AS_QUERIES]), [], parts);
    const tables = new Set<ClusterTable>();
    const shipments = new Map<string, Shipment>();
    const sql = this.print(query, (item, columns) => {
      const table = this.tables.find(item.table);
      if (table) return (tables.add(table), table);
      const key = JSON.stringify([item.table.schema, item.table.name, columns, item.sample && item.alias]);
      if (!shipments.has(key)) {
        const isPart = item.table.schema === PART;
        const source = isPart
          ? derived(parts[Number(item.table.name)]!, item.alias!.name, item.alias!.columns)
          : item;
        const label =
          isPart || item.table.schema!.startsWith('#')
            ? 'a result of the server'
            : `table ${item.table.name}`;
        const shippable = columnsOf(item).filter(({ type }) => isShippable(type));
        const plan = shipmentOf(source, columns.length > 0 ? columns : shippable.slice(0, 1));
        shipments.set(key, { name: this.tables.newName(), label, plan });
      }
      return shipments.get(key)!.name;
    });
    return { sql, tables: [...tables], shipments: [...shipments.values()] };
  }

  /** Why the cluster cannot run a query. It may use columns and WITH queries from outside. */
  refusalOf(query: Query): Untranslatable | undefined {
    return refusalIn(() => this.translate(query));
  }

  canCompute(expr: Expr): boolean {
    return !this.refusalOf(selectOf([{ expr }]));
  }

  /** `sourceOf` gives a table, or the name of a view with these very columns. */
  private print(
    query: Query,
    sourceOf: (item: TableItem, columns: ReturnType<typeof columnsOf>) => ClusterTable | string,
  ): string {
    const used = usedColumnsOf(query);
    let volatileCount = 0;
    visit(query, {
      expr: (expr) => isVolatile(expr) && volatileCount++,
      from(item) {
        // Spark drops OFFSET 0, and would move conditions onto hidden rows.
        if (isBarrier(item)) throw new Untranslatable('a condition that could fail on a hidden row');
      },
      query({ commonTables }) {
        if (commonTables.some(({ alias, query: definition }) => outerTablesOf(definition).has(alias.name)))
          throw new Untranslatable('WITH RECURSIVE');
      },
    });
    // A rule may repeat an item, and each copy must have the same sample.
    const seeds = new Map<string, number>();
    const printer = new Printer((item) => {
      const all = columnsOf(item);
      const columns = all.filter(({ name }) => used.get(item.alias!.name)?.has(name));
      const source = sourceOf(item, columns);
      if (typeof source === 'string') {
        const stuck =
          columns.length > 0
            ? columns.find(({ type }) => !isShippable(type))
            : all.every(({ type }) => !isShippable(type)) && all[0];
        if (stuck) throw new Untranslatable(`a stored column of type ${typeName(stuck.type)}`);
        return `(SELECT * FROM ${source})`;
      }
      const items = columns.map(
        (column) =>
          `${source.columnSql(item.table.columns![all.indexOf(column)]!.name)} AS ${backquoted(column.name)}`,
      );
      const range = item.alias!.name;
      if (item.sample && !seeds.has(range))
        seeds.set(range, Math.abs(Math.round(item.sample.seed ?? Math.random() * 2 ** 30)));
      const sample = item.sample
        ? ` TABLESAMPLE (${item.sample.percent.toFixed(9)} PERCENT) REPEATABLE (${seeds.get(range)!})`
        : '';
      return `(SELECT ${items.join(', ') || '0'} FROM ${source.definition.from}${sample})`;
    });
    const sql = printer.query(runPasses(query, this.passes));
    // Where a rule repeats its operand, each would have a value of its own.
    if (volatileCount > 0 && sql.split('rand()').length - 1 > volatileCount)
      throw new Untranslatable('random() in this place');
    return sql;
  }

  /** What reads nothing on the cluster and cannot run there is computed here, and sent as a table. */
  private withoutLocalParts(query: Query, outer: readonly CommonTable[], parts: Query[]): Query {
    const scope = [...outer, ...query.commonTables];
    return mapInnerQueries(query, (inner) => {
      const whole = closed(inner, scope);
      const isPart =
        whole &&
        !this.tables.areReadBy(whole) &&
        !isSorted(derived(inner, ''), scope) &&
        refusalIn(() => this.print(whole, () => ''));
      if (!isPart) return this.withoutLocalParts(inner, scope, parts);
      const columns = numberedColumns(outputsOf(whole));
      const name = String(parts.push(whole) - 1);
      const range = `${PART} ${name}`;
      const values = columns.map((column) => columnOf(range, column.name, column.type));
      return selectOf(values, [tableItem({ schema: PART, name, columns }, range, numberedNames(columns))]);
    });
  }
}

/** A series of months, say, is then a part that the server can send. */
const isCalendar = (call: Expr): boolean =>
  isDateOrTimestamp(call.type) && outerColumnsOf(queryOfExpr(call)).length === 0;

const FUNCTIONS_AS_QUERIES: Rule = {
  from: (item): FromItem =>
    item.kind === 'function' && (!isSetCall(item.call) || isCalendar(item.call))
      ? derived(explicit(selectOf([STAR], [item])), item.alias!.name, item.alias!.columns)
      : item,
};

function refusalIn(attempt: () => unknown): Untranslatable | undefined {
  try {
    return void attempt();
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    return error instanceof Untranslatable ? error : new Untranslatable(`this query (${error.message})`);
  }
}
