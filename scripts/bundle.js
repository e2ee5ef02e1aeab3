// Joins the compiled modules into a few files. Node takes about a millisecond for each that it imports.
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import typescript from 'typescript';
import { cachePath, compileMain } from '../bin/compile.cjs';

const outdir = 'dist/bundle';
rmSync(outdir, { recursive: true, force: true });
const common = {
  outdir,
  bundle: true,
  platform: 'node',
  packages: 'external',
  external: ['#data/*', '#package'],
  logLevel: 'warning',
};
// As CommonJS: to import a CommonJS package, Node first scans its source, which costs more than running it.
const commonJs = {
  ...common,
  format: 'cjs',
  outExtension: { '.js': '.cjs' },
  define: { 'import.meta.url': 'bundleUrl' },
  banner: { js: `'use strict';\nconst bundleUrl = require('node:url').pathToFileURL(__filename).href;` },
};
// Code that comes from a cache cannot call import().
await build({
  ...commonJs,
  entryPoints: { main: 'dist/server/main.js' },
  supported: { 'dynamic-import': false },
});
writeFileSync(cachePath, compileMain(false).script.createCachedData());
await build({
  ...commonJs,
  entryPoints: { worker: 'dist/src/programs/worker.js', 'udf-worker': 'dist/src/programs/udf-worker.js' },
});
await build({ ...common, entryPoints: { 'mirror-worker': 'dist/catalog/mirror/worker.js' }, format: 'esm' });

// The executors of a cluster get one file, which needs nothing but Node.
await build({
  entryPoints: ['dist/src/programs/executor.js'],
  outfile: 'dist/executor.mjs',
  bundle: true,
  format: 'esm',
  platform: 'node',
  logLevel: 'warning',
});

// The API is one module without imports of ours, and the only one that needs declarations.
cpSync('dist/server/api.js', 'dist/api/index.js');
writeFileSync(
  'dist/api/index.d.ts',
  typescript.transpileDeclaration(readFileSync('server/api.ts', 'utf8'), {}).outputText,
);
