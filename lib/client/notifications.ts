/** What the client does with each of the controller's notifications. */
import { ErizoError } from '../protocol/errors.js';
import type { ClientApi } from '../protocol/signalling.js';
import type { Handlers, Params } from '../rpc/api.js';
import { PeerPublication } from './peer-carriers.js';
import type { Session } from './session.js';
import { stateOf, type ErizoStream } from './stream.js';

type Reactions = {
  [Name in keyof ClientApi]: (session: Session, params: Params<ClientApi, Name>) => void;
};

function subscribed({ remote, flows }: Session, streamId: number): ErizoStream | undefined {
  const stream = remote.get(streamId);
  return stream && flows.has(stream) ? stream : undefined;
}

function publicationCarrier({ local, flows }: Session, streamId: number) {
  const stream = local.get(streamId);
  return stream && flows.carrierOf(stream);
}

const REACTIONS: Reactions = {
  'stream-added': ({ remote }, { stream }) => {
    remote.announce(stream);
  },
  'stream-removed': ({ remote, flows }, { streamId }) => {
    flows.onInputEnded(streamId);
    remote.remove(streamId);
  },
  'input-failed': ({ flows }, { streamId, error }) => {
    flows.onInputEnded(streamId, ErizoError.from(error));
  },
  'recording-failed': ({ room, local, remote }, { recordingId, streamId, error }) => {
    const stream = local.get(streamId) ?? remote.get(streamId);
    room.emit({ type: 'recording-failed', recordingId, stream, message: error.message });
  },
  'stream-interrupted': ({ remote }, { streamId }) => {
    remote.interrupt(streamId);
  },
  'stream-restored': ({ remote }, { streamId }) => {
    remote.restore(streamId);
  },
  'stream-attributes': ({ remote }, { streamId, attributes }) => {
    remote.setAttributes(streamId, attributes);
  },
  'stream-data': (session, { streamId, message, serial }) => {
    if (session.isRepeat(streamId, serial)) return;
    const stream = subscribed(session, streamId);
    stream?.emit({ type: 'stream-data', stream, msg: message });
  },
  'stream-muted': ({ remote }, { streamId, ...muted }) => {
    remote.setMuted(streamId, muted);
  },
  'subscription-state': (session, { streamId, ...received }) => {
    const stream = subscribed(session, streamId);
    if (!stream) return;
    stateOf(stream).received = received;
    stream.emit({ type: 'stream-layer', stream, ...received });
  },
  'bandwidth-alert': (session, { streamId, bandwidth, message }) => {
    const stream = subscribed(session, streamId);
    stream?.emit({ type: 'bandwidth-alert', stream, bandwidth, msg: message });
  },
  'layers-wanted': (session, { streamId, count }) => {
    publicationCarrier(session, streamId)?.setWantedLayers?.(count);
  },
  'active-speaker': (session, { streamId }) => {
    session.setSpeaker(streamId);
  },
  'quality-level': (session, { level }) => {
    session.setQuality(level);
  },
  'media-failed': ({ connections }, { connectionId, mediaId, error }) => {
    const failure = { error: ErizoError.from(error), origin: 'server', forgotten: true } as const;
    connections.get(connectionId)?.drop(mediaId, failure);
  },
  'connection-closed': ({ connections }, { connectionId, error, recoverable }) => {
    const origin = error?.code === 'connection-failed' ? 'ice-server' : 'server';
    connections
      .get(connectionId)
      ?.close(error && { error: ErizoError.from(error), origin, forgotten: true, recoverable });
  },
  candidate: ({ connections }, { connectionId, candidate }) => {
    connections.get(connectionId)?.addRemoteCandidate(candidate);
  },
  'peer-subscribed': (session, { streamId, linkId, ...wanted }) => {
    const carrier = publicationCarrier(session, streamId);
    if (carrier instanceof PeerPublication) carrier.add(linkId, wanted);
  },
  'peer-unsubscribed': (session, { streamId, linkId }) => {
    const carrier = publicationCarrier(session, streamId);
    if (carrier instanceof PeerPublication) carrier.remove(linkId);
  },
  'peer-signal': ({ links }, { linkId, signal }) => {
    links.get(linkId)?.receive(signal);
  },
  ticket: ({ server }, { ticket }) => {
    server.ticket = ticket;
  },
  hosts: ({ server }, { hosts }) => {
    server.hosts = hosts;
  },
  move: ({ server }, { hosts }) => {
    server.move(hosts);
  },
  // Acted on at once, so that the end of its streams does not show as their failure.
  evicted: ({ onEvicted }, { reason }) => {
    onEvicted(reason);
  },
};

/** Notifications outside a session are dropped, as are all but data from one that is being left. */
export function notificationHandlers(
  current: () => Session | undefined,
  isFormer: () => boolean,
): Handlers<ClientApi> {
  const handlers = Object.entries(REACTIONS).map(([name, react]) => [
    name,
    (params: never) => {
      const session = current();
      if (session && (name === 'stream-data' || !isFormer())) react(session, params);
    },
  ]);
  return Object.fromEntries(handlers) as Handlers<ClientApi>;
}
