import { pauseIfBusy } from '../pause.js';
import { TEXT } from '../values/types.js';
import { bindExpression } from './bind/bind-expression.js';
import { bindQuery, type BoundQuery } from './bind/bind-query.js';
import { BindContext, type BindEnvironment, type Parameters, type SettingChange } from './bind/context.js';
import { refuseDeniedColumns } from './bind/denied-columns.js';
import { Scope } from './bind/scope.js';
import type { Relation } from './relation.js';
import type { Query } from './tree.js';

/**
 * A query with every name resolved and every expression typed, with its result's columns. It is plain data: a copy means
 * the same, whether or not it shares nodes. A parameter without a value is a typed slot, which serves to describe the
 * statement. One with a value is a constant.
 */
export type Plan = BoundQuery & Readonly<{ /** Whether it has a barrier. */ hidesRows?: boolean }>;

/** With what the session must know to run it, which is no part of the plan. */
export type Planned<T> = T &
  Readonly<{
    /** The catalog's own entries for all that it reads, through views too. */
    relations: ReadonlySet<Relation>;
    /** Its calls of `set_config`, which the session applies. */
    settingChanges: readonly SettingChange[];
    /** Whether any part has FOR UPDATE or its kin. */
    locksRows: boolean;
    /** Whether it may hold a value, such as that of `now()`, that the next statement would find otherwise. */
    dependsOnMoment: boolean;
    hidesRows: boolean;
  }>;

export const noParameters = (): Parameters => ({ types: [], values: [] });

/** Fills in `parameters.types`. A parameter that nothing gives a type is text. */
export async function planWith<T>(
  bind: (context: BindContext) => Promise<T>,
  environment: BindEnvironment,
  parameters = noParameters(),
): Promise<Planned<T>> {
  const context = new BindContext(environment, parameters, bindExpression);
  await pauseIfBusy();
  const bound = await bind(context);
  refuseDeniedColumns(context, bound);
  await pauseIfBusy();
  for (let i = 0; i < parameters.types.length; i++) parameters.types[i] ??= TEXT;
  const { relations, settingChanges, locksRows, dependsOnMoment, hidesRows } = context;
  return { ...bound, relations, settingChanges, locksRows, dependsOnMoment, hidesRows };
}

export function planQuery(
  query: Query,
  environment: BindEnvironment,
  parameters?: Parameters,
): Promise<Planned<Plan>> {
  return planWith((context) => bindQuery(context, query, new Scope()), environment, parameters);
}
