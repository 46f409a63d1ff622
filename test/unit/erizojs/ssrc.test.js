import { expect, test, vi } from 'vitest';
import { Connection } from '../../../lib/erizojs/connection.ts';

vi.mock('node:crypto', async (original) => ({
  ...(await original()),
  randomInt: () => 0xfffffffe,
}));

test("SSRCs wrap past 0 and 1, and step over the client's own", () => {
  const connection = new Connection(undefined, 'client', true);
  connection.media.set('camera', { clientSsrcs: [3] });
  expect([1, 2, 3].map(() => connection.nextSsrc())).toEqual([0xffffffff, 2, 4]);
});
