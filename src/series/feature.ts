import type { SqlType } from '../values/types.js';

/** A constant argument of a feature. One without `initial` must be given. */
export type FeatureOption = Readonly<{
  name: string;
  initial?: number | string;
  /** The least and greatest value of a number. */
  range?: readonly [number, number];
  isWhole?: boolean;
  /** For text. */
  choices?: readonly string[];
}>;

/** A function of a whole series. To add one, write a file in features/ and list it in features/index.ts. */
export type Feature = Readonly<{
  name: string;
  summary: string;
  /** `time` means that its second argument is the time, which gives the order. */
  order: 'none' | 'required' | 'time';
  options?: readonly FeatureOption[];
  /** Double precision, if not given. */
  result?: SqlType;
  /**
   * The series has at least one value, and all are finite. Its further arguments are the times in seconds, if it takes
   * them, and the options. A result that is not finite becomes NULL.
   */
  compute(series: Float64Array, ...more: never[]): number;
}>;

const LAST_N: FeatureOption = { name: 'last_n', initial: Infinity, range: [1, Infinity], isWhole: true };

/** Every feature with an order also takes `last_n`. */
export const optionsOf = ({ options = [], order }: Feature): readonly FeatureOption[] =>
  order === 'none' ? options : [...options, LAST_N];
