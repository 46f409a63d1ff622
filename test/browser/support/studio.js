// Calls whose every frame is accounted for. Nothing is painted, which leaves the cores to the codecs.
import { expect, onTestFinished } from 'vitest';
import { launchBrowser } from './browser.js';
import { FOOTAGE, footageArguments } from './footage.js';
import { joinRoom } from './participant.js';
import { startServer } from './server.js';
import { startBlankSite } from './site.js';

/** The width of each spatial layer of the footage. */
export const WIDTHS = [4, 2, 1].map((scale) => FOOTAGE.width / scale);

/** Runs in the page. An encoder in trouble must not change the size by which a layer is known. */
export function keepResolution() {
  const { setParameters } = RTCRtpSender.prototype;
  RTCRtpSender.prototype.setParameters = function (parameters) {
    const kept = this.track?.kind === 'video' && { degradationPreference: 'maintain-resolution' };
    return setParameters.call(this, { ...parameters, ...kept });
  };
}

/** Runs in the page. Chromium then sends every layer, whatever loss and a busy machine tell it. */
export function keepBitrate() {
  const floor = 'x-google-start-bitrate=1200;x-google-min-bitrate=1200';
  const { setRemoteDescription } = RTCPeerConnection.prototype;
  RTCPeerConnection.prototype.setRemoteDescription = function ({ type, sdp }) {
    const video = /^a=rtpmap:(\d+) (VP8|VP9|AV1|H264)\/.*/gm;
    const edited = sdp.replace(video, `$&\r\na=fmtp:$1 ${floor}`);
    return setRemoteDescription.call(this, { type, sdp: edited });
  };
}

/** A server and a Chromium. `join` opens a page in the running test's room, until that test ends. */
export async function openStudio() {
  const [server, chromium] = await Promise.all([
    startServer(),
    launchBrowser('chromium', { args: footageArguments() }),
  ]);
  const site = await startBlankSite(server);
  async function join({ browser = chromium, mediaConfiguration } = {}) {
    const room = expect.getState().currentTestName.slice(-60);
    const options = { server, site, browser, room, mediaConfiguration, subscribe: false };
    const page = await joinRoom({ ...options, prepare: keepResolution });
    onTestFinished(() => page.close());
    return page;
  }
  return { server, join };
}

/** Publishes the footage, in layers unless `options` say otherwise. Resolves to the stream's id. */
export function broadcast(page, { audio = true, video = FOOTAGE, ...options } = {}) {
  const raw = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
  return page.evaluate(
    async (spec, given) => {
      const stream = window.Erizo.Stream(spec);
      await stream.init();
      return window.app.room.publish(stream, given);
    },
    { audio: audio && raw, video },
    { simulcast: true, ...options },
  );
}

/** Runs in the page. */
async function subscribeAndRecord(id, options) {
  const stream = window.app.room.remoteStreams.get(id);
  const frames = [];
  (window.decodedFrames ??= {})[id] = frames;
  await window.app.room.subscribe(stream, options);
  // Sound is decoded only while something plays it.
  const player = document.body.appendChild(document.createElement('audio'));
  player.srcObject = new MediaStream(stream.stream.getAudioTracks());
  player.autoplay = true;

  const [track] = stream.stream.getVideoTracks();
  if (!track || !window.MediaStreamTrackProcessor) return;
  const write = (frame) => {
    frames.push({ at: Date.now(), width: frame.displayWidth });
    frame.close();
  };
  const processor = new window.MediaStreamTrackProcessor({ track, maxBufferSize: 30 });
  void processor.readable.pipeTo(new WritableStream({ write }));
}

/** Runs in the page. */
async function readReceiver(id, kind) {
  const { stream } = window.app.room.remoteStreams.get(id);
  const track = stream.getTracks().find((each) => each.kind === kind);
  const receivers = window.recorded.peerConnections.flatMap((each) => each.getReceivers());
  const report = await receivers.find((each) => each.track === track).getStats();
  return [...report.values()].find(({ type }) => type === 'inbound-rtp') ?? {};
}

/** Subscribes, and returns the means to follow and to steer that subscription. */
export async function watch(page, id, options = {}) {
  await page.waitForFunction((key) => window.app.room.remoteStreams.has(key), { polling: 50 }, id);
  await page.evaluate(subscribeAndRecord, id, options);
  return {
    page,
    /** Chromium only: `{at, width}` of each frame decoded since a `Date.now()`. */
    frames: (since = 0) =>
      page.evaluate((key, t) => window.decodedFrames[key].filter(({ at }) => at >= t), id, since),
    /** The browser's `inbound-rtp` statistics. */
    received: (kind) => page.evaluate(readReceiver, id, kind),
    /** What the server has told the client. */
    state: () =>
      page.evaluate((key) => {
        const { layer, pausedBy } = window.app.room.remoteStreams.get(key);
        return { layer, pausedBy };
      }, id),
    /** The server's statistics, as `{publisher, viewer}`. */
    legs: () =>
      page.evaluate(async (key) => {
        const { room } = window.app;
        const stats = await room.getStreamStats(room.remoteStreams.get(key));
        return { publisher: stats.publisher, viewer: stats[room.clientId] };
      }, id),
    configure: (configuration) =>
      page.evaluate(
        (key, given) => window.app.room.remoteStreams.get(key).updateConfiguration(given),
        id,
        configuration,
      ),
  };
}
