import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { connectRoom, createRoom, settle } from './support/setup.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => {
  vi.unstubAllGlobals();
  vi.useRealTimers();
});

async function subscribed(options) {
  const context = await connectRoom({ streamCount: 1 });
  const [stream] = context.streams;
  context.room.subscribe(stream, options);
  await settle();
  const updates = () => context.server.paramsOf('update-subscription').map((each) => each.settings);
  return { ...context, stream, streamId: stream.getID(), updates };
}

test.each([
  [{ maxVideoBW: 299.5, unknown: 1 }, { maxVideoBW: 300 }],
  [{ muteStream: { audio: true } }, { muteAudio: true }],
  [{ slideShowMode: true }, { slideShowMs: 2000 }],
  [{ slideShowMode: 99_000 }, { slideShowMs: 10_000 }],
  [{ slideShowMode: false }, { slideShowMs: 0 }],
  [{ priorityLevel: '20' }, { priority: 20 }],
  [{ qualityLayer: { spatialLayer: 1 } }, { layer: { spatial: 1, temporal: -1 } }],
  [{ slideShowBelowLayer: { enabled: true, spatialLayer: 1 } }, { slideShowBelowLayer: 1 }],
  [{ slideShowBelowLayer: { enabled: false } }, { slideShowBelowLayer: null }],
  [
    { video: { width: { max: 320 }, frameRate: 15 } },
    { maxSize: { width: 320, height: 0 }, maxFrameRate: 15 },
  ],
  [{ video: true }, { maxSize: null, maxFrameRate: null }],
])('%j is %j, as an option and as an update', async (configuration, settings) => {
  const { server, stream, updates } = await subscribed(configuration);
  stream.updateConfiguration(configuration);
  await settle();
  expect([server.paramsOf('subscribe')[0].settings, ...updates()]).toEqual([settings, settings]);
});

test.each([
  [{ maxVideoBW: -1 }, /maxVideoBW/],
  [{ priorityLevel: 'high' }, /priorityLevel/],
  [{ muteStream: { video: true }, qualityLayer: { spatialLayer: 3 } }, /qualityLayer.spatialLayer/],
  [undefined, /Invalid configuration/],
])('%j is refused whole, by name', async (configuration, message) => {
  const { stream, updates } = await subscribed();
  await expect(stream.updateConfiguration(configuration)).rejects.toThrow(message);
  await settle();
  expect([updates(), stream.videoMuted]).toEqual([[], false]);
});

test('settings add up, and go with the next subscription', async () => {
  const { room, server, stream } = await subscribed({ priorityLevel: 5 });
  stream._setStaticQualityLayer(0, 1);
  stream._setMinSpatialLayer(1);
  room.unsubscribe(stream);
  stream.muteAudio(true);
  room.subscribe(stream);
  await settle();
  expect(server.paramsOf('subscribe')[1].settings).toEqual({
    priority: 5,
    layer: { spatial: 0, temporal: 1 },
    slideShowBelowLayer: 1,
    muteAudio: true,
  });
});

test('video waits for repairs only while the connection is bad', async () => {
  const { server, peerConnections } = await subscribed();
  const waits = async (level) => {
    server.peer.notify('quality-level', { level });
    await settle();
    const receivers = peerConnections[0].getReceivers();
    return Object.fromEntries(receivers.map((each) => [each.track.kind, each.jitterBufferTarget]));
  };
  expect(await waits('low')).toEqual({ audio: undefined, video: 250 });

  const later = { track: { kind: 'video' } };
  peerConnections[0].dispatchEvent(Object.assign(new Event('track'), { receiver: later }));
  expect(later.jitterBufferTarget).toBe(250);
  expect(await waits('good')).toEqual({ audio: undefined, video: null });
});

