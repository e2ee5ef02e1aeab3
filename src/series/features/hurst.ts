import type { Feature } from '../feature.js';
import { meanOf, standardDeviation } from '../moments.js';

export const hurst: Feature = {
  name: 'hurst',
  summary: 'The simple rescaled-range estimate of the Hurst exponent, over the whole series.',
  order: 'required',
  compute(series) {
    const mean = meanOf(series);
    let [walk, least, most] = [0, Infinity, -Infinity];
    for (let i = 0; i < series.length; i++) {
      walk += series[i]! - mean;
      least = Math.min(least, walk);
      most = Math.max(most, walk);
    }
    return Math.log((most - least) / standardDeviation(series, mean)) / Math.log(series.length);
  },
};
