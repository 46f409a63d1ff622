import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import {
  launchBrowser,
  rtcStats,
  startBlankSite,
  startServer,
  waitForDecoding,
} from './support/index.js';
import { useSteadyTone } from './support/microphone.js';
import { failures, FRAME_RATE, joinRoom, waitForSound } from './support/participant.js';
import { keepResolution } from './support/studio.js';

/** The smallest capture that has two layers. */
const CAMERA = { width: 480, height: 270, frameRate: FRAME_RATE };
const MICROPHONE = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };

let server, site;
const browsers = {};
const pages = [];

beforeAll(async () => {
  server = await startServer();
  site = await startBlankSite(server);
  [browsers.chromium, browsers.firefox] = await Promise.all(
    ['chromium', 'firefox'].map((name) => launchBrowser(name)),
  );
});

afterEach(async () => {
  const opened = pages.splice(0);
  const problems = await Promise.all(opened.map(failures));
  await Promise.all(opened.map((page) => page.close()));
  expect([...problems, ...opened.map((page) => page.errors)].flat()).toEqual([]);
});

async function join(name = 'chromium') {
  const room = expect.getState().currentTestName.slice(-60);
  const options = { server, site, browser: browsers[name], room, subscribe: false };
  const page = await joinRoom({ ...options, prepare: keepResolution });
  pages.push(page);
  return page;
}

/** Each page keeps its end of the stream in `window.stream`. */
function publish(page, options, spec = { audio: MICROPHONE, video: CAMERA }) {
  return page.evaluate(
    async (given, streamSpec) => {
      window.stream = window.Erizo.Stream(streamSpec);
      await window.stream.init();
      return window.app.room.publish(window.stream, given);
    },
    options,
    spec,
  );
}

async function watch(page, streamId) {
  await page.waitForFunction(
    (id) => window.app.room.remoteStreams.has(id),
    { polling: 50 },
    streamId,
  );
  await page.evaluate(async (id) => {
    window.stream = window.app.room.remoteStreams.get(id);
    await window.app.room.subscribe(window.stream);
    window.box = document.body.appendChild(document.createElement('div'));
    window.box.style.cssText =
      'position: fixed; top: 0; width: 640px; height: 360px; contain: strict';
    await window.stream.play(window.box);
  }, streamId);
}

async function startCall(options, { from, to } = {}) {
  const [publisher, viewer] = [await join(from), await join(to)];
  await watch(viewer, await publish(publisher, options));
  return { publisher, viewer };
}

const configure = (page, configuration) =>
  page.evaluate((given) => window.stream.updateConfiguration(given), configuration);
const restyle = (page, style) =>
  page.evaluate((given) => void Object.assign(window.box.style, given), style);
const stateOf = (page, name) => page.evaluate((key) => window.stream[key], name);
const shownWidth = (page) => page.$eval('video', (video) => video.videoWidth);

/** How fast a counter of each RTP stream rises, by rid or kind. */
async function rates(page, type, counter, ms = 1000) {
  const before = await rtcStats(page, type);
  await sleep(ms);
  const entries = (await rtcStats(page, type)).map((now) => {
    const then = before.find(({ id }) => id === now.id);
    const rise = (now[counter] ?? 0) - (then?.[counter] ?? 0);
    return [now.rid ?? now.kind, rise && (1000 * rise) / (now.timestamp - (then?.timestamp ?? 0))];
  });
  return Object.fromEntries(entries);
}

async function flowing(page, type, counter) {
  const all = await rates(page, type, counter);
  return Object.keys(all)
    .filter((name) => all[name] > 0)
    .sort();
}
const expectSent = (page, names) =>
  expect.poll(() => flowing(page, 'outbound-rtp', 'bytesSent')).toEqual(names);
const expectReceived = (page, kinds) =>
  expect.poll(() => flowing(page, 'inbound-rtp', 'bytesReceived')).toEqual(kinds);

