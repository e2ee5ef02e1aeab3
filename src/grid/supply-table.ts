// Who feeds each consumer, usage point and meter.
import { concatenate } from '../values/growable.js';
import { BOOLEAN, TEXT, arrayOf, type Column } from '../values/types.js';
import { allNull, fixedVector, setValid, type Batch, type Vector } from '../values/vector.js';
import { NodeSets } from './disjoint-sets.js';
import { pick, sequence } from './lists.js';
import { Kind, State, type Network } from './network.js';
import { highSideOf } from './sources.js';
import type { Supply } from './supply.js';

export const SUPPLY_COLUMNS: readonly Column[] = [
  ...['mRID', 'cim_class', 'name', 'equipment', 'transformer', 'feeder', 'substation', 'source'].map(
    (name) => ({ name, type: TEXT }),
  ),
  { name: 'energized', type: BOOLEAN },
  { name: 'transformers', type: arrayOf(TEXT) },
];

/** Labels by node, or -1. */
type Feeding = Readonly<
  Record<'transformers' | 'substations' | 'sources' | 'feeders' | 'outgoingLines', Int32Array>
>;

function followSupply({ network, order, outlets, inlets }: Supply): Feeding {
  const { kinds, terminalOwners, terminalNodes } = network;
  const none = (): Int32Array => new Int32Array(network.voltages.length).fill(-1);
  const [transformers, substations, sources, feeders, outgoingLines] = [
    none(),
    none(),
    none(),
    none(),
    none(),
  ];
  for (const node of order) {
    const equipment = terminalOwners[outlets[node]!]!;
    const [kind, station] = [kinds[equipment], network.substations[equipment]!];
    const before = inlets[node]! < 0 ? -1 : terminalNodes[inlets[node]!]!;
    const isHead = before < 0 || kind === Kind.Transformer;
    sources[node] = before < 0 ? equipment : sources[before]!;
    transformers[node] = before < 0 ? -1 : isHead ? equipment : transformers[before]!;
    substations[node] = isHead ? station : substations[before]!;
    feeders[node] = before >= 0 && feeders[before]! >= 0 ? feeders[before]! : network.feeders[equipment]!;
    if (isHead || (kind !== Kind.Line && station >= 0 && station === substations[node])) continue;
    outgoingLines[node] =
      outgoingLines[before] === -1 && kind === Kind.Line ? equipment : outgoingLines[before]!;
  }
  return { transformers, substations, sources, feeders, outgoingLines };
}

/** For each node, all transformers that feed the part of its level that it is connected to, or else its stub. */
function sharedTransformers(supply: Supply, nodes: Int32Array, stubs: Int32Array): Vector {
  const { network, switching } = supply;
  const { kinds, terminalOwners, terminalNodes, labels } = network;
  const zones = new NodeSets(network)
    .joinThrough(
      (own) => kinds[own] !== Kind.Transformer && switching.states[own] === State.Closed,
      (own) => supply.isLinked(own),
    )
    .partition().sets;
  const byZone = new Map<number, Set<number>>();
  terminalOwners.forEach((equipment, terminal) => {
    if (kinds[equipment] !== Kind.Transformer || !supply.isOutlet(terminal)) return;
    const zone = zones[terminalNodes[terminal]!]!;
    byZone.set(zone, (byZone.get(zone) ?? new Set<number>()).add(equipment));
  });
  const items: number[] = [];
  const ranges = new Map<number, readonly [number, number]>();
  for (const [zone, transformers] of byZone) {
    const start = items.length;
    for (const own of [...transformers].sort((a, b) => labels.compare(a, b))) items.push(own);
    ranges.set(zone, [start, items.length]);
  }
  const [validity, starts, ends] = [
    allNull(nodes.length),
    new Int32Array(nodes.length),
    new Int32Array(nodes.length),
  ];
  nodes.forEach((node, row) => {
    let range = node < 0 ? undefined : ranges.get(zones[node]!);
    if (stubs[row]! >= 0) range = [items.length, items.push(stubs[row]!)];
    if (!range) return;
    [starts[row], ends[row]] = range;
    setValid(validity, row);
  });
  return { layout: 'list', validity, starts, ends, items: labels.ids(Int32Array.from(items)) };
}

/** Whether it is a transformer at which the model ends, as one of medium voltage does at each station. */
function isStub({ kinds, firstTerminals, terminalNodes }: Network, equipment: number): boolean {
  if (kinds[equipment] !== Kind.Transformer) return false;
  const nodes = terminalNodes.subarray(firstTerminals[equipment], firstTerminals[equipment + 1]);
  return nodes.filter((node) => node >= 0).length === 1;
}

/** The node that supplies what hangs on the equipment, or -1. What hangs on a transformer or a switch is behind it. */
function nodeBehind(supply: Supply, host: number): number {
  const { network } = supply;
  let [found, liveCount] = [-1, 0];
  for (
    let terminal = network.firstTerminals[host]!;
    terminal < network.firstTerminals[host + 1]!;
    terminal++
  ) {
    if (!supply.conducts(terminal) || !supply.isLive(terminal)) continue;
    liveCount++;
    if (found < 0 || (supply.isOutlet(terminal) && !supply.isOutlet(found))) found = terminal;
  }
  const isCutOff =
    network.kinds[host] === Kind.Transformer &&
    liveCount === 1 &&
    !isStub(network, host) &&
    highSideOf(network, host)[0] === found;
  return found < 0 || isCutOff ? -1 : network.terminalNodes[found]!;
}

export function supplyBatch(supply: Supply): Batch {
  const { network } = supply;
  const { labels, kinds, points, feederSubstations, feeders } = network;
  const consumers = sequence(kinds.length).filter((own) => kinds[own] === Kind.Consumer);
  const [rows, hosts] = [concatenate(consumers, points.labels), concatenate(consumers, points.equipment)];
  const nodes = hosts.map((host) => (host < 0 ? -1 : nodeBehind(supply, host)));
  const stubs = hosts.map((host, row) => (nodes[row]! >= 0 && isStub(network, host) ? host : -1));
  const orStub = (found: Int32Array, ofStubs: Int32Array): Int32Array =>
    found.map((own, row) => (stubs[row]! >= 0 ? ofStubs[row]! : own));
  const feeding = followSupply(supply);
  const ownFeeders = pick(feeding.feeders, nodes).map((feeder, row) =>
    feeder < 0 && nodes[row]! >= 0 ? feeders[hosts[row]!]! : feeder,
  );
  const substations = orStub(pick(feeding.substations, nodes), pick(network.substations, stubs)).map(
    (own, row) => (own >= 0 ? own : (feederSubstations.get(ownFeeders[row]!) ?? -1)),
  );
  const hasFeeders = feeders.some((feeder) => feeder >= 0);
  return {
    rowCount: rows.length,
    vectors: [
      labels.ids(rows),
      labels.classNames(rows),
      labels.names(rows),
      ...[
        hosts,
        orStub(pick(feeding.transformers, nodes), stubs),
        hasFeeders ? ownFeeders : pick(feeding.outgoingLines, nodes),
        substations,
        pick(feeding.sources, nodes),
      ].map((own) => labels.ids(own)),
      fixedVector(
        Uint8Array.from(nodes, (node) => Number(node >= 0)),
        (row) => hosts[row]! >= 0,
      ),
      sharedTransformers(supply, nodes, stubs),
    ],
  };
}
