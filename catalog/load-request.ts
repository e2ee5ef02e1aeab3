import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { SqlError } from '../src/errors.js';
import { expandPath, type ExpandedPath } from '../src/sources/paths.js';

/** One `--load [name=]PATH`, with the files that it stands for. */
export type LoadRequest = Readonly<{ name: string | undefined; path: string; expanded: ExpandedPath }>;

export async function parseLoadRequest(argument: string): Promise<LoadRequest> {
  // A folder such as `year=2024` is a path, not a name and a path.
  const [, name, path = argument] = existsSync(argument) ? [] : (/^([^=/\\]+)=(.*)$/s.exec(argument) ?? []);
  if (path === '') throw new SqlError('invalidParameterValue', `--load ${argument} names no path`);
  return { name: name?.toLowerCase(), path, expanded: await expandPath(path) };
}

/** The name of the file or folder, in lower case, with `_` for what is not a letter or digit. */
export function tableNameFor({ name, path, expanded }: LoadRequest): string {
  if (name !== undefined) return name;
  let own = resolve(path);
  // A pattern is named after the folder that it searches.
  while (!existsSync(own)) own = dirname(own);
  const stem = expanded.isSingleFile
    ? basename(own)
        .replace(/\.(gz|zip)$/i, '')
        .replace(/(?<=.)\.[a-z]\w{0,7}$/i, '')
    : basename(own);
  return (
    stem
      .normalize()
      .toLowerCase()
      .replace(/[^\p{L}\p{N}]/gu, '_') || 'data'
  );
}
