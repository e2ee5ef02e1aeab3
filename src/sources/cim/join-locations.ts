import type { GraphEditor } from './editor.js';
import { Fact, REFERENCE } from './graph.js';

const FROM_GIS = ['name', 'aliasName', 'secondaryAddress', 'type', 'CoordinateSystem'];

/** Merges each pair of ServiceLocations that a Name links: its `name` is the billing side, its object the GIS side. */
export function joinServiceLocations(editor: GraphEditor): void {
  const locations = new Set(editor.objectsOf('ServiceLocation'));
  const billingOf = new Map<number, number>();
  const paired = new Set<number>();
  for (const name of editor.objectsOf('Name')) {
    const [text] = editor.factsOf(name, 'name');
    const [billing, gis] = [
      editor.targetOf(text),
      editor.targetOf(editor.factsOf(name, 'IdentifiedObject')[0]),
    ];
    if (!locations.has(billing) || !locations.has(gis) || billing === gis) continue;
    if (billingOf.get(gis) !== billing && (paired.has(billing) || paired.has(gis))) {
      editor.report('ambiguous_join', text!);
      continue;
    }
    billingOf.set(gis, billing);
    paired.add(billing).add(gis);
    editor.delete(name);
  }
  if (billingOf.size === 0) return;

  const redirect = (fact: Int32Array): void => {
    const billing = billingOf.get(editor.targetOf(fact));
    if (billing !== undefined) editor.retarget(fact, billing);
  };
  editor.eachFact(
    () => true,
    (fact) => fact[Fact.End] === REFERENCE && redirect(fact),
  );
  editor.eachFact((local) => local === 'UserAttribute.name', redirect);
  for (const [gis, billing] of billingOf) merge(editor, billing, gis);
}

function merge(editor: GraphEditor, billing: number, gis: number): void {
  const { graph } = editor;
  const description = graph.propertyNumber(graph.cimName('IdentifiedObject.description'));
  const aliases = editor.factsOf(billing, 'aliasName').map((fact) => fact.slice());
  for (const fact of editor.factsOf(billing))
    if ([...FROM_GIS, 'description'].includes(editor.nameOf(fact))) editor.remove(fact);
  for (const alias of aliases) editor.add(alias, { [Fact.Property]: description });
  for (const fact of editor.factsOf(gis))
    if (FROM_GIS.includes(editor.nameOf(fact))) editor.add(fact, { [Fact.Subject]: billing });
  editor.delete(gis);
}
