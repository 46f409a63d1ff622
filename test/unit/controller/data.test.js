import { expect, test, vi } from 'vitest';
import { useCall } from './support/call.js';
import { CHAT } from './support/client.js';

const call = useCall();

const DATA = { data: true };
const send = (streamId, message) => call.alice.request('send-data', { streamId, message });
const heardBy = (client) => client.events('stream-data').map(({ message }) => message);

test('a data-only stream needs no media process, and is announced after the reply', async () => {
  const { world, alice, bob } = call;
  alice.takeOrder();
  const reply = await alice.request('publish', CHAT);
  const { streamId } = reply;
  expect(reply).toEqual({ streamId });
  expect(await bob.reserveSubscription(streamId, DATA)).toEqual({});
  expect(alice.takeOrder()).toEqual(['reply', 'stream-added']);
  expect((await world.media.agent.request('status', {})).erizos).toMatchObject([{ streams: 0 }]);

  const messages = [{ text: '<b>é</b>' }, 'text', 0, null, [false]];
  await Promise.all(messages.map((message) => send(streamId, message)));
  await alice.request('unpublish', { streamId });
  expect(heardBy(bob)).toEqual(messages);
  expect(bob.events('stream-removed')).toEqual([{ streamId }]);
});

test('data reaches only those who subscribe to it, and only while they do', async () => {
  const { world, alice, bob } = call;
  const [reader, watcher, idle] = [await world.join(), await world.join(), await world.join()];
  const { streamId } = await alice.publish(DATA);
  await bob.subscribe(streamId, DATA);
  await reader.reserveSubscription(streamId, { ...DATA, audio: false, video: false });
  await watcher.subscribe(streamId);
  await expect(reader.reserveSubscription(streamId)).rejects.toMatchObject({ code: 'conflict' });
  await send(streamId, 1);
  await bob.request('unsubscribe', { streamId });
  await send(streamId, 2);
  expect([bob, reader, watcher, idle, alice].map(heardBy)).toEqual([[1], [1, 2], [], [], []]);
});

test.each([
  ['is not negotiated in time', () => call.world.advance(30_000)],
  ['is refused', (placement) => call.bob.negotiate(placement, [{ ...placement, tracks: [] }])],
  ['is given up', ({ connectionId }) => call.bob.request('close-connection', { connectionId })],
  [
    'loses its connection',
    async (placement) => {
      await call.bob.negotiate(placement);
      const connectionId = [...call.world.engine.connections.keys()].at(-1);
      call.world.engine.emit({ type: 'connection-state', connectionId, state: 'failed' });
      await call.world.settle();
    },
  ],
])('a subscription whose media %s loses its data, and can be made again', async (_, fail) => {
  const { streamId } = await call.alice.publish(DATA);
  await fail((await call.bob.reserveSubscription(streamId, DATA)).placement);
  await send(streamId, 1);
  await call.bob.subscribe(streamId, DATA);
  await send(streamId, 2);
  expect(heardBy(call.bob)).toEqual([2]);
});

test('what a stream lacks is named', async () => {
  const { alice, bob } = call;
  const chat = await alice.announce(CHAT);
  const { streamId: camera } = await alice.publish();
  await expect(alice.request('publish', { ...CHAT, data: false })).rejects.toThrow(
    'Expected audio, video or data',
  );
  await expect(bob.reserveSubscription(chat)).rejects.toThrow('The stream has no audio or video');
  await expect(send(camera, 1)).rejects.toThrow('The stream was published without data');
  await expect(bob.request('stream-stats', { streamId: chat })).rejects.toThrow(
    'The server cannot measure a data-only stream',
  );
});

test.each([
  ['large', 'x'.repeat(65_535), 'at most 65536 characters'],
  ['deep', JSON.parse('['.repeat(33) + ']'.repeat(33)), 'at most 32 levels'],
])('a message that is too %s is refused', async (_, message, limit) => {
  await expect(send(await call.alice.announce(CHAT), message)).rejects.toThrow(limit);
});

test('a flood is refused across all of its streams, and spares the other senders', async () => {
  const { world, alice, bob } = call;
  const streamIds = [await alice.announce(CHAT), await alice.announce(CHAT)];
  const large = 'x'.repeat(65_000);
  for (let n = 0; n < 8; n++) await send(streamIds[n % 2], large);
  await expect(send(streamIds[0], large)).rejects.toMatchObject({
    code: 'limit',
    message: expect.stringMatching(/128 KiB .* Try again in \d+ ms/),
  });
  await bob.request('send-data', { streamId: await bob.announce(CHAT), message: large });
  await world.advance(500);
  await send(streamIds[0], large);
});

test('a crowd of subscribers lowers what may be sent', async () => {
  const { world, alice } = call;
  const streamId = await alice.announce(CHAT);
  const crowd = [];
  for (let n = 0; n < 100; n++) crowd.push(await world.join());
  await Promise.all(crowd.map((client) => client.reserveSubscription(streamId, DATA)));
  for (const client of crowd) client.receive = vi.fn();
  const large = 'x'.repeat(65_000);
  for (let n = 0; n < 5; n++) await send(streamId, large);
  await expect(send(streamId, large)).rejects.toThrow(/once for each subscriber.* 16 MiB a second/);
  expect(new Set(crowd.map((client) => client.receive.mock.calls.length))).toEqual(new Set([5]));
});
