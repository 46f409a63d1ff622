import { afterEach, expect, test, vi } from 'vitest';
import { Stream } from '../../../lib/client/index.js';
import { FakeMediaStream, FakeTrack } from './support/fake-browser.js';
import { localStream } from './support/setup.js';

afterEach(() => vi.unstubAllGlobals());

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

test('play gives blocked autoplay a code', async () => {
  const cause = new DOMException('Needs a gesture', 'NotAllowedError');
  const element = { style: {}, setAttribute() {}, append() {}, play: () => Promise.reject(cause) };
  vi.stubGlobal('document', { createElement: () => element, body: element });
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => undefined);
  const stream = localStream();
  stream.stream.getVideoTracks = () => [];
  await expect(stream.play()).rejects.toMatchObject({ code: 'unauthorized', cause });
  warn.mockRestore();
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
