import type { Feature } from '../feature.js';
import { ExactSum, meanOf } from '../moments.js';

export const trendSlope: Feature = {
  name: 'trend_slope',
  summary: 'The least-squares change per reading.',
  order: 'required',
  compute(series) {
    const [count, mean] = [series.length, meanOf(series)];
    const sum = new ExactSum();
    for (let i = 0; i < count; i++) sum.add((i - (count - 1) / 2) * (series[i]! - mean));
    return sum.value / ((count * (count * count - 1)) / 12);
  },
};
