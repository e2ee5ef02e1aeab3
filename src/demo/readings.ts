import { between, seededRandom } from '../random.js';

const FIRST_DAY = Date.UTC(2025, 0, 6);
const INTERVALS_PER_DAY = 96;
const INTERVAL_MILLISECONDS = 15 * 60_000;

/** Quarter-hourly consumption as CSV, a consumer at a time: a base load, with peaks at breakfast and in the evening. */
export function* generateReadings(
  consumers: readonly string[],
  days: number,
  seed: number,
): Generator<string> {
  const random = seededRandom(seed);
  const times = Array.from({ length: days * INTERVALS_PER_DAY }, (_, i) =>
    new Date(FIRST_DAY + i * INTERVAL_MILLISECONDS).toISOString().replace('.000', ''),
  );
  yield 'consumer,read_at,kwh\n';
  for (const consumer of consumers) {
    const [size, lateness] = [between(random, 0.5, 2), between(random, -1, 1)];
    const rows = times.map((time, i) => {
      const hour = ((i % INTERVALS_PER_DAY) * 24) / INTERVALS_PER_DAY - lateness;
      const peak = (at: number, hours: number): number => Math.exp(-(((hour - at) / hours) ** 2));
      const kilowatts = size * (0.2 + 0.6 * peak(7, 1.2) + 1.3 * peak(18.5, 2.2)) * between(random, 0.6, 1.4);
      return `${consumer},${time},${(kilowatts / 4).toFixed(3)}\n`;
    });
    yield rows.join('');
  }
}
