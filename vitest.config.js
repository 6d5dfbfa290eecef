import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** What `npm test` runs. The rest, which is mostly about teams and faults, takes three times as long. */
const QUICK = 'test/{rules,formats,assets,git,transfer,interface}/*.test.js';

const each = {
  setupFiles: 'test/support/setup.js',
  // A worker keeps the teams that it has built, for the files that follow.
  isolate: false,
  testTimeout: 180_000,
  hookTimeout: 60_000,
};

export default defineConfig({
  test: {
    globalSetup: 'test/support/build.js',
    projects: [
      { test: { ...each, name: 'quick', include: [QUICK] } },
      { test: { ...each, name: 'rest', include: ['test/**/*.test.js'], exclude: [QUICK] } },
    ],
    // Tests often wait, for a retry or for another process.
    maxWorkers: availableParallelism() + 1,
  },
});
