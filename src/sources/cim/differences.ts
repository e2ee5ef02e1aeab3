// Difference models of IEC 61970-552: remove the reverse statements, then add the forward ones.
import { cannotLoad } from '../local-file.js';
import type { GraphEditor } from './editor.js';
import { Claim, Fact, fileNumberOf, mentionOf, originOf, type Change, type ModelFile } from './graph.js';
import { Mention } from './ids.js';

export function applyDifference(editor: GraphEditor, file: ModelFile): void {
  const { preconditions, reverseDifferences, forwardDifferences } = file.difference!;
  for (const change of preconditions) checkPrecondition(editor, file, change);
  // An object on both sides is changed, and keeps what the difference does not mention.
  const restated = new Map<number, Change>();
  for (const change of forwardDifferences)
    if (isTyped(change) || !restated.has(change.object)) restated.set(change.object, change);
  for (const change of reverseDifferences)
    removeStatements(editor, file, change, restated.get(change.object));
  for (const change of forwardDifferences) addStatements(editor, change);
}

const isTyped = ({ classNumber }: Change): boolean => classNumber >= 0;

function checkPrecondition(editor: GraphEditor, file: ModelFile, { object, facts, line }: Change): void {
  const { ids, properties } = editor.graph;
  const stated = editor.factsOf(object);
  const unmet = facts.find((fact) => !stated.some((other) => editor.areAlike(fact, other)));
  if (ids.isObject(object) && !unmet) return;
  const cause = ids.isObject(object)
    ? `${properties[unmet![Fact.Property]!]!.local} of "${ids.spelling(object)}" has another value`
    : `there is no object "${ids.spelling(object)}"`;
  throw cannotLoad(
    file.document.file,
    'objectNotInPrerequisiteState',
    `line ${unmet?.[Fact.Line] ?? line}: a precondition does not hold: ${cause}`,
    { hint: 'Differences are applied in the order in which they are given.' },
  );
}

function removeStatements(
  editor: GraphEditor,
  file: ModelFile,
  change: Change,
  restated: Change | undefined,
): void {
  const { graph } = editor;
  const { object, classNumber, origin, line } = change;
  const stated = editor.factsOf(object);
  let isOfDefinition = change.facts.length === 0;
  for (const fact of change.facts) {
    const matches = stated.filter((other) => editor.areAlike(fact, other));
    if (matches.length === 0) editor.report('absent_statement', fact);
    isOfDefinition ||= matches.some((match) => !graph.isUpdate(object, match[Fact.Origin]!));
    for (const match of matches) editor.remove(match);
  }
  if (!isTyped(change)) return;
  if (!graph.ids.isObject(object)) {
    const value = graph.classNames[classNumber];
    editor.issues.push({
      kind: 'absent_statement',
      object,
      property: undefined,
      value,
      file: file.document.file.name,
      line,
    });
  } else if (restated) {
    if (!isTyped(restated) || restated.classNumber === classNumber) return;
    for (const claim of editor.claimsOf(object)) if (claim[Claim.Class] === classNumber) editor.remove(claim);
  } else if (
    (isOfDefinition && !namesAncestor(editor, change)) ||
    mentionOf(origin) !== Mention.Update ||
    graph.ids.mentionOf(object) === Mention.Update
  ) {
    // What is left out here is a difference of TP or SSH, which takes back its own statements and not the equipment.
    editor.delete(object);
  }
}

/** SSH speaks of a line as `Equipment`. Taking that back leaves the line, even where one file holds both. */
function namesAncestor(editor: GraphEditor, { object, classNumber, facts }: Change): boolean {
  return (
    facts.length > 0 &&
    editor.claimsOf(object).some((claim) => editor.descendsFrom(claim[Claim.Class]!, classNumber))
  );
}

function addStatements(editor: GraphEditor, change: Change): void {
  const { object, id, classNumber, origin, line, facts } = change;
  const { ids } = editor.graph;
  const isDefined = ids.mentionOf(object) > Mention.Update;
  if (!ids.isObject(object) || isTyped(change))
    editor.create(id, isDefined ? Mention.Update : mentionOf(origin), classNumber, origin, line);
  // Where the reverse statement was left out, the new value must still win.
  for (const fact of facts)
    editor.add(fact, { [Fact.Origin]: isDefined ? originOf(fileNumberOf(origin), Mention.Update) : origin });
}
