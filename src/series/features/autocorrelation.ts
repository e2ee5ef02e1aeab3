import type { Feature } from '../feature.js';
import { deviationSum, meanOf } from '../moments.js';

export const autocorrelation: Feature = {
  name: 'autocorrelation',
  summary: "The correlation of the series with itself, lag readings later, as R's acf has it.",
  order: 'required',
  options: [{ name: 'lag', range: [0, Infinity], isWhole: true }],
  compute(series, lag: number) {
    if (lag >= series.length) return NaN;
    const mean = meanOf(series);
    let sum = 0;
    for (let i = lag; i < series.length; i++) sum += (series[i - lag]! - mean) * (series[i]! - mean);
    return sum / deviationSum(series, mean, 2);
  },
};
