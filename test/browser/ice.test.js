import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { parseCandidate } from '../../lib/protocol/candidate.ts';
import { startTurnServer } from './support/coturn.js';
import {
  launchBrowser,
  recordedFrames,
  rtcStats,
  startBlankSite,
  startServer,
  waitFor,
  waitForDecoding,
} from './support/index.js';
import { startNat } from './support/nat.js';
import { addIpv6, addRules, IPV4_ADDRESS, isUdpPortBound, useFirewall } from './support/network.js';
import { failures, joinRoom, publish } from './support/participant.js';

const PUBLIC_IP = '203.0.113.7';
/** Below the ports that the kernel hands to browsers. */
const RANGE = { minport: 21_000, maxport: 21_019 };
const NFT_RANGE = `${RANGE.minport}-${RANGE.maxport}`;
const BLOCKED_PORT = 22_000;

let chromium, firefox, turn, ipv6, nat, blocked;

/** ICE takes many seconds to fail, so these calls start first and are looked at last. */
async function startBlockedCalls() {
  const server = await startServer({ args: ['--media-port', String(BLOCKED_PORT)] });
  addRules({ filter: `th dport ${BLOCKED_PORT} drop` });
  const site = await startBlankSite(server);
  const pages = await Promise.all(
    [chromium, firefox].map((browser) => joinRoom({ server, site, browser, subscribe: false })),
  );
  // Whether it settles before the connection fails is not the point here.
  for (const page of pages) publish(page, { video: false }).catch(() => undefined);
  return { server, pages };
}

beforeAll(async () => {
  ipv6 = addIpv6();
  nat = await startNat();
  [chromium, firefox, turn] = await Promise.all([
    launchBrowser('chromium'),
    launchBrowser('firefox'),
    startTurnServer(),
  ]);
  blocked = await startBlockedCalls();
});

/** Starts a server for one test, and gives a function that joins its room. */
async function serve(options) {
  const server = await startServer(options);
  const site = await startBlankSite(server);
  const pages = [];
  onTestFinished(async () => {
    await Promise.all(pages.map((page) => page.close()));
    expect(await server.stop()).toBe(0);
    expect(server.log()).not.toMatch(/CRITICAL|-WARNING/);
  });
  async function join(browser, joining) {
    const page = await joinRoom({ server, site, browser, ...joining });
    pages.push(page);
    return page;
  }
  return { server, join };
}

/** Chromium sends video, and Firefox, which has no camera open, decodes it. */
async function call(join, options, viewerOptions = options) {
  const pages = await Promise.all([join(chromium, options), join(firefox, viewerOptions)]);
  await publish(pages[0], { audio: false });
  await waitForDecoding(pages[1], 1);
  for (const page of pages) expect(await failures(page)).toEqual([]);
  return pages;
}

/** The two ends of each pair that has carried more than a handshake. */
async function pairsInUse(page) {
  const pairs = await waitFor('a pair to carry media', async (saw) => {
    const all = saw(await rtcStats(page, 'candidate-pair'));
    const busy = all.filter((pair) => pair.nominated && pair.bytesSent + pair.bytesReceived > 2000);
    return busy.length > 0 && busy;
  });
  const ends = [
    ...(await rtcStats(page, 'local-candidate')),
    ...(await rtcStats(page, 'remote-candidate')),
  ];
  const end = (wanted) => ends.find(({ id }) => id === wanted);
  return pairs.map((pair) => ({
    local: end(pair.localCandidateId),
    remote: end(pair.remoteCandidateId),
  }));
}

async function forEachPair(pages, check) {
  for (const page of pages) (await pairsInUse(page)).forEach(check);
}

/** The candidates trickled one way, once their end marker has been. */
async function trickled(page, way) {
  const lines = await waitFor(`the end of the candidates ${way}`, async (saw) => {
    const all = (await recordedFrames(page))
      .filter(({ direction }) => direction === way)
      .map(({ data }) => JSON.parse(data))
      .filter(({ method }) => method === 'candidate')
      .map(({ params }) => params.candidate.candidate);
    return saw(all).includes('') && all;
  });
  expect(lines.indexOf('')).toBe(lines.length - 1);
  return lines.slice(0, -1).map(parseCandidate);
}

/** Runs in the page. The server gets neither a candidate nor the end marker. */
function withholdCandidates() {
  const { send } = WebSocket.prototype;
  WebSocket.prototype.send = function (json) {
    const message = JSON.parse(json);
    if (message.params?.connection) message.params.connection.candidates = [];
    if (message.method !== 'candidate') send.call(this, JSON.stringify(message));
  };
}