test("the server's news becomes properties and events", async () => {
  const { room, server, stream, streamId } = await subscribed();
  const events = [];
  for (const type of ['stream-layer', 'stream-muted'])
    stream.on(type, (event) => events.push(event));
  for (const type of ['active-speaker', 'quality-level'])
    room.on(type, (event) => events.push(event));
  server.peer.notify('subscription-state', { streamId, layer: null, pausedBy: 'bandwidth' });
  server.peer.notify('stream-muted', { streamId, audio: true, video: false });
  server.peer.notify('active-speaker', { streamId });
  server.peer.notify('quality-level', { level: 'low' });
  await settle();
  expect(events).toEqual([
    { type: 'stream-layer', stream, layer: null, pausedBy: 'bandwidth' },
    { type: 'stream-muted', stream, audio: true, video: false },
    { type: 'active-speaker', stream },
    { type: 'quality-level', message: 'low' },
  ]);
  expect([stream.pausedBy, stream.audioMuted, stream.videoMuted]).toEqual([
    'bandwidth',
    true,
    false,
  ]);
  expect(room.activeSpeaker).toBe(stream);
  room.unsubscribe(stream);
  expect(stream.pausedBy).toBeUndefined();
});

test("a late joiner knows of a publisher's mute, and does not take it for its own", async () => {
  const { room, server } = createRoom();
  const id = server.addStream({ muted: { audio: true, video: false } });
  room.connect();
  await settle();
  const stream = room.remoteStreams.get(id);
  room.subscribe(stream);
  await settle();
  expect([stream.audioMuted, server.paramsOf('subscribe')[0].settings]).toEqual([true, {}]);
});

describe('the view', () => {
  async function watched() {
    const observers = new Map();
    for (const name of ['ResizeObserver', 'IntersectionObserver']) {
      vi.stubGlobal(
        name,
        class {
          constructor(callback) {
            observers.set(name, callback);
          }
          observe() {}
          disconnect() {
            observers.delete(name);
          }
        },
      );
    }
    const page = new EventTarget();
    vi.stubGlobal('document', page).stubGlobal('window', page).stubGlobal('devicePixelRatio', 2);
    const box = { width: 160, height: 90 };
    const element = Object.assign(new EventTarget(), {
      ownerDocument: page,
      getBoundingClientRect: () => box,
    });
    const context = await subscribed();
    context.stream.setViewElement(element);
    const views = async () => {
      await settle();
      return context.updates().map(({ view }) => view && (view.visible ? view.width : 'hidden'));
    };
    await settle();
    return { ...context, observers, page, element, box, views };
  }

  test('is reported in device pixels, once it has stopped changing', async () => {
    const { observers, box, views } = await watched();
    for (let step = 0; step < 20; step++) {
      box.width += 10;
      observers.get('ResizeObserver')();
      await vi.advanceTimersByTimeAsync(16);
    }
    await settle();
    observers.get('ResizeObserver')();
    expect(await views()).toEqual([320, 720]);
  });

  test('is hidden with its page, unless it floats as a picture in picture', async () => {
    const { page, element, views } = await watched();
    page.hidden = true;
    page.dispatchEvent(new Event('visibilitychange'));
    await settle();
    const pictureInPictureWindow = Object.assign(new EventTarget(), { width: 200, height: 100 });
    element.dispatchEvent(
      Object.assign(new Event('enterpictureinpicture'), { pictureInPictureWindow }),
    );
    await settle();
    element.dispatchEvent(new Event('leavepictureinpicture'));
    expect(await views()).toEqual([320, 'hidden', 400, 'hidden']);
  });

  test('is hidden when scrolled away, and unknown once no element is named', async () => {
    const { stream, observers, views } = await watched();
    observers.get('IntersectionObserver')([{ isIntersecting: false }]);
    await settle();
    stream.setViewElement(null);
    expect([await views(), observers.size]).toEqual([[320, 'hidden', null], 0]);
  });

  test('is no longer watched once the stream has gone', async () => {
    const { server, streamId, observers } = await watched();
    server.removeStream(streamId);
    await settle();
    expect(observers.size).toBe(0);
  });
});
