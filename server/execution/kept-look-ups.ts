// A prepared look-up keeps its plan, with slots for its parameters, for as long as binding would give the same.
import { isDeepStrictEqual } from 'node:util';
import { loadOf } from '../../catalog/entry.js';
import type { Parameters } from '../../src/sql/bind/context.js';
import { isReadLater, parseLiteral } from '../../src/sql/bind/literals.js';
import type { PrintedRecords } from '../../src/sql/bind/printed-records.js';
import { nullOf } from '../../src/sql/build.js';
import type { Planned } from '../../src/sql/plan.js';
import { applyRules, containsNode, replaceOutermost } from '../../src/sql/transform.js';
import type { Expr, Query } from '../../src/sql/tree.js';
import { LookUpShape } from '../../src/stages/sorted/look-up.js';
import { innermostType, type SqlType } from '../../src/values/types.js';
import type { StatementContext } from './context.js';
import { resultColumns, selectTag, type Executable } from './portal.js';
import { runnerFor } from './running.js';

type Plan = Planned<PrintedRecords>;

type Slotted = Readonly<{ plan: Plan; shape: LookUpShape; columns: Executable['columns'] }>;

/** `state` is all that it was bound under. Without `slotted`, the statement is none that can be kept. */
type Kept = Readonly<{ state: readonly unknown[]; slotted?: Slotted }>;

/** By the query of a prepared statement. One that is bound only once has no state, and is not worth a second binding. */
const kept = new WeakMap<Query, Kept>();

/** The binder gives a constant of these types the same place whatever its value, infinity aside. */
const SLOT_TYPE = /^(text|smallint|integer|bigint|double|date|timestamp|timestamptz)$/;

const stateOf = ({ catalog, database, settings }: StatementContext, { types }: Parameters): unknown[] => [
  catalog,
  database.catalog.version,
  ...settings.state,
  ...types,
];

function isCurrent({ state }: Kept, context: StatementContext, parameters: Parameters): boolean {
  const now = stateOf(context, parameters);
  return state.length === now.length && state.every((part, i) => part === now[i]);
}

/** Gives the constant for a slot. Undefined if the binder must see these values. */
function slotFiller({ types, values }: Parameters): ((expr: Expr) => Expr | undefined) | undefined {
  const needsBinder = (value: unknown, i: number): boolean =>
    value !== null && (typeof value !== 'string' || /inf/i.test(value) || isReadLater(value, types[i]!));
  if (values!.some(needsBinder)) return undefined;
  return (expr) => {
    if (expr.kind !== 'parameter') return undefined;
    const [type, value] = [types[expr.number - 1]!, values![expr.number - 1] as string | null];
    return value === null ? nullOf(type) : parseLiteral(value, type, expr.position);
  };
}

const filled = (query: Query, fill: (expr: Expr) => Expr | undefined): Query =>
  applyRules(query, [{ expr: (expr) => fill(expr) ?? expr }]);

/** Holds the plan's tables for the statement, unless a merge has replaced their segments. */
function holdTables({ holds }: StatementContext, { relations }: Plan): boolean {
  for (const relation of relations) {
    const load = loadOf(relation);
    if (load && (load.isRetired || load.open.schema !== relation.storedAs?.schema)) return false;
    holds.add(load);
  }
  return true;
}

export function keptLookUp(
  context: StatementContext,
  query: Query,
  parameters: Parameters,
): Executable | undefined {
  const known = parameters.values && kept.get(query);
  if (!known?.slotted || !isCurrent(known, context, parameters)) return undefined;
  const { plan, shape, columns } = known.slotted;
  if (!holdTables(context, plan)) return void kept.set(query, { state: [] });
  const fill = slotFiller(parameters);
  const lookUp = fill && shape.lookUp(shape.conditions.map((condition) => replaceOutermost(condition, fill)));
  if (!lookUp) return undefined;
  const { timeZone } = context.settings.textStyle;
  const planOf = (): Plan => ({ ...plan, query: filled(plan.query, fill) });
  return {
    columns,
    isPlainRead: true,
    start: async () => ({
      rows: (await runnerFor(context, plan)).runLookUp(lookUp, planOf, timeZone),
      tag: selectTag,
    }),
  };
}

/** The binder looks at the value of a constant that is cast from text, or is an argument of a call. */
const readsSlot = ({ kind, args }: Expr): boolean =>
  args.some(
    (arg) => arg.kind === 'parameter' && (kind === 'call' || (kind === 'cast' && arg.type?.kind === 'text')),
  );

async function withSlots(
  context: StatementContext,
  bound: Plan,
  parameters: Parameters,
  bind: (parameters: Parameters) => Promise<Plan>,
): Promise<Slotted | undefined> {
  const { timeZone, dateStyle, dateOrder } = context.settings.textStyle;
  const isSlot = (type: SqlType | undefined): boolean => SLOT_TYPE.test(innermostType(type!).kind);
  // A look-up reads a user's table only in a policy, and notices its writes itself.
  const isSteady =
    !bound.dependsOnMoment &&
    [...bound.relations].every(({ kind = '' }) => /^(loaded|view|table|function)$/.test(kind));
  const fill = slotFiller(parameters);
  if (!fill || !isSteady || (dateStyle ?? dateOrder) || !parameters.types.every(isSlot)) return undefined;
  if (!LookUpShape.of(bound, timeZone)?.lookUp()) return undefined;
  const plan = await bind({ types: [...parameters.types] });
  // A shape declines a slot anywhere but in WHERE.
  const shape = LookUpShape.of(plan, timeZone);
  const isAlike =
    !containsNode(plan.query, { expr: readsSlot }) &&
    isDeepStrictEqual(filled(plan.query, fill), filled(bound.query, fill));
  return shape && isAlike ? { plan, shape, columns: resultColumns(plan.columns, plan.sentTypes) } : undefined;
}

/** Call it with each plan that has been bound to values. */
export async function keepLookUp(
  context: StatementContext,
  query: Query,
  bound: Plan,
  parameters: Parameters,
  bind: (parameters: Parameters) => Promise<Plan>,
): Promise<void> {
  const known = kept.get(query);
  if (!parameters.values || (known && isCurrent(known, context, parameters))) return;
  if (!known) return void kept.set(query, { state: [] });
  // Taken first, so that a change of the catalog during the binding outdates it.
  const state = stateOf(context, parameters);
  kept.set(query, { state, slotted: await withSlots(context, bound, parameters, bind) });
}
