/** Messages between ErizoJS and the services around it. They are not public. */
import * as v from 'valibot';
import { ErrorInfo } from './errors.js';
import { FfmpegSettings } from './ffmpeg.js';
import { Codec, MediaKind } from './media.js';
import { mediaMonitorApi } from './monitor.js';
import { EndedPart, RecordingPart } from './recording-record.js';
import { InputSource, RecordingId } from './recording.js';
import { Origin, PeerMessage, PeerReply, RelayReport, RelaySettings } from './relay.js';
import { Empty, Id, integer, list } from './schema.js';
import { PublicationSettings, SubscriptionSettings } from './settings.js';
import {
  BandwidthAlert,
  CandidateParams,
  ConnectionClosedParams,
  LayersWantedParams,
  MediaFailedParams,
  NegotiateParams,
  NegotiateResult,
  Placement,
  QualityLevel,
  ReadyParams,
  RestartIceParams,
  RestartIceResult,
  StreamId,
  SubscriptionState,
} from './signalling.js';
import { StreamStatsReport } from './stats.js';

export const Port = integer(0, 0xffff);

const ServerAddress = v.object({ host: v.string(), port: Port });

export const IceSettings = v.object({
  lite: v.boolean(),
  /** ICE-TCP beside UDP. Only with `lite`. */
  tcp: v.optional(v.boolean()),
  /** Both are 0 when any port will do. */
  minPort: Port,
  maxPort: Port,
  networkInterface: v.optional(v.string()),
  stun: v.optional(ServerAddress),
  turn: v.optional(
    v.object({ ...ServerAddress.entries, username: v.string(), password: v.string() }),
  ),
});
export type IceSettings = v.InferOutput<typeof IceSettings>;

/** Holds a process's settings as JSON. They include a password, and anyone can read a command line. */
export const SETTINGS_VARIABLE = 'ERIZO_JS_SETTINGS';

/** What a process is started with. */
export const ErizoJsSettings = v.object({
  erizoId: Id,
  port: Port,
  workers: v.number(),
  publicIp: v.optional(v.string()),
  logLevel: v.string(),
  ice: IceSettings,
  ffmpeg: FfmpegSettings,
  /** Only in a cluster. */
  relay: v.optional(RelaySettings),
});
export type ErizoJsSettings = v.InferOutput<typeof ErizoJsSettings>;

const StreamOfClient = v.object({ clientId: Id, streamId: StreamId });

const Reservation = v.object({
  ...StreamOfClient.entries,
  kinds: v.pipe(list(MediaKind, 2), v.minLength(1)),
  singlePC: v.boolean(),
});
export type Reservation = v.InferOutput<typeof Reservation>;

const CandidateOfClient = v.object({ clientId: Id, ...CandidateParams.entries });

