import { defineConfig } from 'vitest/config';

// Tests start real servers, so the time limits only catch hangs.
const limits = { testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    projects: [
      { test: { name: 'main', include: ['test/**/*.test.js'], ...limits } },
      { test: { name: 'clients', include: ['clients/**/*.test.js'], ...limits } },
    ],
  },
});
