import { INTEGER } from '../../values/types.js';
import type { Feature } from '../feature.js';

export const peakCount: Feature = {
  name: 'peak_count',
  summary: 'The number of readings that are higher than the support readings on either side.',
  order: 'required',
  options: [{ name: 'support', initial: 1, range: [1, Infinity], isWhole: true }],
  result: INTEGER,
  compute(series, support: number) {
    let count = 0;
    for (let i = support; i < series.length - support; i++) {
      let reach = 1;
      while (reach <= support && series[i]! > series[i - reach]! && series[i]! > series[i + reach]!) reach++;
      if (reach > support) count++;
    }
    return count;
  },
};
