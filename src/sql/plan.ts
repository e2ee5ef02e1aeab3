import { TEXT } from '../values/types.js';
import { bindQuery } from './bind/bind-query.js';
import { BindContext, type BindEnvironment, type Parameters } from './bind/context.js';
import { Scope, type OutputColumn } from './bind/scope.js';
import type { Query } from './tree.js';

/** A query with every name resolved and every expression typed, which any engine can run. */
export type Plan = Readonly<{ query: Query; columns: readonly OutputColumn[] }>;

/** Fills in `parameters.types`. A parameter that nothing gives a type is text. */
export async function planQuery(
  query: Query,
  environment: BindEnvironment,
  parameters: Parameters = { types: [], values: [] },
): Promise<Plan> {
  const plan = await bindQuery(new BindContext(environment, parameters), query, new Scope());
  for (let i = 0; i < parameters.types.length; i++) parameters.types[i] ??= TEXT;
  return plan;
}
