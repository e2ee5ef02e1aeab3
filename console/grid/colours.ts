import type { Shape } from '../../server/http/api.js';
import { formatNumber } from '../common/format.js';
import { PALETTE_SIZE } from '../common/theme.js';

export type Colouring = 'voltage' | 'island';

/** Colours are names of the style sheet's variables. */
export type Legend = Readonly<{
  entries: readonly (readonly [colour: string, text: string])[];
  colourOf: (shape: Shape) => string;
}>;

const OTHER = 'muted';

/** The most common values get the colours. */
export function legendOf(shapes: readonly Shape[], colouring: Colouring): Legend {
  const counts = new Map<number, number>();
  for (const { [colouring]: value } of shapes)
    if (value !== null) counts.set(value, (counts.get(value) ?? 0) + 1);
  if (counts.size === 0) return { entries: [], colourOf: () => 'c0' };
  const isVoltage = colouring === 'voltage';
  const values = [...counts.keys()]
    .sort((a, b) => counts.get(b)! - counts.get(a)!)
    .slice(0, PALETTE_SIZE)
    .sort((a, b) => (isVoltage ? b - a : a - b));
  const colours = new Map<number | null, string>(values.map((value, i) => [value, `c${i}`]));
  // Models state voltages in kV or in V, and do not say which.
  const entries = values.map(
    (value) => [colours.get(value)!, `${isVoltage ? '' : 'Island '}${formatNumber(value)}`] as const,
  );
  const hasOthers = shapes.some((shape) => !colours.has(shape[colouring]));
  return {
    entries: hasOthers ? [...entries, [OTHER, counts.size > values.length ? 'Others' : 'None']] : entries,
    colourOf: (shape) => colours.get(shape[colouring]) ?? OTHER,
  };
}
