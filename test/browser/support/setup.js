import { afterAll, beforeEach } from 'vitest';
import { resources } from './resources.js';

beforeEach(({ onTestFailed }) => {
  onTestFailed(() => {
    for (const resource of resources) {
      const report = resource.report?.();
      if (report) console.error(report);
    }
  });
});

afterAll(async () => {
  const results = await Promise.allSettled([...resources].map((resource) => resource.close?.()));
  resources.clear();
  const failure = results.find((result) => result.status === 'rejected');
  if (failure) throw failure.reason;
});
