import { SqlError } from '../errors.js';
import { BOOLEAN, DOUBLE, INTEGER, TEXT, type Column } from '../values/types.js';
import { fixedVector, type Batch } from '../values/vector.js';
import { State, switched, type Network } from './network.js';
import { findSources, type Sources } from './sources.js';
import { Supply } from './supply.js';
import { Tracer, type Direction, type Trace } from './trace.js';

/** Ids or names of equipment. */
export type WhatIf = Readonly<{ open: readonly string[]; close: readonly string[] }>;

export const TRACE_COLUMNS: readonly Column[] = [
  { name: 'equipment', type: TEXT },
  { name: 'parent', type: TEXT },
  { name: 'depth', type: INTEGER },
  { name: 'distance', type: DOUBLE },
  { name: 'cim_class', type: TEXT },
  { name: 'name', type: TEXT },
  { name: 'node', type: TEXT },
  { name: 'is_open', type: BOOLEAN },
  { name: 'start', type: TEXT },
];

/** Answers questions about one model's network. What they have in common is worked out at the first. */
export class Grid {
  private foundSources: Sources | undefined;
  private ownSupply: Supply | undefined;
  private readonly tracers = new WeakMap<Supply, Tracer>();

  constructor(readonly network: Network) {}

  get sources(): Sources {
    return (this.foundSources ??= findSources(this.network));
  }

  supply({ open, close }: WhatIf = { open: [], close: [] }): Supply {
    const { network } = this;
    if (open.length + close.length === 0)
      return (this.ownSupply ??= new Supply(network, network, this.sources));
    const [opened, closed] = [open, close].map((own) => own.map((id) => this.findEquipment(id))) as [
      number[],
      number[],
    ];
    const isClosed = new Set(closed);
    const both = opened.find((own) => isClosed.has(own));
    if (both !== undefined)
      throw new SqlError(
        'invalidParameterValue',
        `"${network.labels.idOf(both)}" is to be both opened and closed`,
      );
    return new Supply(network, switched(network, opened, closed), this.sources);
  }

  requireSources(): void {
    if (this.sources.ranks.some((terminals) => terminals.length > 0)) return;
    throw new SqlError(
      'objectNotInPrerequisiteState',
      'the model has no source and no transformer, so supply has no direction',
      {
        hint: 'Name the equipment that feeds it in the load option sources.',
      },
    );
  }

  trace(supply: Supply, startId: string, direction: Direction): Batch {
    if (direction !== 'connected') this.requireSources();
    const start = this.findStart(startId);
    return this.batchOf(supply, start, this.tracerFor(supply).trace(start, direction));
  }

  path(supply: Supply, fromId: string, toId: string): Batch {
    const from = this.findStart(fromId);
    return this.batchOf(supply, from, this.tracerFor(supply).path(from, this.findStart(toId)));
  }

  private tracerFor(supply: Supply): Tracer {
    if (!this.tracers.has(supply)) this.tracers.set(supply, new Tracer(supply));
    return this.tracers.get(supply)!;
  }

  private batchOf(
    { switching }: Supply,
    start: number,
    { equipment, parents, nodes, depths, distances }: Trace,
  ): Batch {
    const { labels } = this.network;
    return {
      rowCount: equipment.length,
      vectors: [
        labels.ids(equipment),
        labels.ids(parents),
        fixedVector(depths),
        fixedVector(distances),
        labels.classNames(equipment),
        labels.names(equipment),
        labels.ids(nodes),
        fixedVector(Uint8Array.from(equipment, (own) => Number(switching.states[own] === State.Open))),
        labels.ids(new Int32Array(equipment.length).fill(start)),
      ],
    };
  }

  private findEquipment(id: string): number {
    const { labels, kinds } = this.network;
    const label = labels.find(id, kinds.length);
    if (label >= 0 && label < kinds.length) return label;
    throw this.notFound(id, label, 'equipment');
  }

  /** A usage point or meter stands for the equipment that it hangs on. */
  private findStart(id: string): number {
    const { labels, kinds, voltages, points, nodeTerminals } = this.network;
    const label = labels.find(id, kinds.length);
    const node = label - kinds.length;
    const isNode = node >= 0 && node < voltages.length;
    const isUnused =
      isNode &&
      labels.classOf(label) === 'TopologicalNode' &&
      nodeTerminals.firsts[node] === nodeTerminals.firsts[node + 1];
    if (label >= 0 && node < voltages.length && !isUnused) return label;
    const host = points.equipment[label - points.labels[0]!] ?? -1;
    if (host >= 0) return host;
    throw this.notFound(id, label, 'equipment, a ConnectivityNode, or a metering point with equipment');
  }

  private notFound(id: string, label: number, wanted: string): SqlError {
    return label < 0
      ? new SqlError('undefinedObject', `no equipment has the id or name "${id}"`)
      : new SqlError('wrongObjectType', `"${id}" is a ${this.network.labels.classOf(label)}`, {
          hint: `Give ${wanted}.`,
        });
  }
}
