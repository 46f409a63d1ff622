/** The addon's interface. Ids and JSON cross it, never packets. A bad call throws. */
import type { Fingerprint } from '../protocol/connection.js';
import type { HeaderExtension, MediaKind } from '../protocol/media.js';
import type { ProbeApi } from '../protocol/probe.js';
import type { Params, Result } from '../rpc/api.js';

export interface EngineOptions {
  workers: number;
  /** The one UDP port, on every address. 0 picks a free one. */
  port: number;
  /** Defaults to true. */
  gso?: boolean;
  /** Defaults to true. Without it each connection has a full ICE agent, and `port` is not bound. */
  iceLite?: boolean;
  /** Binds `port` even without ICE-lite, for links alone. */
  links?: boolean;
}

interface Endpoint {
  /** An IP address. */
  address: string;
  port: number;
}

/** Where a full ICE agent finds its own candidates. */
export interface Gathering {
  addresses: string[];
  /** Both 0 for any port. */
  minPort: number;
  maxPort: number;
  stun?: Endpoint;
  turn?: Endpoint & { username: string; password: string };
}

export const CANDIDATE_TYPES = ['host', 'srflx', 'prflx', 'relay'] as const;

/** A UDP candidate of component 1. */
export interface EngineCandidate extends Endpoint {
  foundation: string;
  priority: number;
  type: (typeof CANDIDATE_TYPES)[number];
}

export interface IceCredentials {
  ufrag: string;
  pwd: string;
}

export interface ConnectionOptions {
  remoteIce: IceCredentials;
  remoteFingerprints: Fingerprint[];
  /** The server's own role. */
  dtlsRole: 'active' | 'passive';
  /** Required without ICE-lite. */
  gathering?: Gathering;
}

/** One end listens, and the other then dials it with the credentials that the first was given. */
export interface LinkOptions {
  remoteFingerprints: Fingerprint[];
  /** The listening engine's address and `port`. */
  dial?: Endpoint & IceCredentials;
}

export interface EncodingOptions {
  ssrc?: number;
  rtxSsrc?: number;
  rid?: string;
}

export interface TrackOptions {
  kind: MediaKind;
  codec: {
    name: string;
    clockRate: number;
    payloadType: number;
    rtxPayloadType?: number;
    redPayloadType?: number;
    /** The agreed `a=rtcp-fb` values. */
    feedback: string[];
  };
  mid?: string;
  /**
   * One, or up to three for published simulcast, ascending. A published one needs an `ssrc`, or the
   * track's `mid` with its extension (and, among several, a `rid` with its). A subscribed one needs
   * `ssrc`, and `rtxSsrc` if the codec has RTX.
   */
  encodings: EncodingOptions[];
  /** Subscribed tracks only. */
  cname?: string;
  extensions: HeaderExtension[];
}

/** Each from 0 to 2. */
export interface Layer {
  spatial: number;
  temporal: number;
}

/** Each call replaces all of them. The defaults are no mute, no limit and 3 layers. */
export interface PublicationControls {
  audio: boolean;
  video: boolean;
  /** In bit/s; 0 for none. The publisher is told through REMB. */
  maxVideoBitrate: number;
  /**
   * How many of the lowest simulcast layers the publisher has been asked to send. The others still
   * count as available to subscribers, who ask for them through `wantedSpatial`.
   */
  activeLayers: number;
}

/** Each call replaces all of them. The defaults are everything, chosen automatically. */
export interface SubscriptionControls {
  audio: boolean;
  video: boolean;
  /** The highest layer to send. */
  maxLayer: Layer;
  /** Sends `maxLayer`, or the nearest below it, whatever the bandwidth. */
  pinned: boolean;
  /** In bit/s; 0 for none. The lowest layer is sent even if it is above this. */
  maxVideoBitrate: number;
  /** From -100 to 100. */
  priority: number;
  /** Keyframes only, this far apart; 0 for off. */
  slideShowMs: number;
  /** Where bandwidth does not allow this spatial layer, sends its keyframes every 2 s; -1 for off. */
  slideShowBelowLayer: number;
  /** In bit/s: the connection is probed up to this rate even if its streams need less. */
  probeBitrate: number;
}

export type ConnectionState =
  'new' | 'checking' | 'connected' | 'disconnected' | 'failed' | 'closed';

