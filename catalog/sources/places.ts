import type { Engine, Storage } from '../../src/engine/engine.js';
import type { Table } from '../catalog.js';
import type { Load } from './source.js';

/** A statement that was planned just before a refresh, and has not yet begun, must still find its tables. */
const RELEASE_MILLISECONDS = 5000;

/** `measure` gives by how much the engine's tables have grown since the place was made. */
export type Place = Readonly<{ name: string; measure: () => Promise<number | undefined> }>;

/** The engine's schemas for loaded tables, from their making until the last statement has done with them. */
export class Places {
  /** Of earlier loads, which may go while another is being measured. */
  private droppedBytes = 0;

  constructor(
    private readonly engine: Promise<Engine>,
    private readonly isInUse: (load: Load) => boolean,
  ) {}

  async create(storage: Storage): Promise<Place> {
    const engine = await this.engine;
    // The engine counts only all its tables together.
    const allBytes = async (): Promise<number> => (await engine.tableBytes()) + this.droppedBytes;
    const before = await allBytes();
    return {
      name: await engine.createPlace(storage),
      measure: async () => (storage === 'memory' ? Math.max(0, (await allBytes()) - before) : undefined),
    };
  }

  /** Copies the tables of a load to the other kind of storage. */
  async move(tables: readonly Table[], storage: Storage, signal: AbortSignal): Promise<Table[]> {
    const [engine, earlier] = [await this.engine, tables[0]!.load!];
    const { name: place, measure } = await this.create(storage);
    const others = Object.entries(earlier.source.options).filter(([name]) => !/^storage/i.test(name));
    const source = { ...earlier.source, options: { ...Object.fromEntries(others), storage } };
    try {
      for (const { storedAs } of tables)
        await engine.copyTable(storedAs!, { ...storedAs!, schema: place }, signal);
      const load = { ...earlier, place, storage, source, memoryBytes: await measure() };
      return tables.map((table) => ({ ...table, load, storedAs: { ...table.storedAs!, schema: place } }));
    } catch (error) {
      await this.drop(place);
      throw error;
    }
  }

  /** Frees the tables of a load that no catalog has any more. A statement's later stages may still read them. */
  release(load: Load): void {
    const { place, memoryBytes } = load;
    if (place === undefined) return;
    const look = (): void => (this.isInUse(load) ? this.release(load) : void this.drop(place, memoryBytes));
    setTimeout(look, RELEASE_MILLISECONDS).unref();
  }

  async drop(place: string, memoryBytes = 0): Promise<void> {
    // This fails only while the engine closes, which frees the place too.
    await (await this.engine).dropPlace(place).catch(() => undefined);
    this.droppedBytes += memoryBytes;
  }
}
