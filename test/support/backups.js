import { createHash } from 'node:crypto';
import { readFileSync, readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect } from 'vitest';
import { folderOf } from './files.js';
import { runCli } from './server.js';

/** A path at which there is nothing yet. */
export const newPath = () => join(folderOf(), 'new');

/** Runs a command that must succeed, and gives what it printed. */
export async function succeed(args, options) {
  const { code, stdout, stderr } = await runCli(args, options);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return stdout;
}

/** Runs a command that must fail, and gives its error. */
export async function fail(args, options) {
  const { code, stdout, stderr } = await runCli(args, options);
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  return stderr;
}

export const backUp = (dataDir, target, options) =>
  succeed(['backup', '--data-dir', dataDir, target], options);

/** Gives the new data directory. */
export async function restored(target) {
  const dataDir = newPath();
  await succeed(['restore', '--data-dir', dataDir, target]);
  return dataDir;
}

/** The lines of the results, as CSV. */
export const linesIn = async (dataDir, sql) =>
  (await succeed(['query', '--data-dir', dataDir, '--format', 'csv', sql])).trim().split(/\r?\n/);

/** A hash of each file below a folder, by its path. */
export const contentsOf = (folder) =>
  Object.fromEntries(
    readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => join(entry.parentPath, entry.name))
      .map((path) => [relative(folder, path), createHash('sha1').update(readFileSync(path)).digest('hex')]),
  );
