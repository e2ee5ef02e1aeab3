import type { Feature } from '../feature.js';
import { standardMoment } from '../moments.js';

export const skewness: Feature = {
  name: 'skewness',
  summary: 'The population skewness, without a correction for small samples.',
  order: 'none',
  compute: (series) => standardMoment(series, 3),
};
