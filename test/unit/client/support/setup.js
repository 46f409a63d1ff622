import { vi } from 'vitest';
import { Stream } from '../../../../lib/client/index.js';
import { ErizoRoom } from '../../../../lib/client/room.js';
import { FakeMediaStream, FakePeerConnection, FakeTrack } from './fake-browser.js';
import { FakeServer } from './fake-server.js';

const EVENTS = [
  'room-connected',
  'room-disconnected',
  'room-error',
  'room-reconnecting',
  'room-reconnected',
  'stream-added',
  'stream-removed',
  'stream-subscribed',
  'stream-unsubscribed',
  'stream-failed',
  'connection-failed',
  'recording-failed',
];

export const tokenFor = (host, secure) => btoa(JSON.stringify({ tokenId: 't', host, secure }));

/** Lets everything happen that needs no timeout. The test must use fake timers. */
export const settle = () => vi.advanceTimersByTimeAsync(5000);

/** Lets every request time out too. */
export const outwait = () => vi.advanceTimersByTimeAsync(60_000);

export function localStream(spec = {}) {
  const stream = new FakeMediaStream([new FakeTrack('audio'), new FakeTrack('video')]);
  return Stream({ stream, ...spec });
}

/** A real client on a fake browser, with a record of its events. */
export function createClient({ token, createWebSocket, delay, disableIceRestart, ...browser }) {
  const { supportsSinglePC = true, PeerConnection = FakePeerConnection } = browser;
  const peerConnections = [];
  const network = new EventTarget();
  const changeNetwork = () => network.dispatchEvent(new Event('change'));
  const room = new ErizoRoom(
    { token, disableIceRestart },
    {
      createWebSocket,
      createMediaStream: (tracks) => new FakeMediaStream(tracks),
      createPeerConnection: (configuration) => {
        peerConnections.push(new PeerConnection(configuration, delay));
        return peerConnections.at(-1);
      },
      isServerUp: browser.isServerUp,
      supportsSinglePC: () => supportsSinglePC,
      watchNetwork: (onChange, signal) => network.addEventListener('change', onChange, { signal }),
      lacksWebRtc: () => browser.lacksWebRtc,
    },
  );
  const events = [];
  for (const type of EVENTS) room.on(type, (event) => events.push(event));
  const eventsOf = (type) => events.filter((event) => event.type === type);
  return { room, peerConnections, events, eventsOf, changeNetwork };
}

export function createRoom({
  token = tokenFor('sfu.example:3001', false),
  delay = () => 5,
  ...options
} = {}) {
  const server = new FakeServer(delay);
  const createWebSocket = (url) => server.accept(url);
  return { server, ...createClient({ token, createWebSocket, delay, ...options }) };
}

/** A connected room that holds `streamCount` streams of others. */
export async function connectRoom({
  streamCount = 0,
  singlePC,
  iceServers = [],
  p2p = false,
  ...options
} = {}) {
  const context = createRoom(options);
  Object.assign(context.server, { iceServers, p2p });
  for (let count = 0; count < streamCount; count++) context.server.addStream();
  const connected = context.room.connect({ singlePC });
  await vi.advanceTimersByTimeAsync(1000);
  return { ...context, streams: await connected };
}
