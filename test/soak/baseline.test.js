import { expect, test } from 'vitest';
import { excesses } from './baseline.js';

const before = { heapKib: 9000, nativeKib: 50_000, descriptors: 20, threads: 9, timers: 4 };
const judge = (after, judgesMemory = true) =>
  excesses({ erizo: before }, { erizo: { ...before, ...after } }, { judgesMemory });

test('one more timer fails a soak, and a little more memory does not', () => {
  expect(judge({ heapKib: 9500, timers: 5 })).toEqual(['erizo: timers went from 4 to 5']);
});

test('much more memory fails it, where memory is judged', () => {
  expect(judge({ nativeKib: 90_000 })).toHaveLength(1);
  expect(judge({ nativeKib: 90_000 }, false)).toEqual([]);
});

test('a process that has gone fails it', () => {
  expect(excesses({ erizo: before }, {}, { judgesMemory: true })).toHaveLength(5);
});
