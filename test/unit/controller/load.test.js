import { setImmediate as nextTurn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Room } from '../../../lib/controller/room.ts';
import { controllerApi } from '../../../lib/protocol/signalling.ts';
import { RpcPeer } from '../../../lib/rpc/peer.ts';
import { CAMERA } from './support/client.js';
import { useVirtualClock, World } from './support/world.js';

beforeEach(useVirtualClock);
afterEach(() => vi.useRealTimers());

/** 16,000 bytes of JSON. */
const LARGE = { a: 'a'.repeat(15_992) };
const padding = 'a'.repeat(1_000_000);

test('a client is not read while over 1 MiB of its requests wait, though a ping is answered', async () => {
  let decide;
  const world = await World.start({ policy: () => new Promise((resolve) => (decide = resolve)) });
  const client = await world.join();
  const wait = () => client.request('unsubscribe', { streamId: 1, padding });
  const requests = [client.request('publish', CAMERA), wait()];
  await client.request('ping', {});
  expect(client.pauses).toEqual([]);
  requests.push(wait());
  await world.settle();
  expect(client.pauses).toEqual([true]);
  decide({ agentId: 'local' });
  await Promise.all(requests);
  expect(client.pauses).toEqual([true, false]);
});

test('a client that keeps sending is read at 1 MiB a second', async () => {
  const world = await World.start();
  const client = await world.join();
  for (let n = 0; n < 5; n++) await client.request('ping', { padding });
  await world.advance(700);
  expect(client.pauses).toEqual([true]);
  await world.advance(100);
  expect(client.pauses).toEqual([true, false]);
});

test('a waiting request does not keep its raw params', async () => {
  setFlagsFromString('--expose-gc');
  let finish;
  const send = vi.fn();
  const handlers = { ping: () => new Promise((resolve) => (finish = resolve)) };
  const peer = new RpcPeer({ serves: controllerApi, calls: {}, handlers, send });
  const raw = new WeakRef({ unknown: [] });
  peer.receive({ id: 1, method: 'ping', params: raw.deref() });
  await nextTurn();
  runInNewContext('gc')();
  expect(raw.deref()).toBeUndefined();
  finish({});
  await nextTurn();
  expect(send).toHaveBeenCalledWith({ id: 1, result: {} });
});

test.each([
  [
    'set-attributes',
    (client, streamId) => client.request('set-attributes', { streamId, attributes: LARGE }),
  ],
  [
    'publish',
    async (client) => client.request('unpublish', await client.publish({ attributes: LARGE })),
  ],
])('%s in a loop is refused before it swamps the others', async (_, broadcast) => {
  const world = await World.start();
  const [sender, other] = [await world.join(), await world.join()];
  const { streamId } = await sender.publish();
  for (let n = 0; n < 32; n++) await broadcast(sender, streamId);
  await expect(broadcast(sender, streamId)).rejects.toMatchObject({
    code: 'limit',
    message: expect.stringMatching(/32 KiB .* Try again in \d+ ms/),
  });
  expect(JSON.stringify(other.received).length).toBeLessThan(540_000);
  await other.publish({ attributes: LARGE });
  await world.advance(500);
  await broadcast(sender, streamId);
});

test("a room's streams and attribute bytes are bounded, so a join reply fits the send limit", () => {
  const ignore = () => undefined;
  const listener = { onEvent: ignore, recordings: { onStreamRemoved: ignore } };
  const room = new Room('id', { name: 'room' }, listener);
  const add = (owner, attributes) => {
    const stream = room.reserve({
      description: { ...CAMERA, label: '"'.repeat(64), attributes },
      owner,
    });
    room.announce(stream.info.id, owner);
    return stream;
  };
  const wide = { a: '€'.repeat(16_000) };
  const [first] = Array.from({ length: 5 }, () => add('one', wide));
  expect(() => add('one', wide)).toThrow('A client can have at most 256 KiB of attributes');
  room.setAttributes(first, wide);

  for (let n = 5; n < 87; n++) add(`client ${n}`, wide);
  expect(() => add('late', wide)).toThrow('A room can have at most 4096 KiB of attributes');
  expect(() => room.setAttributes(add('late', {}), wide)).toThrow('4096 KiB');
  for (let n = 88; n < 4096; n++) add(`client ${n}`, {});
  expect(() => add('later', {})).toThrow('A room can have at most 4096 streams');
  expect(Buffer.byteLength(JSON.stringify(room.streamsVisibleTo({ recovers: true })))).toBeLessThan(
    6 * 2 ** 20,
  );

  room.remove(first);
  expect(add('later', wide).attributeBytes).toBe(48_008);
});
