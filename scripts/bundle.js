// Joins the compiled modules into a few files. Node takes about a millisecond for each that it imports.
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import typescript from 'typescript';

const outdir = 'dist/bundle';
rmSync(outdir, { recursive: true, force: true });
await build({
  entryPoints: {
    main: 'dist/server/main.js',
    worker: 'dist/src/workers/worker.js',
    'mirror-worker': 'dist/catalog/mirror/worker.js',
  },
  outdir,
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  packages: 'external',
  external: ['#*'],
  logLevel: 'warning',
});

// The executors of a cluster get one file, which needs nothing but Node.
await build({
  entryPoints: ['dist/src/engine/spark/executor/main.js'],
  outfile: 'dist/executor.mjs',
  bundle: true,
  format: 'esm',
  platform: 'node',
  external: ['tinyglobby'],
  logLevel: 'warning',
});

// The API is one module without imports of ours, and the only one that needs declarations.
cpSync('dist/server/api.js', 'dist/api/index.js');
writeFileSync(
  'dist/api/index.d.ts',
  typescript.transpileDeclaration(readFileSync('server/api.ts', 'utf8'), {}).outputText,
);