/** The controller has already checked that the client may do each of these. */
export const erizoJsApi = {
  publish: {
    /** `codecs` are the room's, best first. */
    params: v.object({
      ...Reservation.entries,
      codecs: list(Codec, 64),
      settings: PublicationSettings,
    }),
    result: Placement,
  },
  /** Answered once the stream can be subscribed to, with the kinds that it really has. */
  'open-input': {
    params: v.object({
      ...v.omit(Reservation, ['singlePC']).entries,
      source: InputSource,
      codecs: list(Codec, 64),
    }),
    /** `stream-ended` names the `mediaId`. */
    result: v.object({ audio: v.boolean(), video: v.boolean(), mediaId: Id }),
  },
  /** Once it has succeeded, one `recording-ended` follows. */
  'start-recording': {
    params: v.object({ streamId: StreamId, ...RecordingPart.entries }),
    result: v.object({ file: v.string() }),
  },
  /** Answered once the file is whole. Succeeds if it has already ended. */
  'stop-recording': { params: v.object({ recordingId: RecordingId }), result: Empty },
  /** With another's `origin`, it is answered once the stream has been relayed here. */
  subscribe: {
    params: v.object({
      ...Reservation.entries,
      origin: v.optional(Origin),
      settings: SubscriptionSettings,
      targetBandwidth: v.optional(v.number()),
    }),
    result: Placement,
  },
  /** The stream is now published there. Its subscribers here go on. Succeeds if it has none. */
  'move-origin': { params: v.object({ streamId: StreamId, origin: Origin }), result: Empty },
  /** From another ErizoJS. */
  peer: { params: PeerMessage, result: PeerReply },
  /** Another ErizoJS has gone for good. */
  'peer-exited': { params: v.object({ erizoId: Id }) },
  /** Passes the relays that it serves to others. Answers at once, with how many are left. */
  drain: { params: Empty, result: v.object({ relays: v.number() }) },
  'update-publication': {
    params: v.object({ ...StreamOfClient.entries, settings: PublicationSettings }),
    result: Empty,
  },
  /** Succeeds if the subscription has already gone. */
  'update-subscription': {
    params: v.object({ ...StreamOfClient.entries, settings: SubscriptionSettings }),
    result: Empty,
  },
  'update-client': {
    params: v.object({ clientId: Id, targetBandwidth: v.number() }),
    result: Empty,
  },
  'stream-stats': { params: StreamOfClient, result: StreamStatsReport },
  unpublish: { params: StreamOfClient, result: Empty },
  unsubscribe: { params: StreamOfClient, result: Empty },
  negotiate: {
    params: v.object({
      clientId: Id,
      /** The IP address that the client's signalling comes from. */
      clientAddress: v.optional(v.string()),
      ...NegotiateParams.entries,
    }),
    result: NegotiateResult,
  },
  ready: {
    params: v.object({ clientId: Id, ...ReadyParams.entries }),
    /** The publications that can now be subscribed to. */
    result: v.object({ streamIds: v.array(StreamId) }),
  },
  'restart-ice': {
    params: v.object({ clientId: Id, ...RestartIceParams.entries }),
    result: RestartIceResult,
  },
  /** In order with the client's `negotiate` and `restart-ice`. */
  candidate: { params: CandidateOfClient },
  /** Succeeds if the connection has already gone. */
  'close-connection': { params: v.object({ clientId: Id, connectionId: Id }), result: Empty },
  'release-client': { params: v.object({ clientId: Id }), result: Empty },
  /** Answered only once every Worker has. `load` is each one's, from 0 to 1. */
  health: {
    params: Empty,
    result: v.object({ load: v.array(v.number()), overloaded: v.boolean() }),
  },
  ...mediaMonitorApi,
  stats: {
    params: Empty,
    result: v.object({
      workers: v.array(v.record(v.string(), v.number())),
      connections: v.array(v.unknown()),
      streams: v.array(v.unknown()),
      /** Only in a cluster. */
      relays: v.optional(v.array(RelayReport)),
    }),
  },
} as const;
export type ErizoJsApi = typeof erizoJsApi;

/** What ErizoJS tells the controller. Each follows the reply to the request that caused it. */
export const mediaEventsApi = {
  /** `error` tells why an external input failed. */
  'stream-ended': {
    params: v.object({ ...StreamOfClient.entries, mediaId: Id, error: v.optional(ErrorInfo) }),
  },
  'recording-ended': { params: EndedPart },
  'media-failed': { params: v.object({ clientId: Id, ...MediaFailedParams.entries }) },
  'connection-closed': { params: v.object({ clientId: Id, ...ConnectionClosedParams.entries }) },
  candidate: { params: CandidateOfClient },
  'layers-wanted': { params: v.object({ clientId: Id, ...LayersWantedParams.entries }) },
  'subscription-state': {
    params: v.object({ ...StreamOfClient.entries, ...SubscriptionState.entries }),
  },
  'bandwidth-alert': { params: v.object({ ...StreamOfClient.entries, ...BandwidthAlert.entries }) },
  /** A publication's loudness: four times a second during speech, and 0 when that ends. */
  'audio-level': { params: v.object({ ...StreamOfClient.entries, level: v.number() }) },
  'connection-quality': {
    params: v.object({ clientId: Id, connectionId: Id, level: QualityLevel }),
  },
} as const;
export type MediaEventsApi = typeof mediaEventsApi;

/** All that a process sends to its agent. */
export const processEventsApi = {
  ...mediaEventsApi,
  /** Passed on to that ErizoJS as `peer`. Fails with `unavailable` or `timeout` if it cannot be. */
  'ask-peer': { params: v.object({ erizoId: Id, message: PeerMessage }), result: PeerReply },
  /** `warning` is about the machine, so every process has the same. */
  started: { params: v.object({ port: Port, warning: v.optional(v.string()) }) },
  'start-failed': { params: v.object({ error: ErrorInfo }) },
} as const;
export type ProcessEventsApi = typeof processEventsApi;
