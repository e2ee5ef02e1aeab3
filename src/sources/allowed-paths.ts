import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { SqlError } from '../errors.js';
import { isRemote } from './remote/store.js';

/** With links resolved as far as the path exists. Remote paths are compared as they are written. */
export function canonicalPath(path: string): string {
  if (isRemote(path)) return path.replace(/^s3[an]?:/i, 's3:').replace(/\/+$/, '');
  const absolute = resolve(path);
  return existsSync(absolute)
    ? realpathSync.native(absolute)
    : join(canonicalPath(dirname(absolute)), basename(absolute));
}

/** Files and folders, local or remote, with all that is below them. */
export class PathSet {
  readonly roots: readonly string[];

  constructor(paths: readonly string[]) {
    this.roots = [...new Set(paths.map(canonicalPath))];
  }

  has(path: string): boolean {
    if (isRemote(path) && /\/\.\.?(\/|$)/.test(path)) return false;
    const canonical = canonicalPath(path);
    const separator = isRemote(canonical) ? '/' : sep;
    return this.roots.some(
      (root) =>
        canonical === root || canonical.startsWith(root.endsWith(separator) ? root : root + separator),
    );
  }

  /** Whether it has the path, or anything below it. */
  overlaps(path: string): boolean {
    const below = new PathSet([path]);
    return this.has(path) || this.roots.some((root) => below.has(root));
  }
}

export function notAllowed(path: string, verb: 'read' | 'write'): SqlError {
  const hint =
    verb === 'read'
      ? 'SQL can read only the loaded paths and those given with --allow-path or --allow-read.'
      : 'SQL can write only to the folders given with --allow-path.';
  return new SqlError('insufficientPrivilege', `permission denied for file "${path}"`, { hint });
}
