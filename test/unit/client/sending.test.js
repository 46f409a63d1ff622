import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { connectRoom, localStream, settle } from './support/setup.js';

let warnings;
beforeEach(() => {
  vi.useFakeTimers();
  warnings = vi.spyOn(console, 'warn');
});
afterEach(() => {
  expect(warnings.mock.calls).toEqual([]);
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
  vi.useRealTimers();
});

const codec = (name) => ({ name, clockRate: 90_000, parameters: {}, feedback: [] });

async function publishing(options, { name = 'VP8', size, spec, prepare } = {}) {
  const context = await connectRoom({ streamCount: 1 });
  const { room, server, peerConnections, streams } = context;
  server.codecs.video = codec(name);
  room.subscribe(streams[0], { video: false });
  await settle();
  prepare?.(peerConnections[0]);
  const stream = localStream(spec);
  const track = stream.stream.getTracks()[1];
  Object.assign(track.settings, size);
  room.publish(stream, options);
  await settle();
  const encodings = (kind = 'video') =>
    peerConnections[0].transceivers.find(({ sender }) => sender.track?.kind === kind).sender
      .encodings;
  const field = (key, kind) => encodings(kind).map((encoding) => encoding[key]);
  const settings = () => server.streams.get(stream.getID()).settings;
  const heights = () => settings().layers.map(({ height }) => height);
  const want = (count) => server.peer.notify('layers-wanted', { streamId: stream.getID(), count });
  return { ...context, stream, track, encodings, field, settings, heights, want };
}

test('VP8 goes out in ascending rids with temporal layers, and the server learns their sizes', async () => {
  const { field, settings, heights } = await publishing({ simulcast: true });
  expect(field('rid')).toEqual(['1', '2', '3']);
  expect(field('scaleResolutionDownBy')).toEqual([4, 2, 1]);
  expect(field('scalabilityMode')).toEqual(['L1T3', 'L1T3', 'L1T3']);
  expect([heights(), settings().frameRate]).toEqual([[180, 360, 720], 30]);
});

test.each([
  [true, { width: 640, height: 480 }, [240, 480]],
  [true, { width: 320, height: 240 }, [240]],
  [{ numSpatialLayers: 2 }, {}, [360, 720]],
  [{ numSpatialLayers: 5 }, {}, [180, 360, 720]],
])('simulcast %j of %j has the heights %j', async (simulcast, size, expected) => {
  const { encodings, heights } = await publishing({ simulcast }, { size });
  expect([encodings().length, heights()]).toEqual([expected.length, expected]);
});

test("a screen's layers differ in frame rate, not size", async () => {
  const { field, heights } = await publishing({ simulcast: true }, { spec: { screen: true } });
  expect([heights(), field('maxFramerate')]).toEqual([
    [720, 720, 720],
    [3, 10, undefined],
  ]);
});

test('a capture that shrinks keeps its full size in the top layer that is left', async () => {
  const { track, field, heights } = await publishing({ simulcast: true });
  Object.assign(track.settings, { width: 640, height: 360 });
  await settle();
  expect([heights(), field('active')]).toEqual([
    [180, 360],
    [true, true, false],
  ]);
});

const refuseSvc = (encodings) => {
  if (encodings[0].scalabilityMode === 'L3T3') throw new DOMException('No', 'OperationError');
  return encodings;
};
const ignoreModes = (encodings) =>
  encodings.map((each) => ({ ...each, scalabilityMode: undefined }));

test.each([
  ['has SVC', (encodings) => encodings, 'L3T3', [180, 360, 720]],
  ['refuses it', refuseSvc, 'L1T3', [720]],
  ['ignores every mode', ignoreModes, undefined, [720]],
])('VP9 in a browser that %s', async (_, acceptEncodings, mode, expected) => {
  const prepare = (connection) => Object.assign(connection, { acceptEncodings });
  const { field, heights } = await publishing({ simulcast: true }, { name: 'VP9', prepare });
  expect([field('scalabilityMode'), heights()]).toEqual([[mode], expected]);
});

