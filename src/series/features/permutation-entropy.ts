import type { Feature } from '../feature.js';
import { entropyOf } from '../moments.js';

export const permutationEntropy: Feature = {
  name: 'permutation_entropy',
  summary:
    'The entropy in bits of the rank patterns of edim values, delay readings apart. Of equal values the earlier ranks lower.',
  order: 'required',
  options: [
    { name: 'edim', initial: 3, range: [2, 12], isWhole: true },
    { name: 'delay', initial: 1, range: [1, Infinity], isWhole: true },
  ],
  compute(series, length: number, delay: number) {
    const counts = new Map<number, number>();
    for (let start = 0, last = (length - 1) * delay; last < series.length; start++, last++) {
      // Each digit is how many later values are smaller, which tells the patterns apart.
      let pattern = 0;
      for (let at = start, base = length; at < last; at += delay, base--) {
        pattern *= base;
        for (let later = at + delay; later <= last; later += delay)
          if (series[later]! < series[at]!) pattern++;
      }
      counts.set(pattern, (counts.get(pattern) ?? 0) + 1);
    }
    return entropyOf([...counts.values()]);
  },
};
