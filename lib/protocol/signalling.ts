import * as v from 'valibot';
import { Candidate, ConnectionInfo, IceServer } from './connection.js';
import { ErrorInfo } from './errors.js';
import { MAX_SPATIAL_LAYERS, TrackCapabilities, TrackInfo } from './media.js';
import { InputSource, RecordingId } from './recording.js';
import { Empty, Id, integer, list, text, word } from './schema.js';
import {
  ClientSettings,
  Layer,
  MAX_VIDEO_BW,
  PublicationSettings,
  SubscriptionSettings,
} from './settings.js';
import { StreamStatsReport } from './stats.js';

export const PROTOCOL_VERSION = 1;
export const SIGNALLING_PATH = '/signalling';

export const signallingUrlAt = ({ host, secure }: { host: string; secure?: boolean }) =>
  `${secure ? 'wss' : 'ws'}://${host}${SIGNALLING_PATH}`;

/** The most streams that one `negotiate` or `ready` carries. */
export const MAX_MEDIA_PER_MESSAGE = 128;
const MAX_ATTRIBUTES_LENGTH = 16_384;
const MAX_DATA_LENGTH = 65_536;
const MAX_JSON_DEPTH = 32;
const MAX_SDP_LENGTH = 65_536;

export const StreamId = integer(1, Number.MAX_SAFE_INTEGER);

/** Deeper values could overflow the stack of whoever writes or reads them next. */
export const boundedJson = <Value>(schema: v.GenericSchema<Value>, maxLength: number) =>
  v.pipe(
    schema,
    v.check(
      (value) => nestsWithin(value, MAX_JSON_DEPTH),
      `Expected at most ${String(MAX_JSON_DEPTH)} levels of nesting`,
    ),
    v.check(
      (value) => fitsAsJson(value, maxLength),
      `Expected at most ${String(maxLength)} characters of JSON`,
    ),
  );

