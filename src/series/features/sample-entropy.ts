import type { Feature } from '../feature.js';
import { standardDeviation } from '../moments.js';
import { ENTROPY_OPTIONS, countMatches } from '../window-matches.js';

export const sampleEntropy: Feature = {
  name: 'sample_entropy',
  summary: 'Like approx_entropy, over all pairs of different windows.',
  order: 'required',
  options: ENTROPY_OPTIONS,
  compute(series, length: number, factor: number) {
    const tolerance = factor * standardDeviation(series);
    const starts = series.length - length;
    if (starts < 2 || !(tolerance > 0 && tolerance < Infinity)) return NaN;
    const { shorter, longer } = countMatches(series, length, tolerance, true);
    const others = (counts: Int32Array): number =>
      counts.subarray(0, starts).reduce((sum, count) => sum + count - 1, 0);
    // The last short window has no long one, and so is no partner.
    return Math.log((others(shorter) - (shorter[starts]! - 1)) / others(longer));
  },
};
