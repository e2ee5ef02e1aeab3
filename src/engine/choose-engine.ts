import { availableParallelism } from 'node:os';
import { SqlError } from '../errors.js';
import type { RemoteSettings } from '../sources/remote/store.js';
import type { DuckDbOptions } from './duckdb/duckdb-engine.js';
import type { Engine } from './engine.js';

export type EngineFlags = RemoteSettings &
  Readonly<{ engine?: string; enginePassword?: string; warehouse?: string }>;

type Resources = Omit<DuckDbOptions, 'threads'> & Readonly<{ scratchFolder: string }>;

export type EngineChoice = Readonly<{
  hasLake: boolean;
  open: (resources: Resources, signal: AbortSignal) => Promise<Engine>;
}>;

async function openEmbedded(resources: Resources): Promise<Engine> {
  const { DuckDbEngine } = await import('./duckdb/duckdb-engine.js');
  return DuckDbEngine.open({ ...resources, threads: availableParallelism() });
}

/** Checks the flags. An engine's code is read only when it is opened. */
export async function chooseEngine(flags: EngineFlags): Promise<EngineChoice> {
  const { engine = 'embedded', enginePassword, warehouse } = flags;
  if (/^(embedded|duckdb)$/.test(engine)) {
    if (warehouse !== undefined)
      throw new SqlError('invalidParameterValue', '--warehouse needs --engine spark://host:port');
    return { hasLake: false, open: openEmbedded };
  }
  const address = (await import('./spark/link/address.js')).parseAddress(engine, enginePassword);
  if (!warehouse) {
    throw new SqlError('invalidParameterValue', '--engine spark:// needs --warehouse', {
      hint: 'Give a folder that this machine shares with the cluster, or an s3:// path.',
    });
  }
  return {
    hasLake: true,
    async open(resources, signal) {
      const [embedded, { SparkEngine }] = await Promise.all([
        openEmbedded(resources),
        import('./spark/spark-engine.js'),
      ]);
      try {
        return await SparkEngine.open(embedded, { ...flags, ...resources, address, warehouse }, signal);
      } catch (error) {
        await embedded.close();
        throw error;
      }
    },
  };
}
