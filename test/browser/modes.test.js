import { beforeAll, describe, expect, test } from 'vitest';
import {
  launchBrowser,
  recordedConnections,
  startBlankSite,
  startServer,
  waitForDecoding,
} from './support/index.js';
import {
  failures,
  joinRoom,
  publish,
  unpublish,
  waitForPlayer,
  waitForSound,
} from './support/participant.js';

/** Runs in the page, and leaves it a browser that cannot give an m-line to another stream. */
function withoutSinglePC() {
  delete RTCRtpSender.prototype.setStreams;
}

/** Each room has a Firefox page and two of Chromium; `shares` is whether one gets single PC. */
const ROOMS = {
  'single PC': { members: Array(3).fill({ shares: true }) },
  'multiple PC': { members: Array(3).fill({ singlePC: false }) },
  'mixed, with a browser that lacks single PC': {
    members: [{ prepare: withoutSinglePC }, { shares: true }, { singlePC: false }],
  },
  'single PC turned off by the server': {
    config: { erizoController: { allowSinglePC: false } },
    members: Array(3).fill({}),
  },
};
let browsers;

beforeAll(async () => {
  const [firefox, chromium] = await Promise.all(
    ['firefox', 'chromium'].map((name) => launchBrowser(name)),
  );
  browsers = [firefox, chromium, chromium];
});

describe.each(Object.keys(ROOMS))('the same application in a room of %s', (name) => {
  const { config, members } = ROOMS[name];
  let server, pages, streamIds;
  const onEveryPage = (action) => Promise.all(pages.map(action));
  const openStates = async (page) =>
    (await recordedConnections(page))
      .map(({ state }) => state)
      .filter((state) => state !== 'closed');
  const serverConnections = async () => (await server.stats()).flatMap((each) => each.connections);

  /** `streamIds` has each page's one publication, if it has one. */
  async function expectCall() {
    const published = streamIds.filter(Boolean);
    const expected = members.map(({ shares }) =>
      shares ? Math.min(published.length, 1) : published.length,
    );
    await onEveryPage(async (page, index) => {
      const others = published.filter((id) => id !== streamIds[index]);
      await expect.poll(() => openStates(page)).toEqual(Array(expected[index]).fill('connected'));
      await Promise.all([
        waitForDecoding(page, others.length),
        waitForSound(page, others.length),
        ...others.map((id) => waitForPlayer(page, id)),
      ]);
      expect([await failures(page), page.errors]).toEqual([[], []]);
    });
    await expect.poll(serverConnections).toHaveLength(expected.reduce((a, b) => a + b));
  }

  beforeAll(async () => {
    server = await startServer({ config });
    const site = await startBlankSite(server);
    pages = await Promise.all(
      members.map((member, index) =>
        joinRoom({ server, site, browser: browsers[index], ...member }),
      ),
    );
    return async () => {
      await onEveryPage((page) => page.close());
      await server.stop();
    };
  });

  test('all publish at once, and everyone sees and hears everyone', async () => {
    streamIds = await onEveryPage((page) => publish(page));
    await expectCall();
  });

  test('all replace their streams at once', async () => {
    streamIds = await onEveryPage(async (page, index) => {
      const [id] = await Promise.all([publish(page), unpublish(page, streamIds[index])]);
      return id;
    });
    await expectCall();
  });

  test('the last stream takes every connection with it, and the next one plays', async () => {
    await onEveryPage((page, index) => unpublish(page, streamIds[index]));
    streamIds = [];
    await expectCall();
    streamIds = [await publish(pages[0])];
    await expectCall();
  });
});