describe.each([
  { from: 'chromium', to: 'firefox' },
  { from: 'firefox', to: 'chromium' },
])('from $from to $to', (ends) => {
  test('the player decides what is sent, on both legs', async () => {
    const { publisher, viewer } = await startCall({ simulcast: true }, ends);
    const full = await publisher.evaluate(
      () => window.stream.stream.getVideoTracks()[0].getSettings().width,
    );
    await expect.poll(() => shownWidth(viewer)).toBe(full);

    await restyle(viewer, { width: '160px', height: '90px' });
    await expect.poll(() => shownWidth(viewer)).toBe(full / 2);
    await expect.poll(() => stateOf(viewer, 'layer')).toMatchObject({ spatial: 0 });
    await expectSent(publisher, ['1', 'audio']);

    await restyle(viewer, { top: '200vh' });
    await expectReceived(viewer, ['audio']);
    await expect.poll(() => stateOf(viewer, 'pausedBy')).toBe('hidden');

    await restyle(viewer, { top: '0', width: '640px', height: '360px' });
    await expect.poll(() => shownWidth(viewer)).toBe(full);
  });

  test('a mute sends nothing, from either end, and resumes', async () => {
    const { publisher, viewer } = await startCall(
      { simulcast: true, muteStream: { video: true } },
      ends,
    );
    await waitForSound(viewer, 1); // with no picture yet
    await expect.poll(() => stateOf(viewer, 'videoMuted')).toBe(true);

    for (const page of [publisher, viewer]) {
      await configure(page, { muteStream: { audio: true, video: true } });
      await (page === publisher ? expectSent(publisher, []) : expectReceived(viewer, []));
      await expect.poll(() => stateOf(viewer, 'audioMuted')).toBe(true);
      await configure(page, { muteStream: { audio: false, video: false } });
      await Promise.all([waitForDecoding(viewer, 1), waitForSound(viewer, 1)]);
    }
  });
});

test('a slide show is keyframes only, until it is turned off', async () => {
  const { viewer } = await startCall();
  await waitForDecoding(viewer, 1);
  const start = performance.now();
  await configure(viewer, { slideShowMode: true });
  const decoded = async () =>
    (await rtcStats(viewer, 'inbound-rtp')).find(({ kind }) => kind === 'video');
  const afterKeyframes = async (count) => {
    const target = (await decoded()).keyFramesDecoded + count;
    await expect
      .poll(async () => (await decoded()).keyFramesDecoded)
      .toBeGreaterThanOrEqual(target);
    return decoded();
  };
  const [first, last] = [await afterKeyframes(1), await afterKeyframes(2)];
  expect(last.framesDecoded - first.framesDecoded).toBe(
    last.keyFramesDecoded - first.keyFramesDecoded,
  );
  // From before the first slide, so that a slow machine can only make it longer.
  expect(performance.now() - start).toBeGreaterThan(3000);

  await configure(viewer, { slideShowMode: false });
  await expect
    .poll(async () => (await rates(viewer, 'inbound-rtp', 'framesDecoded')).video)
    .toBeGreaterThan(FRAME_RATE / 2);
});

test('maxVideoBW holds a publisher down, as the server’s statistics show', async () => {
  const { publisher, viewer } = await startCall({ maxVideoBW: 40 });
  await waitForDecoding(viewer, 1);
  const target = async () =>
    (await rtcStats(publisher, 'outbound-rtp')).find(({ kind }) => kind === 'video').targetBitrate;
  const report = () => viewer.evaluate(() => window.app.room.getStreamStats(window.stream));
  const published = async () =>
    (await report()).publisher.tracks.find(({ kind }) => kind === 'video').bitrate;
  await expect.poll(target).toBeLessThanOrEqual(40_000);
  await expect.poll(published).toSatisfy((bitrate) => bitrate > 0 && bitrate < 50_000);

  await configure(publisher, { maxVideoBW: 0 });
  await expect.poll(published).toBeGreaterThan(70_000);
  const clientId = await viewer.evaluate(() => window.app.room.clientId);
  const stats = await report();
  expect(Object.keys(stats).sort()).toEqual([clientId, 'publisher'].sort());
  expect(stats[clientId].total.bitrate).toBeGreaterThan(0);
});

test('a link that cannot carry minVideoBW gets its alerts, and then only sound', async () => {
  const { viewer } = await startCall({ minVideoBW: 1_000_000, scheme: 'notify-break' });
  await viewer.evaluate(() => {
    window.alerts = [];
    window.stream.on('bandwidth-alert', ({ msg, bandwidth }) =>
      window.alerts.push([msg, bandwidth > 0]),
    );
  });
  await expect
    .poll(() => viewer.evaluate(() => window.alerts))
    .toEqual([
      ['insufficient', true],
      ['audio-only', true],
    ]);
  await expect.poll(() => viewer.evaluate(() => window.stream.layer)).toBeNull();
});

test('the active speaker is whoever makes a sound', async () => {
  const [first, second] = [await join(), await join()];
  await first.evaluate(() =>
    window.app.room.on('active-speaker', ({ stream }) => (window.speaker = stream?.getID())),
  );
  for (const page of [first, second]) await useSteadyTone(page);
  const speaker = () => first.evaluate(() => window.speaker);
  const firstId = await publish(first, {}, { audio: MICROPHONE });
  const secondId = await publish(second, { muteStream: { audio: true } }, { audio: MICROPHONE });
  await expect.poll(speaker).toBe(firstId);

  await configure(first, { muteStream: { audio: true } });
  await configure(second, { muteStream: { audio: false } });
  await expect.poll(speaker).toBe(secondId);
});
