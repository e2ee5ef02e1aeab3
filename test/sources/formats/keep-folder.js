import { readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { zipSync } from 'fflate';

/** Moves a data directory without segments into a new archive. An existing one is a release's, and stays. */
export function keepFolder(folder, archive) {
  const files = readdirSync(folder)
    .filter((name) => name !== 'segments' && name !== 'audit.log')
    .map((name) => [name, readFileSync(join(folder, name))]);
  writeFileSync(archive, zipSync(Object.fromEntries(files), { level: 9 }), { flag: 'wx' });
  rmSync(folder, { recursive: true });
}
