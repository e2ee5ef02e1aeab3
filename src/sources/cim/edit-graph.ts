import type { ModelOptions } from '../model-options.js';
import { applyChangeSets } from './change-sets.js';
import type { ClassModel } from './class-model.js';
import { applyDifference } from './differences.js';
import { GraphEditor } from './editor.js';
import type { Graph, ModelFile } from './graph.js';
import type { Issue } from './issues.js';
import { joinServiceLocations } from './join-locations.js';
import { normalize } from './normalize.js';

/** Applies the difference models, and then what the options ask for, in CIMReader's order. */
export function editGraph(
  graph: Graph,
  classModel: ClassModel,
  differences: readonly ModelFile[],
  options: ModelOptions,
): Issue[] {
  const editor = new GraphEditor(graph, classModel);
  for (const file of differences) applyDifference(editor, file);
  if (options.normalizes) normalize(editor);
  if (options.appliesChangeSets) applyChangeSets(editor);
  if (options.joinsLocations) joinServiceLocations(editor);
  editor.finish();
  return editor.issues;
}
