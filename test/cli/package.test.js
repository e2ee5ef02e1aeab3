import { readFileSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';

const ROOT = new URL('../../', import.meta.url);
const read = (name) => readFileSync(new URL(name, ROOT), 'utf8');

test('an install has exactly the packages that the program imports', () => {
  const code = readdirSync(new URL('dist/bundle', ROOT))
    .map((name) => read(`dist/bundle/${name}`))
    .join('\n');
  const imported = [
    ...code.matchAll(/(?:^(?:import .*|\}) from |(?:import|require)\()"(?!node:)((?:@[\w-]+\/)?\w[\w.-]*)/gm),
  ].map((match) => match[1]);
  expect([...new Set(imported)].sort()).toEqual(
    Object.keys(JSON.parse(read('package.json')).dependencies).sort(),
  );
});
