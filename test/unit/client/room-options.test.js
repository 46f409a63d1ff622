import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Logger, Stream } from '../../../lib/client/index.js';
import { fail } from './support/fake-server.js';
import { connectRoom, createRoom, localStream, settle } from './support/setup.js';

let logged;

beforeEach(() => {
  vi.useFakeTimers();
  logged = [];
  Logger.setOutputFunction((parts) => logged.push(parts.at(-1)));
});
afterEach(() => vi.useRealTimers());

test('a room has what the server told it, and finds streams by attribute', async () => {
  const iceServers = [{ urls: ['stun:stun.example'] }];
  const { room, server } = await connectRoom({ iceServers });
  const [first, , third] = [1, '1', 1].map((seat) => server.addStream({ attributes: { seat } }));
  await settle();
  expect([room.p2p, room.iceServers]).toEqual([false, iceServers]);
  expect(room.getStreamsByAttribute('seat', 1).map((s) => s.getID())).toEqual([first, third]);
  expect(room.getStreamsByAttribute('name', 'Ada')).toEqual([]);
});

test('an eviction disconnects, with its reason', async () => {
  const { room, server, events, streams } = await connectRoom({ streamCount: 1 });
  server.peer.notify('evicted', { reason: 'user-deleted' });
  server.hangUp();
  await settle();
  expect(events.slice(1)).toEqual([
    { type: 'stream-removed', stream: streams[0] },
    { type: 'room-disconnected', message: 'unexpected-disconnection', reason: 'user-deleted' },
  ]);
  expect([room.state, room.roomID]).toEqual([0, 'room']);
});

test('the thresholds of alerts and the target bandwidth go to the server', async () => {
  const { room, server } = await connectRoom();
  const local = localStream();
  room.publish(local, { minVideoBW: 200, scheme: 'notify-break' });
  await settle();
  local.updateConfiguration({ minVideoBW: 100 });
  room.setConnectionTargetBandwidth(2_000_000);
  await settle();
  expect(server.paramsOf('publish')[0].settings).toEqual({
    minVideoBW: 200,
    scheme: 'notify-break',
  });
  expect(server.paramsOf('update-publication')[0].settings).toEqual({ minVideoBW: 100 });
  expect(server.paramsOf('update-client')).toEqual([{ targetBandwidth: 2_000_000 }]);
});

test('maxAudioBW and spatialLayerBitrates limit the encoders', async () => {
  const { room, peerConnections } = await connectRoom();
  const simulcast = { numSpatialLayers: 2, spatialLayerBitrates: { 0: 50_000, 1: 400_000 } };
  room.publish(localStream(), { maxAudioBW: 24, simulcast });
  await settle();
  const limits = peerConnections[0].transceivers.map(({ sender }) =>
    sender.encodings.map(({ maxBitrate }) => maxBitrate),
  );
  expect(limits).toEqual([[24_000], [50_000, 400_000]]);
});

test('each option with no effect is accepted, and named in one warning', async () => {
  const ignored = {
    metadata: { type: 'publisher' },
    handlerProfile: 1,
    createOffer: true,
    startVideoBW: 300,
    hardMinVideoBW: 100,
    encryptTransport: false,
  };
  const { room, server } = createRoom();
  server.addStream();
  room.connect({ streamPriorityStrategy: 'strategy' });
  await settle();
  room.setStreamPriorityStrategy('another');
  room.subscribe([...room.remoteStreams][0], ignored);
  room.publish(localStream(), ignored);
  await settle();
  expect([...server.media.values()].map(({ ready }) => ready)).toEqual([true, true]);
  expect(logged.map((text) => /^(\w+) has no effect/.exec(text)[1])).toEqual([
    'streamPriorityStrategy',
    ...Object.keys(ignored),
  ]);
});

test.each([
  ['publish', 'publish'],
  ['subscribe', 'subscribe'],
  ['getStreamStats', 'stream-stats'],
])("a role's refusal of %s is Licode's word to a callback", async (method, request) => {
  const { room, server, streams } = await connectRoom({ streamCount: 1 });
  server.overrides[request] = () => fail('unauthorized', 'The role "guest" may not');
  const done = vi.fn();
  const outcome = room[method](method === 'publish' ? localStream() : streams[0], done);
  await settle();
  expect(done.mock.calls).toEqual([[undefined, 'Unauthorized']]);
  await expect(outcome).rejects.toThrow('"guest"');
});

test.each([
  [/scheme/, ({ room }, done) => room.publish(localStream(), { scheme: 'shout' }, done)],
  [/maxAudioBW/, ({ room }, done) => room.publish(localStream(), { maxAudioBW: -1 }, done)],
  [/no audio, video or data/, ({ room }, done) => room.publish(Stream({}), null, done)],
  [/2048/, ({ room }, done) => room.publish(Stream({ url: 'x'.repeat(2049) }), done)],
  [/^Invalid Stream/, ({ room }, done) => room.publish(Stream({ recording: '../1' }), done)],
  [/^Stream not published$/, ({ room }, done) => room.startRecording(localStream(), done)],
  [
    /^Stream can not be recorded$/,
    ({ room }, done) => room.startRecording(Stream({ data: true }), done),
  ],
  [/^This stream is not being recorded$/, ({ room }, done) => room.stopRecording('x', done)],
  [/targetBandwidth/, ({ room }, done) => room.setConnectionTargetBandwidth('fast', done)],
])('a callback gets %s, and the ignored promise harms nothing', async (message, call) => {
  const context = await connectRoom({ streamCount: 1 });
  const done = vi.fn();
  call(context, done);
  await settle();
  expect(done.mock.calls).toEqual([[undefined, expect.stringMatching(message)]]);
  expect(context.server.media.size).toBe(0);
});
