import type { Feature } from '../feature.js';
import { periodogram } from '../periodogram.js';

/** Powers that are this close differ only by rounding. */
const TIE = 1 + 1e-9;

export const dominantPeriod: Feature = {
  name: 'dominant_period',
  summary: 'The length in readings of the strongest cycle in the periodogram. Of equals, the longest.',
  order: 'required',
  compute(series) {
    const powers = periodogram(series);
    return (
      series.length / powers.reduce((best, power, cycles) => (power > powers[best]! * TIE ? cycles : best), 0)
    );
  },
};
