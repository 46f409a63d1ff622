import { setTimeout as sleep } from 'node:timers/promises';
import { openPage, recordedFrames } from '../../browser/support/index.js';
import { startViewer } from './pages.js';
import { udpSockets } from './sockets.js';

const FIRST_FRAME_TIMEOUT_MS = 60_000;
/**
 * Long enough for a player to report its size, and for the server to pass a new keyframe request
 * on at once: it sends a publisher at most one in 500 ms.
 */
const SETTLE_MS = 600;

/** A new page in the room, with no connection for media yet. */
export async function openViewer({ server, site, browser, singlePC }) {
  const page = await openPage(browser, site.url);
  const token = await server.createToken();
  await page.evaluate(startViewer, { token, singlePC, timeoutMs: FIRST_FRAME_TIMEOUT_MS });

  /** Subscribes to all of `ids` at once, and gives what that took. */
  async function watch(ids) {
    const { pid } = browser.process();
    const socketsBefore = new Set(udpSockets(pid));
    const messagesBefore = await page.evaluate(() => window.recorded.frames.length);
    const times = await page.evaluate((all) => Promise.all(all.map(window.viewer.watch)), ids);
    await sleep(SETTLE_MS);
    const messages = (await recordedFrames(page)).slice(messagesBefore);
    return {
      times,
      connections: await page.evaluate(() => window.viewer.room.getConnections().length),
      udpSockets: udpSockets(pid).filter((socket) => !socketsBefore.has(socket)).length,
      signallingMessages: messages.length,
      signallingBytes: messages.reduce((sum, { data }) => sum + Buffer.byteLength(data), 0),
    };
  }

  /** Resolves when the browser has negotiated the stream away. */
  async function drop(id) {
    await page.evaluate((key) => window.viewer.drop(key), id);
    await page.waitForFunction(
      () =>
        window.viewer.room
          .getConnections()
          .flatMap(({ peerConnection }) => peerConnection.getTransceivers())
          .every(({ direction, currentDirection }) => direction === currentDirection),
      { polling: 20 },
    );
  }

  async function close() {
    await page.evaluate(() => window.viewer.room.disconnect());
    await page.close();
    if (page.errors.length > 0) throw new Error(`The viewer failed: ${page.errors.join('; ')}`);
  }

  return { page, watch, drop, close };
}
