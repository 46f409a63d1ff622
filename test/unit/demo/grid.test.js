import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tileSize } from '../../../lib/demo/public/grid.ts';

test('up to nine tiles fit any stage without scrolling', () => {
  const side = fc.integer({ min: 320, max: 3840 });
  const fits = fc.property(fc.integer({ min: 1, max: 9 }), side, side, (count, across, down) => {
    const { width, height } = tileSize(count, across, down);
    const columns = Math.floor((across + 8) / (width + 8));
    expect(Math.ceil(count / columns) * (height + 8) - 8).toBeLessThanOrEqual(down);
  });
  fc.assert(fits, { seed: 1 });
});

test('two tiles stack on a phone and sit side by side on a desktop', () => {
  expect(tileSize(2, 336, 568)).toEqual({ width: 336, height: 280 });
  expect(tileSize(2, 1208, 500)).toEqual({ width: 600, height: 500 });
});

test('a crowd gets tiles that can still be read', () => {
  expect(tileSize(100, 336, 568)).toEqual({ width: 120, height: 90 });
});
