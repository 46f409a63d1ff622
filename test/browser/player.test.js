import { mkdirSync } from 'node:fs';
import { afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { launchBrowser, openPage, startServer, waitForDecoding } from './support/index.js';
import { joinRoom, publish, waitForPlayer, waitForSound } from './support/participant.js';
import { startStrictSite } from './support/strict-site.js';

const MARKUP = '"><img src=x onerror=alert(1)>';
const CSS = `
  video, svg { height: auto } button, input { padding: 2em; background: red }
  form { float: left; width: 300px; height: 150px; margin: 8px }
  .licode_speaker { cursor: help }`;

/**
 * The page's own script. With a token in its address it watches a room, and tells of its players on
 * the console, since to the browser whatever a test evaluates is a gesture.
 */
function pageScript() {
  window.violations = [];
  document.addEventListener('securitypolicyviolation', (event) => {
    window.violations.push(event.violatedDirective);
  });
  window.newBox = () => document.body.appendChild(document.createElement('form'));
  const token = new URLSearchParams(location.search).get('token');
  if (!token) return;

  const room = window.Erizo.Room({ token });
  const events = [];
  const resume = () =>
    window.Erizo.resumePlayback().then(
      () => events.push('allowed'),
      ({ code }) => events.push(code),
    );
  room.on('room-connected', ({ streams }) => streams.forEach((stream) => room.subscribe(stream)));
  room.on('stream-subscribed', ({ stream }) => {
    stream.play(window.newBox());
    stream.on('playback-resumed', ({ type }) => events.push(type));
    stream.on('playback-blocked', ({ type }) => events.push(type) === 2 && resume());
  });
  document.addEventListener('keydown', resume);
  setInterval(() => {
    const players = [...document.querySelectorAll('.licode_stream')].map((each) => ({
      kind: each.localName,
      isAudible: !each.muted && !each.paused,
      isMoving: !each.paused && each.videoWidth > 0 && each.currentTime > 0,
    }));
    console.debug(JSON.stringify({ events, players }));
  }, 100);
  room.connect();
}

let server, site, chromium;

beforeAll(async () => {
  mkdirSync('.cache/screenshots', { recursive: true });
  const args = [
    // The second is a depth camera, from which Chromium sends no video.
    '--use-fake-device-for-media-stream=device-count=3',
    '--autoplay-policy=document-user-activation-required',
  ];
  [server, chromium] = await Promise.all([startServer(), launchBrowser('chromium', { args })]);
  site = await startStrictSite(server, { script: `(${pageScript})()`, css: CSS });
});

const play = (page, id, options) =>
  page.evaluate(
    async (key, given) => {
      const { room } = window.app;
      window.stream = room.localStreams.get(key) ?? room.remoteStreams.get(key);
      if (!window.stream.stream) await room.subscribe(window.stream);
      await window.stream.play((window.box ??= window.newBox()), given);
    },
    id,
    options,
  );
const styleOf = (page, selector, name) =>
  page.$eval(selector, (each, key) => getComputedStyle(each)[key], name);
const partsOf = (page) =>
  page.$$eval('form [class]', (all) =>
    all.map((each) => `${each.localName}#${each.id}.${each.className}`),
  );

describe.each(['chromium', 'firefox'])('in %s', (name) => {
  let publisher, viewer, id;

  beforeAll(async () => {
    const browser = name === 'chromium' ? chromium : await launchBrowser(name);
    const join = () => joinRoom({ server, site, browser, room: name, subscribe: false });
    publisher = await join();
    id = await publish(publisher, { attributes: { name: MARKUP, [MARKUP]: MARKUP } });
    viewer = await join();
    await viewer.waitForFunction(
      (key) => window.app.room.remoteStreams.has(key),
      { polling: 50 },
      id,
    );
    return () => Promise.all([publisher.close(), viewer.close()]);
  });

  afterEach(async () => {
    for (const page of [publisher, viewer]) {
      expect([...page.errors, ...(await page.evaluate(() => window.violations))]).toEqual([]);
    }
  });

  test("the player has Licode's elements, and markup in attributes stays out of them", async () => {
    await play(viewer, id);
    await waitForPlayer(viewer, id);
    expect(await partsOf(viewer)).toEqual([
      `div#player_${id}.licode_player`,
      `video#stream${id}.licode_stream`,
      `div#back_${id}.licode_loader`,
      `div#bar_${id}.licode_bar`,
      `div#subbar_${id}.licode_subbar`,
      `button#volume_${id}.licode_speaker`,
      `input#picker_${id}.licode_volume`,
    ]);
    await expect.poll(() => styleOf(viewer, '.licode_loader', 'display')).toBe('none');
    const seen = await viewer.evaluate(() => {
      const { stream, box, app } = window;
      return {
        name: stream.getAttributes().name,
        hasMarkup: /onerror|<img/.test(document.body.outerHTML),
        links: [
          stream.showing,
          stream.elementID === box,
          stream.room === app.room,
          stream.player.div === box.firstChild,
          stream.player.video.srcObject === stream.stream,
          stream.pc.peerConnection === window.recorded.peerConnections[0],
        ],
      };
    });
    expect(seen).toEqual({ name: MARKUP, hasMarkup: false, links: Array(6).fill(true) });
  });

  test("its style beats a page's resets, and yields to a page's rule for its classes", async () => {
    await play(viewer, id);
    expect(await styleOf(viewer, 'video', 'height')).toBe('150px');
    expect(await styleOf(viewer, 'button', 'width')).toBe('32px');
    expect(await styleOf(viewer, 'button', 'cursor')).toBe('help');
    const inShadow = await viewer.evaluate(async () => {
      const host = document.body.appendChild(document.createElement('div'));
      const inner = host.attachShadow({ mode: 'open' }).appendChild(document.createElement('div'));
      await window.stream.play(inner);
      return getComputedStyle(window.stream.player.video).objectFit;
    });
    expect(inShadow).toBe('cover');
  });

  test('its options remove parts and fit the picture, and a missing element changes nothing', async () => {
    await play(viewer, id, { speaker: false, loader: false });
    expect((await partsOf(viewer)).join()).toMatch(/stream,div#bar_.*subbar$/);
    await play(viewer, id, { bar: false, crop: false });
    expect((await partsOf(viewer)).join()).toMatch(/stream,div#back_\d+.licode_loader$/);
    const code = await viewer.evaluate(() =>
      window.stream.show('absent').catch((error) => error.code),
    );
    expect([code, await styleOf(viewer, 'video', 'objectFit')]).toEqual(['not-found', 'contain']);
    await viewer.evaluate(() => window.stream.hide());
    expect(await partsOf(viewer)).toEqual([]);
  });

  test('a frame is the picture as shown', async () => {
    const capture = async (options) => {
      await play(viewer, id, options);
      await waitForPlayer(viewer, id);
      return viewer.evaluate(() => {
        const { width, height, data } = window.stream.getVideoFrame();
        const opacity = [0, width / 2].map((x) => data[4 * x + 3]);
        const urls = [undefined, 'image/jpeg'].map((type) => window.stream.getVideoFrameURL(type));
        const hasColour = data.some((value, index) => index % 4 < 3 && value > 64);
        return { width, height, opacity, hasColour, types: urls.map((url) => url.split(';')[0]) };
      });
    };
    const types = ['data:image/png', 'data:image/jpeg'];
    const frame = { width: 300, height: 150, hasColour: true, types };
    expect(await capture({})).toEqual({ ...frame, opacity: [255, 255] });
    expect(await capture({ crop: false })).toEqual({ ...frame, opacity: [0, 255] });
  });

  test('the keyboard works the speaker and the volume', async () => {
    await play(viewer, id);
    await waitForPlayer(viewer, id);
    await viewer.bringToFront();
    const sound = () =>
      viewer.evaluate(() => {
        const { muted, volume } = window.stream.player.video;
        return [muted, volume, document.querySelector('button').ariaPressed];
      });
    await viewer.focus('button');
    await viewer.keyboard.press('Enter');
    await expect.poll(sound).toEqual([true, 1, 'true']);
    await viewer.keyboard.press('Enter');
    await expect.poll(sound).toEqual([false, 1, 'false']);
    await viewer.keyboard.press('Tab');
    await viewer.keyboard.press('ArrowLeft');
    await expect.poll(sound).toEqual([false, 0.9, 'false']);
    await expect.poll(() => styleOf(viewer, '.licode_bar', 'opacity')).toBe('1');
    await viewer.screenshot({ path: `.cache/screenshots/player-${name}.png` });
  });

  test('a local player is silent, and its speaker mutes the microphone for the room', async () => {
    await Promise.all([play(publisher, id), play(viewer, id)]);
    expect(await publisher.$eval('video', (video) => video.muted)).toBe(true);
    await publisher.$eval('button', (button) => button.click());
    await expect.poll(() => viewer.evaluate(() => window.stream.audioMuted)).toBe(true);
    expect(await publisher.$eval('button', (button) => button.ariaPressed)).toBe('true');
    await publisher.evaluate(() => window.stream.muteAudio(false));
    expect(await publisher.$eval('button', (button) => button.ariaPressed)).toBe('false');
  });

  test('devices are switched with no negotiation, and a failed switch stops nothing', async () => {
    await Promise.all([play(publisher, id), play(viewer, id)]);
    await publisher.bringToFront(); // Firefox lists devices only to a page with the focus
    const outcome = await publisher.evaluate(async () => {
      const { stream } = window;
      const { peerConnection } = stream.pc;
      const [old, sdp] = [stream.stream.getTracks(), peerConnection.localDescription.sdp];
      const devices = await navigator.mediaDevices.enumerateDevices();
      const last = (kind) => devices.findLast((device) => device.kind === kind).deviceId;
      await stream.muteAudio(true);
      await stream.switchMicrophone(last('audioinput'));
      await stream.switchCamera({
        deviceId: { exact: last('videoinput') },
        width: 320,
        height: 240,
      });
      const refusal = await stream.switchCamera('absent').catch(({ code }) => code);
      await stream.muteAudio(false);
      const version = (text) => /^o=.*/m.exec(text)[0];
      const [camera] = stream.stream.getVideoTracks();
      return {
        refusal,
        old: old.map(({ readyState }) => readyState),
        sent: peerConnection.getSenders().map(({ track }) => track.readyState),
        isChosen: camera.getSettings().deviceId === last('videoinput'),
        hasNegotiated: version(sdp) !== version(peerConnection.localDescription.sdp),
      };
    });
    expect(outcome).toEqual({
      refusal: 'not-found',
      old: ['ended', 'ended'],
      sent: ['live', 'live'],
      isChosen: true,
      hasNegotiated: false,
    });
    await expect.poll(() => publisher.$eval('video', (video) => video.videoWidth)).toBe(320);
    await Promise.all([
      waitForPlayer(publisher, id),
      waitForDecoding(viewer, 1),
      waitForSound(viewer, 1),
    ]);
  });
});

describe('with a publisher in Chromium', () => {
  async function join(room) {
    const page = await joinRoom({ server, site, browser: chromium, room, subscribe: false });
    onTestFinished(() => page.close());
    return page;
  }

  test('a shared screen is shown whole, behind a loader until its first frame', async () => {
    const [publisher, viewer] = [await join('screen'), await join('screen')];
    const id = await publish(publisher, { screen: true, audio: false });
    await publisher.evaluate((key) => window.app.published.get(key).muteVideo(true), id);
    await viewer.waitForFunction(
      (key) => window.app.room.remoteStreams.has(key),
      { polling: 50 },
      id,
    );
    await play(viewer, id);
    expect(await styleOf(viewer, '.licode_loader', 'display')).toBe('block');
    await viewer.screenshot({ path: '.cache/screenshots/player-loading.png' });
    await publisher.evaluate((key) => window.app.published.get(key).muteVideo(false), id);
    await waitForPlayer(viewer, id);
    expect(await viewer.evaluate(() => window.stream.hasScreen())).toBe(true);
    expect(await styleOf(viewer, 'video', 'objectFit')).toBe('contain');
    expect(await viewer.$('.licode_speaker')).toBeNull();
  });

  test.each([
    ['resumePlayback', (page) => page.keyboard.press('a')],
    ['a speaker button', (page) => page.click('[data-kind=video] .licode_speaker')],
  ])('blocked players run muted, until %s in a gesture resumes all', async (room, gesture) => {
    const publisher = await join(room);
    await Promise.all([publish(publisher), publish(publisher, { video: false })]);
    await publisher.waitForFunction(() => window.app.room.remoteStreams.size() === 2, {
      polling: 50,
    });
    const token = encodeURIComponent(await server.createToken({ room }));
    // Another origin, since the browser lets one that captures play anything.
    const page = await openPage(
      chromium,
      `${site.url.replace('localhost', '127.0.0.1')}?token=${token}`,
    );
    onTestFinished(() => page.close());
    let told = { events: [], players: [] };
    page.on(
      'console',
      (message) => message.type() === 'debug' && (told = JSON.parse(message.text())),
    );
    const players = () => told.players.toSorted((a, b) => a.kind.localeCompare(b.kind));
    const expected = (isAudible) => [
      { kind: 'audio', isAudible, isMoving: false },
      { kind: 'video', isAudible, isMoving: true },
    ];

    const blocked = ['playback-blocked', 'playback-blocked', 'unauthorized'];
    await expect.poll(() => [told.events, players()]).toEqual([blocked, expected(false)]);
    await gesture(page);
    await expect.poll(players).toEqual(expected(true));
    await expect
      .poll(() => told.events.slice(3, 5))
      .toEqual(['playback-resumed', 'playback-resumed']);
    await waitForSound(page, 2);
    expect(page.errors).toEqual([]);
  });
});
