// Where supply enters a network. This does not depend on any switch, so a what-if has the same sources.
import { NodeSets } from './disjoint-sets.js';
import { Kind, State, type Network } from './network.js';

export type Sources = Readonly<{
  /** Terminals. Those of the second rank supply only what the first does not reach. */
  ranks: readonly [readonly number[], readonly number[]];
  /** Whether these are the high sides of transformers, for want of any source. */
  areAssumed: boolean;
}>;

export function findSources(network: Network): Sources {
  const { kinds, terminalNodes, terminalOwners, statedSources } = network;
  const terminalsOf = (isWanted: (equipment: number) => boolean): number[] => {
    const found: number[] = [];
    for (let terminal = 0; terminal < terminalOwners.length; terminal++)
      if (terminalNodes[terminal]! >= 0 && isWanted(terminalOwners[terminal]!)) found.push(terminal);
    return found;
  };
  if (statedSources)
    return { ranks: [statedSources.flatMap((own) => highSideOf(network, own)), []], areAssumed: false };
  const candidates = terminalsOf((own) => kinds[own]! >= Kind.Infeed);
  if (candidates.length > 0) return { ranks: rankSources(network, candidates), areAssumed: false };

  const zones = new NodeSets(network).joinThrough((own) => kinds[own] !== Kind.Transformer).partition().sets;
  const ends = terminalsOf((own) => kinds[own] === Kind.Transformer);
  const isHigh = (terminal: number): boolean =>
    highSideOf(network, terminalOwners[terminal]!)[0] === terminal;
  const zoneOf = (terminal: number): number => zones[terminalNodes[terminal]!]!;
  const fedZones = new Set(ends.filter((terminal) => !isHigh(terminal)).map(zoneOf));
  return {
    ranks: [ends.filter((terminal) => isHigh(terminal) && !fedZones.has(zoneOf(terminal))), []],
    areAssumed: true,
  };
}

/** The terminal with the highest voltage, or else the first. None if that has no node. */
export function highSideOf(
  { firstTerminals, terminalNodes, voltages }: Network,
  equipment: number,
): number[] {
  let best = firstTerminals[equipment]!;
  const end = firstTerminals[equipment + 1]!;
  for (let terminal = best + 1; terminal < end; terminal++)
    if (voltages[terminalNodes[terminal]!]! > voltages[terminalNodes[best]!]!) best = terminal;
  return best < end && terminalNodes[best]! >= 0 ? [best] : [];
}

function rankSources(network: Network, terminals: readonly number[]): Sources['ranks'] {
  const { kinds, states, terminalNodes, terminalOwners, voltages } = network;
  const { sets, count } = new NodeSets(network).joinThrough(() => true).partition();
  const kindAt = (terminal: number): Kind => kinds[terminalOwners[terminal]!]!;
  const highest = new Float64Array(count);
  for (const terminal of terminals) {
    const node = terminalNodes[terminal]!;
    const counts =
      kindAt(terminal) !== Kind.Generator && states[terminalOwners[terminal]!] !== State.OutOfService;
    if (counts && voltages[node]! > highest[sets[node]!]!) highest[sets[node]!] = voltages[node]!;
  }
  const isBelow = (terminal: number): boolean =>
    voltages[terminalNodes[terminal]!]! < highest[sets[terminalNodes[terminal]!]!]!;
  // An equivalent below the highest infeed stands for a grid that hangs on this one.
  const sources = terminals.filter((terminal) => kindAt(terminal) !== Kind.Equivalent || !isBelow(terminal));
  const isFirst = (terminal: number): boolean => kindAt(terminal) !== Kind.Generator && !isBelow(terminal);
  return [sources.filter(isFirst), sources.filter((terminal) => !isFirst(terminal))];
}
