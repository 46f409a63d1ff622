import { expect, test } from 'vitest';
import { subscriptionControls } from '../../../lib/erizojs/controls.js';

test('a small player of a screen gets the top layer, as the others only have fewer frames', () => {
  const layers = Array(3).fill({ width: 1920, height: 1080 });
  const view = { width: 640, height: 360, visible: true };
  expect(subscriptionControls({ view }, { layers }).maxLayer.spatial).toBe(2);
});
