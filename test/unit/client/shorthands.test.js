import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { connectRoom, settle } from './support/setup.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => {
  vi.unstubAllGlobals();
  vi.useRealTimers();
});

test.each([
  ['_setStaticQualityLayer', [1, 2], { layer: { spatial: 1, temporal: 2 } }],
  ['_setDynamicQualityLayer', [], { layer: { spatial: -1, temporal: -1 } }],
  ['_enableSlideShowBelowSpatialLayer', [true, 2], { slideShowBelowLayer: 2 }],
  ['_enableSlideShowBelowSpatialLayer', [false, 2], { slideShowBelowLayer: null }],
  ['_setMinSpatialLayer', [1], { slideShowBelowLayer: 1 }],
])('%s%j updates the subscription and calls back', async (method, args, settings) => {
  const { room, server, streams } = await connectRoom({ streamCount: 1 });
  room.subscribe(streams[0]);
  await settle();
  const done = vi.fn();
  streams[0][method](...args, done);
  await settle();
  expect(server.paramsOf('update-subscription').map((each) => each.settings)).toEqual([settings]);
  expect(done.mock.calls).toEqual([[true]]);
});

test('removeAllListeners silences a room', async () => {
  const { room } = await connectRoom();
  const listener = vi.fn();
  room.on('greeting', listener);
  room.emit({ type: 'greeting' });
  room.removeAllListeners();
  room.emit({ type: 'greeting' });
  expect(listener).toHaveBeenCalledOnce();
});
