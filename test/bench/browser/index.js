// Single against multiple PC, as a viewer in a real browser meets them.
import { networkInterfaces } from 'node:os';
import {
  launchBrowser,
  openPage,
  rtcStats,
  startBlankSite,
  startServer,
  waitFor,
} from '../../browser/support/index.js';
import { resources } from '../../browser/support/resources.js';
import { startPublisher } from './pages.js';
import { udpSockets } from './sockets.js';
import { openViewer } from './viewer.js';

export { formatBrowser } from './table.js';

/** Small enough for two cores to encode, forward, decode and paint fifty. */
const TILE = { width: 64, height: 48, frameRate: 5, audio: false };
/** The stream that joins the tiles. */
const NEWCOMER = { width: 320, height: 240, frameRate: 30, audio: true };
/** For each number of streams and each mode. The modes take turns, since a machine's speed drifts. */
const VIEWERS = 3;
/** By each viewer. */
const ADDITIONS = 2;
/** The values of `singlePC`. */
const MODES = [true, false];
const ADDED_TARGET_MS = 300;

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return Math.round((sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2);
}

function summarise(times) {
  const firstFrames = times.map(({ firstFrameMs }) => firstFrameMs);
  return {
    subscribedMs: median(times.map(({ subscribedMs }) => subscribedMs)),
    medianMs: median(firstFrames),
    slowestMs: Math.round(Math.max(...firstFrames)),
  };
}

/** Each figure of `atOnce` is the median over the viewers; `added` takes all their additions. */
function combine(viewers) {
  const joins = viewers.map(({ atOnce }) => atOnce);
  const additions = viewers.flatMap((viewer) => viewer.additions);
  const medianOf = (key) => [key, median(joins.map((join) => join[key]))];
  return {
    atOnce: Object.fromEntries(Object.keys(joins[0]).map(medianOf)),
    added: {
      ...summarise(additions.flatMap(({ times }) => times)),
      signallingBytes: median(additions.map(({ signallingBytes }) => signallingBytes)),
    },
  };
}

/** One page publishes everything. `publish` resolves to the new ids once all are being sent. */
async function openPublisher({ server, site, browser }) {
  const page = await openPage(browser, site.url);
  await page.evaluate(startPublisher, await server.createToken());
  let total = 0;
  const sending = async () =>
    (await rtcStats(page, 'outbound-rtp')).filter(({ framesSent }) => framesSent > 1).length;
  return async function publish(sources) {
    const ids = await page.evaluate(
      (all) => Promise.all(all.map(window.publisher.publish)),
      sources,
    );
    total += ids.length;
    await waitFor(`${total} videos to be sent`, async () => (await sending()) === total);
    return ids;
  };
}

/** A viewer subscribes to every tile at once, and then to the newcomer, several times over. */
async function measureViewer(stage, { singlePC, tiles, newcomer }) {
  const viewer = await openViewer({ ...stage, singlePC });
  const { times, ...cost } = await viewer.watch(tiles);
  const serverUdpSockets = udpSockets(stage.server.pid).length;
  const additions = [];
  while (additions.length < ADDITIONS) {
    additions.push(await viewer.watch([newcomer]));
    await viewer.drop(newcomer);
  }
  await viewer.close();
  return { singlePC, atOnce: { ...summarise(times), ...cost, serverUdpSockets }, additions };
}

async function measure({ browser: name, counts, log }) {
  // The viewer has a browser to itself, so that its sockets and threads are its own.
  const [server, sender, browser] = await Promise.all([
    startServer(),
    launchBrowser('chromium'),
    launchBrowser(name),
  ]);
  const site = await startBlankSite(server);
  const stage = { server, site, browser };
  const publish = await openPublisher({ server, site, browser: sender });
  const [newcomer] = await publish([NEWCOMER]);

  // A browser's first call also loads its codecs, which would count against whichever mode is first.
  const warmUp = await openViewer({ ...stage, singlePC: true });
  await warmUp.watch([newcomer]);
  await warmUp.close();

  const tiles = [];
  const rows = [];
  for (const count of counts) {
    tiles.push(...(await publish(Array(count - tiles.length).fill(TILE))));
    log(`${name}: ${count} at once`);
    const viewers = [];
    for (const singlePC of Array(VIEWERS).fill(MODES).flat()) {
      viewers.push(await measureViewer(stage, { singlePC, tiles, newcomer }));
    }
    for (const singlePC of MODES) {
      const inMode = viewers.filter((viewer) => viewer.singlePC === singlePC);
      rows.push({ streams: count, singlePC, ...combine(inMode) });
    }
  }
  return {
    browser: await browser.version(),
    sources: { tile: TILE, newcomer: NEWCOMER },
    viewers: VIEWERS,
    additions: ADDITIONS,
    addedTargetMs: ADDED_TARGET_MS,
    passed: rows.every(({ singlePC, added }) => !singlePC || added.medianMs <= ADDED_TARGET_MS),
    rows,
  };
}

/**
 * Starts a server from dist/ and two browsers, measures for each of the rising `counts` of streams,
 * and stops them again. `browser` is the viewer's: `chromium` or `firefox`.
 */
export async function measureBrowser({
  browser = 'chromium',
  counts = [1, 10, 50],
  log = () => {},
} = {}) {
  if (!('erizo0' in networkInterfaces())) {
    throw new Error('The browser benchmark needs its own network: use `npm run bench`.');
  }
  const others = new Set(resources);
  try {
    return await measure({ browser, counts, log });
  } finally {
    const own = [...resources].filter((resource) => !others.has(resource));
    for (const resource of own) resources.delete(resource);
    await Promise.allSettled(own.map((resource) => resource.close?.()));
  }
}