test('an m-line is reused only for as many encodings, and keeps nothing of its last stream', async () => {
  const { room, stream, peerConnections, field } = await publishing({
    simulcast: true,
    maxVideoBW: 300,
  });
  const replace = async (old, options) => {
    const next = localStream();
    old.muteVideo(true);
    room.unpublish(old);
    room.publish(next, options);
    await settle();
    return next;
  };
  const plain = await replace(stream);
  expect(field('rid')).toEqual([undefined]);
  await replace(plain, { simulcast: true });
  expect(peerConnections[0].transceivers).toHaveLength(4);
  expect(field('active')).toEqual([true, true, true]);
  expect(field('maxBitrate')).toEqual([expect.closeTo(165_000, -3), 500_000, undefined]);
});

test('an m-line that has lost its layers is closed, not reused', async () => {
  const { room, stream, peerConnections, field } = await publishing({ simulcast: true });
  const used = Object.assign(peerConnections[0].transceivers.at(-1), { stop: vi.fn() });
  room.unpublish(stream);
  await settle();
  used.sender.encodings.length = 1;
  room.publish(localStream(), { simulcast: true });
  await settle();
  expect(used.stop).toHaveBeenCalledOnce();
  expect(field('rid')).toEqual(['1', '2', '3']);
});

test('maxVideoBW is shared over the layers, and a generous one goes to the top', async () => {
  const { stream, field } = await publishing({ simulcast: true, maxVideoBW: 1300 });
  expect(field('maxBitrate')).toEqual([100_000, 300_000, 900_000]);
  stream.updateConfiguration({ maxVideoBW: 10_000 });
  stream.updateSimulcastLayersBitrate({ 0: 80_000 });
  await settle();
  expect(field('maxBitrate')).toEqual([80_000, 500_000, expect.closeTo(9_335_000, -4)]);
});

test("the server's cap holds over the one asked for", async () => {
  const { server, stream, field } = await publishing();
  server.overrides['update-publication'] = () => ({ maxVideoBW: 200 });
  stream.updateConfiguration({ maxVideoBW: 900 });
  await settle();
  expect(field('maxBitrate')).toEqual([200_000]);
});

test('a layer is sent if it is wanted, allowed and not muted, and one always is unless muted', async () => {
  const { stream, field, want, settings, peerConnections } = await publishing({ simulcast: true });
  const microphone = peerConnections[0].transceivers[1].sender;
  const activeAfter = async (act) => {
    act();
    await settle();
    return field('active').map(Number).join('');
  };
  expect(await activeAfter(() => want(1))).toBe('100');
  expect(await activeAfter(() => stream.updateSimulcastActiveLayers({ 0: false }))).toBe('010');
  expect(await activeAfter(() => [stream.muteVideo(true), want(2), want(3)])).toBe('000');
  expect([settings().muteVideo, field('active', 'audio')]).toEqual([true, [true]]);
  expect(await activeAfter(() => [stream.muteVideo(false), stream.muteAudio(true)])).toBe('011');
  expect(microphone).toMatchObject({ track: null, encodings: [{ active: false }] });
  await activeAfter(() => stream.muteAudio(false));
  expect(microphone).toMatchObject({ track: { kind: 'audio' }, encodings: [{ active: true }] });
});

test('a mute survives a negotiation that resumes the encodings', async () => {
  const { room, streams, encodings, field } = await publishing({ muteStream: { video: true } });
  encodings()[0].active = true;
  room.unsubscribe(streams[0]);
  await settle();
  expect(field('active')).toEqual([false]);
});

test('a bad option publishes nothing, and the stream can be published after', async () => {
  const { room } = await connectRoom();
  const stream = localStream();
  await expect(room.publish(stream, { simulcast: { numSpatialLayers: 0 } })).rejects.toThrow(
    /Invalid simulcast/,
  );
  await expect(stream.updateConfiguration({ slideShowMode: true })).rejects.toThrow(
    'Only a remote stream has slideShowMode',
  );
  await expect(stream.updateSimulcastActiveLayers({ 3: true })).rejects.toThrow(/Invalid layers/);
  const published = room.publish(stream);
  await settle();
  expect(await published).toBe(stream.getID());
});
