import type { Feature } from '../feature.js';
import { standardMoment } from '../moments.js';

export const kurtosis: Feature = {
  name: 'kurtosis',
  summary: 'The population kurtosis. That of a normal distribution is 3.',
  order: 'none',
  compute: (series) => standardMoment(series, 4),
};
