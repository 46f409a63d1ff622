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
  'stream-added': (session, { stream: info }) => {
    if (session.remote.has(info.id)) return;
    session.room.emit({ type: 'stream-added', stream: session.addRemote(info) });
  },
  'stream-removed': (session, { streamId }) => {
    session.removeRemote(streamId);
  },
  'stream-attributes': ({ remote }, { streamId, attributes }) => {
    const stream = remote.get(streamId);
    if (!stream) return;
    stateOf(stream).attributes = attributes;
    stream.emit({ type: 'stream-attributes-update', stream, attrs: attributes });
  },
  'stream-data': (session, { streamId, message }) => {
    const stream = subscribed(session, streamId);
    stream?.emit({ type: 'stream-data', stream, msg: message });
  },
  'stream-muted': ({ remote }, { streamId, ...muted }) => {
    const stream = remote.get(streamId);
    if (!stream) return;
    stateOf(stream).mutedByPublisher = muted;
    stream.emit({ type: 'stream-muted', stream, ...muted });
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
    session.speakerId = streamId;
    session.room.emit({ type: 'active-speaker', stream: session.room.activeSpeaker });
  },
  'quality-level': ({ room, connections }, { level }) => {
    connections.waitForRepairs(level !== 'good');
    room.emit({ type: 'quality-level', message: level });
  },
  'media-failed': ({ connections }, { connectionId, mediaId, error }) => {
    const failure = { error: ErizoError.from(error), origin: 'server', forgotten: true } as const;
    connections.get(connectionId)?.drop(mediaId, failure);
  },
  'connection-closed': ({ connections }, { connectionId, error }) => {
    const origin = error?.code === 'connection-failed' ? 'ice-server' : 'server';
    connections
      .get(connectionId)
      ?.close(error && { error: ErizoError.from(error), origin, forgotten: true });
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
  // Acted on at once, so that the end of its streams does not show as their failure.
  evicted: ({ onEvicted }, { reason }) => {
    onEvicted(reason);
  },
};

/** Notifications that arrive outside a session are dropped. */
export function notificationHandlers(current: () => Session | undefined): Handlers<ClientApi> {
  const handlers = Object.entries(REACTIONS).map(([name, react]) => [
    name,
    (params: never) => {
      const session = current();
      if (session) react(session, params);
    },
  ]);
  return Object.fromEntries(handlers) as Handlers<ClientApi>;
}
