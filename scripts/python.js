import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** Gives the Python of an environment in .cache/ that has these packages. */
export function pythonWith(name, packages) {
  const folder = fileURLToPath(new URL(`../.cache/${name}`, import.meta.url));
  if (!existsSync(folder)) execFileSync('python3', ['-m', 'venv', folder]);
  execFileSync(`${folder}/bin/pip`, ['install', '--quiet', '--disable-pip-version-check', ...packages], {
    stdio: 'inherit',
  });
  return `${folder}/bin/python`;
}
