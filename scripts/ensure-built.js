// Lets `npm start` and `npm test` work in a fresh clone: installs when needed, then builds.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

const modifiedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function npm(command) {
  const { status } = spawnSync(`npm ${command}`, { stdio: 'inherit', shell: true });
  if (status !== 0) process.exit(status ?? 1);
}

const isInstalled =
  modifiedAt('node_modules/typescript') > 0 &&
  modifiedAt('node_modules/.package-lock.json') >= modifiedAt('package-lock.json');
if (!isInstalled) npm('ci --include=dev --ignore-scripts --no-audit --no-fund');
npm('run --silent build');
