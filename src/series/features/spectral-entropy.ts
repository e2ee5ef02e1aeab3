import type { Feature } from '../feature.js';
import { entropyOf } from '../moments.js';
import { periodogram } from '../periodogram.js';

export const spectralEntropy: Feature = {
  name: 'spectral_entropy',
  summary: 'The entropy in bits of the periodogram: 0 for one pure cycle, and highest for noise.',
  order: 'required',
  compute: (series) => entropyOf(periodogram(series)),
};
