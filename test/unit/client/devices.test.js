import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Stream } from '../../../lib/client/index.js';
import { FakeMediaStream, FakeTrack } from './support/fake-browser.js';
import { connectRoom, localStream, settle } from './support/setup.js';

const busy = new DOMException('In use', 'NotReadableError');
/** Every track that was captured, and what each device does instead of opening. */
let captured, faults;

async function getUserMedia(request) {
  const [[kind, constraints]] = Object.entries(request);
  const deviceId = constraints.deviceId?.exact ?? constraints.facingMode;
  await new Promise((resolve) => setTimeout(resolve, deviceId === 'slow' ? 500 : 10));
  const track = Object.assign(new FakeTrack(kind), { constraints });
  track.settings.deviceId = deviceId;
  faults[deviceId]?.(track);
  captured.push(track);
  return new FakeMediaStream([track]);
}

const refuse = (error) => () => {
  throw error;
};
const running = () => captured.filter(({ readyState }) => readyState === 'live');
const deviceOf = (track) => track.settings.deviceId;

beforeEach(() => {
  vi.useFakeTimers();
  [captured, faults] = [[], {}];
  const enumerateDevices = async () => [{ deviceId: 'front' }];
  vi.stubGlobal('navigator', { mediaDevices: { getUserMedia, enumerateDevices } });
});
afterEach(() => {
  vi.unstubAllGlobals();
  vi.useRealTimers();
});

async function publishing({ wait = settle, ...options } = {}) {
  const context = await connectRoom();
  const stream = localStream();
  const [microphone, camera] = stream.stream.getTracks();
  camera.settings.deviceId = 'front';
  captured.push(camera);
  const ended = vi.fn();
  stream.on('stream-ended', ended);
  context.room.publish(stream, options);
  await wait();
  const sender = (kind) =>
    context.peerConnections[0].transceivers.find(({ receiver }) => receiver.track.kind === kind)
      .sender;
  return { ...context, stream, microphone, camera, ended, sender };
}

async function outcome(promise) {
  await settle();
  return promise.catch(({ code }) => code);
}

test('a published stream names its room and its connection', async () => {
  const { room, stream, peerConnections } = await publishing();
  expect(stream.room).toBe(room);
  expect(stream.pc.peerConnection).toBe(peerConnections[0]);
  await outcome(room.unpublish(stream));
  expect([stream.room, stream.pc]).toEqual([undefined, undefined]);
});

test('a new camera inherits the constraints, and its layers fit its size', async () => {
  const { stream, camera, sender, server, peerConnections } = await publishing({ simulcast: true });
  const [media, offer] = [stream.stream, vi.spyOn(peerConnections[0], 'createOffer')];
  camera.constraints = { width: 1280, facingMode: 'user', groupId: 'g' };
  camera.contentHint = 'motion';
  faults.back = (track) => Object.assign(track.settings, { width: 640, height: 360 });
  const done = vi.fn();
  await outcome(stream.switchCamera('back', done));
  expect(done.mock.calls).toEqual([[true]]);
  expect(running()).toEqual([sender('video').track]);
  expect(sender('video').track.constraints).toEqual({ width: 1280, deviceId: { exact: 'back' } });
  expect(sender('video').track.contentHint).toBe('motion');
  expect(sender('video').encodings.map(({ active }) => active)).toEqual([true, true, false]);
  const { layers } = server.streams.get(stream.getID()).settings;
  expect(layers.map(({ height }) => height)).toEqual([180, 360]);
  expect(stream.stream).toBe(media);
  expect(offer).not.toHaveBeenCalled();
});

test('a mute carries over, and its end sends the new device', async () => {
  const { stream, microphone, sender } = await publishing({ muteStream: { audio: true } });
  await outcome(stream.switchMicrophone('headset'));
  const headset = captured.at(-1);
  expect([headset.enabled, sender('audio').track, microphone.readyState]).toEqual([
    false,
    null,
    'ended',
  ]);
  await outcome(stream.muteAudio(false));
  expect(sender('audio').track).toBe(headset);
  expect(headset.enabled).toBe(true);
});

