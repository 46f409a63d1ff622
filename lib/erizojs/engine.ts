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

export interface ConnectionOptions {
  remoteIce: { ufrag: string; pwd: string };
  remoteFingerprints: Fingerprint[];
  /** The server's own role. */
  dtlsRole: 'active' | 'passive';
  /** Required without ICE-lite. */
  gathering?: Gathering;
}

export interface TrackOptions {
  kind: MediaKind;
  codec: { name: string; clockRate: number; payloadType: number };
  /** A published track needs a `mid` with its extension, or an `ssrc`. A subscribed one needs `ssrc`. */
  mid?: string;
  ssrc?: number;
  /** Subscribed tracks only. */
  cname?: string;
  extensions: HeaderExtension[];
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
  | { type: 'worker-error'; message: string };

export interface TrackStats {
  kind: MediaKind;
  ssrc: number;
  packets: number;
  bytes: number;
  packetsLost: number;
  keyframeRequests: number;
  nackedPackets: number;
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

/** Closing or removing what is already gone does nothing. Any other use of such an id throws. */
export interface Engine {
  /** 0 without ICE-lite. */
  readonly port: number;
  readonly fingerprint: Fingerprint;
  createConnection(options: ConnectionOptions): { id: number; ufrag: string; pwd: string };
  /** A full agent sends checks to the candidate, whatever its address. A lite one ignores it. */
  addRemoteCandidate(connectionId: number, candidate: EngineCandidate): void;
  endRemoteCandidates(connectionId: number): void;
  /** Removes its streams too. A failed connection is kept until this is called. */
  closeConnection(connectionId: number): void;
  /** Returns the MediaStream's id. At most one track of each kind. */
  addPublishedStream(connectionId: number, tracks: TrackOptions[]): number;
  /** The stream stays paused until `startStream`. On one connection, SSRCs must rise. */
  addSubscribedStream(connectionId: number, sourceStreamId: number, tracks: TrackOptions[]): number;
  startStream(streamId: number): void;
  /** Removing a published stream removes those subscribed to it. */
  removeStream(streamId: number): void;
  stats(): Promise<EngineStats>;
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
  /** Throws an error whose `code` is the errno name (`EADDRINUSE`) if the port cannot be bound. */
  Engine: new (options: EngineOptions, onEvent: (event: EngineEvent) => void) => Engine;
}
