import { Kind, State, type Network, type Switching } from './network.js';
import type { Sources } from './sources.js';

/**
 * Which way supply flows. A node's tier is the fewest transformers between it and a source, and its steps are the
 * fewest pieces of equipment since the last of them, or since the source. Flow leads to the next step, or through a
 * transformer to the next tier. So every transformer into a meshed level feeds it, each the part that is nearest.
 */
export class Supply {
  /** By node. A tier of -1 has no supply. */
  readonly tiers: Int32Array;
  readonly steps: Int32Array;
  /** By node: the terminal through which it is fed, and the one by which that equipment is fed, or -1 at a source. */
  readonly outlets: Int32Array;
  readonly inlets: Int32Array;
  /** By terminal: whether supply enters there. */
  readonly isSource: Uint8Array;
  /** The supplied nodes, each after the one that feeds it. */
  readonly order: Int32Array;
  private count = 0;

  constructor(
    readonly network: Network,
    readonly switching: Switching,
    sources: Sources,
  ) {
    const nodeCount = network.voltages.length;
    this.tiers = new Int32Array(nodeCount).fill(-1);
    this.steps = new Int32Array(nodeCount);
    this.outlets = new Int32Array(nodeCount);
    this.inlets = new Int32Array(nodeCount);
    this.order = new Int32Array(nodeCount);
    this.isSource = new Uint8Array(network.terminalNodes.length);
    for (const terminals of sources.ranks) {
      let first = this.count;
      const unreached = terminals.filter((own) => this.conducts(own) && !this.isLive(own));
      for (const terminal of unreached) {
        this.feed(terminal, -1, 0, 0);
        this.isSource[terminal] = 1;
      }
      while (first < this.count) {
        // The list grows while it is read.
        for (let i = first; i < this.count; i++) this.spread(this.order[i]!, false);
        const end = this.count;
        for (let i = first; i < end; i++) this.spread(this.order[i]!, true);
        first = end;
      }
    }
    this.order = this.order.subarray(0, this.count);
  }

  /** Whether the terminal ties its equipment to a node. An open switch is tied to both sides. */
  isLinked(terminal: number): boolean {
    const { network, switching } = this;
    return (
      network.terminalNodes[terminal]! >= 0 &&
      switching.isConnected[terminal] === 1 &&
      switching.states[network.terminalOwners[terminal]!] !== State.OutOfService
    );
  }

  /** Whether supply enters the equipment at this terminal. */
  isInlet(terminal: number): boolean {
    const { kinds, terminalOwners } = this.network;
    const equipment = terminalOwners[terminal]!;
    if (!this.isLive(terminal) || (this.isSource[terminal] && kinds[equipment]! >= Kind.Infeed)) return false;
    return this.switching.states[equipment] === State.Open || !this.followsAnother(terminal);
  }

  /** Whether supply leaves the equipment at this terminal. A busbar takes it in and hands it on at its only one. */
  isOutlet(terminal: number): boolean {
    const { kinds, terminalOwners, firstTerminals } = this.network;
    if (!this.isLive(terminal) || !this.conducts(terminal)) return false;
    const equipment = terminalOwners[terminal]!;
    if (firstTerminals[equipment + 1]! - firstTerminals[equipment]! > 1) return this.followsAnother(terminal);
    return kinds[equipment] === Kind.Connector || this.isSource[terminal] === 1;
  }

  isLive(terminal: number): boolean {
    return this.isLinked(terminal) && this.tiers[this.network.terminalNodes[terminal]!]! >= 0;
  }

  conducts(terminal: number): boolean {
    return (
      this.isLinked(terminal) &&
      this.switching.states[this.network.terminalOwners[terminal]!] === State.Closed
    );
  }

  /** Whether another terminal of the same equipment is nearer to a source. */
  private followsAnother(terminal: number): boolean {
    const { kinds, terminalOwners, firstTerminals, terminalNodes } = this.network;
    const equipment = terminalOwners[terminal]!;
    const levels = kinds[equipment] === Kind.Transformer ? this.tiers : this.steps;
    const own = levels[terminalNodes[terminal]!]!;
    for (let other = firstTerminals[equipment]!; other < firstTerminals[equipment + 1]!; other++)
      if (this.isLive(other) && levels[terminalNodes[other]!]! < own) return true;
    return false;
  }

  private spread(node: number, throughTransformers: boolean): void {
    const { kinds, nodeTerminals, terminalOwners, firstTerminals } = this.network;
    const tier = this.tiers[node]! + (throughTransformers ? 1 : 0);
    const steps = throughTransformers ? 0 : this.steps[node]! + 1;
    for (let i = nodeTerminals.firsts[node]!; i < nodeTerminals.firsts[node + 1]!; i++) {
      const inlet = nodeTerminals.items[i]!;
      const equipment = terminalOwners[inlet]!;
      if ((kinds[equipment] === Kind.Transformer) !== throughTransformers || !this.conducts(inlet)) continue;
      for (let outlet = firstTerminals[equipment]!; outlet < firstTerminals[equipment + 1]!; outlet++)
        if (outlet !== inlet && this.isLinked(outlet)) this.feed(outlet, inlet, tier, steps);
    }
  }

  private feed(outlet: number, inlet: number, tier: number, steps: number): void {
    const { terminalNodes, terminalOwners, labels } = this.network;
    const node = terminalNodes[outlet]!;
    if (this.tiers[node] === -1) {
      this.order[this.count++] = node;
      this.tiers[node] = tier;
      this.steps[node] = steps;
    } else {
      // Between equals the lesser id wins, so that the order of the files does not matter.
      const isEqual = this.tiers[node] === tier && this.steps[node] === steps;
      if (!isEqual || labels.compare(terminalOwners[outlet]!, terminalOwners[this.outlets[node]!]!) >= 0)
        return;
    }
    this.outlets[node] = outlet;
    this.inlets[node] = inlet;
  }
}
