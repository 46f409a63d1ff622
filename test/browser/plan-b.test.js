import { beforeAll, expect, test } from 'vitest';
import {
  launchBrowser,
  startBlankSite,
  startServer,
  waitFor,
  waitForDecoding,
} from './support/index.js';
import { signalErizos } from './support/outages.js';
import { failures, joinRoom, publish, unpublish, waitForSound } from './support/participant.js';
import { startPlanBClient } from './support/plan-b.js';

const [DARK, GREY, LIGHT] = [40, 128, 220];
let server, page, ask;
/** By stream id: the brightness of what Plan B sends, and the width of what the page sends. */
const fromPlanB = new Map();
const fromPage = new Map();
const replaced = [];

async function publishBothWays(brightness, width) {
  const [planBId, pageId] = await Promise.all([
    ask('publish', brightness),
    publish(page, { video: { width, height: 120, frameRate: 10 } }),
  ]);
  fromPlanB.set(planBId, brightness);
  fromPage.set(pageId, width);
}

/** Runs in the page. */
function brightnessOf(streamId) {
  const video = document.getElementById(`stream${streamId}`);
  if (!video?.videoWidth) return -100;
  const context = new OffscreenCanvas(1, 1).getContext('2d');
  context.drawImage(video, 0, 0, 1, 1);
  return context.getImageData(0, 0, 1, 1).data[0];
}

/** Each stream must be decoded under its own id, which its picture proves. */
async function expectAllToPlay() {
  await Promise.all([waitForDecoding(page, fromPlanB.size), waitForSound(page, fromPlanB.size)]);
  for (const [id, brightness] of fromPlanB) {
    const error = async () => Math.abs((await page.evaluate(brightnessOf, id)) - brightness);
    await expect.poll(error).toBeLessThan(25);
  }
  for (const [id, width] of fromPage) {
    const counts = async () => (await ask('report')).received[id];
    const before = { ...(await waitFor(`a subscription to ${id}`, counts)) };
    await expect.poll(async () => (await counts()).frames).toBeGreaterThan(before.frames + 5);
    await expect.poll(async () => (await counts()).loudChunks).toBeGreaterThan(before.loudChunks);
    expect((await counts()).width).toBe(width);
  }
  expect(await ask('report')).toMatchObject({
    failures: [],
    connections: [...replaced, { state: 'connected', mids: ['audio', 'video'] }],
  });
  expect(await failures(page)).toEqual([]);
}

beforeAll(async () => {
  let browser;
  [server, browser] = await Promise.all([startServer(), launchBrowser('chromium')]);
  page = await joinRoom({ server, site: await startBlankSite(server), browser, room: 'plan-b' });
  ask = startPlanBClient();
  await ask('join', await server.createToken({ room: 'plan-b' }));
});

test('a Plan B client trades two streams each way with Chromium, on one connection', async () => {
  await publishBothWays(DARK, 160);
  await publishBothWays(LIGHT, 128);
  await expectAllToPlay();
});

test('its first streams can make way for others', async () => {
  const [[planBId], [pageId]] = [fromPlanB.keys(), fromPage.keys()];
  await Promise.all([ask('unpublish', planBId), unpublish(page, pageId)]);
  fromPlanB.delete(planBId);
  fromPage.delete(pageId);
  await publishBothWays(GREY, 96);
  await expectAllToPlay();
});

test('its streams return when the ErizoJS is killed', async () => {
  signalErizos(server, 'SIGKILL');
  replaced.push({ state: 'closed' });
  await expect
    .poll(() => ask('report'))
    .toMatchObject({ connections: [...replaced, { state: 'connected' }] });
  await waitFor('the page to be back', () =>
    page.evaluate(() => window.recorded.peerConnections[0].signalingState === 'closed'),
  );
  await expectAllToPlay();
});

test('it can stop sending, and closes the connection with the last stream', async () => {
  for (const id of fromPlanB.keys()) await ask('unpublish', id);
  fromPlanB.clear();
  await expectAllToPlay();
  for (const id of fromPage.keys()) await unpublish(page, id);
  await expect
    .poll(() => ask('report'))
    .toMatchObject({ failures: [], connections: [...replaced, { state: 'closed' }] });
});
