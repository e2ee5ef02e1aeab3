import { TimeZone, formatOffset } from '../../values/time-zone.js';
import { applyRules } from '../transform.js';
import type { Expr, Query } from '../tree.js';

/** Reads the instants of a view or policy in the zone that it was written in. A reader could otherwise move a limit in time. */
export function inWrittenZone(query: Query, name: string | undefined): Query {
  if (name === undefined) return query;
  const expr = (node: Expr): Expr =>
    node.kind === 'literal' &&
    node.type?.kind === 'timestamptz' &&
    /^\d{4}-\d\d-\d\d [\d:.]+$/.test(node.text)
      ? { ...node, text: node.text + formatOffset(TimeZone.find(name)!.offsetAtLocal(node.text)) }
      : node;
  return applyRules(query, [{ expr }]);
}
