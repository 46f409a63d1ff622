import { openPage } from './browser.js';
import { waitForRise } from './recorder.js';
import { waitFor } from './wait.js';

export const FRAME_RATE = 10;

/** Runs in the page: a small application, in `window.app`, that plays whatever it subscribes to. */
async function startApplication({ token, singlePC, subscribe, forceTurn, frameRate }) {
  const room = window.Erizo.Room({ token });
  const events = [];
  const published = new Map();
  for (const type of ['stream-failed', 'connection-failed', 'room-disconnected', 'room-error']) {
    room.on(type, (event) => events.push({ type, message: event.msg ?? event.message }));
  }
  const onStream = (stream) => {
    if (subscribe && !room.localStreams.has(stream.getID())) room.subscribe(stream, { forceTurn });
  };
  room.on('room-connected', ({ streams }) => streams.forEach(onStream));
  room.on('stream-added', ({ stream }) => onStream(stream));
  room.on('stream-subscribed', ({ stream }) => stream.play());

  async function publish(spec) {
    const video = { width: 160, height: 120, frameRate };
    // The fake microphone's tone would otherwise be removed as noise or echo.
    const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
    const stream = window.Erizo.Stream({ audio, video, ...spec });
    await stream.init();
    const id = await room.publish(stream, { forceTurn });
    published.set(id, stream);
    return id;
  }

  window.app = { room, events, published, publish };
  await room.connect({ singlePC });
}

/**
 * Opens the site and joins a room. By default the page subscribes to everyone else's streams.
 * `prepare` runs in the page first, and `forceTurn` applies to all that it sends and receives.
 */
export async function joinRoom({ server, site, browser, room, mediaConfiguration, ...options }) {
  const { singlePC = true, subscribe = true, forceTurn = false, prepare, p2p, username } = options;
  const page = await openPage(browser, site.url);
  if (prepare) await page.evaluate(prepare);
  const token = await server.createToken({ room, mediaConfiguration, p2p, username });
  await page.evaluate(startApplication, {
    token,
    singlePC,
    subscribe,
    forceTurn,
    frameRate: FRAME_RATE,
  });
  return page;
}

export function publish(page, spec = {}) {
  return page.evaluate((given) => window.app.publish(given), spec);
}

export function unpublish(page, streamId) {
  return page.evaluate((id) => window.app.room.unpublish(window.app.published.get(id)), streamId);
}

/** The failure events that the page's room has fired. */
export function failures(page) {
  return page.evaluate(() => window.app.events);
}

/** Waits until `count` incoming audio tracks have each decoded more sound, which silence is not. */
export function waitForSound(page, count) {
  const options = { counter: 'totalAudioEnergy', rise: 1e-4, count };
  return waitForRise(page, `${count} audio tracks to carry sound`, options);
}

/** Waits until the page's player for a stream shows a picture and its time moves on. */
export async function waitForPlayer(page, streamId) {
  const shown = () =>
    page.evaluate((id) => {
      const video = document.querySelector(`#player_${id} > video#stream${id}`);
      return video?.videoWidth > 0 ? video.currentTime : 0;
    }, streamId);
  const start = await waitFor(`stream ${streamId} to show`, shown);
  await waitFor(`stream ${streamId} to play on`, async (saw) => saw(await shown()) > start);
}
