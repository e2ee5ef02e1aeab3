import type { Feature } from '../feature.js';
import { meanOf } from '../moments.js';

export const trendSlope: Feature = {
  name: 'trend_slope',
  summary: 'The least-squares change per reading.',
  order: 'required',
  compute(series) {
    const [count, mean] = [series.length, meanOf(series)];
    let sum = 0;
    for (let i = 0; i < count; i++) sum += (i - (count - 1) / 2) * (series[i]! - mean);
    return sum / ((count * (count * count - 1)) / 12);
  },
};
