import { INTEGER } from '../../values/types.js';
import type { Feature } from '../feature.js';

export const longestFlatRun: Feature = {
  name: 'longest_flat_run',
  summary: 'The most readings in a row that are equal.',
  order: 'required',
  result: INTEGER,
  compute(series) {
    let longest = 1;
    for (let i = 1, run = 1; i < series.length; i++) {
      run = series[i] === series[i - 1] ? run + 1 : 1;
      longest = Math.max(longest, run);
    }
    return longest;
  },
};
