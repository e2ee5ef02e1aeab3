import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { consumerIds, generateGrid, type GridShape } from './grid.js';
import { generateReadings } from './readings.js';

export const DEMO_SHAPE: GridShape = { seed: 1, feeders: 3, stationsPerFeeder: 4, housesPerStation: 10 };
export const DEMO_DAYS = 7;

/** Writes the demo's grid and readings into a folder, and gives their paths. */
export async function writeDemo(folder: string): Promise<string[]> {
  const [grid, readings] = [join(folder, 'grid.rdf'), join(folder, 'readings.csv')];
  await writeFile(grid, generateGrid(DEMO_SHAPE));
  await writeFile(readings, generateReadings(consumerIds(DEMO_SHAPE), DEMO_DAYS, DEMO_SHAPE.seed));
  return [grid, readings];
}
