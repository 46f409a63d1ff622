import { waitFor } from './wait.js';

/** Runs in the page before its own scripts, and fills `window.recorded`. */
export function installRecorder() {
  const recorded = (window.recorded = { peerConnections: [], sockets: [], frames: [] });

  window.RTCPeerConnection = class extends RTCPeerConnection {
    constructor(...args) {
      super(...args);
      const history = { ice: [], connection: [] };
      this.recordedStates = history;
      this.addEventListener('iceconnectionstatechange', () =>
        history.ice.push(this.iceConnectionState),
      );
      this.addEventListener('connectionstatechange', () =>
        history.connection.push(this.connectionState),
      );
      recorded.peerConnections.push(this);
    }
  };

  window.WebSocket = class extends WebSocket {
    constructor(...args) {
      super(...args);
      this.addEventListener('message', ({ data }) =>
        recorded.frames.push({ direction: 'received', data }),
      );
      recorded.sockets.push(this);
    }

    send(data) {
      recorded.frames.push({ direction: 'sent', data });
      super.send(data);
    }
  };
}

/** Every WebSocket frame so far, as `{direction: 'sent' | 'received', data}`. */
export function recordedFrames(page) {
  return page.evaluate(() => window.recorded.frames);
}

/** Every RTCPeerConnection ever made, as `{state, states: {ice, connection}}`. */
export function recordedConnections(page) {
  return page.evaluate(() =>
    window.recorded.peerConnections.map((connection) => ({
      state: connection.connectionState,
      states: connection.recordedStates,
    })),
  );
}

/** The `getStats()` entries of one type, from all open connections. */
export function rtcStats(page, type) {
  return page.evaluate(async (wanted) => {
    const open = window.recorded.peerConnections.filter((each) => each.signalingState !== 'closed');
    const reports = await Promise.all(open.map((connection) => connection.getStats()));
    return reports.flatMap((report) => [...report.values()].filter(({ type }) => type === wanted));
  }, type);
}

/**
 * Waits until `count` incoming videos have each decoded `frames` more frames than they have now.
 * With `ssrcs`, only those count.
 */
export async function waitForDecoding(page, count, { frames = 5, timeout, ssrcs } = {}) {
  const decoded = async () =>
    (await rtcStats(page, 'inbound-rtp')).map((each) => [each.ssrc, each.framesDecoded ?? 0]);
  const before = new Map(await decoded());
  const advanced = ([ssrc, now]) =>
    (ssrcs?.includes(ssrc) ?? true) && now >= (before.get(ssrc) ?? 0) + frames;
  await waitFor(
    `${count} videos to decode ${frames} more frames`,
    async () => (await decoded()).filter(advanced).length >= count,
    { timeout, interval: 200 },
  );
}
