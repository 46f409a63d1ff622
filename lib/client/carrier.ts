import type { Failure } from './connection.js';

/** What takes one stream's media to or from this client: the server's connection, or a peer's. */
export interface Carrier {
  readonly peerConnection: RTCPeerConnection | undefined;
  /** Whether media can flow. Absent if that is not this client's concern. */
  readonly isConnected?: boolean;
  /** Puts the stream's settings and tracks into effect in the browser. Never rejects. */
  apply?(): Promise<void>;
  /** The server's word on a publication, in kbit/s. It takes effect with `apply`. */
  setMaxVideoBW?(maxVideoBW: number | undefined): void;
  setWantedLayers?(count: number): void;
  /** Must follow `onDropped` too: the tracks of a subscription live until then. */
  close(): void;
}

export interface CarrierEvents {
  /** Negotiation is complete. A subscription gets its tracks. */
  onReady: (tracks: MediaStreamTrack[]) => void;
  /** With no `failure`, the end is orderly. */
  onDropped: (failure: Failure | undefined, wasAbleToConnect: boolean) => void;
}
