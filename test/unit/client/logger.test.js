import { afterEach, expect, test, vi } from 'vitest';
import * as Erizo from '../../../lib/client/index.js';
import { callApplication, warn } from '../../../lib/client/log.js';

const { Logger } = Erizo;
const broken = new Error('Broken');
const explode = () => {
  throw broken;
};

afterEach(() => {
  Logger.setLogLevel(Logger.WARNING);
  Logger.setLogPrefix('Erizo ');
  Logger.setOutputFunction(undefined);
  vi.restoreAllMocks();
});

test("the levels have Licode's numbers", () => {
  expect(Logger).toMatchObject({ DEBUG: 0, TRACE: 1, INFO: 2, WARNING: 3, ERROR: 4, NONE: 5 });
});

test.each([
  ['DEBUG', ['app WARNING:', 'app ERROR:']],
  ['WARNING', ['app WARNING:', 'app ERROR:']],
  ['ERROR', ['app ERROR:']],
  ['NONE', []],
])('at %s the output function gets %j', (level, expected) => {
  const entries = [];
  Logger.setLogLevel(Logger[level]);
  Logger.setLogPrefix('app ');
  Logger.setOutputFunction((parts) => entries.push(parts));
  warn('Something failed', broken);
  callApplication(explode);
  expect(entries).toEqual(expected.map((head) => [head, expect.any(String), broken]));
});

test('the console never takes a prefix for a format', () => {
  const printed = vi.spyOn(console, 'warn').mockImplementation(() => undefined);
  Logger.setLogPrefix('%c');
  warn('Text', broken);
  expect(printed.mock.calls).toEqual([['%s', '%cWARNING:', 'Text:', broken]]);
});

test('an output function that throws stops nothing', () => {
  const printed = vi.spyOn(console, 'error').mockImplementation(() => undefined);
  Logger.setOutputFunction(explode);
  warn('Text', 'cause');
  expect(printed.mock.calls).toEqual([[expect.stringContaining('output function'), broken]]);
});

test.each([
  ['LicodeEvent', {}],
  ['RoomEvent', { streams: [], message: 'text' }],
  ['StreamEvent', { stream: {}, msg: 1, origin: 'server', bandwidth: 2, attrs: {} }],
  ['ConnectionEvent', { stream: {}, state: 'failed' }],
])('%s makes an event that listeners get', (maker, fields) => {
  const stream = Erizo.Stream();
  const listener = vi.fn();
  stream.addEventListener('custom', listener);
  stream.dispatchEvent(Erizo[maker]({ type: 'custom', ...fields }));
  stream.off('custom', listener);
  stream.dispatchEvent(Erizo[maker]({ type: 'custom' }));
  expect(listener.mock.calls).toEqual([[{ type: 'custom', ...fields }]]);
});

test.each([undefined, {}])('%o is refused as an event', (event) => {
  expect(() => Erizo.Stream().emit(event)).toThrow('Undefined event');
});
