// Lists what is wrong or surprising in how a model is wired.
import { Claim } from '../sources/cim/graph.js';
import type { IssueKind } from '../sources/cim/issues.js';
import { NodeSets } from './disjoint-sets.js';
import { State } from './network.js';
import type { GridModel } from './read-network.js';

type Report = (kind: IssueKind, object: number, property?: string, valueId?: number) => void;

/** Each issue gets the place where its object is defined. */
function reporter({ reader }: GridModel): Report {
  const { graph, issues } = reader.model;
  const claims = graph.claims.used;
  let definitions: Int32Array | undefined;
  const findDefinitions = (): Int32Array => {
    const found = new Int32Array(graph.ids.count).fill(-1);
    for (let claim = claims.length - Claim.Width; claim >= 0; claim -= Claim.Width) {
      const object = claims[claim + Claim.Object]!;
      if (found[object] === -1 || !graph.isUpdate(object, claims[claim + Claim.Origin]!))
        found[object] = claim;
    }
    return found;
  };
  return (kind, object, property, valueId) => {
    const claim = (definitions ??= findDefinitions())[object]!;
    const value =
      valueId === undefined ? undefined : ([graph.ids.startOf(valueId), graph.ids.endOf(valueId)] as const);
    const file = graph.fileOf(claims[claim + Claim.Origin]!).document.file.name;
    issues.add({ kind, object, property, value, file, line: claims[claim + Claim.Line]! });
  };
}

export function checkWiring(grid: GridModel): void {
  const { wiring, network, reader } = grid;
  const { terminals, equipment, nodes } = wiring;
  const { firstTerminals, terminalNodes, isConnected, states } = network;
  const report = reporter(grid);
  terminals.objects.forEach((terminal, own) => {
    if (wiring.owners[own] === -1) report('dangling_terminal', terminal, 'Terminal.ConductingEquipment');
    if (wiring.terminalNodes[own] === -1) report('dangling_terminal', terminal, 'Terminal.ConnectivityNode');
  });

  const conducts = equipment.byClass((name) => Number(reader.isA(name, 'ConductingEquipment')));
  const sets = new NodeSets(network);
  equipment.objects.forEach((object, own) => {
    const [first, end] = [firstTerminals[own]!, firstTerminals[own + 1]!];
    if (first === end && conducts[own]) report('no_terminals', object);
    if (end - first === 2 && terminalNodes[first]! >= 0 && terminalNodes[first] === terminalNodes[first + 1])
      report('self_loop', object, undefined, nodes.objects[terminalNodes[first]!]);
    for (let terminal = first, anchor = -1; terminal < end && states[own] === State.Closed; terminal++) {
      const node = terminalNodes[terminal]!;
      // Two windings or phases on one node make no loop.
      if (node < 0 || !isConnected[terminal] || terminalNodes.indexOf(node, first) < terminal) continue;
      if (anchor < 0) anchor = node;
      else if (!sets.join(anchor, node)) report('loop', object, undefined, nodes.objects[node]);
    }
  });
}
