import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterEach, beforeAll, expect, test } from 'vitest';
import {
  launchBrowser,
  openPage,
  recordedConnections,
  rtcStats,
  startServer,
  waitForDecoding,
} from './support/index.js';
import { useSteadyTone } from './support/microphone.js';

const DESKTOP = { width: 1200, height: 680 };
const PHONE = { width: 360, height: 720 };
const THREE_CAMERAS = '--use-fake-device-for-media-stream=device-count=3';
const SCREENSHOTS = '.cache/screenshots';

let server;
let chromium;
const pages = [];

beforeAll(async () => {
  mkdirSync(SCREENSHOTS, { recursive: true });
  [server, chromium] = await Promise.all([
    startServer(),
    launchBrowser('chromium', { args: [THREE_CAMERAS] }),
  ]);
});

afterEach(async () => {
  const opened = pages.splice(0);
  await Promise.all(opened.map((page) => page.close()));
  expect(opened.flatMap((page) => page.errors)).toEqual([]);
});

async function visit(url, { browser = chromium, viewport = DESKTOP } = {}) {
  // Firefox 140 cannot be given a size.
  const page = await openPage(browser, url, { viewport: browser === chromium && viewport });
  pages.push(page);
  return page;
}

async function enterName(page, name) {
  await page.type('#name', name);
  await page.keyboard.press('Enter');
  return page;
}

const join = async (url, name, options) => enterName(await visit(url, options), name);
const screenshot = (page, name) => page.screenshot({ path: `${SCREENSHOTS}/${name}.png` });
const textOf = (page, selector) => page.$eval(selector, (each) => each.innerText);
const heading = (page) => textOf(page, 'main:not([hidden]) h1');

async function press(page, label) {
  await page
    .locator(`::-p-xpath(//main[not(@hidden)]//button[normalize-space()="${label}"])`)
    .click();
}

/** Each tile as a person sees it: its name, then "muted" and whatever covers the video. */
function tiles(page) {
  return page.$$eval('.tile', (all) =>
    all.map((tile) => {
      const status = tile.querySelector('.status');
      const muted = tile.querySelector('.muted').checkVisibility();
      return [
        tile.querySelector('.name').innerText,
        muted && 'muted',
        status.checkVisibility() && status.innerText,
      ]
        .filter(Boolean)
        .join(', ');
    }),
  );
}

const expectTiles = (page, expected) => expect.poll(() => tiles(page)).toEqual(expected);

/** The kinds of the tracks that the page is really sending. */
function sentKinds(page) {
  return page.evaluate(() =>
    window.recorded.peerConnections
      .at(-1)
      .getSenders()
      .filter((sender) => sender.getParameters().encodings.some(({ active }) => active))
      .map(({ track }) => track)
      .filter((track) => track?.enabled && track.readyState === 'live')
      .map((track) => track.kind)
      .sort(),
  );
}

function outsideViewport(page) {
  return page.$$eval('#meeting :is(button, h1, .tile, aside)', (all) =>
    all
      .filter((each) => {
        const { left, top, right, bottom } = each.getBoundingClientRect();
        return left < 0 || top < 0 || right > innerWidth || bottom > innerHeight;
      })
      .map((each) => each.id || each.className),
  );
}