export type FailureCause =
  'no-ice-check' | 'consent-expired' | 'dtls' | 'closed-by-peer' | 'no-socket' | 'too-many-paths';

export type EngineEvent =
  | {
      type: 'connection-state';
      connectionId: number;
      /** `connected` means ICE and DTLS both. `failed` and `closed` are final and have a cause. */
      state: ConnectionState;
      cause?: FailureCause;
      /** A sentence for logs and for the client. */
      detail?: string;
    }
  /** One of a full agent's own. The last event has no `candidate`. */
  | { type: 'candidate'; connectionId: number; candidate?: EngineCandidate }
  /** A subscribed video's state has changed. At most one per stream in 100 ms. */
  | {
      type: 'subscription';
      streamId: number;
      /** Absent while no video is forwarded. */
      layer?: Layer;
      pausedForBandwidth: boolean;
      /** The spatial layer that it would take if the publisher sent all; -1 for none. */
      wantedSpatial: number;
    }
  /**
   * A published stream's loudness, from 0 to 127, averaged over 250 ms. It is sent at that rate
   * while there is speech, and once with 0 when that ends.
   */
  | { type: 'audio-level'; streamId: number; level: number }
  /** Media has begun to come through a stream's newest feed, or none has come for 5 s. */
  | { type: 'feed'; streamId: number; flowing: boolean }
  /** From loss in both directions and from paused video. It starts as `good`, with no event. */
  | { type: 'connection-quality'; connectionId: number; level: 'good' | 'low' | 'very-low' }
  /** Its reader has fallen too far behind. It has closed its socket, and is yet to be removed. */
  | { type: 'recorder-stalled'; streamId: number }
  | { type: 'worker-error'; message: string };

/** One per encoding. */
export interface TrackStats {
  kind: MediaKind;
  ssrc: number;
  packets: number;
  bytes: number;
  packetsLost: number;
  keyframeRequests: number;
  nackedPackets: number;
  /** Received from the publisher (for audio: recovered from RED), or sent to the subscriber. */
  retransmittedPackets: number;
  /** Of the payload over the last second, in bit/s. */
  bitrate: number;
  roundTripMs: number;
}

export interface StreamStats {
  id: number;
  connectionId: number;
  direction: 'published' | 'subscribed';
  worker: number;
  /** The last REMB that named this stream, in bit/s; 0 before the first. */
  remoteEstimate: number;
  tracks: TrackStats[];
}

export interface ConnectionStats {
  id: number;
  worker: number;
  state: ConnectionState;
  /** Empty until connected. */
  srtpProfile: string;
  remoteAddress: string;
  protocol: 'udp' | 'tcp';
  /** What the link to the client can carry, in bit/s. */
  estimate: number;
  /** From 0 to 1, towards the client and from it. */
  downlinkLoss: number;
  uplinkLoss: number;
  roundTripMs: number;
  pacerDelayMs: number;
}

export interface EngineStats {
  /**
   * One set per Worker: `datagramsReceived`, `receiveCalls`, `datagramsSent`, `sendCalls`,
   * `sendMessages`, `gsoDatagrams`, `dtlsHandshakes`, and a `dropped…` counter for each reason.
   */
  workers: Record<string, number>[];
  connections: ConnectionStats[];
  streams: StreamStats[];
}

export interface EngineHealth {
  /** Of each Worker, from 0 to 1. */
  load: number[];
  /** Some Worker has had too much to do for a while. */
  overloaded: boolean;
  counters: EngineStats['workers'];
}

