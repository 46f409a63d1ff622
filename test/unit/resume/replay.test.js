import fc from 'fast-check';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Network } from './network.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const MANNERS = [true, false].flatMap((tellsClient) =>
  [true, false].map((tellsServer) => ({ tellsClient, tellsServer })),
);

/**
 * Both ends send while the socket is cut. `cuts` are `{after, ...manner}`, each counting the frames
 * delivered since the one before. Returns how many of them took place.
 */
async function expectAllOnceAndInOrder({ traffic, cuts, latency = { up: 5, down: 5 } }) {
  const network = Object.assign(new Network(), { latency });
  const room = network.server.resumptions.pool.free;
  const { client, session } = await network.join();
  const due = cuts.map((cut) => ({ ...cut }));
  network.beforeDelivery = (wire) => {
    if (due.length > 0 && due[0].after-- === 0) wire.cut(due.shift());
  };

  const sent = { up: [], down: [] };
  let replies = 0;
  for (const [index, { isUp, size, pauseMs }] of traffic.entries()) {
    const message = String(index).padEnd(size);
    sent[isUp ? 'up' : 'down'].push(message);
    if (isUp) void client.send(message).then(() => replies++);
    else session.tell(message);
    if (pauseMs > 0) await vi.advanceTimersByTimeAsync(pauseMs);
  }
  await vi.advanceTimersByTimeAsync(1000);
  network.beforeDelivery = () => undefined;
  await vi.advanceTimersByTimeAsync(40_000);

  expect({ up: session.data, down: client.data }).toEqual(sent);
  expect(replies).toBe(sent.up.length);
  expect(client.events.join(' ')).toMatch(/^(interrupted resumed ?)*$/);
  expect(session.isClosed).toBe(false);

  client.signalling.close(new Error('Left'));
  await vi.advanceTimersByTimeAsync(2000);
  expect([session.isClosed, vi.getTimerCount()]).toEqual([true, 0]);
  expect(network.server.resumptions.pool.free).toBe(room);
  return cuts.length - due.length;
}

test.each(MANNERS)('a cut before any one frame loses nothing: %o', async (manner) => {
  const traffic = Array.from({ length: 36 }, (_, i) => ({ isUp: i % 2, size: 1, pauseMs: 2 }));
  let after = 0;
  while ((await expectAllOnceAndInOrder({ traffic, cuts: [{ after, ...manner }] })) === 1) after++;
  expect(after).toBeGreaterThan(54); // the messages, the replies, and some acks
});

test('nor do cuts in a row, in the middle of a resume too', async () => {
  const step = fc.record({
    isUp: fc.boolean(),
    size: fc.constantFrom(1, 1, 1, 9000),
    pauseMs: fc.constantFrom(0, 0, 3, 60),
  });
  const cut = fc
    .tuple(fc.oneof(fc.nat(4), fc.nat(40)), fc.constantFrom(...MANNERS))
    .map(([after, manner]) => ({ after, ...manner }));
  const scenario = fc.record({
    traffic: fc.array(step, { maxLength: 80, size: 'max' }),
    // Each silent cut takes longer to notice, and three can outlast the session.
    cuts: fc
      .array(cut, { maxLength: 6 })
      .filter((cuts) => cuts.filter(({ tellsClient }) => !tellsClient).length <= 2),
    latency: fc.record({
      up: fc.integer({ min: 1, max: 90 }),
      down: fc.integer({ min: 1, max: 90 }),
    }),
  });
  await fc.assert(
    fc.asyncProperty(scenario, async (given) => {
      await expectAllOnceAndInOrder(given);
    }),
    { numRuns: 150 },
  );
});