describe.each([
  ['ICE-lite', { iceLite: true }],
  ['full ICE', { iceLite: false }],
])('with %s', (_, erizo) => {
  test('a client that has only mDNS candidates connects', async () => {
    const { join } = await serve({ config: { erizo } });
    const [, viewer] = await call(join);
    const addresses = (await trickled(viewer, 'sent')).map(({ address }) => address);
    expect(addresses).not.toEqual([]);
    expect(addresses.filter((address) => !address.endsWith('.local'))).toEqual([]);
  });

  test('behind a one-to-one NAT that forwards only its ports, a server carries a call', async () => {
    nat.forward({ tcp: 3001, udp: erizo.iceLite ? 40_000 : NFT_RANGE });
    const { join } = await serve({
      behind: nat,
      demo: false,
      port: 3001,
      args: ['--host', '0.0.0.0', '--public-ip', nat.publicIp, '--media-port', '40000'],
      config: { erizo: erizo.iceLite ? {} : RANGE },
    });
    // With no candidate to send checks to, the server cannot open the NAT from inside.
    const pages = await call(join, { prepare: withholdCandidates });
    await forEachPair(pages, ({ remote }) => expect(remote.address).toBe(nat.publicIp));
  });

  test('a call works over IPv6 alone', async () => {
    useFirewall({ filter: 'meta nfproto ipv4 meta l4proto udp drop' });
    const config = { erizo: { ...erizo, networkinterface: ipv6.name } };
    const { server, join } = await serve({ config, args: ['--host', ipv6.address] });
    // Without a real camera Firefox gathers only on its route to the page, so that is IPv6 too.
    const pages = await call(join, {}, { site: { url: server.url } });
    await forEachPair(pages, ({ remote }) => expect(remote.address).toBe(ipv6.address));
  });

  test('forceTurn sends a call through TURN, on time-limited credentials', async () => {
    const iceServers = [{ urls: turn.url, secret: turn.secret, ttl: 600 }];
    const { server, join } = await serve({ config: { erizo, erizoController: { iceServers } } });
    const pages = await call(join, { forceTurn: true });
    const seen = (await server.stats()).flatMap(({ connections }) => connections);
    const ports = seen.map(({ remoteAddress }) => Number(remoteAddress.split(':').at(-1)));
    expect(ports.map(turn.isRelayPort)).toEqual([true, true]);
    await forEachPair(pages, ({ local }) => expect(local.candidateType).toBe('relay'));
    expect(JSON.stringify(await recordedFrames(pages[0]))).not.toContain(turn.secret);
  });
});

describe('a full agent', () => {
  test('carries a call both ways on ports of its range', async () => {
    const { join } = await serve({ config: { erizo: RANGE } });
    const pages = await Promise.all([join(chromium), join(firefox)]);
    await Promise.all(pages.map((page) => publish(page)));
    await Promise.all(pages.map((page) => waitForDecoding(page, 1)));
    for (const page of pages) {
      const candidates = await trickled(page, 'received');
      expect(candidates.map(({ address }) => address).sort()).toEqual([IPV4_ADDRESS, ipv6.address]);
      for (const { port } of candidates) {
        expect(port).toBeGreaterThanOrEqual(RANGE.minport);
        expect(port).toBeLessThanOrEqual(RANGE.maxport);
      }
    }
  });

  test('tells a client that its range is full, and serves it once a port is free', async () => {
    const erizo = { ...RANGE, maxport: RANGE.minport, networkinterface: 'erizo0' };
    const { join } = await serve({ config: { erizo } });
    const [first, second] = await Promise.all(
      ['one', 'two'].map((room) => join(chromium, { room })),
    );
    await publish(first);
    await pairsInUse(first);
    // The failure can come before the promise settles or after it.
    const refusal = await publish(second).then(() => '', String);
    await expect
      .poll(async () => refusal + JSON.stringify(await failures(second)))
      .toContain('no free UDP port from 21000 to 21000');

    await first.evaluate(() => window.app.room.disconnect());
    await waitFor('the port to be freed', () => !isUdpPortBound(RANGE.minport));
    await publish(second);
    await forEachPair([second], ({ remote }) => expect(remote.port).toBe(RANGE.minport));
  });

  test('learns its address from STUN, and is reached through TURN when nothing else passes', async () => {
    useFirewall({
      filter: `udp dport ${NFT_RANGE} udp sport != ${turn.port} drop`,
      snat: `ip daddr ${IPV4_ADDRESS} udp sport ${NFT_RANGE} udp dport ${turn.port} snat ip to ${PUBLIC_IP}`,
    });
    const erizo = {
      ...RANGE,
      networkinterface: 'erizo0',
      stunserver: IPV4_ADDRESS,
      stunport: turn.port,
      turnserver: IPV4_ADDRESS,
      turnport: turn.port,
      turnusername: turn.account.username,
      turnpass: turn.account.password,
    };
    const { join } = await serve({ config: { erizo } });
    const pages = await Promise.all([join(chromium), join(chromium)]);
    await publish(pages[0], { audio: false });
    await waitForDecoding(pages[1], 1);
    expect(await trickled(pages[0], 'received')).toEqual(
      expect.arrayContaining([
        expect.objectContaining({ type: 'srflx', address: PUBLIC_IP }),
        expect.objectContaining({ type: 'relay' }),
      ]),
    );
    await forEachPair(pages, ({ remote }) => expect(turn.isRelayPort(remote.port)).toBe(true));

    const [{ remote }] = await pairsInUse(pages[1]);
    expect(isUdpPortBound(remote.port)).toBe(true);
    await pages[1].evaluate(() => window.app.room.disconnect());
    await waitFor('the allocation to be freed', () => !isUdpPortBound(remote.port));
  });
});

test('with the media port dropped for UDP and TCP, both browsers and the log name the port and the firewall', async () => {
  const cause = new RegExp(
    `No packet from anyone has ever reached UDP or TCP port ${BLOCKED_PORT}: .*firewall`,
  );
  for (const page of blocked.pages) {
    await expect
      .poll(() => failures(page), { timeout: 60_000 })
      .toContainEqual({ type: 'connection-failed', message: expect.stringMatching(cause) });
  }
  expect(blocked.server.log()).toMatch(cause);
});