/** Closing or removing what is already gone does nothing. Any other use of such an id throws. */
export interface Engine {
  /** 0 with neither ICE-lite nor `links`. */
  readonly port: number;
  readonly fingerprint: Fingerprint;
  /** Whether `listenOnTcp` has succeeded. */
  readonly listensOnTcp: boolean;
  /** Takes ICE-TCP on `port` as well. Only with ICE-lite. Throws as the constructor does. */
  listenOnTcp(): void;
  createConnection(options: ConnectionOptions): IceCredentials & { id: number };
  /**
   * A connection to another engine, on `port`, for relays in both directions. Two engines can have
   * only one: a newer link takes the older one's path.
   */
  createLink(options: LinkOptions): IceCredentials & { id: number };
  /** Returns the server's new credentials. The path in use stays until the client has another. */
  restartIce(connectionId: number, remoteIce: IceCredentials): IceCredentials;
  /** A full agent sends checks to the candidate, whatever its address. A lite one ignores it. */
  addRemoteCandidate(connectionId: number, candidate: EngineCandidate): void;
  endRemoteCandidates(connectionId: number): void;
  /**
   * Removes its streams too, except a link's relayed ones, which fall silent and keep their
   * subscribers. A failed connection is kept until this is called.
   */
  closeConnection(connectionId: number): void;
  /** Returns the MediaStream's id. At most one track of each kind. */
  addPublishedStream(connectionId: number, tracks: TrackOptions[]): number;
  /** A published stream with no connection. Its packets come through `openFeed`. */
  addFedStream(tracks: TrackOptions[]): number;
  /**
   * Replaces the stream's socket. Returns the new one's descriptor, for the caller to close: each
   * write to it is one RTP or RTCP packet. `tracks` are the stream's, with new SSRCs.
   */
  openFeed(streamId: number, tracks: TrackOptions[]): number;
  /** The stream stays paused until `startStream`. On one connection, each stream's SSRCs must be above all earlier ones. */
  addSubscribedStream(connectionId: number, sourceStreamId: number, tracks: TrackOptions[]): number;
  /**
   * A subscribed stream with no connection. It writes Matroska to `descriptor`, which the caller
   * closes, and the end of the file once it has been removed.
   */
  addRecorder(sourceStreamId: number): { id: number; descriptor: number };
  /**
   * A subscribed stream that sends its source over a link. The other end needs `ssrc` for
   * `addRelayedStream`, and nothing is sent until `controlRelay`.
   */
  addRelay(linkId: number, sourceStreamId: number): { id: number; ssrc: number };
  /**
   * Sends the audio and this many of the lowest simulcast encodings, from 0 to 3. Any other video,
   * SVC included, counts as one.
   */
  controlRelay(streamId: number, layers: number): void;
  /**
   * The published stream at the far end of a relay. Of `tracks`, which are the publisher's, only the
   * codecs and the number of encodings matter.
   */
  addRelayedStream(linkId: number, tracks: TrackOptions[], ssrc: number): number;
  /**
   * Gives all subscribers, recorders and relays of one published stream to another with the same
   * codecs. They keep their ids and carry on from its next keyframe, which is requested.
   */
  moveSubscribers(fromStreamId: number, toStreamId: number): void;
  startStream(streamId: number): void;
  controlPublication(streamId: number, controls: PublicationControls): void;
  controlSubscription(streamId: number, controls: SubscriptionControls): void;
  /** Removing a published stream removes those subscribed to it. */
  removeStream(streamId: number): void;
  stats(): Promise<EngineStats>;
  /** Waits for every Worker, so it never settles while one hangs. */
  health(): Promise<EngineHealth>;
  /** Joins the Workers and frees the port. No event follows. */
  close(): void;
}

/** In bytes: what the engine asks for, and what the kernel grants. */
export interface SocketBuffers {
  wanted: number;
  receive: number;
  send: number;
}

/** Questions about this machine. They send only to loopback. */
export interface Probes {
  versions(): Result<ProbeApi, 'versions'>;
  socketBuffers(): SocketBuffers;
  /** Why a GSO message did not arrive as its datagrams, if it did not. */
  gsoFault(): string | undefined;
  fingerprint(): Fingerprint;
  /** Runs off the JavaScript thread. Rejects with the step that failed. */
  media(options: Params<ProbeApi, 'media'>): Promise<Result<ProbeApi, 'media'>>;
}

export interface Addon {
  probes: Probes;
  /** Has the kernel kill this process when its parent ends. */
  dieWithParent(): void;
  /** Two descriptors, for the caller to close. */
  openPipe(): { reading: number; writing: number };
  /** Replaces this process with a program whose only network is the TCP socket on its stdin. */
  execConfined(command: string[]): never;
  /** Throws an error whose `code` is the errno name (`EADDRINUSE`) if the port cannot be bound. */
  Engine: new (options: EngineOptions, onEvent: (event: EngineEvent) => void) => Engine;
}
