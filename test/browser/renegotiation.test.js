import { beforeAll, describe, expect, test } from 'vitest';
import {
  launchBrowser,
  recordedConnections,
  recordedFrames,
  rtcStats,
  startBlankSite,
  startServer,
  waitForDecoding,
} from './support/index.js';
import { failures, joinRoom, publish, waitForPlayer, waitForSound } from './support/participant.js';

const TINY = { width: 64, height: 48, frameRate: 10 };
const browsers = {};
let server, site;

beforeAll(async () => {
  [server, browsers.chromium, browsers.firefox] = await Promise.all([
    startServer(),
    launchBrowser('chromium'),
    launchBrowser('firefox'),
  ]);
  site = await startBlankSite(server);
});

const join = (name, options) =>
  joinRoom({ server, site, browser: browsers[name], subscribe: false, ...options });

/** The kinds of the m-lines of the page's connection, in order. */
const sections = (page) =>
  page.evaluate(() =>
    window.recorded.peerConnections.at(-1).localDescription.sdp.match(/(?<=^m=)\w+/gm),
  );

/** Calls `room.subscribe` or `room.unsubscribe` for all the streams in one tick. */
function callForEach(page, action, streamIds) {
  return page.evaluate(
    async (name, ids) => {
      const { room } = window.app;
      await Promise.all(ids.map((id) => room[name](room.remoteStreams.get(id))));
    },
    action,
    streamIds,
  );
}

async function expectOneHealthyConnection(page) {
  expect(await recordedConnections(page)).toMatchObject([{ state: 'connected' }]);
  expect([await failures(page), page.errors]).toEqual([[], []]);
}

/** Runs in the page: what it sends keeps its order, but leaves at uneven times. */
function jitterSignalling() {
  const [socket] = window.recorded.sockets;
  const send = socket.send.bind(socket);
  let sent = Promise.resolve();
  let count = 0;
  socket.send = (text) => {
    const due = new Promise((resolve) => setTimeout(resolve, (count++ * 37) % 100));
    sent = sent.then(() => due).then(() => send(text));
  };
}

describe('in a room of 20 streams', () => {
  let streamIds;

  beforeAll(async () => {
    const publisher = await join('chromium', { room: 'twenty' });
    const first = await publish(publisher, { audio: false, video: TINY });
    const others = await publisher.evaluate((id) => {
      const { room, published } = window.app;
      const copy = () => window.Erizo.Stream({ stream: published.get(id).stream.clone() });
      return Promise.all(Array.from({ length: 19 }, () => room.publish(copy())));
    }, first);
    streamIds = [first, ...others];
    return () => publisher.close();
  });

  test.each(['chromium', 'firefox'])(
    '%s subscribes to all in one tick, and plays them after at most three negotiations',
    async (name) => {
      const viewer = await join(name, { room: 'twenty' });
      await expect.poll(() => viewer.evaluate(() => window.app.room.remoteStreams.size())).toBe(20);
      await viewer.evaluate(jitterSignalling);
      await callForEach(viewer, 'subscribe', streamIds);
      await waitForDecoding(viewer, 20, { frames: 2 });
      const methods = (await recordedFrames(viewer)).map(({ data }) => JSON.parse(data).method);
      expect(methods.filter((method) => method === 'negotiate').length).toBeOneOf([1, 2, 3]);
      await expectOneHealthyConnection(viewer);
      await viewer.close();
    },
  );
});

/** Runs in the page. */
async function resubscribe(streamIds, cycles) {
  const { room } = window.app;
  const streamOf = (cycle) => room.remoteStreams.get(streamIds[cycle % streamIds.length]);
  const [{ peerConnection }] = room.getConnections();
  const seen = new Set();
  const isNew = ({ type, framesDecoded, ssrc }) =>
    type === 'inbound-rtp' && framesDecoded > 0 && !seen.has(ssrc);
  for (let cycle = 0; cycle < cycles; cycle++) {
    if (cycle > 0) room.unsubscribe(streamOf(cycle - 1));
    await room.subscribe(streamOf(cycle));
    const deadline = performance.now() + 20_000;
    let video;
    while (!(video = [...(await peerConnection.getStats()).values()].find(isNew))) {
      if (performance.now() > deadline) throw new Error(`No video in cycle ${cycle}`);
      await new Promise((resolve) => setTimeout(resolve, 25));
    }
    seen.add(video.ssrc);
  }
}

// Each cycle waits for a keyframe, which a stream gives only twice a second, so they take turns.
test(
  'video returns after each of 100 subscriptions, on no more m-lines',
  { timeout: 180_000 },
  async () => {
    const publisher = await join('chromium', { room: 'cycles' });
    const streamIds = await Promise.all(
      Array.from({ length: 4 }, () => publish(publisher, { video: { ...TINY, frameRate: 20 } })),
    );
    const cycle = async (name) => {
      const viewer = await join(name, { room: 'cycles' });
      await publish(viewer, { audio: false, video: TINY }); // keeps the connection open
      await viewer.evaluate(resubscribe, streamIds, 100);
      await Promise.all([waitForPlayer(viewer, streamIds.at(-1)), waitForSound(viewer, 1)]);
      expect(await sections(viewer)).toHaveLength(3);
      await expectOneHealthyConnection(viewer);
      await viewer.close();
    };
    await Promise.all(['chromium', 'firefox'].map(cycle));
    await publisher.close();
  },
);

