import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { consumerIds } from '../../dist/src/demo/grid.js';
import { generateReadings } from '../../dist/src/demo/readings.js';

const DAYS = 7;

/** A week of 25 feeders is 10,080,000 readings. */
export const shapeOf = (feeders) => ({ seed: 1, feeders, stationsPerFeeder: 20, housesPerStation: 30 });

/** Gives the number of readings. */
export async function writeReadings(path, shape) {
  const consumers = consumerIds(shape);
  await writeFile(path, generateReadings(consumers, DAYS, shape.seed));
  return consumers.length * DAYS * 96;
}

/** Each row is a key and numbers, in any order of rows. Sums may differ in their last digits. */
export function assertSameRows(rows, expected, label) {
  const byKey = new Map(expected.map(([key, ...numbers]) => [String(key), numbers]));
  assert.ok(
    expected.length > 0 && rows.length === expected.length && byKey.size === rows.length,
    `${label}: other rows`,
  );
  for (const [key, ...numbers] of rows) {
    const wanted = byKey.get(String(key));
    byKey.delete(String(key));
    assert.ok(
      wanted?.every((own, i) => Math.abs(Number(numbers[i]) - Number(own)) <= 1e-9 * Math.abs(Number(own))),
      `${label}: ${key} has ${numbers}, not ${wanted}`,
    );
  }
}
