// The table functions on CIM models.
import { setImmediate } from 'node:timers/promises';
import type { ComputeContext } from '../../src/engine/engine.js';
import { SqlError } from '../../src/errors.js';
import { TRACE_COLUMNS, type WhatIf } from '../../src/grid/grid.js';
import { SUPPLY_COLUMNS, supplyBatch } from '../../src/grid/supply-table.js';
import { DIRECTIONS } from '../../src/grid/trace.js';
import { required, type TableSignature } from '../../src/sql/function-registry.js';
import type { TableFunction } from '../../src/stages/table-functions.js';
import { didYouMean } from '../../src/suggest.js';
import type { Value } from '../../src/values/types.js';
import type { Batches } from '../../src/values/vector.js';
import type { Catalog } from '../catalog.js';
import type { LoadedModel } from '../loaded-model.js';
import { DIFFERENCE_COLUMNS, compareModels } from './compare-models.js';
import type { Holds } from '../holds.js';

/** Finds the model of a schema, or for NULL the one that a statement means. */
type FindModel = (schema: Value | undefined) => LoadedModel;

type ModelFunction = Omit<TableSignature, 'kind' | 'runs'> &
  Readonly<{
    call: (
      args: Parameters<TableFunction['call']>[0],
      findModel: FindModel,
      context: ComputeContext,
    ) => Batches;
  }>;

const WHAT_IF: TableSignature['parameters'] = [
  { name: 'open', type: 'text[]' },
  { name: 'close', type: 'text[]' },
  { name: 'schema', type: 'text' },
  { name: 'sources', type: 'text[]' },
  { name: 'islanding', type: 'bool' },
];

const textsOf = (list: Value | undefined): string[] =>
  ((list ?? []) as readonly unknown[]).flat(Infinity).filter((item) => typeof item === 'string');

const whatIfOf = ({ open, close, sources, islanding }: Readonly<Record<string, Value>>): WhatIf => ({
  open: textsOf(open),
  close: textsOf(close),
  sources: sources === null ? undefined : textsOf(sources),
  islanding: (islanding as boolean | null) ?? undefined,
});

const FUNCTIONS: readonly ModelFunction[] = [
  {
    name: 'cim_trace',
    summary: 'The equipment that is connected to the start, or downstream or upstream of it.',
    parameters: [required('start', 'text[]'), { name: 'direction', type: 'text' }, ...WHAT_IF],
    columns: TRACE_COLUMNS,
    async *call(args, findModel) {
      const written = (args.direction as string | null) ?? 'connected';
      const direction = DIRECTIONS.find((direction) => direction === written.toLowerCase());
      if (!direction) {
        throw new SqlError('invalidParameterValue', `invalid direction "${written}"`, {
          hint: didYouMean(written, DIRECTIONS) ?? `The directions are ${DIRECTIONS.join(', ')}.`,
        });
      }
      const traceFrom = findModel(args.schema).grid().tracing(whatIfOf(args), direction);
      for (const start of new Set(textsOf(args.start))) {
        yield traceFrom(start);
        await setImmediate();
      }
    },
  },
  {
    name: 'cim_path',
    summary: 'The equipment on the route from a to b.',
    parameters: [required('a', 'text'), required('b', 'text'), ...WHAT_IF],
    columns: TRACE_COLUMNS,
    call(args, findModel) {
      const grid = findModel(args.schema).grid();
      return [grid.path(grid.supply(whatIfOf(args)), args.a as string, args.b as string)];
    },
  },
  {
    name: 'cim_supply',
    summary: 'The transformer, feeder and substation of each consumer, usage point and meter.',
    parameters: WHAT_IF,
    columns: SUPPLY_COLUMNS,
    call(args, findModel) {
      const grid = findModel(args.schema).grid();
      const supply = grid.supply(whatIfOf(args));
      return [supplyBatch(supply, () => grid.normalSupply(supply))];
    },
  },
  {
    name: 'cim_diff',
    summary: 'The objects that are added, removed and changed from one model to another.',
    parameters: [required('schema_a', 'text'), required('schema_b', 'text')],
    columns: DIFFERENCE_COLUMNS,
    call: (args, findModel, context) =>
      compareModels(findModel(args.schema_a), findModel(args.schema_b), context),
  },
];

export const MODEL_FUNCTIONS = FUNCTIONS.map(
  (definition) => ({ ...definition, kind: 'table', runs: 'server' }) as const,
);

export function modelFunction(
  name: string,
  catalog: Catalog,
  searchPath: readonly string[],
  holds: Holds,
  requireRight: (schema: string) => void,
): TableFunction {
  const findModel: FindModel = (written) => {
    const schemas = catalog.schemaNames.filter((schema) => catalog.modelIn(schema));
    const isGiven = typeof written === 'string';
    const candidates = isGiven
      ? [catalog.requireSchema(written).name]
      : [...searchPath, ...(schemas.length === 1 ? schemas : [])];
    const load = candidates.map((schema) => catalog.modelIn(schema)).find(Boolean);
    holds.add(load);
    if (load) requireRight(load.source.schema);
    if (load) return load.model;
    throw new SqlError(
      'undefinedObject',
      isGiven ? `schema "${written}" has no model` : 'no model is on the search path',
      {
        hint:
          schemas.length === 0 ? 'Load one with --load.' : `These schemas have one: ${schemas.join(', ')}.`,
      },
    );
  };
  const definition = MODEL_FUNCTIONS.find((other) => other.name === name)!;
  return { ...definition, call: (args, context) => definition.call(args, findModel, context) };
}
