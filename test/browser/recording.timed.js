// Recordings against a stopwatch: their length, their sync, what a crash loses, and what 50 leave.
import { copyFileSync, mkdirSync, mkdtempSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import {
  launchBrowser,
  startBlankSite,
  startServer,
  waitFor,
  waitForDecoding,
} from './support/index.js';
import { linkOf } from './support/link.js';
import { failures, joinRoom, unpublish } from './support/participant.js';
import {
  beacon,
  beepTimes,
  examine,
  flashTimes,
  holdings,
  mute,
  packetTimes,
  record,
  resize,
  waitForExit,
  watchForFailure,
} from './support/recording.js';

let browser;

beforeAll(async () => {
  browser = await launchBrowser('chromium');
});

/** A server for one test, and the means to join its rooms. */
async function open(options) {
  const server = await startServer({ config: { erizoAgent: { maxProcesses: 1 } }, ...options });
  const site = await startBlankSite(server);
  async function join(given) {
    const page = await joinRoom({ server, site, browser, subscribe: false, ...given });
    onTestFinished(() => page.close());
    return page;
  }
  return { server, join };
}

const milliseconds = (seconds) => Math.round(1000 * seconds);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** How many ms each flash comes after its beep. */
async function lagsOf(file) {
  const [beeps, flashes] = [await beepTimes(file), await flashTimes(file)];
  return flashes.flatMap((flash) =>
    beeps.filter((beep) => Math.abs(flash - beep) < 0.5).map((beep) => milliseconds(flash - beep)),
  );
}

test('a file is within 0.5 s of the true length', async () => {
  const { server, join } = await open();
  const rooms = ['VP8_AND_OPUS', 'VP8_AND_PCMU', 'VP9_AND_OPUS', 'H264_AND_OPUS', 'AV1_AND_OPUS'];
  const errors = {};
  for (const room of rooms) {
    const page = await join({ room, mediaConfiguration: room });
    const mixes = [{}, { audio: false }, { video: false }];
    const recordings = [];
    for (const mix of mixes) recordings.push(await record(server, page, await beacon(page, mix)));
    await sleep(3000);
    const lengths = await Promise.all(recordings.map(({ stop }) => stop()));
    for (const [index, { file }] of recordings.entries()) {
      const { codecs, duration } = await examine(file);
      errors[codecs.join('+')] = milliseconds(duration - lengths[index].least);
    }
    await page.goto('about:blank');
  }
  console.log('Length of the file less the true one, in ms:', errors);
  expect(Math.max(...Object.values(errors).map(Math.abs))).toBeLessThan(500);
});

test('two minutes at 5% loss end with sound and picture within 80 ms', async () => {
  const { server, join } = await open();
  const page = await join();
  const id = await beacon(page, { frameRate: 30 });
  const link = await linkOf(page);
  link.lose(0.05);
  const meter = link.meter();
  const recording = await record(server, page, id);
  await sleep(45_000);
  await resize(page, id, { width: 320, height: 240 });
  await sleep(75_000);
  const { least } = await recording.stop();
  const { loss } = meter().up;

  const { duration, seekLandsAt } = await examine(recording.file);
  const lags = await lagsOf(recording.file);
  const [first, last] = [lags.slice(0, 10), lags.slice(-10)];
  console.log('Picture behind sound, in ms:', { first, last, median: median(lags) });
  console.log({ loss, pairs: lags.length, duration, trueLength: least, seekLandsAt });
  expect(loss).toBeCloseTo(0.05, 1.7);
  expect(lags.length).toBeGreaterThan(105);
  expect(Math.abs(median(last))).toBeLessThan(80);
  expect(Math.abs(duration - least)).toBeLessThan(0.5);
  expect(seekLandsAt).toBeGreaterThan(duration * 0.9 - 12);
}, 240_000);

test('sound and picture are within 80 ms after a mute', async () => {
  const { server, join } = await open();
  const page = await join();
  const id = await beacon(page, { frameRate: 30 });
  const recording = await record(server, page, id);
  for (const isMuted of [true, false]) {
    await sleep(4000);
    await mute(page, id, isMuted);
  }
  await sleep(6000);
  await recording.stop();
  const lags = await lagsOf(recording.file);
  console.log('Picture behind sound around a mute, in ms:', lags);
  expect(lags.length).toBeGreaterThan(7);
  expect(lags.length).toBeLessThan(13);
  expect(Math.abs(median(lags.slice(-5)))).toBeLessThan(80);
});

test.each([
  ['the server', false],
  ['the server and FFmpeg', true],
])('SIGKILL of %s loses under two seconds', async (what, killsFfmpeg) => {
  const { server, join } = await open();
  const page = await join();
  const recording = await record(server, page, await beacon(page));
  await sleep(5000);
  const { ffmpegs } = await holdings(server);
  const age = recording.age();
  for (const pid of [...(killsFfmpeg ? ffmpegs : []), server.pid]) process.kill(pid, 'SIGKILL');
  await Promise.all(ffmpegs.map(waitForExit));
  const lost = age - (await beepTimes(recording.file)).at(-1);
  const missing = age - Math.max(...(await packetTimes(recording.file)));
  console.log(`SIGKILL of ${what} lost ${milliseconds(missing)} ms`);
  expect(Math.max(lost, missing)).toBeLessThan(2);
});

test('a full disk ends the recording with an error, and the call goes on', async () => {
  const dataDir = mkdtempSync(path.join(tmpdir(), 'erizo-data-'));
  const folder = path.join(dataDir, 'recordings');
  mkdirSync(folder);
  const mount = 'mount -t tmpfs -o size=48k tmpfs "$0" && exec "$@"';
  const { server, join } = await open({
    dataDir,
    launcher: ['unshare', '-m', 'sh', '-c', mount, folder],
  });
  const [page, viewer] = [await join(), await join({ subscribe: true })];
  const failure = await watchForFailure(page);
  const recording = await record(server, page, await beacon(page));
  expect(await failure()).toMatch('disk is full');

  const kept = path.join(dataDir, 'kept.mkv');
  copyFileSync(`/proc/${server.pid}/root${recording.file}`, kept);
  expect(statSync(kept).size).toBe(48 * 1024);
  expect((await beepTimes(kept)).length).toBeGreaterThan(1);
  await waitForDecoding(viewer, 1);
  expect([...(await failures(page)), ...(await failures(viewer))]).toEqual([]);
});

test('an FFmpeg that never finishes is killed', async () => {
  const { server, join } = await open();
  const page = await join();
  const failure = await watchForFailure(page);
  const recording = await record(server, page, await beacon(page));
  const [pid] = (await holdings(server)).ffmpegs;
  process.kill(pid, 'SIGSTOP');
  const refusal = await recording.stop().then(failure, (error) => error.message);
  expect(refusal).toMatch('did not keep up');
  await waitForExit(pid);
});

test('50 stops and 50 dropped publishers leave no process and no descriptor', async () => {
  const { server, join } = await open();
  const [page, viewer] = [await join(), await join({ subscribe: true })];
  const other = await join({ room: 'other' });
  const id = await beacon(page);
  await waitForDecoding(viewer, 1);
  const before = await holdings(server);

  const files = [];
  for (let cycle = 0; cycle < 50; cycle++) {
    const passing = await beacon(other);
    const recordings = [await record(server, page, id), await record(server, other, passing)];
    await sleep(cycle * 10);
    await Promise.all([recordings[0].stop(), unpublish(other, passing)]);
    await other.evaluate((key) => window.beacons[key].stop(), passing);
    files.push(...recordings.map(({ file }) => file));
  }
  const after = await waitFor('nothing to be left', async (saw) => {
    const now = saw(await holdings(server));
    return now.ffmpegs.length === 0 && now.descriptors <= before.descriptors && now;
  });
  console.log({ before, after });
  for (const file of files) expect((await examine(file)).codecs).toEqual(['vp8', 'opus']);
  await waitForDecoding(viewer, 1);
}, 400_000);
