import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** `.ci/` runs each group once. `rest` has the files that no group names. */
const GROUPS = {
  // What `npm test` runs.
  quick: [
    '{rules,store}/*',
    'formats/{chunks,codecs,formats,manifest,sections}',
    'assets/round-trip',
    'git/{commit,push}',
    'interface/library',
  ],
  simulation: ['simulation/*'],
  // What `.ci/platforms` runs, so that `.ci/run` stays under 20 minutes on two cores.
  long: [
    'anywhere/switch',
    'app/{saves,tangles}',
    'assets/pipeline',
    'daily/{hints,machines}',
    'data/clients',
    'formats/convert',
    'lfs/{migrate,reach}',
    'studio/{guide,verbs}',
    'systems/{moved-tools,other-systems}',
    'transfer/network',
    'trust/{origin,private-move,records}',
    'upkeep/{cleanup-races,purge}',
  ],
};

const filesOf = (patterns) => patterns.map((pattern) => `test/${pattern}.test.js`);
const project = (name, include, exclude = []) => ({
  test: {
    name,
    include: filesOf(include),
    exclude: filesOf(exclude),
    setupFiles: 'test/support/setup.js',
    // A worker keeps the teams that it has built, for the files that follow.
    isolate: false,
    testTimeout: 180_000,
    hookTimeout: 60_000,
  },
});

export default defineConfig({
  test: {
    globalSetup: 'test/support/build.js',
    projects: [
      ...Object.entries(GROUPS).map(([name, patterns]) => project(name, patterns)),
      project('rest', ['**/*'], Object.values(GROUPS).flat()),
    ],
    // Tests often wait, for a retry or for another process.
    maxWorkers: availableParallelism() + 1,
  },
});
