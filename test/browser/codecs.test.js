import { beforeAll, expect, test } from 'vitest';
import {
  launchBrowser,
  rtcStats,
  startBlankSite,
  startServer,
  waitForDecoding,
} from './support/index.js';
import { failures, joinRoom, publish, waitForSound } from './support/participant.js';

let server, site, chromium, firefox;

beforeAll(async () => {
  server = await startServer();
  site = await startBlankSite(server);
  [chromium, firefox] = await Promise.all([launchBrowser('chromium'), launchBrowser('firefox')]);
});

/** The first token for a room creates it, with its codecs. */
async function openRoom(mediaConfiguration, browsers) {
  const room = `${mediaConfiguration} ${expect.getState().currentTestName}`;
  await server.createToken({ room, mediaConfiguration });
  return Promise.all(browsers.map((browser) => joinRoom({ server, site, browser, room })));
}

async function decodedCodecs(page) {
  const [streams, codecs] = await Promise.all([
    rtcStats(page, 'inbound-rtp'),
    rtcStats(page, 'codec'),
  ]);
  const used = streams.map(({ codecId }) => codecs.find(({ id }) => id === codecId)?.mimeType);
  return [...new Set(used)].sort();
}

/** Makes the page's offers hold no video codec but this one, as an old Safari's did. */
function restrictVideoTo(page, mimeType) {
  return page.evaluate((only) => {
    const getCapabilities = RTCRtpReceiver.getCapabilities.bind(RTCRtpReceiver);
    RTCRtpReceiver.getCapabilities = (kind) => {
      const { codecs, ...rest } = getCapabilities(kind);
      return { ...rest, codecs: codecs.filter((c) => kind === 'audio' || c.mimeType === only) };
    };
    const { addTransceiver } = RTCPeerConnection.prototype;
    RTCPeerConnection.prototype.addTransceiver = function (kind, init) {
      const transceiver = addTransceiver.call(this, kind, init);
      transceiver.setCodecPreferences(RTCRtpReceiver.getCapabilities(kind).codecs);
      return transceiver;
    };
  }, mimeType);
}

const closeAll = (pages) => Promise.all(pages.map((page) => page.close()));

test.each([
  ['VP9_AND_OPUS', ['audio/opus', 'video/VP9']],
  ['AV1_AND_OPUS', ['audio/opus', 'video/AV1']],
  ['VP8_AND_PCMU', ['audio/PCMU', 'video/VP8']],
])('Chromium and Firefox decode each other in a room with %s', async (configuration, expected) => {
  const pages = await openRoom(configuration, [chromium, firefox]);
  await Promise.all(pages.map((page) => publish(page)));
  for (const page of pages) {
    await Promise.all([waitForDecoding(page, 1), waitForSound(page, 1)]);
    expect(await decodedCodecs(page)).toEqual(expected);
  }
  await closeAll(pages);
});

test('an H.264-only client trades video in an H.264 room', async () => {
  const pages = await openRoom('H264_AND_OPUS', [chromium, chromium]);
  await restrictVideoTo(pages[0], 'video/H264');
  await Promise.all(pages.map((page) => publish(page, { audio: false })));
  for (const page of pages) {
    await waitForDecoding(page, 1);
    expect(await decodedCodecs(page)).toEqual(['video/H264']);
  }
  await closeAll(pages);
});

test('an H.264-only client is told why it has no video in a VP8 room, and keeps its audio', async () => {
  const [limited, other] = await openRoom('default', [chromium, chromium]);
  await restrictVideoTo(limited, 'video/H264');
  await publish(limited, { video: false });
  await expect(publish(limited)).rejects.toThrow('No video codec in common: the track needs VP8');

  await publish(other);
  await expect.poll(async () => (await failures(limited)).at(-1)?.message).toMatch('needs VP8');
  await waitForSound(other, 1);
  await closeAll([limited, other]);
});

test('one connection carries streams of different codecs', async () => {
  const [viewer, ...senders] = await openRoom('ANY_CODEC', [chromium, chromium, chromium]);
  await restrictVideoTo(senders[0], 'video/H264');
  await publish(senders[0], { audio: false });
  await publish(senders[1], { audio: false });
  await waitForDecoding(viewer, 2);
  expect(await decodedCodecs(viewer)).toEqual(['video/H264', 'video/VP8']);
  await closeAll([viewer, ...senders]);
});