test('two people meet through a link, mute, share a screen and leave', async () => {
  const host = await visit(server.url);
  await screenshot(host, 'lobby');
  await useSteadyTone(host);
  await enterName(host, 'Desk');
  await expectTiles(host, ['Desk (you)']);
  await chromium
    .defaultBrowserContext()
    .overridePermissions(server.url, [
      'clipboard-read',
      'clipboard-sanitized-write',
      'camera',
      'microphone',
    ]);
  await press(host, 'Copy link');
  await expect.poll(() => textOf(host, '#notice')).toBe('Link copied');
  const link = await host.evaluate(() => navigator.clipboard.readText());

  const guest = await join(link, 'Phone', { viewport: PHONE });
  await expectTiles(host, ['Desk (you)', 'Phone']);
  await expectTiles(guest, ['Phone (you)', 'Desk']);
  await waitForDecoding(guest, 1);
  await screenshot(guest, 'phone');
  await expect.poll(() => textOf(host, '#panel')).toMatch(/layer S\dT\d · \d+p · [1-9]\d* kbit\/s/);
  expect((await rtcStats(host, 'outbound-rtp')).filter(({ rid }) => rid)).toHaveLength(3);

  await press(guest, 'Devices');
  const lastCamera = await guest.waitForSelector('#cameras option:nth-child(3)');
  const { value, text } = await lastCamera.evaluate(({ value, text }) => ({ value, text }));
  await guest.select('#cameras', value);
  await expect
    .poll(() => guest.$eval('.own video', (video) => video.srcObject.getVideoTracks()[0].label))
    .toBe(text);
  await screenshot(guest, 'phone-devices');
  await guest.keyboard.press('Escape');

  await press(guest, 'Mute');
  await expectTiles(host, ['Desk (you)', 'Phone, muted']);
  await expect.poll(() => sentKinds(guest)).toEqual(['video']);
  await expect
    .poll(() => host.$$eval('.speaking .name', (all) => all.map((name) => name.innerText)))
    .toEqual(['Desk (you)']);
  await press(guest, 'Camera off');
  await expectTiles(host, ['Desk (you)', 'Phone, muted, Camera off']);
  await expect.poll(() => sentKinds(guest)).toEqual([]);

  await press(host, 'Share');
  await expectTiles(guest, ['Desk’s screen', 'Phone (you), muted, Camera off', 'Desk']);
  await press(guest, 'Connection');
  await expect.poll(() => textOf(guest, '#panel-summary')).toBe('1 connection, 3 streams');
  await expect.poll(() => textOf(guest, '#panel')).toMatch(/Desk’s screen\s+↓ Receiving on mid \d/);
  for (const page of [host, guest]) {
    expect(await recordedConnections(page)).toHaveLength(1);
    expect(await outsideViewport(page)).toEqual([]);
  }
  await screenshot(host, 'desktop-sharing');
  await screenshot(guest, 'phone-sharing');

  await press(host, 'Stop sharing');
  await press(guest, 'Camera on');
  await expectTiles(guest, ['Phone (you), muted', 'Desk']);

  const devices = await guest.evaluateHandle(() => document.querySelector('.own video').srcObject);
  await press(guest, 'Leave');
  await expectTiles(host, ['Desk (you)']);
  await expect.poll(() => heading(guest)).toBe('You left the meeting');
  expect(await devices.evaluate((media) => media.active)).toBe(false);

  await press(guest, 'Rejoin');
  await expectTiles(host, ['Desk (you)', 'Phone, muted']);
  await expect.poll(() => sentKinds(guest)).toEqual(['video']);
});

test('a visitor records, learns the name of the file, and is told why when it fails', async () => {
  const folder = path.join(server.dataDir, 'recordings');
  const page = await join(`${server.url}/?room=studio`, 'Anchor');
  const status = () => textOf(page, '#recording-text');
  async function look(name) {
    for (const [device, viewport] of Object.entries({ desktop: DESKTOP, phone: PHONE })) {
      await page.setViewport(viewport);
      await expect.poll(() => outsideViewport(page)).toEqual([]);
      await screenshot(page, `${device}-${name}`);
    }
  }
  await expectTiles(page, ['Anchor (you)']);

  await press(page, 'Record');
  await expect.poll(status).toMatch(/^Recording you/);
  await expect.poll(() => textOf(page, '#recording-clock')).not.toBe('0:00');
  const [name] = readdirSync(folder);
  const file = path.join(folder, name);
  await expect.poll(() => statSync(file).size).toBeGreaterThan(5000);
  await look('recording');
  await press(page, 'Stop');
  await expect.poll(status).toBe(`The recording is on the server, as ${name}.`);
  const kinds = ['-v', 'error', '-show_entries', 'stream=codec_type', '-of', 'csv=p=0', file];
  expect(String(execFileSync('ffprobe', kinds)).match(/\w+/g).sort()).toEqual(['audio', 'video']);
  await look('recorded');
  await press(page, 'Close');
  expect(await status()).toBe('');

  rmSync(folder, { recursive: true });
  writeFileSync(folder, 'a file in the place of the folder');
  await press(page, 'Record');
  await expect.poll(status).toMatch(/^Could not record: .*\w/);
  await look('not-recorded');

  rmSync(folder);
  await press(page, 'Record');
  await expect.poll(status).toMatch(/^Recording you/);
  await press(page, 'Leave');
  await expect.poll(() => textOf(page, '#message-text')).toMatch(/on the server, as \d+\.mkv/);
});

