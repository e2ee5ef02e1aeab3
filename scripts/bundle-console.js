// Makes the console's page: three files, and the licences of the libraries in them.
import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const outdir = 'dist/console';
const { metafile } = await build({
  entryPoints: { console: 'console/main.tsx', index: 'console/index.html' },
  outdir,
  bundle: true,
  minify: true,
  format: 'esm',
  target: ['chrome112', 'firefox117', 'safari17'],
  loader: { '.html': 'copy' },
  metafile: true,
  logLevel: 'warning',
});

const folders = Object.keys(metafile.inputs).flatMap(
  (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
);
const licences = [...new Set(folders)].sort().map((folder) => {
  const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  return `${folder.replace(/.*node_modules\//, '')}\n\n${readFileSync(`${folder}/${file}`, 'utf8')}`;
});
writeFileSync(`${outdir}/LICENSES.txt`, licences.join('\n\n'));
