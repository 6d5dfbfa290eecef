import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    globalSetup: 'test/support/build.js',
    setupFiles: 'test/support/setup.js',
    testTimeout: 180_000,
    hookTimeout: 60_000,
    // Tests often wait, for a retry or for another process.
    maxWorkers: availableParallelism() + 1,
  },
});