test('names stay text, and the page loads nothing from elsewhere', async () => {
  const markup = '<img src=x onerror=alert(1)>';
  const url = `${server.url}/?room=${encodeURIComponent(`${markup}&#`)}`;
  await join(url, markup);
  const page = await join(url, 'Reader');
  await expectTiles(page, ['Reader (you)', markup]);
  await expect.poll(() => textOf(page, '#panel')).toContain(markup);
  expect(await heading(page)).toBe(`${markup}&#`);
  expect(await page.$('img[src=x]')).toBeNull();
  const origins = await page.evaluate(() =>
    performance.getEntriesByType('resource').map(({ name }) => new URL(name).origin),
  );
  expect(new Set(origins)).toEqual(new Set([server.url]));
});

test('someone who refuses the camera can watch, and turn on blocked sound, in Firefox', async () => {
  const url = `${server.url}/?room=lecture`;
  // Sound may then start only inside the handler of a click.
  const prefs = { 'media.autoplay.default': 1, 'media.autoplay.blocking_policy': 2 };
  const browser = await launchBrowser('firefox', { camera: false, prefs });
  const watcher = await join(url, 'Watcher', { browser });
  await expect.poll(() => heading(watcher)).toBe('The camera and microphone are blocked');
  await screenshot(watcher, 'refused');
  await press(watcher, 'Join to watch');
  await join(url, 'Speaker');
  await expectTiles(watcher, ['Speaker']);
  await waitForDecoding(watcher, 1);
  for (const selector of ['#microphone', '#record']) {
    expect(await watcher.$eval(selector, (control) => control.disabled)).toBe(true);
  }

  const sound = () =>
    watcher.evaluate(() => {
      const { muted, paused } = document.querySelector('video');
      return { muted, paused, isOffered: !document.getElementById('resume').hidden };
    });
  await expect.poll(sound).toEqual({ muted: true, paused: false, isOffered: true });
  await screenshot(watcher, 'sound-blocked');
  await press(watcher, 'Turn on sound');
  await expect.poll(sound).toEqual({ muted: false, paused: false, isOffered: false });
});

test('a restart of the server shows as reconnecting, and one that has lost its data is named', async () => {
  // Below the ports that the kernel hands out, so that nothing takes it in between.
  const port = 3002;
  const doomed = await startServer({ port });
  const url = `${doomed.url}/?room=outage`;
  const [first] = [await join(url, 'First'), await join(url, 'Second')];
  const isReconnecting = () => first.$eval('#reconnecting', (line) => line.checkVisibility());
  await expectTiles(first, ['First (you)', 'Second']);
  expect(await isReconnecting()).toBe(false);
  const folder = path.join(doomed.dataDir, 'recordings');
  const filesWithMedia = () =>
    readdirSync(folder).filter((name) => statSync(path.join(folder, name)).size > 5000);
  await press(first, 'Record');
  await expect.poll(filesWithMedia).toHaveLength(1);

  await doomed.halt('SIGKILL');
  await expect.poll(isReconnecting).toBe(true);
  await screenshot(first, 'reconnecting');
  const successor = await doomed.startAgain();
  await expect.poll(isReconnecting).toBe(false);
  await expectTiles(first, ['First (you)', 'Second']);
  await waitForDecoding(first, 1);
  await expect.poll(filesWithMedia).toHaveLength(2);
  await press(first, 'Stop');
  await expect
    .poll(async () => (await textOf(first, '#recording-text')).match(/\d+\.mkv/g)?.sort())
    .toEqual(filesWithMedia().sort());

  await successor.stop('SIGKILL');
  await startServer({ port });
  await expect.poll(() => heading(first)).toBe('The server is gone');
  await screenshot(first, 'lost');
  await press(first, 'Rejoin');
  await expectTiles(first, [expect.stringContaining('First')]);
});

test('the address chooses the codecs and the mode, and the link keeps them', async () => {
  const url = `${server.url}/?room=options&mediaConfiguration=VP9_AND_OPUS&singlePC=0`;
  const page = await join(url, 'First');
  await expectTiles(page, [expect.stringContaining('First')]);
  await join(page.url(), 'Second');
  await waitForDecoding(page, 1);
  expect(page.url()).toBe(url);
  expect(await recordedConnections(page)).toHaveLength(2);
  expect((await rtcStats(page, 'codec')).map(({ mimeType }) => mimeType)).toContain('video/VP9');
});
