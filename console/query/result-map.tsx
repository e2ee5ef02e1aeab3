import type { VNode } from 'preact';
import type { Drawing, Shape } from '../../server/http/api.js';
import { formatNumber } from '../common/format.js';
import { useRequest } from '../common/hooks.js';
import { Awaited, Empty } from '../common/states.js';
import { drawingOf } from '../grid/drawings.js';
import type { ObjectRef } from '../grid/grid-view.js';
import { MapCanvas } from '../grid/map-canvas.js';
import type { Result } from './worksheet.js';

type Props = Readonly<{ result: Result; models: readonly string[]; onObject: (object: ObjectRef) => void }>;
type Found = Readonly<{
  drawing: Pick<Drawing, 'source' | 'shapes'>;
  schema?: string;
  marked?: Set<string>;
  note: string;
}>;

const AXES = [
  /^(x|x_?position|lon|lng|long|longitude|easting)$/i,
  /^(y|y_?position|lat|latitude|northing)$/i,
];

const axesOf = ({ columns }: Result): number[] =>
  AXES.map((axis) => columns.findIndex(({ name }) => axis.test(name)));

export const canMap = (result: Result, models: readonly string[]): boolean =>
  result.rows.length > 0 &&
  (!axesOf(result).includes(-1) || (models.length > 0 && result.columns.some(({ kind }) => kind === 'text')));

const shareOf = (count: number, { rows }: Result): string =>
  `${formatNumber(count)} of ${formatNumber(rows.length)} rows`;

function asPoints(result: Result): Found | undefined {
  const axes = axesOf(result);
  const label = result.columns.findIndex(({ kind }, i) => kind === 'text' && !axes.includes(i));
  const shapes = result.rows.flatMap((row, i): Shape | [] => {
    const at = axes.map((axis) => Number(row[axis]?.trim() || NaN)) as [number, number];
    const name = row[label] ?? `Row ${i + 1}`;
    return at.every(Number.isFinite)
      ? {
          id: String(i),
          name,
          className: at.join(', '),
          symbol: 'point',
          voltage: null,
          island: null,
          isOpen: false,
          at,
          lines: [],
        }
      : [];
  });
  return shapes.length > 0
    ? { drawing: { source: 'points', shapes }, note: `${shareOf(shapes.length, result)} have coordinates.` }
    : undefined;
}

/** Takes the model and the column that have the most rows in common. */
async function asEquipment(result: Result, models: readonly string[]): Promise<Found | undefined> {
  let [best, most]: [Found | undefined, number] = [undefined, 0];
  for (const schema of models) {
    const drawing = await drawingOf(schema);
    const ids = new Set(drawing.shapes.map(({ id }) => id));
    result.columns.forEach(({ name }, i) => {
      const known = result.rows.map((row) => row[i]!).filter((id) => ids.has(id));
      if (known.length <= most) return;
      const note = `${shareOf((most = known.length), result)} are on the map, by ${name}${models.length > 1 ? ` in ${schema}` : ''}.`;
      best = { drawing, schema, marked: new Set(known), note };
    });
    if (most === result.rows.length) break;
  }
  return best;
}

export function ResultMap({ result, models, onObject }: Props): VNode {
  const request = useRequest(
    async () => asPoints(result) ?? (await asEquipment(result, models)) ?? null,
    [result],
  );
  const render = (found: Found | null): VNode => {
    if (!found)
      return (
        <Empty title="Nothing to place">
          No column holds coordinates, or the ids of equipment that is drawn.
        </Empty>
      );
    const { drawing, schema, marked, note } = found;
    return (
      <MapCanvas
        drawing={drawing}
        colouring="voltage"
        marked={marked}
        note={note}
        onPick={([shape]) => shape && schema && onObject({ schema, id: shape.id })}
      />
    );
  };
  return <Awaited request={request} what="Drawing" render={render} />;
}
