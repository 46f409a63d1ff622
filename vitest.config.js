import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const IN_BROWSERS = {
  globalSetup: 'test/browser/support/global-setup.js',
  setupFiles: 'test/browser/support/setup.js',
  // Browsers that encode and decode video take every core there is.
  fileParallelism: false,
  // All files run in one process, so that they can share a Firefox.
  isolate: false,
  testTimeout: 120_000,
  hookTimeout: 120_000,
  expect: { poll: { timeout: 30_000, interval: 100 } },
};

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.js'],
          exclude: ['test/browser/**'],
          // One more than the cores, since the files that start servers mostly wait.
          maxWorkers: availableParallelism() + 1,
          sequence: { groupOrder: 1 },
          testTimeout: 60_000,
          hookTimeout: 30_000,
          expect: { poll: { timeout: 20_000, interval: 20 } },
        },
      },
      { test: { ...IN_BROWSERS, name: 'browser', include: ['test/browser/**/*.test.js'] } },
      // These hold calls to a stopwatch, so they need a machine that does nothing else.
      { test: { ...IN_BROWSERS, name: 'quality', include: ['test/browser/**/*.timed.js'] } },
      { test: { ...IN_BROWSERS, name: 'cluster', include: ['test/cluster/*.timed.js'] } },
    ],
  },
});
