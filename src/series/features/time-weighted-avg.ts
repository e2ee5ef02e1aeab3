import type { Feature } from '../feature.js';

export const timeWeightedAvg: Feature = {
  name: 'time_weighted_avg',
  summary:
    'The mean from the first reading to the last, where each value holds until the next, or changes evenly to it.',
  order: 'time',
  options: [{ name: 'method', initial: 'previous', choices: ['previous', 'linear'] }],
  compute(series, times: Float64Array, method: string) {
    let area = 0;
    for (let i = 1; i < series.length; i++)
      area +=
        (method === 'linear' ? (series[i - 1]! + series[i]!) / 2 : series[i - 1]!) *
        (times[i]! - times[i - 1]!);
    return area / (times.at(-1)! - times[0]!);
  },
};
