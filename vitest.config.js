import { defineConfig } from 'vitest/config';

// Tests start real servers, so the time limits only catch hangs.
const limits = { testTimeout: 240_000, hookTimeout: 240_000 };

/** These run on both engines. */
const SHARED_SUITES = [
  'test/series/{features,gaps,javascript,meter-data,plan}.test.js',
  'test/grid/walkthrough.test.js',
  'clients/r-functions.test.js',
];

/** Each takes 20 seconds or more, so they are kept out of `npm test`. */
const LONG_SUITES = [
  'test/backup/{backup,under-load}.test.js',
  'test/{cim,grid}/real-models.test.js',
  'test/cim/{kept,kept-real-models,kept-triples}.test.js',
  'test/sources/{data-dir,kept-tables,meter-feeds,meter-store}.test.js',
  'test/golden/{bills,writes}.test.js',
  'test/grid/{trace,trace.property}.test.js',
  'test/sources/{compression,deliveries,deliveries.property,released-formats}.test.js',
  'test/limits/{files,large-values,results,statements,times}.test.js',
  'test/locks/random-writers.test.js',
  'test/plans/copies.test.js',
  'test/rights/as-postgres.test.js',
];

export default defineConfig({
  test: {
    // A test mostly waits for its server, so it needs no core of its own.
    maxWorkers: '100%',
    projects: [
      {
        test: {
          name: 'main',
          include: ['test/**/*.test.js'],
          exclude: ['test/{spark,browser,package,sweep}/**', ...LONG_SUITES],
          ...limits,
        },
      },
      { test: { name: 'long', include: LONG_SUITES, ...limits } },
      { test: { name: 'clients', include: ['clients/**/*.test.js'], ...limits } },
      {
        test: {
          name: 'browser',
          include: ['test/browser/*.test.js'],
          expect: { poll: { timeout: 30_000 } },
          ...limits,
        },
      },
      {
        test: {
          name: 'sweep',
          include: ['test/sweep/*.test.js'],
          fileParallelism: false,
          ...limits,
          testTimeout: 1_800_000,
        },
      },
      { test: { name: 'package', include: ['test/package/*.test.js'], ...limits, testTimeout: 600_000 } },
      {
        test: {
          name: 'spark',
          include: ['test/spark/*.test.js', ...SHARED_SUITES],
          globalSetup: 'test/spark/start-cluster.js',
          setupFiles: 'test/spark/leave-out.js',
          fileParallelism: false,
          ...limits,
        },
      },
    ],
  },
});
