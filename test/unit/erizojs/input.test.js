import { openSync } from 'node:fs';
import { pino } from 'pino';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { codecsOf } from '../../../lib/config/media.js';
import { capabilitiesFor } from '../../../lib/erizojs/capabilities.js';
import { chooseTracks } from '../../../lib/erizojs/input/encoding.js';
import { Input } from '../../../lib/erizojs/input/input.js';
import { Source } from '../../../lib/erizojs/source.js';

const roomOf = (...configurations) =>
  capabilitiesFor(
    ['audio', 'video'],
    configurations.flatMap((name) => codecsOf(name)),
  );
const pass = (milliseconds = 0) => vi.advanceTimersByTimeAsync(milliseconds);

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** An input whose FFmpegs end when the test says so. */
async function startInput(isLive) {
  const processes = [];
  const run = (args) => {
    let end;
    const exited = new Promise((resolve) => (end = resolve));
    processes.push({
      args,
      kill: vi.fn(),
      exited,
      exit: (code, stderr = '') => end({ code, stderr }),
    });
    return processes.at(-1);
  };
  const engine = {
    addFedStream: vi.fn(() => 7),
    openFeed: vi.fn(() => openSync('/dev/null', 'w')),
    removeStream: vi.fn(),
  };
  const origin = {
    isLive,
    contents: { video: 'vp8, yuv420p' },
    open: async (attempt) => ({ contents: origin.contents, play: (args) => attempt.run(args) }),
  };
  const [onStarted, onEnded] = [vi.fn(), vi.fn()];
  const input = new Input({
    ...{ engine, origin, onStarted, onEnded, ffmpeg: { run }, log: pino({ level: 'silent' }) },
    source: new Source(engine, 1),
    room: roomOf(undefined),
  });
  input.start();
  await pass();
  return { input, processes, engine, origin, onStarted, onEnded };
}

test('a live source is retried ever more slowly, and quickly again once it has played', async () => {
  const { input, processes, engine, onStarted, onEnded } = await startInput(true);
  async function expectRetryAfter(milliseconds) {
    const count = processes.length;
    processes.at(-1).exit(1);
    await pass(milliseconds - 1);
    expect(processes).toHaveLength(count);
    await pass(1);
    expect(processes).toHaveLength(count + 1);
  }
  input.onFeed(true);
  for (const pause of [500, 1000, 2000, 4000, 8000, 15_000, 15_000]) await expectRetryAfter(pause);
  input.onFeed(true);
  await pass(10_000);
  await expectRetryAfter(500);

  expect(onStarted).toHaveBeenCalledOnce();
  expect(onEnded).not.toHaveBeenCalled();
  expect(engine.addFedStream).toHaveBeenCalledOnce();
  const ssrcs = engine.openFeed.mock.calls.map(([, [track]]) => track.encodings[0].ssrc);
  expect(new Set(ssrcs).size).toBe(processes.length);
});

test("a stalled source is replaced, in the stream's codec whatever it now sends", async () => {
  const { input, processes, origin } = await startInput(true);
  input.onFeed(true);
  origin.contents = { video: 'h264 (High), yuv420p' };
  input.onFeed(false);
  await pass(500);
  expect(processes[0].kill).toHaveBeenCalled();
  expect(processes.map(({ args }) => args[args.indexOf('-c') + 1])).toEqual(['copy', 'libvpx']);
});

test('a source that never sends fails, and is not retried', async () => {
  const { processes, onEnded } = await startInput(true);
  await pass(60_000);
  expect(onEnded.mock.calls).toEqual([[expect.objectContaining({ code: 'timeout' })]]);
  expect(processes).toHaveLength(1);
  expect(processes[0].kill).toHaveBeenCalled();
});

test('a closed input is not retried', async () => {
  const { input, processes, engine } = await startInput(true);
  input.onFeed(true);
  processes[0].exit(1);
  await pass(100);
  input.close();
  await pass(60_000);
  expect(processes).toHaveLength(1);
  expect(engine.removeStream).toHaveBeenCalledWith(7);
});

test('a file may fall silent, and ends without an error', async () => {
  const { input, processes, onEnded } = await startInput(false);
  input.onFeed(true);
  input.onFeed(false);
  await pass(60_000);
  expect(processes[0].kill).not.toHaveBeenCalled();
  processes[0].exit(0);
  await pass(500);
  expect(onEnded.mock.calls).toEqual([[]]);
});

test("a failure is told without FFmpeg's words", async () => {
  const { processes, onEnded } = await startInput(true);
  processes[0].exit(1, 'rtsp://me:secret@cam/: something new');
  await pass();
  expect(onEnded.mock.calls[0][0].message).toBe('FFmpeg failed (exit code 1)');
});

test.each([
  [{ video: 'h264 (Constrained Baseline) (avc1 / 0x31637661), yuv420p' }, 'H264'],
  [{ video: 'h264 (Constrained Baseline), yuv420p', hasRareKeyframes: true }, 'VP8'],
  [{ video: 'h264 (High), yuv420p' }, 'VP8'],
  [{ video: 'vp9 (Profile 0), yuv420p' }, 'VP9'],
  [{ video: 'vp9 (Profile 2), yuv420p10le' }, 'VP8'],
])('%j is sent as %s', (contents, name) => {
  const room = roomOf('AV1_AND_OPUS', undefined, 'H264_AND_OPUS', 'VP9_AND_OPUS');
  expect(chooseTracks(room, contents)).toMatchObject([{ kind: 'video', codecs: [{ name }] }]);
});

test('a source with no wanted track, and a room with only AV1, are refused', () => {
  expect(() => chooseTracks(roomOf(undefined), {})).toThrow('The source has no audio or video');
  expect(() => chooseTracks(roomOf('AV1_AND_OPUS'), { video: 'av1' })).toThrow(/none of this room/);
});
