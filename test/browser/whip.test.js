import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { ROOT } from '../../scripts/support/project.js';
import { connectGStreamer } from './support/gstreamer.js';
import {
  launchBrowser,
  openPage,
  rtcStats,
  startBlankSite,
  startServer,
  waitFor,
  waitForDecoding,
} from './support/index.js';

const PICTURE =
  'videotestsrc is-live=true pattern=ball ! video/x-raw,width=320,height=180,framerate=15/1';
const RTP = 'application/x-rtp';
const SEND = {
  opus: `audiotestsrc is-live=true ! opusenc ! rtpopuspay pt=111 ! ${RTP},encoding-name=OPUS`,
  vp8: `${PICTURE} ! vp8enc deadline=1 ! rtpvp8pay pt=96 picture-id-mode=15-bit`,
  h264: `${PICTURE} ! openh264enc gop-size=15 ! h264parse ! rtph264pay pt=96 config-interval=-1 aggregate-mode=zero-latency`,
};
const RECEIVE = [
  `${RTP},media=audio,encoding-name=OPUS,clock-rate=48000,encoding-params=(string)2,payload=111`,
  `${RTP},media=video,encoding-name=VP8,clock-rate=90000,payload=96`,
];

let server, site, browser;
beforeAll(async () => {
  [server, browser] = await Promise.all([startServer(), launchBrowser('chromium')]);
  site = await startBlankSite(server);
});

function signToken(room, role) {
  const flags = ['--room', room, '--role', role, '--reusable'];
  const places = ['--data-dir', server.dataDir, '--public-url', server.url];
  const command = [path.join(ROOT, 'dist/cli/main.js'), 'token', ...flags, ...places];
  return execFileSync(process.execPath, command, { encoding: 'utf8', stdio: 'pipe' }).trim();
}

async function open(url = site.url) {
  const page = await openPage(browser, url);
  onTestFinished(() => page.close());
  return page;
}

/** A page with the WHIP and WHEP clients of the npm package `whip-whep`. */
async function openClients() {
  const page = await open();
  for (const file of ['whip.js', 'whep.js']) {
    const source = readFileSync(path.join(ROOT, 'node_modules/whip-whep', file), 'utf8');
    const url = `data:text/javascript,${encodeURIComponent(source)}`;
    // As text, or vitest would rewrite the import.
    await page.evaluate(
      `import(${JSON.stringify(url)}).then((m) => void Object.assign(window, m))`,
    );
  }
  return page;
}

async function playIn(page, url, token) {
  await page.evaluate(
    async (url, token) => {
      const connection = new RTCPeerConnection({ bundlePolicy: 'max-bundle' });
      const video = document.body.appendChild(document.createElement('video'));
      video.autoplay = true;
      connection.ontrack = ({ streams }) => (video.srcObject = streams[0]);
      for (const kind of ['audio', 'video']) {
        connection.addTransceiver(kind, { direction: 'recvonly' });
      }
      await new window.WHEPClient().view(connection, url, token);
    },
    url,
    token,
  );
  await waitForDecoding(page, 1);
}

const publishIn = (page, url, token) =>
  page.evaluate(
    async (url, token) => {
      const video = { width: 320, height: 180 };
      const stream = await navigator.mediaDevices.getUserMedia({ audio: true, video });
      const connection = new RTCPeerConnection({ bundlePolicy: 'max-bundle' });
      for (const track of stream.getTracks()) connection.addTrack(track, stream);
      window.whip = new window.WHIPClient();
      await window.whip.publish(connection, url, token);
    },
    url,
    token,
  );

/** Runs in the page. The package's own restart cannot take more than one candidate. */
async function restartWhip() {
  const { pc, resourceURL, token } = window.whip;
  // Its trickling would carry the old credentials.
  window.whip.patch = () => undefined;
  await pc.setLocalDescription(await pc.createOffer({ iceRestart: true }));
  const response = await fetch(resourceURL, {
    method: 'PATCH',
    headers: {
      authorization: `Bearer ${token}`,
      'content-type': 'application/trickle-ice-sdpfrag',
      'if-match': '"*"',
    },
    body: pc.localDescription.sdp
      .match(/^a=ice-(ufrag|pwd):.*\r\n/gm)
      .slice(0, 2)
      .join(''),
  });
  const fragment = await response.text();
  const sdp = pc.remoteDescription.sdp.replace(
    /^a=ice-(ufrag|pwd):.*/gm,
    (_, name) => new RegExp(`^a=ice-${name}:.*`, 'm').exec(fragment)[0],
  );
  await pc.setRemoteDescription({ type: 'answer', sdp });
}