test('stream-ended follows the new device, even after the old one was unplugged', async () => {
  const { stream, camera, ended } = await publishing();
  camera.dispatchEvent(new Event('ended'));
  await outcome(stream.switchCamera({ facingMode: 'environment' }));
  camera.dispatchEvent(new Event('ended'));
  expect(ended).toHaveBeenCalledTimes(1);
  captured.at(-1).dispatchEvent(new Event('ended'));
  expect(ended).toHaveBeenCalledTimes(2);
});

test.each([
  ['is missing', refuse({ name: 'OverconstrainedError' }), 'not-found'],
  ['is forbidden', refuse(new DOMException('No', 'NotAllowedError')), 'unauthorized'],
  ['cannot be sent', (track) => (track.isUnusable = true), 'bad-request'],
])('the old camera goes on if the new one %s', async (_, fault, code) => {
  const { stream, camera, microphone, sender, ended } = await publishing();
  faults.back = fault;
  expect(await outcome(stream.switchCamera('back'))).toBe(code);
  expect(running()).toEqual([camera]);
  expect(sender('video').track).toBe(camera);
  expect(stream.stream.getTracks()).toEqual([microphone, camera]);
  expect(ended).not.toHaveBeenCalled();
});

test.each([
  ['opens once the old one is off', () => running().length > 0, true, ['back']],
  ['stays busy, so the old one is opened again', () => true, 'unavailable', ['front']],
])('a busy camera %s', async (_, isBusy, result, devices) => {
  const { stream, sender, ended } = await publishing();
  faults.back = () => isBusy() && refuse(busy)();
  expect(await outcome(stream.switchCamera('back'))).toBe(result);
  expect(running().map(deviceOf)).toEqual(devices);
  expect(sender('video').track).toBe(running()[0]);
  expect(ended).not.toHaveBeenCalled();
});

test('stream-ended fires if neither camera opens', async () => {
  const { stream, ended } = await publishing();
  faults.back = faults.front = refuse(busy);
  expect(await outcome(stream.switchCamera('back'))).toBe('unavailable');
  expect(ended.mock.calls).toMatchObject([[{ msg: 'video' }]]);
});

test('a track that could not be opened again is never stopped to make way', async () => {
  const { stream, camera } = await publishing();
  camera.settings.deviceId = 'canvas';
  faults.back = refuse(busy);
  expect(await outcome(stream.switchCamera('back'))).toBe('unavailable');
  expect(running()).toEqual([camera]);
});

test('of two switches the later decides', async () => {
  const { stream, sender } = await publishing();
  stream.switchCamera('slow');
  await outcome(stream.switchCamera('back'));
  expect([sender('video').track, ...running()].map(deviceOf)).toEqual(['back', 'back']);
});

const MOMENTS = [0, 4, 8, 12, 16, 24, 32, 44];

test.each(MOMENTS)('a switch %i ms into publishing reaches the sender', async (ms) => {
  const { stream, sender } = await publishing({ wait: () => vi.advanceTimersByTimeAsync(ms) });
  expect(await outcome(stream.switchCamera('back'))).toBe(true);
  expect([sender('video').track, ...running()].map(deviceOf)).toEqual(['back', 'back']);
});

test.each(MOMENTS)('leaving %i ms into a switch leaves no camera on', async (ms) => {
  const { room, stream } = await publishing();
  const switched = stream.switchCamera('back');
  await vi.advanceTimersByTimeAsync(ms);
  room.disconnect();
  stream.close();
  expect([true, 'closed']).toContain(await outcome(switched));
  expect(running()).toEqual([]);
});

test('what cannot be switched says why', async () => {
  const { streams } = await connectRoom({ streamCount: 1 });
  await expect(streams[0].switchCamera('back')).rejects.toThrow('Only its publisher');
  for (const stream of [
    Stream({ video: true }),
    localStream({ video: false }),
    localStream({ screen: true }),
  ]) {
    await expect(stream.switchCamera('back')).rejects.toThrow('no camera to switch');
  }
  for (const device of [undefined, '', 3]) {
    await expect(localStream().switchMicrophone(device)).rejects.toThrow('Invalid device');
  }
  expect(captured).toEqual([]);
});
