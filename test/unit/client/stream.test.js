import { afterEach, expect, test, vi } from 'vitest';
import { Logger, Stream } from '../../../lib/client/index.js';
import { FakeMediaStream, FakeTrack } from './support/fake-browser.js';
import { localStream } from './support/setup.js';

afterEach(() => {
  vi.unstubAllGlobals();
  Logger.setOutputFunction(undefined);
});

function stubDevices() {
  const media = new FakeMediaStream([new FakeTrack('video')]);
  const mediaDevices = {
    getUserMedia: vi.fn(async () => media),
    getDisplayMedia: vi.fn(async () => media),
  };
  vi.stubGlobal('navigator', { mediaDevices });
  return { media, ...mediaDevices };
}

test('init captures once, within videoSize', async () => {
  const { media, getUserMedia } = stubDevices();
  const stream = Stream({ video: { facingMode: 'user' }, videoSize: [1, 2, 3, 4] });
  const accepted = vi.fn();
  stream.on('access-accepted', accepted);
  await Promise.all([stream.init(), stream.init()]);
  const video = { facingMode: 'user', width: { min: 1, max: 3 }, height: { min: 2, max: 4 } };
  expect(getUserMedia.mock.calls).toEqual([[{ audio: false, video }]]);
  expect(accepted).toHaveBeenCalledOnce();
  expect([stream.stream, stream.getLabel()]).toEqual([media, media.id]);
});

test('a screen has no minimum size, and only the tracks that the user shared', async () => {
  const { getDisplayMedia } = stubDevices();
  const stream = Stream({ screen: true, audio: true, videoSize: [1, 2, 3, 4] });
  await stream.init();
  expect(getDisplayMedia.mock.calls[0][0].video).toEqual({ width: { max: 3 }, height: { max: 4 } });
  expect([stream.hasScreen(), stream.hasVideo(), stream.hasAudio()]).toEqual([true, true, false]);
});

test('a refusal is reported, and init can be tried again', async () => {
  const refusal = new DOMException('No', 'NotAllowedError');
  stubDevices().getUserMedia.mockRejectedValueOnce(refusal);
  const stream = Stream({ video: true });
  const denied = vi.fn();
  stream.on('access-denied', denied);
  await expect(stream.init()).rejects.toMatchObject({ code: 'unauthorized', cause: refusal });
  expect(denied.mock.calls[0][0].msg).toBe(refusal);
  await stream.init();
  expect(stream.stream).toBeDefined();
});

test.each([
  [new DOMException('No camera', 'NotFoundError'), 'not-found', 'No camera'],
  [{ name: 'OverconstrainedError', message: '' }, 'not-found', 'OverconstrainedError'],
  [new DOMException('In use', 'NotReadableError'), 'unavailable', 'In use'],
  [new TypeError('Bad constraint'), 'bad-request', 'Bad constraint'],
])("init gives the browser's $name a code", async (cause, code, message) => {
  stubDevices().getUserMedia.mockRejectedValueOnce(cause);
  const failure = { name: 'ErizoError', code, message, cause };
  await expect(Stream({ video: true }).init()).rejects.toMatchObject(failure);
});

test('with no player there is no frame, and with no media no player', async () => {
  const stream = Stream({ video: true });
  Logger.setOutputFunction(() => undefined);
  await expect(stream.play('box')).rejects.toMatchObject({ code: 'bad-request' });
  expect([stream.getVideoFrame(), stream.getVideoFrameURL()]).toEqual([null, null]);
  expect([stream.showing, stream.player, stream.elementID]).toEqual([false, undefined, undefined]);
});

test.each([
  [{ data: true }, { hasMedia: false, isExternal: false }],
  [
    { video: true, url: 'file:///film.mkv' },
    { hasMedia: true, isExternal: true },
  ],
  [
    { audio: true, recording: 12 },
    { hasMedia: true, isExternal: true },
  ],
])('%o is accepted with no capture', async (spec, flags) => {
  const { getUserMedia } = stubDevices();
  const stream = Stream(spec);
  const accepted = vi.fn();
  stream.init();
  stream.on('access-accepted', accepted);
  await expect.poll(() => accepted).toHaveBeenCalledOnce();
  expect(getUserMedia).not.toHaveBeenCalled();
  expect({ hasMedia: stream.hasMedia(), isExternal: stream.isExternal() }).toEqual(flags);
});

test('videoFrameRate is a range, and desktopStreamId needs no picker', async () => {
  const { getUserMedia, getDisplayMedia } = stubDevices();
  await Stream({ video: true, videoFrameRate: [5, 10] }).init();
  await Stream({ screen: true, desktopStreamId: 'window:7' }).init();
  expect(getUserMedia.mock.calls.map(([{ video }]) => video)).toEqual([
    { frameRate: { min: 5, max: 10 } },
    { mandatory: { chromeMediaSource: 'desktop', chromeMediaSourceId: 'window:7' } },
  ]);
  expect(getDisplayMedia).not.toHaveBeenCalled();
});

test('what has no effect gets one warning that names it', () => {
  const warnings = [];
  Logger.setOutputFunction(([, text]) => warnings.push(text));
  for (let round = 0; round < 2; round++) {
    const stream = Stream({ screen: true, extensionId: 'abc' });
    stream.enableHandlers(['stats'], true);
    stream.disableHandlers('stats');
  }
  expect(warnings).toEqual(
    ['extensionId', 'enableHandlers', 'disableHandlers'].map(
      (name) => `${name} has no effect in erizo-one`,
    ),
  );
});

test('close drops the listeners', async () => {
  const stream = localStream();
  const listener = vi.fn();
  stream.on('custom', listener);
  stream.emit({ type: 'custom' });
  await stream.close();
  stream.emit({ type: 'custom' });
  expect(listener).toHaveBeenCalledOnce();
});

test('an insecure page is told what capture needs', async () => {
  vi.stubGlobal('navigator', {});
  await expect(Stream({ audio: true }).init()).rejects.toThrow(/HTTPS or localhost/);
});

test('closing during the permission prompt leaves the camera off', async () => {
  const { media } = stubDevices();
  const stream = Stream({ video: true });
  const captured = stream.init();
  await stream.close();
  await expect(captured).rejects.toThrow(/closed/);
  expect(media.getTracks()[0].readyState).toBe('ended');
});

test('a mute from before the capture applies to it', async () => {
  const [track] = stubDevices().media.getTracks();
  const stream = Stream({ video: true });
  await stream.muteVideo(true);
  await stream.init();
  expect([track.enabled, stream.videoMuted, stream.audioMuted]).toEqual([false, true, false]);
  await stream.muteVideo(false);
  expect(track.enabled).toBe(true);
});

test('stream-ended fires once', () => {
  const stream = localStream();
  const kinds = [];
  stream.on('stream-ended', ({ msg }) => kinds.push(msg));
  for (const track of stream.stream.getTracks()) track.dispatchEvent(new Event('ended'));
  expect(kinds).toEqual(['audio']);
});

test('a videoSize of the wrong shape throws', () => {
  expect(() => Stream({ video: true, videoSize: [640, 480] })).toThrow(/Invalid Video Size/);
});
