// Binding a table's policies takes a quarter of the time of a look-up, and gives the same until the catalog or a setting changes.
import type { Relation } from '../relation.js';
import type { Actor } from '../rights.js';
import { partsOf } from '../transform.js';
import type { Expr } from '../tree.js';
import type { BindContext } from './context.js';

const FILTERS_MAX = 100;

/** `isSteady` unless it has a value such as that of `now()`. */
export type RowFilter = Readonly<{ conditions: readonly Expr[]; isSteady: boolean }>;

/** With all that its binding has added to the statement's. */
type Kept = RowFilter & Readonly<{ ranges: readonly string[]; relations: readonly Relation[] }>;

/** An actor is of one version of the catalog. */
const kept = new WeakMap<Actor, Readonly<{ settings: readonly unknown[]; filters: Map<string, Kept> }>>();

function filtersFor({ actor, environment, openViews }: BindContext): Map<string, Kept> | undefined {
  const settings = environment.session.settingsState?.();
  if (!settings || !actor || actor !== environment.actor || openViews.length > 0) return undefined;
  const known = kept.get(actor);
  const holds =
    known?.settings.length === settings.length && settings.every((part, i) => part === known.settings[i]);
  if (!holds || known.filters.size >= FILTERS_MAX) kept.set(actor, { settings, filters: new Map() });
  return kept.get(actor)!.filters;
}

/** A loaded table must be held by each statement, and an altered one may be newer than its snapshot. */
const isLasting = (relation: Relation): boolean =>
  /^(table|view|function)$/.test(relation.kind ?? '') && !('isReshaped' in relation && relation.isReshaped);

export async function rowFilter(
  context: BindContext,
  name: string,
  bind: () => Promise<readonly Expr[]>,
): Promise<RowFilter> {
  const { rangeNames, relations, refusals, dependsOnMoment } = context;
  const [filters, taken] = [filtersFor(context), rangeNames.all];
  const key = JSON.stringify([name, taken]);
  const known = filters?.get(key);
  if (known) {
    for (const range of known.ranges) rangeNames.claim(range);
    for (const relation of known.relations) relations.add(relation);
    return known;
  }
  const [earlier, refusalCount] = [[...relations], refusals.size];
  relations.clear();
  context.dependsOnMoment = false;
  const conditions = (await bind()).flatMap((condition) => partsOf(condition, 'and'));
  const [isSteady, own] = [!context.dependsOnMoment, [...relations]];
  context.dependsOnMoment ||= dependsOnMoment;
  relations.clear();
  for (const relation of [...earlier, ...own]) relations.add(relation);
  const filter = { conditions, isSteady, ranges: rangeNames.all.slice(taken.length), relations: own };
  if (isSteady && context.checksRights && refusals.size === refusalCount && own.every(isLasting))
    filters?.set(key, filter);
  return filter;
}
