import { pino } from 'pino';
import { expect, test, vi } from 'vitest';
import { Connection } from '../../../lib/erizojs/connection.ts';

vi.mock('node:crypto', async (original) => ({
  ...(await original()),
  randomInt: () => 10,
}));

test("SSRCs rise, and step over the client's own", () => {
  const connection = new Connection(undefined, 'client', true, pino({ enabled: false }));
  connection.media.set('camera', { clientSsrcs: [12] });
  expect([1, 2, 3].map(() => connection.nextSsrc())).toEqual([11, 13, 14]);
});