export const Attributes = boundedJson(
  v.custom<Record<string, unknown>>(
    (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
    'Expected an object',
  ),
  MAX_ATTRIBUTES_LENGTH,
);
export type Attributes = v.InferOutput<typeof Attributes>;

function nestsWithin(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return true;
  return levels > 0 && Object.values(value).every((child) => nestsWithin(child, levels - 1));
}

function fitsAsJson(value: unknown, maxLength: number): boolean {
  try {
    return JSON.stringify(value).length <= maxLength;
  } catch {
    return false; // nested too deeply to write
  }
}

const StreamDescription = v.object({
  audio: v.boolean(),
  video: v.boolean(),
  screen: v.boolean(),
  data: v.optional(v.boolean(), false),
  /** The id of the publisher's MediaStream. */
  label: word(64),
  attributes: Attributes,
});

const Muted = v.object({ audio: v.boolean(), video: v.boolean() });

export const StreamInfo = v.object({
  id: StreamId,
  ...StreamDescription.entries,
  /** What its publisher has muted. Absent if nothing. */
  muted: v.optional(Muted),
  /** Between `stream-interrupted` and `stream-restored`. Absent otherwise. */
  interrupted: v.optional(v.boolean()),
});
export type StreamInfo = v.InferOutput<typeof StreamInfo>;

/** Where the server put one publication or subscription, and what it can negotiate for it. */
export const Placement = v.object({
  erizoId: Id,
  /** An id that the client does not know yet means a new connection. Never used twice. */
  connectionId: Id,
  singlePC: v.boolean(),
  /** Names this publication or subscription. Never used twice, so a late message cannot hit the next. */
  mediaId: Id,
  tracks: list(TrackCapabilities, 2),
});
export type Placement = v.InferOutput<typeof Placement>;

export const MediaInfo = v.object({ mediaId: Id, tracks: list(TrackInfo, 2) });
export type MediaInfo = v.InferOutput<typeof MediaInfo>;

export const NegotiateParams = v.object({
  connectionId: Id,
  /** In a connection's first negotiation only. */
  connection: v.optional(ConnectionInfo),
  add: list(MediaInfo, MAX_MEDIA_PER_MESSAGE),
});
export type NegotiateParams = v.InferOutput<typeof NegotiateParams>;

export const NegotiateResult = v.object({
  connection: v.optional(ConnectionInfo),
  added: list(MediaInfo, MAX_MEDIA_PER_MESSAGE),
  /** The server has already forgotten these. */
  refused: list(v.object({ mediaId: Id, error: ErrorInfo }), MAX_MEDIA_PER_MESSAGE),
});
export type NegotiateResult = v.InferOutput<typeof NegotiateResult>;

export const ReadyParams = v.object({
  connectionId: Id,
  mediaIds: list(Id, MAX_MEDIA_PER_MESSAGE),
});
export const CandidateParams = v.object({ connectionId: Id, candidate: Candidate });
export const MediaFailedParams = v.object({ connectionId: Id, mediaId: Id, error: ErrorInfo });
export const ConnectionClosedParams = v.object({
  connectionId: Id,
  error: v.optional(ErrorInfo),
  /** A new connection is likely to work, and its publications wait to be restored. */
  recoverable: v.optional(v.boolean()),
});
export const RestartIceParams = v.object({
  connectionId: Id,
  ice: v.pick(ConnectionInfo.entries.ice, ['ufrag', 'pwd']),
});
export const RestartIceResult = v.object({ connection: ConnectionInfo });
const UpdatePublicationParams = v.object({
  streamId: StreamId,
  settings: PublicationSettings,
});
const UpdateSubscriptionParams = v.object({
  streamId: StreamId,
  settings: SubscriptionSettings,
});
export const LayersWantedParams = v.object({
  streamId: StreamId,
  count: integer(1, MAX_SPATIAL_LAYERS),
});
export const SubscriptionState = v.object({
  /** Null while no video is sent. */
  layer: v.nullable(Layer),
  pausedBy: v.optional(v.picklist(['bandwidth', 'hidden', 'muted', 'publisher'])),
});
export type SubscriptionState = v.InferOutput<typeof SubscriptionState>;
/** Best first. */
export const QualityLevel = v.picklist(['good', 'low', 'very-low']);
export type QualityLevel = v.InferOutput<typeof QualityLevel>;
/** In kbit/s, after the server's default and limit. Absent if there is no cap. */
const VideoCapInForce = v.optional(v.number());
const AttributesParams = v.object({ streamId: StreamId, attributes: Attributes });

const DataParams = v.object({
  streamId: StreamId,
  message: boundedJson(
    v.custom<unknown>((value) => value !== undefined, 'Expected a JSON value'),
    MAX_DATA_LENGTH,
  ),
  /** In a cluster, the publisher's count. A client that moves may get a message twice. */
  serial: v.optional(v.number()),
});

/** What the two ends of a peer-to-peer link tell each other. The server does not interpret it. */
export const PeerSignal = v.union(
  [
    v.object({
      description: v.object({ type: v.picklist(['offer', 'answer']), sdp: text(MAX_SDP_LENGTH) }),
    }),
    v.object({ candidate: Candidate }),
    /** The subscriber's cap, in kbit/s. */
    v.object({ maxVideoBW: integer(0, MAX_VIDEO_BW) }),
  ],
  `Expected a candidate, a maxVideoBW, or an offer or answer of at most ${String(MAX_SDP_LENGTH)} characters`,
);
export type PeerSignal = v.InferOutput<typeof PeerSignal>;
const PeerSignalParams = v.object({ linkId: Id, signal: PeerSignal });

export const BandwidthAlert = v.object({
  /** What the subscriber's link has for this stream's video, in bit/s. */
  bandwidth: v.number(),
  message: v.picklist(['insufficient', 'recovered', 'audio-only', 'slideshow', 'stop-feedback']),
});
export type BandwidthAlert = v.InferOutput<typeof BandwidthAlert>;

export const EvictionReason = v.picklist(['user-deleted', 'room-deleted']);
export type EvictionReason = v.InferOutput<typeof EvictionReason>;

/** How long a room keeps a stream whose owner has yet to restore it. */
export const RESTORE_TIMEOUT_MS = 30_000;

/** Lets its holder back into the room as the same client. Opaque. */
export const Ticket = text(16_384);

/** The signalling URLs of some other nodes of a cluster, the best first. */
const Hosts = v.array(v.string());

const Joined = v.object({
  clientId: Id,
  roomId: Id,
  /** Media goes straight from each publisher to each subscriber. */
  p2p: v.optional(v.boolean(), false),
  iceServers: v.array(IceServer),
  streams: v.array(StreamInfo),
  /** A stream id. */
  activeSpeaker: v.optional(v.nullable(StreamId)),
  /** For a client that recovers. */
  ticket: v.optional(Ticket),
  /** For a client that recovers, in a cluster. */
  hosts: v.optional(Hosts),
});

/** What a client may send. A method with no `result` is a notification. */
export const controllerApi = {
  join: {
    params: v.object({
      protocol: v.number(),
      token: text(4096),
      /** The client resumes, restores and rejoins. */
      recover: v.optional(v.boolean()),
    }),
    result: Joined,
  },
  /** Takes the place of any session that the client still has. It implies `recover`. */
  rejoin: {
    params: v.object({
      protocol: v.number(),
      ticket: Ticket,
      /** After `move`: the old session and its media go on until the client closes it. */
      moving: v.optional(v.boolean()),
    }),
    result: Joined,
  },
  publish: {
    params: v.object({
      ...StreamDescription.entries,
      singlePC: v.boolean(),
      settings: v.optional(PublicationSettings),
      /** The server opens this, and the client sends no media. */
      source: v.optional(InputSource),
      /** Gives the stream the id that it had. */
      restore: v.optional(v.object({ streamId: StreamId, proof: Id })),
    }),
    result: v.object({
      streamId: StreamId,
      /** Absent if the client sends no media to the server. The stream is then announced at once. */
      placement: v.optional(Placement),
      maxVideoBW: VideoCapInForce,
      /** For a client that recovers: shows in `restore` that the id is its own. */
      proof: v.optional(Id),
    }),
  },
  'update-publication': {
    params: UpdatePublicationParams,
    result: v.object({ maxVideoBW: VideoCapInForce }),
  },
  unpublish: { params: v.object({ streamId: StreamId }), result: Empty },
  subscribe: {
    params: v.object({
      streamId: StreamId,
      audio: v.boolean(),
      video: v.boolean(),
      data: v.optional(v.boolean(), false),
      singlePC: v.boolean(),
      settings: v.optional(SubscriptionSettings),
    }),
    /** A subscription with media has a `placement`, or in a peer-to-peer room a `linkId`. */
    result: v.object({ placement: v.optional(Placement), linkId: v.optional(Id) }),
  },
  'update-subscription': { params: UpdateSubscriptionParams, result: Empty },
  unsubscribe: { params: v.object({ streamId: StreamId }), result: Empty },
  negotiate: { params: NegotiateParams, result: NegotiateResult },
  /** The client has applied the answer: publications are announced, subscriptions start. */
  ready: { params: ReadyParams, result: Empty },
  candidate: { params: CandidateParams },
  /** New ICE credentials for both ends. DTLS and the streams stay. */
  'restart-ice': { params: RestartIceParams, result: RestartIceResult },
  /** The client has given a connection up, with all its media. Succeeds if it is already gone. */
  'close-connection': {
    params: v.object({
      connectionId: Id,
      /** The client means to restore the connection's publications. */
      recoverable: v.optional(v.boolean()),
    }),
    result: Empty,
  },
  'set-attributes': { params: AttributesParams, result: Empty },
  'send-data': { params: DataParams, result: Empty },
  'signal-peer': { params: PeerSignalParams },
  'update-client': { params: ClientSettings, result: Empty },
  'stream-stats': { params: v.object({ streamId: StreamId }), result: StreamStatsReport },
  'start-recording': {
    params: v.object({ streamId: StreamId }),
    result: v.object({ recordingId: RecordingId }),
  },
  /** Answered once the file is whole. */
  'stop-recording': { params: v.object({ recordingId: RecordingId }), result: Empty },
  /** Answered at once, ahead of waiting requests: a page cannot see the WebSocket's own pings. */
  ping: { params: Empty, result: Empty },
} as const;

/** What the controller may send. */
export const clientApi = {
  'stream-added': { params: v.object({ stream: StreamInfo }) },
  /** Also ends any subscription to the stream. */
  'stream-removed': { params: v.object({ streamId: StreamId }) },
  /** The stream stays in the room. Subscriptions lose their media, and keep their data. */
  'stream-interrupted': { params: v.object({ streamId: StreamId }) },
  /** Its media can be subscribed to again. */
  'stream-restored': { params: v.object({ streamId: StreamId }) },
  'stream-attributes': { params: AttributesParams },
  'stream-data': { params: DataParams },
  'stream-muted': { params: v.object({ streamId: StreamId, ...Muted.entries }) },
  /** To a simulcast publisher: only the lowest `count` spatial layers need be sent. */
  'layers-wanted': { params: LayersWantedParams },
  'subscription-state': { params: v.object({ streamId: StreamId, ...SubscriptionState.entries }) },
  'bandwidth-alert': { params: v.object({ streamId: StreamId, ...BandwidthAlert.entries }) },
  'active-speaker': { params: v.object({ streamId: v.nullable(StreamId) }) },
  /** Of the client's worst connection. It starts as `good`. */
  'quality-level': { params: v.object({ level: QualityLevel }) },
  /** The server dropped one publication or subscription; the connection may live on. */
  'media-failed': { params: MediaFailedParams },
  /** To the owner of an external input. `stream-removed` follows. */
  'input-failed': { params: v.object({ streamId: StreamId, error: ErrorInfo }) },
  /** To the client that started it. What was written is kept. */
  'recording-failed': {
    params: v.object({ recordingId: RecordingId, streamId: StreamId, error: ErrorInfo }),
  },
  /** With no `error`, its last stream has gone. With one, all of its streams went with it. */
  'connection-closed': { params: ConnectionClosedParams },
  candidate: { params: CandidateParams },
  /** To a publisher in a peer-to-peer room, who then sends an offer on the link. */
  'peer-subscribed': {
    params: v.object({ streamId: StreamId, linkId: Id, audio: v.boolean(), video: v.boolean() }),
  },
  'peer-unsubscribed': { params: v.object({ streamId: StreamId, linkId: Id }) },
  'peer-signal': { params: PeerSignalParams },
  /** Takes the place of the one before, which will expire. */
  ticket: { params: v.object({ ticket: Ticket }) },
  hosts: { params: v.object({ hosts: Hosts }) },
  /** The client should rejoin at one of these, or at its own address if there is none. */
  move: { params: v.object({ hosts: Hosts }) },
  /** The socket closes next. */
  evicted: { params: v.object({ reason: EvictionReason }) },
} as const;

export type ControllerApi = typeof controllerApi;
export type ClientApi = typeof clientApi;
