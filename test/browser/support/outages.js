// A call between Chromium and Firefox, and the failures that it is put through.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { launchBrowser } from './browser.js';
import { joinRoom, publish } from './participant.js';
import { resources } from './resources.js';
import { startServer } from './server.js';
import { startBlankSite } from './site.js';
import { waitFor } from './wait.js';

export const BROWSERS = ['chromium', 'firefox'];

/** Signals each ErizoJS of the server. */
export function signalErizos(server, signal) {
  const children = readFileSync(`/proc/${server.pid}/task/${server.pid}/children`, 'utf8');
  for (const pid of children.match(/\d+/g)) process.kill(Number(pid), signal);
}

/** A TCP relay to the server, for pages that run its `prepare`. `cut` resets every connection. */
export async function startRelay(server) {
  const sockets = new Set();
  const controls = { refuses: false };
  const relay = createServer((client) => {
    if (controls.refuses) return void client.destroy();
    const upstream = connect(new URL(server.url).port, '127.0.0.1');
    for (const [socket, other] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(socket.on('close', () => sockets.delete(socket)));
      socket.on('error', () => other.destroy()).pipe(other);
    }
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  const cut = () => sockets.forEach((socket) => socket.resetAndDestroy());
  resources.add({ close: () => (relay.close(), cut()) });
  return Object.assign(controls, { cut, prepare: `(${useRelay})(${relay.address().port})` });
}

function useRelay(port) {
  window.WebSocket = class extends WebSocket {
    constructor(url) {
      super(Object.assign(new URL(url), { port }));
    }
  };
}

/** Runs in the page: shows the stream in an element of its own too, and defines `app.look`. */
async function watchStream(id) {
  const { room } = window.app;
  const stream = room.remoteStreams.get(id);
  const media = stream.stream;
  // With no `autoplay`, an element whose stream has once ended stays still.
  const own = Object.assign(document.createElement('video'), { srcObject: media, muted: true });
  await document.body.appendChild(own).play();
  const elements = [stream.player.video, own];
  const context = new OffscreenCanvas(32, 24).getContext('2d', { willReadFrequently: true });
  const pictureOf = (video) => {
    context.drawImage(video, 0, 0, 32, 24);
    return context.getImageData(0, 0, 32, 24).data.reduce((sum, byte) => (sum * 31 + byte) | 0);
  };
  const events = [];
  const types = ['reconnecting', 'reconnected'].map((type) => `room-${type}`);
  for (const type of [...types, 'stream-added', 'stream-removed', 'stream-subscribed']) {
    room.on(type, () => events.push(type));
  }
  const messages = [];
  stream.on('stream-data', ({ msg }) => messages.push(msg));

  Object.assign(window.app, { watched: stream, messages, takeEvents: () => events.splice(0) });
  window.app.look = async () => {
    const [track] = media.getVideoTracks();
    const connection = stream.pc?.peerConnection;
    const receiver = connection?.getReceivers().find((each) => each.track === track);
    const reports = [...((await receiver?.getStats().catch(() => undefined))?.values() ?? [])];
    return {
      connection: window.recorded.peerConnections.indexOf(connection),
      decoded: reports.find(({ type }) => type === 'inbound-rtp')?.framesDecoded ?? 0,
      pictures: elements.map(pictureOf),
      isSame: room.remoteStreams.get(id) === stream && stream.stream === media,
      events,
    };
  };
}

export const look = (page) => page.evaluate(() => window.app.look());

/**
 * Waits until the page decodes video, on a connection newer than `after` if given, and the picture
 * has then moved in both of its elements.
 */
export async function waitForPicture(page, { after = -1, interval = 100 } = {}) {
  const until = (what, isSo) =>
    waitFor(what, async (saw) => [saw(await look(page))].find(isSo), { interval });
  const first = await until('a decoded frame', (now) => now.connection > after && now.decoded > 0);
  return until('the pictures to move', ({ pictures }) =>
    pictures.every((picture, index) => picture !== first.pictures[index]),
  );
}

/** Waits until the page has heard `room-reconnected`, and takes its events since the last time. */
export async function waitForReconnection(page) {
  await waitFor('room-reconnected', async (saw) => {
    const { events } = saw(await look(page));
    return events.findLast((type) => type.startsWith('room-')) === 'room-reconnected';
  });
  return page.evaluate(() => window.app.takeEvents());
}

/** Chromium and Firefox, each of which watches the other. `join` adds someone. */
export async function startCall({ singlePC, p2p, relayed = false, spec, browsers: open } = {}) {
  const [server, ...browsers] = await Promise.all([
    startServer({ demo: false }),
    ...(open ?? BROWSERS.map((name) => launchBrowser(name))),
  ]);
  const site = await startBlankSite(server);
  const relay = relayed ? await startRelay(server) : undefined;
  const prepare = relay?.prepare;
  const join = (options) =>
    joinRoom({ server, site, browser: browsers[0], singlePC, p2p, prepare, ...options });
  const pages = [];
  for (const browser of browsers) pages.push(await join({ browser }));
  const ids = await Promise.all(pages.map((page) => publish(page, { data: true, ...spec })));
  await Promise.all(
    pages.map(async (page, index) => {
      const isShown = (id) => window.app.room.remoteStreams.get(id)?.showing;
      await waitFor('a player', () => page.evaluate(isShown, ids[1 - index]));
      await page.evaluate(watchStream, ids[1 - index]);
      await waitForPicture(page);
    }),
  );
  return { server, browsers, pages, ids, relay, join };
}
