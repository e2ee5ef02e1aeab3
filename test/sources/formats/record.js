// Usage: node test/sources/formats/record.js VERSION. Run it once for each new version of the stored format.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { zipSync } from 'fflate';
import { inStore } from '../../support/store.js';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'tsql-format-'));
const run = (args, input) =>
  execFileSync(process.execPath, [here('../../../bin/tsql-server.cjs'), ...args, '--data-dir', 'data'], {
    cwd: folder,
    input,
  });

writeFileSync(join(folder, 'readings.csv'), 'id;kwh\na;1,000\n');
run(['query', '--allow-path', '.'], readFileSync(here('contents.sql')));
run(['user', 'add', 'anna', '--role', 'admin'], 'correct-horse');
// The test has the file in another folder.
await inStore(join(folder, 'data'), `UPDATE catalog SET text = replace(text, '${folder}/', ''); CHECKPOINT`);
const files = readdirSync(join(folder, 'data'), { recursive: true })
  .filter((name) => name !== 'segments' && name !== 'audit.log')
  .map((name) => [`data/${name}`, readFileSync(join(folder, 'data', name))]);
writeFileSync(here(`version-${process.argv[2]}.zip`), zipSync(Object.fromEntries(files), { level: 9 }), {
  flag: 'wx',
});
rmSync(folder, { recursive: true });
