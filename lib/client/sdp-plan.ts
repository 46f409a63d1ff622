import type { ConnectionInfo } from '../protocol/connection.js';
import type { TrackCapabilities, TrackInfo } from '../protocol/media.js';

/** One publication or subscription, as a connection sees it. */
export interface MediaSpec {
  mediaId: string;
  capabilities: TrackCapabilities[];
  /** What to send. Absent for a subscription. */
  sends?: MediaStream;
}

/**
 * How a browser lays tracks out in SDP. Everything that differs between Unified Plan and Plan B is
 * behind this interface. Calls never overlap, and each `offer` is followed by one `answer`.
 */
export interface SdpPlan {
  /** Gives the media's tracks a place in the next offer. */
  attach(media: MediaSpec): Promise<void>;
  /** Takes them out of the next offer, which must be answered before the next `attach`. */
  detach(media: MediaSpec): Promise<void>;
  /** Makes and applies an offer. Returns its connection info. */
  offer(): Promise<ConnectionInfo>;
  /** The media's tracks in that offer. */
  describe(media: MediaSpec): TrackInfo[];
  /** Records the server's side of the tracks, or throws if it does not fit the offer. */
  accept(media: MediaSpec, tracks: TrackInfo[]): void;
  /** Builds and applies the answer. Media that was not accepted is inactive in it. */
  answer(server: ConnectionInfo): Promise<void>;
  receivedTracks(media: MediaSpec): MediaStreamTrack[];
  mids(media: MediaSpec): string[];
}
