import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { HAS_SHARED, SHARED } from '../support/files.js';
import { serve, useServer } from '../support/server.js';

const server = useServer();
const sum = (values) => values.reduce((a, b) => a + b, 0);
const range = (count) => Array.from({ length: Math.max(0, count) }, (_, i) => i);
const near = (value) =>
  Number.isFinite(value)
    ? expect.toSatisfy(
        (own) => own !== null && Math.abs(own - value) <= 1e-9 * Math.max(1, Math.abs(value)),
        `${value}`,
      )
    : null;

/** The features of one series, which is given backwards so that only ORDER BY puts it right. */
const featuresOf = async (series, calls) =>
  (
    await server.rows(
      `select ${calls.map((call) => call.replace(/\)$/, ' order by t desc)')).join(', ')} from unnest($1::float8[]) with ordinality as s (x, t)`,
      [series.toReversed()],
    )
  )[0];

test.skipIf(!HAS_SHARED).each([
  ['one worker', ['--workers', '1']],
  ['three workers and a partitioned table', ['--workers', '3', '--partition-by', 'series=endpoint_id']],
])("the features equal R's with %s", async (_, flags) => {
  const folder = join(SHARED, 'series', 'features');
  const own = await serve(['--load', join(folder, 'series.csv'), ...flags]);
  const calls = {
    apen_tail500_m2: 'approx_entropy(read_value, last_n => 500',
    apen_full_m3: 'approx_entropy(read_value, 3, 0.2',
    sampen_m2_all_pairs: 'sample_entropy(read_value',
    hurst_rs_whole: 'hurst(read_value',
    skewness: 'skewness(read_value',
    kurtosis: 'kurtosis(read_value',
    acf_1: 'autocorrelation(read_value, 1',
    acf_48: 'autocorrelation(read_value, 48',
    trend_slope: 'trend_slope(read_value',
  };
  const [header, ...lines] = readFileSync(join(folder, 'expected.csv'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  const rows = await own.rows(
    `select endpoint_id, count(*), ${Object.values(calls)
      .map((call) => `${call} order by sample_point)`)
      .join(', ')} from series group by 1 order by 1`,
  );
  expect(rows).toEqual(
    lines
      .map((line) => [
        line[0],
        line[1],
        ...Object.keys(calls).map((name) => near(Number(line[header.indexOf(name)]))),
      ])
      .sort(),
  );
});

describe('against the definitions', () => {
  function entropies(x, m, factor) {
    const mean = sum(x) / x.length;
    const r = factor * Math.sqrt(sum(x.map((value) => (value - mean) ** 2)) / (x.length - 1));
    const count = (length, starts, i, isNear) => {
      let found = 0;
      for (let j = 0; j < starts; j++) {
        let k = 0;
        while (k < length && isNear(Math.abs(x[i + k] - x[j + k]))) k++;
        if (k === length) found++;
      }
      return found;
    };
    const phi = (length, starts = x.length - length + 1) =>
      sum(range(starts).map((i) => Math.log(count(length, starts, i, (d) => d <= r) / starts))) / starts;
    const pairs = (length) =>
      sum(range(x.length - m).map((i) => count(length, x.length - m, i, (d) => d < r) - 1));
    return [x.length > m ? phi(m) - phi(m + 1) : NaN, r > 0 ? Math.log(pairs(m) / pairs(m + 1)) : NaN];
  }

  test('the entropies, at lengths around those of a word and a strip', async () => {
    const lengths = fc.oneof(
      fc.integer({ min: 1, max: 70 }),
      fc.constantFrom(1023, 1024, 1025, 1026, 1055, 1056, 1057, 2049, 2100),
    );
    const series = fc
      .tuple(lengths, fc.constantFrom(1, 3, 1000))
      .chain(([length, max]) =>
        fc.array(fc.noBias(fc.nat({ max })), { minLength: length, maxLength: length }),
      );
    await fc.assert(
      fc.asyncProperty(
        series,
        fc.constantFrom(1, 2, 2, 3, 5, 32),
        fc.constantFrom(0, 0.2, 0.77, 1.93),
        async (x, m, factor) => {
          expect(
            await featuresOf(x, [
              `approx_entropy(x, ${m}, ${factor})`,
              `sample_entropy(x, r_factor => ${factor}, edim => ${m})`,
            ]),
          ).toEqual(entropies(x, m, factor).map(near));
        },
      ),
      {
        seed: Number(process.env.PROPERTY_SEED ?? 6),
        numRuns: Number(process.env.PROPERTY_RUNS ?? 120),
        endOnFailure: true,
      },
    );
  }, 120_000);

  test.each([2, 3, 48, 97, 250])('the spectrum and the patterns of %i readings', async (length) => {
    const x = range(length).map((i) => Math.round(5 * Math.sin(i / 2) + ((i * i) % 7)));
    const bits = (weights) =>
      -sum(
        weights.filter(Boolean).map((weight) => (weight / sum(weights)) * Math.log2(weight / sum(weights))),
      );
    const powers = range(length - 1).map((k) =>
      sum(
        [Math.cos, Math.sin].map(
          (wave) => sum(x.map((value, i) => value * wave((2 * Math.PI * (k + 1) * i) / length))) ** 2,
        ),
      ),
    );
    const oneSided = powers
      .slice(0, length >> 1)
      .map((power, k) => (2 * (k + 1) === length ? power : 2 * power));
    const patterns = range(length - 6).map((i) =>
      range(4)
        .sort((a, b) => x[i + 2 * a] - x[i + 2 * b])
        .join(),
    );
    expect(
      await featuresOf(x, ['spectral_entropy(x)', 'dominant_period(x)', 'permutation_entropy(x, 4, 2)']),
    ).toEqual(
      [
        bits(oneSided),
        length / (oneSided.indexOf(Math.max(...oneSided)) + 1),
        length > 6
          ? bits([...new Set(patterns)].map((own) => patterns.filter((other) => other === own).length))
          : NaN,
      ].map(near),
    );
  });

  test('runs and peaks, with NULL skipped', async () => {
    expect(
      await featuresOf(
        [1, 3, 1, 2, 2, null, 2, 5, 4, 4, 6],
        ['longest_flat_run(x)', 'peak_count(x)', 'peak_count(x, 2)', 'peak_count(x, last_n => 6)'],
      ),
    ).toEqual([3, 2, 1, 1]);
  });

  test('there is no value for a constant, an empty or an infinite series', async () => {
    const calls = [
      'spectral_entropy(x)',
      'dominant_period(x)',
      'hurst(x)',
      'skewness(x)',
      'sample_entropy(x)',
    ];
    for (const x of [Array(30).fill(0.1), [], [null], [1, 2, 'Infinity', 4], [1, 'NaN', 3, 1]])
      expect(await featuresOf(x, calls)).toEqual(calls.map(() => null));
  });

  test('a year of quarter hours that repeats each day', async () => {
    const [[entropy, period]] = await server.rows(
      'select approx_entropy(t % 96, 2, 0.01 order by t), dominant_period(t % 96 order by t) from generate_series(1, 35040) t',
    );
    // Each of the 96 windows comes 365 times, but for those that the ends cut.
    const phi = (cut, starts = 35040 - cut) =>
      (cut * 364 * Math.log(364 / starts) + (96 - cut) * 365 * Math.log(365 / starts)) / starts;
    expect([entropy, period]).toEqual([near(phi(1) - phi(2)), 96]);
  });
});
