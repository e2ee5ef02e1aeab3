import { sameName } from '../../names.js';
import type { ScopeColumn } from './scope.js';

/** CIMReader renames these, because they are keywords in Scala or Java. */
const CIMREADER_NAMES = new Map([
  ['len', 'length'],
  ['typ', 'type'],
]);

const ROOT_CLASSES = ['element', 'basicelement'];

/**
 * CIMReader nests each superclass in a struct, named `sup` or after the class. This finds the flat columns
 * that a path such as `sup.sup.mRID` or `Equipment.PowerSystemResource.Location` can mean.
 */
export function resolveCimPath(columns: readonly ScopeColumn[], path: readonly string[]): ScopeColumn[] {
  const last = path.at(-1)!;
  const name = CIMREADER_NAMES.get(last.toLowerCase()) ?? last;
  const candidates = columns.flatMap((column) => {
    const ancestry = column.origin?.relation.cimAncestry;
    const level = ancestry && levelReached(ancestry, path.slice(0, -1));
    if (!ancestry || level === undefined) return [];
    const { attribute, name: ownName } = column.origin.relation.columns[column.origin.index]!;
    const isNamed = sameName(column.name, name);
    const isHidden = column.name === ownName && attribute !== undefined && sameName(attribute.name, name);
    if (!isNamed && !isHidden) return [];
    // Where a subclass reuses a name, the path tells which of the two attributes is meant.
    const stepsUp = attribute ? ancestry.indexOf(attribute.owner) - level : 0;
    const distance = (stepsUp >= 0 ? stepsUp : ancestry.length) * 2 + Number(!isNamed);
    return [{ column, distance, range: column.expr.kind === 'column' ? column.expr.range : undefined }];
  });
  return candidates
    .filter(
      ({ distance, range }) =>
        !candidates.some((other) => other.range === range && other.distance < distance),
    )
    .map(({ column }) => column);
}

/** How many classes up the steps lead. The number of `sup` steps is not checked: it differs between CIM versions. */
function levelReached(ancestry: readonly string[], steps: readonly string[]): number | undefined {
  let level = 0;
  for (const step of steps) {
    const named = ancestry.findIndex((ancestor) => sameName(ancestor, step));
    if (named > 0) level = named;
    else if (sameName(step, 'sup') || ROOT_CLASSES.includes(step.toLowerCase())) level++;
    else return undefined;
  }
  return level;
}
