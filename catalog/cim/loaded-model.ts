import type { Grid } from '../../src/grid/grid.js';
import type { Table } from '../catalog.js';
import type { Partition } from './cim-tables.js';

/** What a model has beside its listed tables. */
export type LoadedModel = Readonly<{
  grid: () => Grid;
  partitions: readonly Partition[];
  elements: Table;
  /** The profiles that the headers of its files name. */
  profiles: readonly string[];
  /** Finds the table of a known class that has no instances, and `cim_supply`. */
  findUnlisted: (name: string) => Table | undefined;
}>;
