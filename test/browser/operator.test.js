import { mkdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scrape } from '../unit/monitor/samples.js';
import {
  launchBrowser,
  openPage,
  startBlankSite,
  startServer,
  waitForDecoding,
} from './support/index.js';
import { linkOf } from './support/link.js';
import { joinRoom, publish } from './support/participant.js';

const KEY = 'the-superservice-kéy';
const ROOM = `<img src=x onerror=alert(1)> ${'W'.repeat(60)}`;
const SCREENSHOTS = '.cache/screenshots';
const SIZES = { desktop: { width: 1200, height: 680 }, phone: { width: 360, height: 720 } };

async function photograph(page, name) {
  mkdirSync(SCREENSHOTS, { recursive: true });
  for (const [size, viewport] of Object.entries(SIZES)) {
    await page.setViewport(viewport);
    const overflow = () => page.$eval('html', (html) => html.scrollWidth - html.clientWidth);
    await expect.poll(overflow).toBe(0);
    await page.screenshot({ path: `${SCREENSHOTS}/operator-${name}-${size}.png`, fullPage: true });
  }
}

test("an operator sees a call's connections, streams and plots, and so does Prometheus", async () => {
  const nuve = { superserviceID: 'a'.repeat(24), superserviceKey: KEY };
  const [server, browser] = await Promise.all([
    startServer({ workers: 1, config: { nuve, erizoController: { metricsToken: 'for-metrics' } } }),
    launchBrowser('chromium'),
  ]);
  const call = { server, browser, site: await startBlankSite(server), room: ROOM };
  const [publisher, viewer] = [await joinRoom(call), await joinRoom(call)];
  const streamId = await publish(publisher);
  await waitForDecoding(viewer, 1);
  for (const client of [publisher, viewer]) (await linkOf(client)).lose(0.05);

  const page = await openPage(browser, `${server.url}/operator`);
  const requested = [];
  page.on(
    'console',
    (line) => /Content Security|Trusted/.test(line.text()) && page.errors.push(line.text()),
  );
  page.on('request', (request) => requested.push(request.url()));
  const texts = (selector) => page.$$eval(selector, (all) => all.map((it) => it.textContent));
  await page.type('#key', 'for-metrics\n');
  await expect.poll(() => texts('#problem')).toEqual(['That is not the superservice key.']);
  await page.type('#key', `${KEY}\n`);
  await expect.poll(() => texts('.rooms td')).toEqual([ROOM, '2', '1', '1']);
  await photograph(page, 'rooms');

  await page.click('.rooms a');
  const rowOf = (direction) => [
    `${direction} ${streamId}`,
    'audio, video',
    expect.stringMatching(/^[1-9][\d.]*\skbit\/s$/),
    expect.stringMatching(/^-?\d+$/),
  ];
  await expect
    .poll(() => texts('.connection td'))
    .toEqual([...rowOf('published'), ...rowOf('subscribed')]);
  await expect.poll(() => texts('[data-text=state]')).toEqual(['connected', 'connected']);
  expect(await texts('h2')).toEqual([ROOM]);
  // The axes are grey, and only the uplink's line is orange.
  const hasLine = (canvas) => {
    const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    return data.some((red, index) => index % 4 === 0 && red > 240 && data[index + 2] < 100);
  };
  await expect.poll(() => page.$eval('.bitrate canvas', hasLine)).toBe(true);
  await photograph(page, 'room');

  const read = () => scrape(server.url, 'for-metrics');
  const some = expect.toSatisfy((count) => count > 0);
  await expect.poll(read).toMatchObject({
    'erizo_lost_packets_total{direction="uplink"}': some,
    'erizo_lost_packets_total{direction="downlink"}': some,
  });
  const samples = await read();
  expect(samples.erizo_connect_duration_seconds_count).toBe(2);
  for (const way of ['received', 'sent']) {
    const size = samples[`erizo_${way}_bytes_total`] / samples[`erizo_${way}_packets_total`];
    expect(size).toBeGreaterThan(40);
    expect(size).toBeLessThan(1500);
  }

  await viewer.evaluate(() => window.app.room.disconnect());
  await expect.poll(() => texts('.connection td')).toEqual(rowOf('published'));
  await page.click('#lock');
  expect(await texts('#view')).toEqual(['']);
  for (const url of requested) {
    expect(url.replace(server.url, '')).toMatch(/^\/operator\/rooms(\/\w+)?\?offset=0$/);
  }
  expect(page.errors).toEqual([]);
});
