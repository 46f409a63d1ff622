import { expect, test } from 'vitest';
import { publicationControls, subscriptionControls } from '../../../lib/erizojs/controls.ts';

const size = (width, height) => ({ width, height });
const view = (width, height, visible = true) => ({ width, height, visible });
const SOURCE = { layers: [size(320, 180), size(640, 360), size(1280, 720)] };

test("no settings give the engine's defaults", () => {
  const shared = { audio: true, video: true, maxVideoBitrate: 0 };
  expect(publicationControls({})).toEqual({ ...shared, activeLayers: 3 });
  expect(subscriptionControls({}, {})).toEqual({
    ...shared,
    maxLayer: { spatial: 2, temporal: 2 },
    pinned: false,
    priority: 0,
    slideShowMs: 0,
    slideShowBelowLayer: -1,
    probeBitrate: 0,
  });
});

test.each([
  [{ view: view(320, 180) }, 0],
  [{ view: view(321, 180) }, 1],
  [{ view: view(100, 361) }, 2],
  [{ view: view(4000, 3000) }, 2],
  [{ view: null, maxSize: null }, 2],
  [{ maxSize: size(640, 360) }, 1],
  [{ maxSize: size(0, 719) }, 1],
  [{ maxSize: size(10, 10) }, 0],
  [{ view: view(700, 400), maxSize: size(700, 400) }, 1],
  [{ view: view(100, 100), maxSize: size(700, 400) }, 0],
])('%j allows spatial layer %i', (settings, spatial) => {
  expect(subscriptionControls(settings, SOURCE).maxLayer.spatial).toBe(spatial);
});

test('sizes limit nothing while those of the layers are unknown', () => {
  const settings = { view: view(10, 10), maxSize: size(10, 10) };
  expect(subscriptionControls(settings, {}).maxLayer.spatial).toBe(2);
});

test.each([
  [30, undefined, 2],
  [29, undefined, 1],
  [15, undefined, 1],
  [14, undefined, 0],
  [1, undefined, 0],
  [0, undefined, 2],
  [30, 60, 1],
  [15, 15, 2],
])('at most %i frames a second of %s is temporal layer %i', (maxFrameRate, frameRate, temporal) => {
  expect(subscriptionControls({ maxFrameRate }, { frameRate }).maxLayer.temporal).toBe(temporal);
});

test('a chosen spatial layer is pinned whatever the size, and a temporal one only limits', () => {
  const choose = (spatial, temporal) =>
    subscriptionControls({ view: view(10, 10), layer: { spatial, temporal } }, SOURCE);
  expect(choose(2, 0)).toMatchObject({ pinned: true, maxLayer: { spatial: 2, temporal: 0 } });
  expect(choose(-1, 1)).toMatchObject({ pinned: false, maxLayer: { spatial: 0, temporal: 1 } });
});

test('a hidden player keeps its audio and loses its video, even if pinned', () => {
  const settings = { view: view(640, 360, false), layer: { spatial: 1, temporal: 1 } };
  expect(subscriptionControls(settings, SOURCE)).toMatchObject({ audio: true, video: false });
});
