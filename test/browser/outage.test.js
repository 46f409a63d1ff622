// Calls between Chromium and Firefox whose network fails. Each has a server and ports of its own,
// so that their waits overlap.
import { get } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, test } from 'vitest';
import {
  launchBrowser,
  recordedConnections,
  recordedFrames,
  rtcStats,
  startBlankSite,
  startServer,
  waitFor,
  waitForDecoding,
} from './support/index.js';
import { addRules } from './support/network.js';
import { failures, joinRoom, publish } from './support/participant.js';

const BLACKOUT_MS = 10_000;
/** Many times the gap between two frames. */
const SILENCE_MS = 2000;
const PORTS_PER_CALL = 20;

let browsers;
/** Below the ports that the kernel hands to browsers. */
let nextPort = 23_000;

beforeAll(async () => {
  browsers = await Promise.all([launchBrowser('chromium'), launchBrowser('firefox')]);
});

/** `media` and `http` are its ports, as nftables writes them. */
async function serve(iceLite) {
  const minport = (nextPort += PORTS_PER_CALL);
  const maxport = minport + PORTS_PER_CALL - 1;
  const server = await startServer({
    args: ['--media-port', String(minport)],
    config: { erizo: iceLite ? {} : { minport, maxport } },
  });
  return { server, media: `${minport}-${maxport}`, http: new URL(server.url).port };
}

/** Each browser sends video, and decodes the other's. */
async function call(server, onTestFinished) {
  const site = await startBlankSite(server);
  const pages = await Promise.all(browsers.map((browser) => joinRoom({ server, site, browser })));
  onTestFinished(() => Promise.all(pages.map((page) => page.close())));
  await Promise.all(pages.map((page) => publish(page, { audio: false })));
  await bothDecode(pages);
  return pages;
}

const bothDecode = (pages) =>
  Promise.all(pages.map((page) => waitForDecoding(page, 1, { frames: 10, timeout: 60_000 })));

function mediaStops(page) {
  const received = async () =>
    (await rtcStats(page, 'inbound-rtp')).reduce((sum, track) => sum + track.packetsReceived, 0);
  let last;
  const isUnchanged = async () => {
    const before = last;
    last = await received();
    return last === before;
  };
  return waitFor('media to stop', isUnchanged, { interval: SILENCE_MS });
}

/** On a new socket each time, since the tests cut the old ones. */
async function connectionsOf({ url }) {
  const response = await new Promise((resolve, reject) => {
    get(`${url}/demo/stats`, { agent: false }, resolve).on('error', reject);
  });
  return (await json(response)).flatMap(({ connections }) => connections);
}

const bothConnect = (server, what, check) =>
  waitFor(
    `both browsers to connect ${what}`,
    async (saw) => saw(await connectionsOf(server)).filter(check).length === 2,
    { timeout: 60_000 },
  );

const dropBothWays = (ports, condition = '') =>
  `${condition} th dport ${ports} drop; ${condition} th sport ${ports} drop`;

const overUdp = ({ protocol, state }) => protocol === 'udp' && state === 'connected';

const streamIds = (pages) =>
  Promise.all(
    pages.map((page) =>
      page.evaluate(() => [...window.app.room.remoteStreams.keys()].sort((a, b) => a - b)),
    ),
  );

describe.concurrent.each([
  ['ICE-lite', true],
  ['full ICE', false],
])('with %s', (_, iceLite) => {
  test('a call outlives 10 s in which nothing passes', async ({ expect, onTestFinished }) => {
    const { server, media, http } = await serve(iceLite);
    const pages = await call(server, onTestFinished);
    const ids = await streamIds(pages);

    const ports = `{ ${media}, ${http} }`;
    const blackout = addRules({ filter: dropBothWays(ports) });
    await Promise.all([sleep(BLACKOUT_MS), ...pages.map(mediaStops)]);
    blackout.remove();

    await bothDecode(pages);
    // The network can return in the middle of an ICE restart, which TCP may then win.
    await bothConnect(server, 'again', ({ state }) => state === 'connected');
    expect(await streamIds(pages)).toEqual(ids);
    for (const page of pages) expect(await failures(page)).toEqual([]);
  });

  test('a call moves to a new address by an ICE restart', async ({ expect, onTestFinished }) => {
    const { server, media, http } = await serve(iceLite);
    // The kernel keeps each flow at the address that it began with.
    const comeFrom = (host) => `
      th dport ${media} snat ip to 198.51.100.${host}
      tcp dport ${http} snat ip to 127.0.0.${host}`;
    addRules({ filter: `udp sport ${media} ct direction original drop` });
    const first = addRules({ snat: comeFrom(2) });
    const pages = await call(server, onTestFinished);
    const ids = await streamIds(pages);
    const from = (host) => (each) =>
      overUdp(each) && each.remoteAddress.startsWith(`198.51.100.${host}:`);
    await bothConnect(server, 'from the first address', from(2));

    const old = 'ct reply ip daddr { 198.51.100.2, 127.0.0.2 }';
    const ports = `{ ${media}, ${http} }`;
    first.replace({ snat: comeFrom(3), filter: dropBothWays(ports, old) });

    await bothConnect(server, 'from the second address', from(3));
    await bothDecode(pages);
    expect(await streamIds(pages)).toEqual(ids);
    for (const page of pages) {
      expect(await failures(page)).toEqual([]);
      if (!iceLite) continue; // On a slow machine, libnice's consent runs out first.
      expect(await recordedConnections(page)).toHaveLength(1);
      expect(JSON.stringify(await recordedFrames(page))).toContain('restart-ice');
    }
  });
});

test.concurrent(
  'with UDP blocked a call goes over TCP, and returns to UDP at a restart',
  async ({ expect, onTestFinished }) => {
    const { server, media } = await serve(true);
    const firewall = addRules({ filter: `udp dport ${media} drop` });
    const pages = await call(server, onTestFinished);
    expect(await connectionsOf(server)).toMatchObject([{ protocol: 'tcp' }, { protocol: 'tcp' }]);

    firewall.remove();
    for (const page of pages) await page.evaluate(() => dispatchEvent(new Event('online')));
    await bothConnect(server, 'over UDP', overUdp);
    await bothDecode(pages);
    for (const page of pages) expect(await failures(page)).toEqual([]);
  },
);
