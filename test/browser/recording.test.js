import { copyFileSync, readFileSync } from 'node:fs';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import {
  launchBrowser,
  startBlankSite,
  startServer,
  waitFor,
  waitForDecoding,
} from './support/index.js';
import { run } from './support/network.js';
import { failures, joinRoom, unpublish } from './support/participant.js';
import {
  beacon,
  beepTimes,
  examine,
  holdings,
  mute,
  preferRedAndDtx,
  record,
  resize,
  waitForExit,
  waitForGrowth,
  waitForLength,
  waitForPictures,
  watchForFailure,
} from './support/recording.js';
import { keepBitrate, keepResolution } from './support/studio.js';

const CONFIG = { erizoAgent: { maxProcesses: 1 } };
const LAYERED = { width: 480, height: 270, frameRate: 5, options: { simulcast: true } };

let server, site, browser;

beforeAll(async () => {
  [server, browser] = await Promise.all([
    startServer({ config: CONFIG }),
    launchBrowser('chromium'),
  ]);
  site = await startBlankSite(server);
});

async function join(room, options) {
  const page = await joinRoom({ server, site, browser, room, subscribe: false, ...options });
  onTestFinished(() => page.close());
  return page;
}

const joinWith = (mediaConfiguration, prepare = keepResolution) =>
  join(`${mediaConfiguration} ${prepare.name}`, { mediaConfiguration, prepare });

/** Stops a recording, and examines the file as it is when that returns. */
async function finish(recording) {
  const { least, most } = await recording.stop();
  const copy = `${recording.file}.copy`;
  copyFileSync(recording.file, copy);
  const found = await examine(copy);
  expect(found.duration).toBeGreaterThan(least - 0.5);
  expect(found.duration).toBeLessThan(most + 0.5);
  return found;
}

const widthsOf = ({ pictures }) => [...new Set(pictures.map(({ width }) => width))];

test('every codec and mix of tracks is recorded whole, through a change of size', async () => {
  const rooms = [
    ['VP8_AND_OPUS', 'vp8', 'opus', preferRedAndDtx],
    ['VP8_AND_PCMU', 'vp8', 'pcm_mulaw'],
    ['VP9_AND_OPUS', 'vp9', 'opus'],
    ['H264_AND_OPUS', 'h264', 'opus'],
    ['AV1_AND_OPUS', 'av1', 'opus'],
  ];
  async function recordRoom([configuration, video, audio, prepare]) {
    const page = await joinWith(configuration, prepare);
    const mixes = [[video, audio], ...(video === 'vp8' ? [[audio]] : [])];
    if (video === 'h264') mixes.push([video]);
    async function recordMix(codecs) {
      const kinds = { video: codecs.includes(video), audio: codecs.includes(audio) };
      const id = await beacon(page, kinds);
      const recording = await record(server, page, id);
      if (kinds.video) {
        await waitForPictures(recording.file, 160);
        await resize(page, id, { width: 128, height: 96 });
        await waitForPictures(recording.file, 128);
      }
      if (kinds.audio) await waitForLength(recording.file, 3);
      const found = await finish(recording);
      expect(found.codecs).toEqual(codecs);
      if (kinds.video) expect(widthsOf(found)).toEqual(expect.arrayContaining([160, 128]));
      if (kinds.audio) expect(await beepTimes(recording.file)).not.toEqual([]);
    }
    await Promise.all(mixes.map(recordMix));
  }
  await Promise.all(rooms.map(recordRoom));
});

test('the best layer is recorded, and no other beside it', async () => {
  async function recordLayers(configuration) {
    const page = await joinWith(configuration, keepBitrate);
    await page.evaluate(keepResolution);
    const id = await beacon(page, { ...LAYERED, audio: false });
    const recording = await record(server, page, id);
    await waitForPictures(recording.file, 480, 5);
    const { pictures } = await finish(recording);
    expect(new Set(pictures.map(({ time }) => time)).size).toBe(pictures.length);
  }
  await Promise.all(['VP8_AND_OPUS', 'VP9_AND_OPUS', 'AV1_AND_OPUS'].map(recordLayers));
});

test('a track that sends late, or never, is filled in', async () => {
  const page = await joinWith('H264_AND_OPUS');
  const ids = [await beacon(page, { muted: true }), await beacon(page, { muted: true })];
  const [late, never] = await Promise.all(ids.map((id) => record(server, page, id)));
  await waitForGrowth(late.file, 1);
  await mute(page, ids[0], false);
  await waitForPictures(late.file, 160);

  const found = await Promise.all([late, never].map(finish));
  expect(found.map(widthsOf)).toEqual([[320, 160], [320]]);
  expect(await beepTimes(never.file)).toEqual([]);
});

test('a full disk and a stalled FFmpeg end only their recordings, and leave nothing', async () => {
  const [page, viewer] = [await join('faults'), await join('faults', { subscribe: true })];
  const id = await beacon(page);
  await waitForDecoding(viewer, 1);
  const before = await holdings(server);
  expect(before.ffmpegs).toEqual([]);

  const failure = await watchForFailure(page);
  const full = await record(server, page, id);
  await waitForLength(full.file, 0.5);
  const [pid] = (await holdings(server)).ffmpegs;
  const written = readFileSync(full.file);
  run('prlimit', ['--pid', String(pid), `--fsize=${written.length}`]);
  expect(await failure()).toMatch('can grow no larger');
  expect(readFileSync(full.file).subarray(0, written.length)).toEqual(written);
  await waitForDecoding(viewer, 1);

  const stalled = await record(server, page, id);
  await waitForGrowth(stalled.file, 1);
  const [stopped] = (await holdings(server)).ffmpegs;
  process.kill(stopped, 'SIGSTOP');
  await waitForDecoding(viewer, 1);
  process.kill(stopped, 'SIGCONT');
  await finish(stalled);

  for (let cycle = 0; cycle < 3; cycle++) await (await record(server, page, id)).stop();
  const dropped = await record(server, page, id);
  await unpublish(page, id);
  await waitFor('nothing to be left', async (saw) => {
    const { ffmpegs, descriptors } = saw(await holdings(server));
    return ffmpegs.length === 0 && descriptors <= before.descriptors;
  });
  expect((await examine(dropped.file)).codecs).toEqual(['vp8', 'opus']);
  expect([...(await failures(page)), ...(await failures(viewer))]).toEqual([]);
});

test('a crash loses under two seconds, and recording goes on in a further file', async () => {
  const page = await join('crash');
  const recording = await record(server, page, await beacon(page));
  async function crash(file, pidOf) {
    await waitForLength(file, 1.5);
    const { ffmpegs } = await holdings(server);
    const pid = await pidOf();
    const age = recording.age();
    process.kill(pid, 'SIGKILL');
    await Promise.all(ffmpegs.map(waitForExit));
    return { age, ...(await examine(file)) };
  }
  const first = await crash(recording.file, async () => (await server.stats())[0].pid);
  expect(first.duration).toBeGreaterThan(first.age - 2);
  const second = await crash(recording.secondFile, () => server.pid);
  expect(second.duration).toBeGreaterThan(1.5);
});
