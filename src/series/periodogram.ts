import Fft from 'fft.js';
import { meanOf } from './moments.js';

type Chirp = Readonly<{ count: number; fft: Fft; phases: Float64Array; spectrum: Float64Array }>;

/** The series of one query mostly have one length. */
let latest: Chirp | undefined;

function chirpFor(count: number): Chirp {
  if (latest?.count === count) return latest;
  const fft = new Fft(2 ** Math.ceil(Math.log2(2 * count)));
  const [phases, wrapped, spectrum] = [2 * count, 2 * fft.size, 2 * fft.size].map(
    (length) => new Float64Array(length),
  ) as [Float64Array, Float64Array, Float64Array];
  for (let k = 0; k < count; k++) {
    const angle = (Math.PI * ((k * k) % (2 * count))) / count;
    phases.set([Math.cos(angle), Math.sin(angle)], 2 * k);
    for (const at of [k, (fft.size - k) % fft.size]) wrapped.set(phases.subarray(2 * k, 2 * k + 2), 2 * at);
  }
  fft.transform(spectrum, wrapped);
  return (latest = { count, fft, phases, spectrum });
}

/**
 * The power of a series less its mean, for 0 to n/2 cycles over its length. Bluestein's convolution lets a transform
 * for powers of two serve any length.
 */
export function periodogram(series: Float64Array): Float64Array {
  const { count, fft, phases, spectrum } = chirpFor(series.length);
  const mean = meanOf(series);
  const [input, output] = [new Float64Array(spectrum.length), new Float64Array(spectrum.length)];
  for (let k = 0; k < count; k++) {
    input[2 * k] = (series[k]! - mean) * phases[2 * k]!;
    input[2 * k + 1] = (mean - series[k]!) * phases[2 * k + 1]!;
  }
  fft.transform(output, input);
  for (let at = 0; at < input.length; at += 2) {
    input[at] = output[at]! * spectrum[at]! - output[at + 1]! * spectrum[at + 1]!;
    input[at + 1] = output[at]! * spectrum[at + 1]! + output[at + 1]! * spectrum[at]!;
  }
  fft.inverseTransform(output, input);
  // Each frequency but the highest of an even length stands for its negative too.
  return new Float64Array((count >> 1) + 1).map((_, k) =>
    k === 0 ? 0 : (output[2 * k]! ** 2 + output[2 * k + 1]! ** 2) * (2 * k === count ? 1 : 2),
  );
}
