import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { connectRoom, localStream, settle } from './support/setup.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

describe('after a connection fails in the browser', () => {
  async function failingCall() {
    const context = await connectRoom({ streamCount: 3 });
    context.room.subscribe(context.streams[0]);
    context.room.subscribe(context.streams[1]);
    await settle();
    const [deadId] = context.server.connections.keys();
    for (const state of ['connected', 'failed']) context.peerConnections[0].setState(state);
    return { ...context, deadId };
  }

  test('streams that are asked for again at once go on a new one', async () => {
    const { room, server, eventsOf, deadId } = await failingCall();
    const retries = [];
    room.on('connection-failed', () => retries.push(room.publish(localStream())));
    room.on('stream-failed', ({ stream }) => retries.push(room.subscribe(stream)));
    server.received.length = 0;
    await settle();
    expect(await Promise.all(retries)).toEqual([expect.any(Number), true, true]);
    expect(server.received.slice(0, 4).map(({ method }) => method)).toEqual([
      'close-connection',
      'publish',
      'subscribe',
      'subscribe',
    ]);
    expect(server.connections.has(deadId)).toBe(false);
    expect(eventsOf('connection-failed')).toHaveLength(1);
  });

  test.each([
    ['publish', ({ room }) => room.publish(localStream())],
    ['subscribe', ({ room, streams }) => room.subscribe(streams[2])],
  ])('a %s whose placement on it was on its way is made again', async (method, act) => {
    const context = await failingCall();
    const { room, server, eventsOf, deadId } = context;
    const placedOn = [];
    server.overrides[method] = async (params, usual) => {
      const reply = usual(params);
      placedOn.push(reply.placement.connectionId);
      await new Promise((resolve) => setTimeout(resolve, 1000));
      return reply;
    };
    const done = act(context);
    await settle();
    await done;
    const [{ id, streams }] = room.getConnections();
    expect(placedOn).toEqual([deadId, id]);
    expect([streams.length, server.media.size]).toEqual([1, 1]);
    expect(room.localStreams.size()).toBe(method === 'publish' ? 1 : 0);
    expect(eventsOf('connection-failed')).toHaveLength(1);
  });

  test('a server that keeps naming it is not asked for ever', async () => {
    const { room, server, deadId } = await failingCall();
    await settle();
    server.overrides.publish = (params, usual) => {
      const { streamId, placement } = usual(params);
      return { streamId, placement: { ...placement, connectionId: deadId } };
    };
    const published = room.publish(localStream());
    await settle();
    await expect(published).rejects.toMatchObject({ code: 'connection-failed' });
    expect(server.paramsOf('publish')).toHaveLength(3);
  });
});

test.each([
  ['beside another', 1],
  ['as the first', 0],
])('a track that the browser refuses %s fails alone', async (_, streamCount) => {
  const { room, server, streams, eventsOf } = await connectRoom({ streamCount });
  const stream = localStream();
  stream.stream.getTracks()[1].isUnusable = true;
  const published = room.publish(stream);
  for (const other of streams) room.subscribe(other);
  await settle();
  await expect(published).rejects.toMatchObject({ code: 'bad-request' });
  expect(eventsOf('connection-failed')).toEqual([]);
  expect(eventsOf('stream-subscribed')).toHaveLength(streamCount);
  expect([server.media.size, room.getConnections().length]).toEqual([streamCount, streamCount]);
});
