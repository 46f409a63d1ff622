import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createNativeEngine } from '../../../lib/erizojs/addon.js';
import { FfmpegRunner } from '../../../lib/erizojs/ffmpeg/runner.js';
import { Recordings } from '../../../lib/erizojs/recordings.js';

const OPUS = {
  kind: 'audio',
  codec: { name: 'opus', clockRate: 48_000, payloadType: 111, feedback: [] },
  encodings: [{ ssrc: 1 }],
  extensions: [],
};

/** The real engine, with one silent stream. `script` stands in for FFmpeg. */
function setUp({ path = 'ffmpeg', maxProcesses = 2, script } = {}) {
  const root = mkdtempSync(join(tmpdir(), 'erizo-recordings-'));
  const engine = createNativeEngine({ port: 0, workers: 1 }, () => undefined);
  onTestFinished(() => {
    engine.close();
    rmSync(root, { recursive: true });
  });
  if (script) writeFileSync((path = join(root, 'ffmpeg')), `#!/bin/sh\n${script}`, { mode: 0o755 });
  const source = { nativeId: engine.addFedStream([OPUS]), onDemandMoved: vi.fn() };
  const folder = join(root, '-a $folder');
  const ended = [];
  const recordings = new Recordings({
    engine,
    ffmpeg: new FfmpegRunner({ path, maxProcesses }),
    folder,
    sourceOf: () => source,
    tell: (_, part) => ended.push(part),
    log: { warn: () => undefined },
  });
  const start = (recordingId, part = 1) => recordings.start({ streamId: 1, recordingId, part });
  return { recordings, start, source, folder, ended };
}

test('a stop that overtakes its start gives a whole file, and gives up the top layer', async () => {
  const { recordings, start, source, folder, ended } = setUp();
  await Promise.all([start(7, 2), recordings.stop(7)]);
  const file = join(folder, '7-2.mkv');
  expect(readFileSync(file).includes('A_OPUS')).toBe(true);
  const bytes = readFileSync(file).length;
  expect(ended).toEqual([{ recordingId: 7, part: 2, file, bytes, durationMs: expect.any(Number) }]);
  expect(source.onDemandMoved.mock.calls).toEqual([
    [-1, 2],
    [2, -1],
  ]);
});

test('an existing file is never overwritten', async () => {
  const { recordings, start } = setUp();
  const { file } = await start(7);
  await recordings.stop(7);
  const before = readFileSync(file);
  await expect(start(7)).rejects.toMatchObject({ code: 'conflict' });
  expect(readFileSync(file)).toEqual(before);
});

test('without FFmpeg it says what to install, and makes nothing', async () => {
  const { start, folder } = setUp({ path: 'no-such-ffmpeg' });
  await expect(start(7)).rejects.toThrow('apt-get install ffmpeg');
  expect(existsSync(folder)).toBe(false);
});

test('starts that race for the last process leave one file, and a stop frees it', async () => {
  const { recordings, start, folder } = setUp({ maxProcesses: 1 });
  const results = await Promise.allSettled([start(1), start(2)]);
  expect(results.flatMap(({ reason }) => reason?.code ?? [])).toEqual(['limit']);
  expect(readdirSync(folder)).toHaveLength(1);
  await Promise.all([recordings.stop(1), recordings.stop(2)]);
  await start(3);
  await recordings.stop(3);
});

test('a full disk is named without a path, and an empty file is removed', async () => {
  const script = 'echo "/secret: No space left on device" >&2; exit 1';
  const { recordings, start, folder, ended } = setUp({ script });
  await start(7);
  await recordings.stop(7);
  const message = "The recording ended because the server's disk is full";
  expect(ended).toMatchObject([{ bytes: 0, error: { code: 'limit', message } }]);
  expect(readdirSync(folder)).toEqual([]);
});

test('an FFmpeg that does not finish is killed', async () => {
  const { recordings, start, source, ended } = setUp({ script: 'sleep 60' });
  await start(7);
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => vi.useRealTimers());
  recordings.onSourceEnded(source);
  vi.runAllTimers();
  await recordings.stop(7);
  expect(ended).toMatchObject([{ error: { code: 'timeout' } }]);
});
