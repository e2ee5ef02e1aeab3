import type { Feature } from '../feature.js';
import { standardDeviation } from '../moments.js';
import { ENTROPY_OPTIONS, countMatches } from '../window-matches.js';

/** The mean logarithm of the first counts, as shares of their number. Multiplying some first saves most logarithms. */
function meanLogShare(counts: Int32Array, windowCount: number): number {
  let sum = 0;
  for (let i = 0, product = 1; i < windowCount; i++) {
    product *= counts[i]! / windowCount;
    if (product > 1e-250 && i < windowCount - 1) continue;
    sum += Math.log(product);
    product = 1;
  }
  return sum / windowCount;
}

export const approxEntropy: Feature = {
  name: 'approx_entropy',
  summary:
    'How unlikely it is that similar windows of edim values stay similar for one more, within r_factor standard deviations.',
  order: 'required',
  options: ENTROPY_OPTIONS,
  compute(series, length: number, factor: number) {
    const tolerance = factor * standardDeviation(series);
    if (series.length <= length || !Number.isFinite(tolerance)) return NaN;
    const { shorter, longer } = countMatches(series, length, tolerance, false);
    return meanLogShare(shorter, series.length - length + 1) - meanLogShare(longer, series.length - length);
  },
};