function patchStatusesOf(page) {
  const statuses = [];
  page.on('response', (response) => {
    if (response.request().method() === 'PATCH') statuses.push(response.status());
  });
  return statuses;
}

test('GStreamer publishes to Erizo.Room, with tokens from `erizo token`', async () => {
  const sources = [SEND.opus, SEND.vp8];
  const token = signToken('studio', 'presenter');
  const encoder = await connectGStreamer(`${server.url}/whip`, token, { sources });
  const page = await open();
  await page.evaluate(
    async (token, streamId) => {
      window.room = Erizo.Room({ token });
      await window.room.connect();
      const stream = window.room.remoteStreams.get(streamId);
      await window.room.subscribe(stream);
      stream.show(document.body);
    },
    signToken('studio', 'viewer'),
    encoder.streamId,
  );
  await waitForDecoding(page, 1);
  await waitFor('the tone', async (saw) =>
    saw(await rtcStats(page, 'inbound-rtp')).some(({ totalAudioEnergy }) => totalAudioEnergy > 0),
  );

  expect(await encoder.stop()).toBe(200);
  await waitFor('the stream to go', () =>
    page.evaluate((id) => !window.room.remoteStreams.get(id), encoder.streamId),
  );
  expect(server.log()).not.toContain(token);
});

test("H.264 with no audio, SSRC or MID, and setup:active, plays in the demo's room", async () => {
  const viewerToken = await server.createToken({ room: 'show', role: 'viewer' });
  const encoder = await connectGStreamer(`${server.url}/whip`, signToken('show', 'presenter'), {
    sources: [SEND.h264],
    edit: (offer) => offer.replace(/^a=(ssrc|msid).*\r\n/gm, '').replace('actpass', 'active'),
  });
  const page = await openClients();
  await playIn(page, `${server.url}/whep/${encoder.streamId}`, viewerToken);
  expect(await rtcStats(page, 'inbound-rtp')).toMatchObject([{ kind: 'video', frameWidth: 320 }]);
  expect(await rtcStats(page, 'codec')).toMatchObject([{ mimeType: 'video/H264' }]);
  expect(await encoder.stop()).toBe(200);
});

test("GStreamer plays what a browser's WHIP client publishes", async () => {
  const page = await openClients();
  const patches = patchStatusesOf(page);
  await publishIn(page, `${server.url}/whip`, await server.createToken());
  const token = await server.createToken({ role: 'viewer' });
  const player = await connectGStreamer(`${server.url}/whep`, token, { receives: RECEIVE });
  expect((await player.waitForDecoding('OPUS', 'VP8')).VP8.width).toBeGreaterThan(0);
  await waitFor('a PATCH', () => patches.length > 0);
  expect(new Set(patches)).toEqual(new Set([204]));

  await page.evaluate(() => window.whip.stop());
  await waitFor('both sessions to end', async (saw) =>
    saw(await server.stats()).every(({ connections }) => connections.length === 0),
  );
  expect(await player.stop()).toBe(200);
});

test('WHIP and WHEP work with the full ICE agent, and through an ICE restart', async () => {
  const full = await startServer({ config: { erizo: { iceLite: false } } });
  const page = await openClients();
  await publishIn(page, `${full.url}/whip`, await full.createToken());
  await playIn(page, `${full.url}/whep`, await full.createToken({ role: 'viewer' }));
  const answers = await page.evaluate(() =>
    window.recorded.peerConnections.map(({ remoteDescription }) => remoteDescription.sdp),
  );
  expect(answers.filter((sdp) => !sdp.includes('a=ice-lite'))).toHaveLength(2);

  const publisherAddress = async () => {
    const [{ connections, streams }] = await full.stats();
    const { connectionId } = streams.find(({ direction }) => direction === 'published');
    return connections.find(({ id }) => id === connectionId).remoteAddress;
  };
  const before = await publisherAddress();
  await page.evaluate(restartWhip);
  await expect.poll(publisherAddress).not.toBe(before);
  await waitForDecoding(page, 1);
});
