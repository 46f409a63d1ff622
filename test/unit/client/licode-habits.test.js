import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { connectRoom, localStream, settle } from './support/setup.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

test.each([
  ['disconnect', ({ room }) => room.disconnect()],
  ['an eviction', ({ server }) => server.peer.notify('evicted', { reason: 'user-deleted' })],
])('%s stops what is published or about to be, and no other capture', async (_, leave) => {
  const context = await connectRoom();
  const { room, server } = context;
  const [published, pending, preview] = [localStream(), localStream(), localStream()];
  const tracks = [published, pending, preview].map(({ stream }) => stream.getTracks()[0]);
  room.publish(published);
  await settle();
  server.overrides.publish = () => new Promise(() => undefined);
  room.publish(pending);
  const seen = [];
  room.on('room-disconnected', () => seen.push(...tracks.map(({ readyState }) => readyState)));
  leave(context);
  await settle();
  expect(seen).toEqual(['ended', 'ended', 'live']);
});

test('the announcement of your own stream is local, and can still be subscribed to', async () => {
  const { room, server, streams, eventsOf } = await connectRoom({ streamCount: 1 });
  const camera = localStream();
  room.publish(camera);
  await settle();
  const [{ stream: own }] = eventsOf('stream-added');
  expect([own === camera, own.local, streams[0].local]).toEqual([false, true, false]);

  room.subscribe(own);
  await settle();
  own.updateConfiguration({ slideShowMode: true });
  await settle();
  expect([own.stream.getTracks().length, server.media.size]).toEqual([2, 2]);
  expect(server.paramsOf('update-subscription')).toHaveLength(1);
  own.close();
  await settle();
  expect([room.localStreams.size(), server.media.size]).toEqual([1, 1]);
});

test('a bandwidth may come from an address, as digits or as null', async () => {
  const { room, server } = await connectRoom();
  room.publish(localStream(), { maxVideoBW: '300', minVideoBW: null });
  await settle();
  expect(server.paramsOf('publish')[0].settings).toEqual({ maxVideoBW: 300, minVideoBW: 0 });
  await expect(room.publish(localStream(), { maxVideoBW: 'fast' })).rejects.toThrow('maxVideoBW');
});

test('a method works without its object', async () => {
  const { room } = await connectRoom();
  const camera = localStream();
  const { publish, disconnect, on } = room;
  const { getID, close } = camera;
  const left = vi.fn();
  on('room-disconnected', left);
  publish(camera);
  await settle();
  expect(room.localStreams.keys()).toEqual([getID()]);
  close({ type: 'click' });
  disconnect({ type: 'click' });
  expect([camera.stream, room.state, left.mock.calls.length]).toEqual([undefined, 0, 1]);
});

test.each([
  ['audioMuted', 'muteAudio', [false, true]],
  ['videoMuted', 'muteVideo', [true, false]],
])('assigning %s publishes muted', async (property, setting, enabled) => {
  const { room, server } = await connectRoom();
  const camera = localStream();
  camera[property] = true;
  room.publish(camera);
  await settle();
  expect(server.paramsOf('publish')[0].settings).toEqual({ [setting]: true });
  expect(camera.stream.getTracks().map((track) => track.enabled)).toEqual(enabled);
});

test.each([
  ['a stream', { audio: false, video: false }, {}],
  ['a subscription', {}, { audio: false, video: false }],
])('showing %s of data alone adds no player, and names the element', async (_, kinds, options) => {
  const { room, server } = await connectRoom();
  const id = server.addStream({ data: true, ...kinds });
  await settle();
  const stream = room.remoteStreams.get(id);
  room.subscribe(stream, options);
  await settle();
  await stream.show('tile');
  expect([stream.elementID, stream.showing]).toEqual(['tile', false]);
});