describe.each(['chromium', 'firefox'])('%s', (name) => {
  let publisher, viewer, streamId;

  beforeAll(async () => {
    publisher = await join('chromium', { room: name });
    streamId = await publish(publisher, { video: TINY });
    viewer = await join(name, { room: name });
    await publish(viewer, { audio: false, video: TINY });
    return () => Promise.all([publisher.close(), viewer.close()]);
  });

  test('negotiates audio after video, in the order of its own offer', async () => {
    await callForEach(viewer, 'subscribe', [streamId]);
    await Promise.all([waitForDecoding(viewer, 1), waitForSound(viewer, 1)]);
    expect(await sections(viewer)).toEqual(['video', 'audio', 'video']);
  });

  test('publishes, unpublishes and subscribes with no pause', async () => {
    await callForEach(viewer, 'unsubscribe', [streamId]);
    await viewer.evaluate(async (id) => {
      const { room, published, publish: publishCamera } = window.app;
      room.unpublish(published.get(await publishCamera()));
      await room.subscribe(room.remoteStreams.get(id));
    }, streamId);
    await Promise.all([waitForDecoding(viewer, 1), waitForSound(viewer, 1)]);
    await expectOneHealthyConnection(viewer);
  });
});

describe('with streams of different codecs in one room', () => {
  const CODECS = { VP8: 'opus', VP9: 'PCMU', AV1: 'opus', H264: 'opus' };
  const streamIds = {};
  const options = { room: 'codecs', mediaConfiguration: 'ANY_CODEC' };

  /** Runs in the page: from now on it tells the server of the codecs in `window.codecs` alone. */
  function limitCodecs() {
    const [socket] = window.recorded.sockets;
    const send = socket.send.bind(socket);
    socket.send = (text) => {
      const message = JSON.parse(text);
      for (const track of message.params?.add?.flatMap(({ tracks }) => tracks) ?? []) {
        track.codecs = track.codecs.filter(({ name }) => window.codecs.includes(name));
      }
      send(JSON.stringify(message));
    };
  }

  /** The formats on the page's one m-line for incoming video. Any more would slow every round. */
  async function offeredToReceive(page) {
    const sdp = await page.evaluate(() => window.recorded.peerConnections[0].localDescription.sdp);
    const section = sdp.split(/^m=/m).find((each) => /^video.*a=recvonly/s.test(each));
    return new Set(section.match(/(?<=^a=rtpmap:\d+ )[^/]+/gm));
  }

  async function expectToDecode(page, videoCodecs) {
    const count = videoCodecs.length;
    await Promise.all([waitForDecoding(page, count), waitForSound(page, count)]);
    const names = new Map(
      (await rtcStats(page, 'codec')).map(({ id, mimeType }) => [id, mimeType]),
    );
    const inUse = (await rtcStats(page, 'inbound-rtp')).map(({ codecId }) => names.get(codecId));
    const expected = videoCodecs.flatMap((codec) => [`video/${codec}`, `audio/${CODECS[codec]}`]);
    expect(inUse).toEqual(expect.arrayContaining(expected));
  }

  beforeAll(async () => {
    const publisher = await join('chromium', options);
    await publisher.evaluate(limitCodecs);
    for (const codecs of Object.entries(CODECS)) {
      await publisher.evaluate((names) => (window.codecs = names), codecs);
      streamIds[codecs[0]] = await publish(publisher);
    }
    return () => publisher.close();
  });

  test.each([
    ['chromium', ['VP8', 'VP9', 'H264', 'AV1', 'VP8']],
    ['firefox', ['VP8', 'VP9', 'AV1', 'VP8']],
  ])('%s plays one after another on the same m-lines, then two at once', async (name, order) => {
    const viewer = await join(name, options);
    await publish(viewer, { audio: false, video: TINY }); // keeps the connection open
    for (const codec of order) {
      await callForEach(viewer, 'subscribe', [streamIds[codec]]);
      await expectToDecode(viewer, [codec]);
      expect(await offeredToReceive(viewer)).toEqual(new Set([codec, 'rtx']));
      await callForEach(viewer, 'unsubscribe', [streamIds[codec]]);
    }
    expect(await sections(viewer)).toHaveLength(3);
    await callForEach(viewer, 'subscribe', [streamIds.VP9, streamIds.VP8]);
    await expectToDecode(viewer, ['VP9', 'VP8']);
    await expectOneHealthyConnection(viewer);
    await viewer.close();
  });

  test('a stream in a codec that the browser lacks fails alone, and says why', async () => {
    const viewer = await join('firefox', options);
    const outcomes = await viewer.evaluate(
      (ids) => {
        const { room } = window.app;
        const subscribe = (id) =>
          room.subscribe(room.remoteStreams.get(id)).catch(({ code }) => code);
        return Promise.all(ids.map(subscribe));
      },
      [streamIds.H264, streamIds.VP8],
    );
    expect(outcomes).toEqual(['no-common-codec', true]);
    await callForEach(viewer, 'subscribe', [streamIds.VP9]);
    await expectToDecode(viewer, ['VP8', 'VP9']);
    expect(await sections(viewer)).toHaveLength(4);
    expect(await failures(viewer)).toEqual([
      { type: 'stream-failed', message: expect.stringMatching(/No video codec in common.*H264/) },
    ]);
    await viewer.close();
  });
});
