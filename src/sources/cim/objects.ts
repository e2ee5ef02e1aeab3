import { compareText } from '../../names.js';
import { splitPropertyName, type ClassModel } from './class-model.js';
import { Claim, Fact, fileNumberOf, type Graph } from './graph.js';
import type { IssueList } from './issues.js';

/** The class of an object that no file gives a class, and whose properties suggest none. */
const FALLBACK_CLASS = 'Resource';
/** It and its ancestors are what a profile calls an object whose own class it lacks, as SSH does with Equipment. */
const GENERAL_CLASS = 'Switch';

/** The most specific class of each id, as an index into the graph's class names; -1 where it is no object. */
export function classifyObjects(
  graph: Graph,
  model: ClassModel,
  ranks: Int32Array,
  issues: IssueList,
): Int32Array {
  const { classNames } = graph;
  const claims = graph.claims.used;
  const classOf = (claim: number): number => claims[claim + Claim.Class]!;
  const originOf = (claim: number): number => claims[claim + Claim.Origin]!;
  const isUpdate = (claim: number): number =>
    Number(graph.isUpdate(claims[claim + Claim.Object]!, originOf(claim)));
  const rankOf = (claim: number): number => ranks[fileNumberOf(originOf(claim))]!;
  const isKnown = classNames.map((name) => model.find(name) !== undefined);
  const generalClasses = model.ancestry(GENERAL_CLASS);
  const isGeneral = classNames.map((name) => generalClasses.includes(model.find(name)!));
  /** A known class says more than an unknown one, such as a vendor's marker, unless it is a general one. */
  const weightOf = (number: number): number => (isGeneral[number] ? 0 : isKnown[number] ? 2 : 1);

  const kinships = new Map<number, boolean>();
  const isAncestor = (ancestor: number, descendant: number): boolean => {
    const pair = ancestor * classNames.length + descendant;
    if (!kinships.has(pair))
      kinships.set(pair, model.isAncestor(classNames[ancestor]!, classNames[descendant]!));
    return kinships.get(pair)!;
  };
  const isBetter = (claim: number, best: number): boolean => {
    const [stated, held] = [classOf(claim), classOf(best)];
    if (stated === -1 || held === -1) return stated > held;
    if (isAncestor(held, stated) || isAncestor(stated, held)) return isAncestor(held, stated);
    // Unlike its values, an object's class is for its definition to say.
    const order =
      isUpdate(best) - isUpdate(claim) ||
      (isKnown[stated] === isKnown[held] ? 0 : weightOf(stated) - weightOf(held)) ||
      rankOf(claim) - rankOf(best);
    return (order || compareText(classNames[held]!, classNames[stated]!)) > 0;
  };

  const bestClaims = new Int32Array(graph.ids.count).fill(-1);
  for (let claim = 0; claim < claims.length; claim += Claim.Width) {
    const object = claims[claim + Claim.Object]!;
    const best = bestClaims[object]!;
    const isNews = best >= 0 && (classOf(claim) !== classOf(best) || isUpdate(best) > isUpdate(claim));
    if (best < 0 || (isNews && isBetter(claim, best))) bestClaims[object] = claim;
  }
  const classes = bestClaims.map((claim) => (claim < 0 ? -1 : classOf(claim)));

  const unclassed = new Map<number, Set<string>>();
  for (let claim = 0; claim < claims.length; claim += Claim.Width) {
    const object = claims[claim + Claim.Object]!;
    const [stated, settled] = [classOf(claim), classes[object]!];
    const isMissing = settled === -1 && !unclassed.has(object);
    if (isMissing) unclassed.set(object, new Set());
    else if (stated === settled || stated === -1 || isAncestor(stated, settled)) continue;
    // An unknown class is taken to refine a general one, and whichever known one an update names.
    else if (!isKnown[settled] && (isGeneral[stated] || (isKnown[stated] && isUpdate(claim)))) continue;
    if (isMissing && claims[claim + Claim.IsNested] === 1) continue;
    issues.add({
      kind: isMissing ? 'missing_class' : 'conflicting_class',
      object,
      property: undefined,
      value: classNames[stated],
      file: graph.fileOf(originOf(claim)).document.file.name,
      line: claims[claim + Claim.Line]!,
    });
  }
  if (unclassed.size > 0) inferClasses(graph, model, unclassed, classes);
  return classes;
}

function inferClasses(
  graph: Graph,
  model: ClassModel,
  unclassed: Map<number, Set<string>>,
  classes: Int32Array,
): void {
  for (const facts of graph.factBlocks) {
    for (let fact = 0; fact < facts.length; fact += Fact.Width) {
      unclassed.get(facts[fact + Fact.Subject]!)?.add(graph.properties[facts[fact + Fact.Property]!]!.local);
    }
  }
  for (const [object, properties] of unclassed) {
    classes[object] = graph.classNumber(impliedClass(properties, model) ?? FALLBACK_CLASS);
  }
}

/** The most specific known class that property names speak of: what has `Switch.open` is a Switch. */
export function impliedClass(properties: Iterable<string>, model: ClassModel): string | undefined {
  return [...properties]
    .map((local) => model.ancestry(splitPropertyName(local).className ?? ''))
    .filter((ancestry) => ancestry.length > 0)
    .sort((a, b) => b.length - a.length || compareText(a[0]!.name, b[0]!.name))[0]?.[0]!.name;
}
