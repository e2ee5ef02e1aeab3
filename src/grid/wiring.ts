// Which terminal belongs to which equipment, and lies on which node, in any version of CIM.
import { Selection, type ModelReader } from '../sources/cim/selection.js';
import { listsByOwner, pick, type Lists } from './lists.js';

export type Wiring = Readonly<{
  equipment: Selection;
  terminals: Selection;
  /** The ConnectivityNodes, then the TopologicalNodes. */
  nodes: Selection;
  connectivityNodeCount: number;
  /** Whether each of `nodes` is a node of the network. A TopologicalNode is one only in place of ConnectivityNodes. */
  isVertex: Uint8Array;
  /** By terminal: an index into `equipment`, and one into `nodes`, or -1. */
  owners: Int32Array;
  terminalNodes: Int32Array;
  /** By node: the TopologicalNode that the files give it, as an index into `nodes`. */
  shippedNodes: Int32Array;
  /** The terminals of each piece of equipment, in sequence. */
  terminalLists: Lists;
  /** By terminal. */
  sequenceNumbers: Float64Array;
  /** Transformer ends and CIM14's windings, and by terminal its own. */
  ends: Selection;
  terminalEnds: Int32Array;
}>;

const WINDING = 'TransformerWinding';
const WINDING_TYPES = ['primary', 'secondary', 'tertiary', 'quaternary'];

export function readWiring(reader: ModelReader): Wiring {
  const { graph, groups, classes } = reader.model;
  const terminals = reader.select('Terminal');
  const sequenceNumbers = terminals.numbers('sequenceNumber');
  const ends = reader.select('TransformerEnd', WINDING);
  const terminalEnds = new Int32Array(terminals.count).fill(-1);
  const endNumbers = ends.numbers('endNumber');
  ends.parentsIn(terminals, ['Terminal'], 'TransformerEnd').forEach((terminal, end) => {
    if (terminal < 0) return;
    terminalEnds[terminal] = end;
    if (Number.isNaN(sequenceNumbers[terminal])) sequenceNumbers[terminal] = endNumbers[end]!;
  });

  // In CIM14 the terminals of a transformer belong to its windings.
  const ownerIds = terminals.references('ConductingEquipment');
  const transformers = ends.references('MemberOf_PowerTransformer', 'PowerTransformer');
  const windingTypes = ends.texts('windingType');
  const isOwnerClass = new Uint8Array(graph.classNames.length);
  for (let terminal = 0; terminal < ownerIds.length; terminal++) {
    const end = ends.indexOf(ownerIds[terminal]!);
    if (end >= 0) {
      const type = graph.heap.text(windingTypes.starts[end]!, windingTypes.ends[end]!);
      [ownerIds[terminal], terminalEnds[terminal]] = [transformers[end]!, end];
      sequenceNumbers[terminal] = WINDING_TYPES.indexOf(type) + 1 || NaN;
    }
    if (ownerIds[terminal]! >= 0) isOwnerClass[classes[ownerIds[terminal]!]!] = 1;
  }
  const equipment = new Selection(
    reader,
    groups.filter(
      ({ className }) =>
        !reader.isA(
          className,
          WINDING,
          'ConnectivityNode',
          'TopologicalNode',
          'EquipmentContainer',
          'UsagePoint',
          'EndDevice',
        ) &&
        (reader.isA(className, 'ConductingEquipment') || isOwnerClass[graph.classNumber(className)] === 1),
    ),
  );
  const owners = ownerIds.map((id) => equipment.indexOf(id));
  equipment.eachLink(
    'Terminals',
    terminals,
    (owner, terminal) => owners[terminal] === -1 && (owners[terminal] = owner),
  );

  const terminalLists = listsByOwner(owners, equipment.count);
  const inSequence = (a: number, b: number): number =>
    sequenceNumbers[a]! - sequenceNumbers[b]! ||
    Number(Number.isNaN(sequenceNumbers[a])) - Number(Number.isNaN(sequenceNumbers[b])) ||
    graph.ids.compare(terminals.objects[a]!, terminals.objects[b]!);
  sortEach(terminalLists, inSequence);
  return {
    equipment,
    terminals,
    owners,
    terminalLists,
    sequenceNumbers,
    ends,
    terminalEnds,
    ...readNodes(reader, terminals),
  };
}

function sortEach({ firsts, items }: Lists, compare: (a: number, b: number) => number): void {
  for (let list = 0; list + 1 < firsts.length; list++) {
    const [first, end] = [firsts[list]!, firsts[list + 1]!];
    if (end - first > 2 || (end - first === 2 && compare(items[first]!, items[first + 1]!) > 0))
      items.subarray(first, end).sort(compare);
  }
}

function readNodes(
  reader: ModelReader,
  terminals: Selection,
): Pick<Wiring, 'nodes' | 'connectivityNodeCount' | 'isVertex' | 'terminalNodes' | 'shippedNodes'> {
  const { ids } = reader.model.graph;
  const nodes = reader.select('ConnectivityNode', 'TopologicalNode');
  const connectivityNodes = reader.select('ConnectivityNode');
  const connectivityNodeCount = connectivityNodes.count;
  const asBus = (node: number): number => (node < connectivityNodeCount ? -1 : node);
  const terminalNodes = terminals.parentsIn(connectivityNodes, ['ConnectivityNode'], 'Terminals');
  const buses = terminals.parentsIn(nodes, ['TopologicalNode'], 'Terminal').map(asBus);
  const shippedNodes = nodes.parentsIn(nodes, ['TopologicalNode'], 'ConnectivityNodes').map(asBus);
  let wiredCount = 0;
  for (let terminal = 0; terminal < terminalNodes.length; terminal++) {
    const node = terminalNodes[terminal]!;
    if (node >= 0) wiredCount++;
    if (node >= 0 && shippedNodes[node] === -1) shippedNodes[node] = buses[terminal]!;
  }

  // A terminal that has only a TopologicalNode lies on one of its ConnectivityNodes, if it has any.
  const standIns = new Int32Array(nodes.count).map((_, node) => node);
  for (let node = 0; node < connectivityNodeCount; node++) {
    const bus = shippedNodes[node]!;
    if (
      bus >= 0 &&
      (standIns[bus] === bus || ids.compare(nodes.objects[node]!, nodes.objects[standIns[bus]!]!) < 0)
    )
      standIns[bus] = node;
  }
  const isBusBranch = wiredCount * 2 < terminals.count || connectivityNodeCount === 0;
  const isVertex = new Uint8Array(nodes.count).fill(1, 0, connectivityNodeCount);
  for (let bus = connectivityNodeCount; bus < nodes.count; bus++) {
    shippedNodes[bus] = bus;
    if (isBusBranch && standIns[bus] === bus) isVertex[bus] = 1;
  }
  pick(standIns, buses).forEach((node, terminal) => {
    if (node >= 0 && terminalNodes[terminal] === -1) isVertex[(terminalNodes[terminal] = node)] = 1;
  });
  return { nodes, connectivityNodeCount, isVertex, terminalNodes, shippedNodes };
}
