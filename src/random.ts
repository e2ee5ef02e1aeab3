/** A seeded source of numbers from 0 up to 1, so that generated data is the same everywhere. */
export type Random = () => number;

/** A counter, scrambled by rounds of multiplying and shifting. */
export function seededRandom(seed: number): Random {
  let counter = seed | 0;
  return () => {
    let bits = (counter = (counter + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}

export function between(random: Random, low: number, high: number): number {
  return low + random() * (high - low);
}
