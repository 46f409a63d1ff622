import { beforeAll, expect, test } from 'vitest';
import { startTurnServer } from './support/coturn.js';
import {
  launchBrowser,
  recordedConnections,
  rtcStats,
  startBlankSite,
  startServer,
  waitForDecoding,
} from './support/index.js';
import { failures, joinRoom, publish, waitForPlayer, waitForSound } from './support/participant.js';

let server, join, chromium, firefox, turn;
/** Each receives the other's stream. */
let pages, ids;

beforeAll(async () => {
  [chromium, firefox, turn] = await Promise.all([
    launchBrowser('chromium'),
    launchBrowser('firefox'),
    startTurnServer(),
  ]);
  const iceServers = [{ urls: turn.url, secret: turn.secret, ttl: 600 }];
  server = await startServer({ workers: 1, config: { erizoController: { iceServers } } });
  const site = await startBlankSite(server);
  join = (browser, options) => joinRoom({ server, site, browser, p2p: true, ...options });
  pages = await Promise.all([join(chromium), join(firefox)]);
  ids = await Promise.all(pages.map((page) => publish(page, { data: true })));
});

const videoCaps = (page) =>
  page.evaluate(() =>
    window.app.room
      .getConnections()
      .flatMap(({ peerConnection }) => peerConnection.getSenders())
      .filter(({ track }) => track?.kind === 'video')
      .map((sender) => sender.getParameters().encodings[0].maxBitrate),
  );

test('Chromium and Firefox see and hear each other, on a connection for each stream', async () => {
  await Promise.all(
    pages.flatMap((page, index) => [waitForPlayer(page, ids[1 - index]), waitForSound(page, 1)]),
  );
  for (const page of pages) {
    expect(await recordedConnections(page)).toHaveLength(2);
    const erizoIds = await page.evaluate(() =>
      window.app.room.getConnections().map((c) => c.erizoId),
    );
    expect(erizoIds).toEqual(['', '']);
  }
});

test('data reaches the subscriber of a stream with media', async () => {
  await pages[1].evaluate((id) => {
    window.app.room.remoteStreams.get(id).on('stream-data', ({ msg }) => (window.heard = msg));
  }, ids[0]);
  await pages[0].evaluate((id) => window.app.published.get(id).sendData({ text: 'hi' }), ids[0]);
  await expect.poll(() => pages[1].evaluate(() => window.heard)).toEqual({ text: 'hi' });
});

test("a subscriber's maxVideoBW limits the publisher's encoder", async () => {
  for (const [index, page] of pages.entries()) {
    await page.evaluate(
      (id) => window.app.room.remoteStreams.get(id).updateConfiguration({ maxVideoBW: 150 }),
      ids[1 - index],
    );
  }
  for (const page of pages) await expect.poll(() => videoCaps(page)).toEqual([150_000]);
});

test('a forceTurn subscriber is relayed, and a new camera reaches every peer', async () => {
  const relayed = await join(chromium, { forceTurn: true });
  await waitForDecoding(relayed, 2);
  const candidates = await rtcStats(relayed, 'local-candidate');
  expect(candidates.map(({ port }) => turn.isRelayPort(port))).not.toContain(false);
  expect(candidates.length).toBeGreaterThan(0);

  await pages[0].evaluate(
    (id) => window.app.published.get(id).switchCamera({ width: 128, height: 128, frameRate: 10 }),
    ids[0],
  );
  const isSquare = (id) => {
    const { videoWidth, videoHeight } = document.getElementById(`stream${id}`);
    return videoWidth > 0 && videoWidth === videoHeight;
  };
  for (const page of [pages[1], relayed]) {
    await expect.poll(() => page.evaluate(isSquare, ids[0])).toBe(true);
  }
  expect(await failures(relayed)).toEqual([]);
  await relayed.close();
});

test('every link closes with its subscriber or its stream, and none has failed', async () => {
  await pages[0].evaluate((id) => window.app.published.get(id).close(), ids[0]);
  await pages[0].evaluate((id) => {
    const { room } = window.app;
    return room.unsubscribe(room.remoteStreams.get(id));
  }, ids[1]);
  for (const page of pages) {
    const states = async () => (await recordedConnections(page)).map(({ state }) => state);
    await expect.poll(states).toEqual(['closed', 'closed', 'closed']);
    expect([await failures(page), page.errors]).toEqual([[], []]);
  }
});
