/** Adds without losing the low digits, as R does with its wider floats. */
export class ExactSum {
  private high = 0;
  private low = 0;

  add(value: number): void {
    const sum = this.high + value;
    const taken = sum - this.high;
    this.low += this.high - (sum - taken) + (value - taken);
    this.high = sum;
  }

  get value(): number {
    return this.high + this.low;
  }
}

/** The second pass makes the mean of a constant series that very constant. */
export function meanOf(series: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < series.length; i++) sum += series[i]!;
  const rough = sum / series.length;
  const rest = new ExactSum();
  for (let i = 0; i < series.length; i++) rest.add(series[i]! - rough);
  return rough + rest.value / series.length;
}

/** The sum of the deviations from `mean`, each to a power from 2 to 4. */
export function deviationSum(series: Float64Array, mean: number, power: 2 | 3 | 4): number {
  const sum = new ExactSum();
  for (let i = 0; i < series.length; i++) {
    const deviation = series[i]! - mean;
    sum.add(deviation * deviation * (power === 2 ? 1 : power === 3 ? deviation : deviation * deviation));
  }
  return sum.value;
}

/** With the divisor n - 1. */
export function standardDeviation(series: Float64Array, mean = meanOf(series)): number {
  return Math.sqrt(deviationSum(series, mean, 2) / (series.length - 1));
}

/** A central moment in units of the standard deviation, both with the divisor n. */
export function standardMoment(series: Float64Array, power: 3 | 4): number {
  const mean = meanOf(series);
  const variance = deviationSum(series, mean, 2) / series.length;
  return deviationSum(series, mean, power) / series.length / variance ** (power / 2);
}

/** In bits, of the shares that the weights have in their sum. */
export function entropyOf(weights: readonly number[] | Float64Array): number {
  let [total, entropy] = [0, 0];
  for (const weight of weights) total += weight;
  for (const weight of weights) if (weight > 0) entropy -= (weight / total) * Math.log2(weight / total);
  return total > 0 ? entropy : NaN;
}
