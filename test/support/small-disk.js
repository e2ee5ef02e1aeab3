// A file system of a few megabytes in a mount namespace of its own, so that no real disk is ever filled.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { folderOf } from './files.js';

const mounting = (folder, megabytes, then) => [
  ...['--map-root-user', '--mount', 'sh', '-c'],
  `mount -t tmpfs -o size=${megabytes}m tmpfs "$0" && ${then}`,
  folder,
];

/** It takes Linux, with user namespaces allowed. */
export const HAS_SMALL_DISK = spawnSync('unshare', mounting(folderOf(), 1, 'nsenter --version')).status === 0;

/** Lasts for the current test. Only a server that is started with `through` has it at `path`. */
export async function smallDisk(megabytes = 16) {
  const path = folderOf();
  const holder = spawn('unshare', mounting(path, megabytes, 'echo && exec cat'));
  onTestFinished(() => void holder.stdin.end());
  await once(holder.stdout, 'data');
  const outside = `/proc/${holder.pid}/root${path}`;
  const ballast = join(outside, 'ballast');
  const free = () => rmSync(ballast, { force: true });
  return {
    path,
    /** Where the test itself finds it. */
    outside,
    through: ['nsenter', `--target=${holder.pid}`, '--user', '--mount', '--preserve-credentials'],
    fill(bytesLeft = 0) {
      free();
      const { bavail, bsize } = statfsSync(outside);
      if (bavail * bsize > megabytes * 2 ** 20) throw new Error(`${outside} is not the small disk`);
      try {
        writeFileSync(ballast, Buffer.alloc(Math.max(0, bavail * bsize - bytesLeft)));
      } catch (error) {
        // The server saves its history at any moment, which takes room.
        if (error.code !== 'ENOSPC') throw error;
        this.fill(bytesLeft);
      }
    },
    free,
  };
}
