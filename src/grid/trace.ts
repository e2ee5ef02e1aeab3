import { pick } from './lists.js';
import { State } from './network.js';
import type { Supply } from './supply.js';

export const DIRECTIONS = ['connected', 'downstream', 'upstream'] as const;
export type Direction = (typeof DIRECTIONS)[number];

/** Equipment in the order of its depth. Parents and nodes are labels, or -1. */
export type Trace = Readonly<{
  equipment: Int32Array;
  parents: Int32Array;
  nodes: Int32Array;
  depths: Int32Array;
  distances: Float64Array;
}>;

/**
 * Searches breadth first, over equipment and nodes in turn. Of the routes with the fewest steps, the shortest
 * counts. Both are numbered as their labels, and the arrays serve one search after another.
 */
export class Tracer {
  private readonly depths: Int32Array;
  private readonly distances: Float64Array;
  /** What each was reached from: a node for equipment, and equipment for a node. */
  private readonly previous: Int32Array;
  private readonly queue: Int32Array;
  private readonly firstNode: number;
  private count = 0;

  constructor(private readonly supply: Supply) {
    const { kinds, voltages } = supply.network;
    this.firstNode = kinds.length;
    this.depths = new Int32Array(kinds.length + voltages.length).fill(-1);
    this.distances = new Float64Array(this.depths.length);
    this.previous = new Int32Array(this.depths.length);
    this.queue = new Int32Array(this.depths.length);
  }

  /** The start is equipment or a node. */
  trace(start: number, direction: Direction): Trace {
    this.search(start, direction, -1);
    return this.rowsFor(this.queue.subarray(0, this.count));
  }

  /** The route that a connected trace from `from` takes to `to`. It is empty if there is none. */
  path(from: number, to: number): Trace {
    this.search(from, 'connected', to);
    const route: number[] = [];
    if (this.depths[to]! >= 0) for (let own = to; own >= 0; own = this.previous[own]!) route.push(own);
    return this.rowsFor(Int32Array.from(route).reverse());
  }

  private search(start: number, direction: Direction, goal: number): void {
    const { supply, depths, queue, firstNode } = this;
    const { firstTerminals, terminalNodes, terminalOwners, nodeTerminals, lengths } = supply.network;
    const [isInlet, isOutlet] = [supply.isInlet.bind(supply), supply.isOutlet.bind(supply)];
    const isLinked = supply.isLinked.bind(supply);
    const [enters, leaves] = {
      connected: [isLinked, isLinked],
      downstream: [isInlet, isOutlet],
      upstream: [isOutlet, isInlet],
    }[direction];
    for (let i = 0; i < this.count; i++) depths[queue[i]!] = -1;
    this.count = 0;
    this.reach(start, -1, 0, 0);
    for (let i = 0; i < this.count && queue[i] !== goal; i++) {
      const own = queue[i]!;
      const [depth, distance] = [depths[own]!, this.distances[own]!];
      if (own >= firstNode) {
        for (
          let at = nodeTerminals.firsts[own - firstNode]!;
          at < nodeTerminals.firsts[own - firstNode + 1]!;
          at++
        ) {
          const terminal = nodeTerminals.items[at]!;
          const equipment = terminalOwners[terminal]!;
          if (enters!(terminal)) this.reach(equipment, own, depth + 1, distance + lengths[equipment]!);
        }
      } else if (own === start || supply.switching.states[own] === State.Closed) {
        for (let terminal = firstTerminals[own]!; terminal < firstTerminals[own + 1]!; terminal++)
          if (leaves!(terminal)) this.reach(firstNode + terminalNodes[terminal]!, own, depth, distance);
      }
    }
  }

  private reach(own: number, from: number, depth: number, distance: number): void {
    const { depths, distances, previous } = this;
    if (depths[own] === -1) {
      this.queue[this.count++] = own;
    } else {
      if (depths[own] !== depth || previous[own] === -1) return;
      if ((distance - distances[own]! || this.supply.network.labels.compare(from, previous[own]!)) >= 0)
        return;
    }
    depths[own] = depth;
    distances[own] = distance;
    previous[own] = from;
  }

  private rowsFor(reached: Int32Array): Trace {
    const equipment = reached.filter((own) => own < this.firstNode);
    const nodes = pick(this.previous, equipment);
    return {
      equipment,
      nodes,
      parents: pick(this.previous, nodes),
      depths: pick(this.depths, equipment),
      distances: Float64Array.from(equipment, (own) => this.distances[own]!),
    };
  }
}
