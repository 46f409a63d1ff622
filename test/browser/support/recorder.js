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

    #closing = Promise.withResolvers();

    close() {
      this.#closing.resolve(new Map());
      super.close();
    }

    /** In Firefox, a `getStats()` that `close()` overtakes never settles. */
    statsUnlessClosed() {
      return Promise.race([this.getStats(), this.#closing.promise]);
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
    const reports = await Promise.all(open.map((connection) => connection.statsUnlessClosed()));
    return reports.flatMap((report) => [...report.values()].filter(({ type }) => type === wanted));
  }, type);
}

/** Waits until a counter has risen by `rise` in `count` incoming tracks, of `ssrcs` if given. */
export async function waitForRise(page, what, { counter, rise, count, ssrcs, timeout }) {
  const read = async () =>
    (await rtcStats(page, 'inbound-rtp')).map((track) => ({
      ssrc: track.ssrc,
      kind: track.kind,
      packets: track.packetsReceived,
      value: track[counter] ?? 0,
    }));
  const lowest = new Map((await read()).map(({ ssrc, value }) => [ssrc, value]));
  const hasRisen = ({ ssrc, value }) => {
    // A decoder that is restarted counts from zero.
    lowest.set(ssrc, Math.min(lowest.get(ssrc) ?? 0, value));
    return (ssrcs?.includes(ssrc) ?? true) && value >= lowest.get(ssrc) + rise;
  };
  const check = async (saw) => {
    const { tracks } = saw({ counter, from: lowest, tracks: await read() });
    return tracks.filter(hasRisen).length >= count;
  };
  await waitFor(what, check, { timeout, interval: 200 });
}

/**
 * Waits until `count` incoming videos have each decoded `frames` more frames than they have now.
 * With `ssrcs`, only those count.
 */
export function waitForDecoding(page, count, { frames = 5, timeout, ssrcs } = {}) {
  const options = { counter: 'framesDecoded', rise: frames, count, ssrcs, timeout };
  return waitForRise(page, `${count} videos to decode ${frames} more frames`, options);
}
