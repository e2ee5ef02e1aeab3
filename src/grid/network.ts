// The electrical connections of a model, in typed arrays. It outlives the load, and holds none of the model's text.
import type { Labels } from './labels.js';
import type { Lists } from './lists.js';

export const enum Kind {
  Other,
  Line,
  Transformer,
  /** A transformer with one voltage at all its ends. */
  Regulator,
  Switch,
  /** A switch that CIMReader's options for fuses govern. */
  Protection,
  /** A busbar or junction, which stands for its node. */
  Connector,
  Consumer,
  /** An EnergySource or ExternalNetworkInjection. From here on, the kinds can be sources. */
  Infeed,
  Equivalent,
  Generator,
}

export const enum State {
  Closed,
  /** It is reached, and passes nothing on. */
  Open,
  OutOfService,
}

export const isSwitch = (kind: number): boolean => kind === Kind.Switch || kind === Kind.Protection;

/** Equipment, terminals and nodes are each numbered from 0. Every other number is a label's, or -1. */
export type Network = Readonly<{
  /** Equipment has the first labels, under its own numbers. Nodes have the next. */
  labels: Labels;
  kinds: Uint16Array;
  states: Uint8Array;
  /** Of lines, and 0 for all else. */
  lengths: Float64Array;
  substations: Int32Array;
  feeders: Int32Array;
  /** The substation that feeds each feeder. */
  feederSubstations: ReadonlyMap<number, number>;
  /** Equipment `e` has the terminals from `firstTerminals[e]` to before `firstTerminals[e + 1]`, in sequence. */
  firstTerminals: Int32Array;
  /** By terminal. -1 where it has no node. */
  terminalNodes: Int32Array;
  terminalOwners: Int32Array;
  isConnected: Uint8Array;
  /** By node, and NaN where it is not known. */
  voltages: Float64Array;
  /** The terminals at each node. */
  nodeTerminals: Lists;
  /** Usage points and meters, each with the equipment that it hangs on. */
  points: Readonly<{ labels: Int32Array; equipment: Int32Array }>;
  /** The equipment that the option `sources` names. */
  statedSources: readonly number[] | undefined;
}>;

/** The state of each piece of equipment and of each terminal: the model's own, or those of a what-if. */
export type Switching = Pick<Network, 'states' | 'isConnected'>;

export function switched(network: Network, opened: readonly number[], closed: readonly number[]): Switching {
  const [states, isConnected] = [network.states.slice(), network.isConnected.slice()];
  for (const equipment of opened) if (states[equipment] === State.Closed) states[equipment] = State.Open;
  for (const equipment of closed) {
    states[equipment] = State.Closed;
    isConnected.fill(1, network.firstTerminals[equipment], network.firstTerminals[equipment + 1]);
  }
  // Supply passes a busbar's node and not the busbar, so taking it out cuts everything off that node.
  const { kinds, firstTerminals, terminalNodes, nodeTerminals } = network;
  for (const busbar of opened.filter((own) => kinds[own] === Kind.Connector))
    for (const node of terminalNodes.subarray(firstTerminals[busbar], firstTerminals[busbar + 1])) {
      if (node < 0) continue;
      for (let at = nodeTerminals.firsts[node]!; at < nodeTerminals.firsts[node + 1]!; at++)
        isConnected[nodeTerminals.items[at]!] = 0;
    }
  return { states, isConnected };
}
