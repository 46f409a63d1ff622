import type { ConnectionInfo } from '../protocol/connection.js';
import { ErizoError } from '../protocol/errors.js';
import type { TrackCapabilities, TrackInfo } from '../protocol/media.js';
import { checkAnswerTrack } from '../sdp/answer.js';
import type { OfferedSection } from '../sdp/offer.js';

/** One publication or subscription, as a connection sees it. */
export interface MediaSpec {
  mediaId: string;
  capabilities: TrackCapabilities[];
  /** What to send. Absent for a subscription. */
  sends?: MediaStream;
  /** The video's simulcast layers, ascending, if the plan `isUnified`. */
  simulcast?: RTCRtpEncodingParameters[];
}

/**
 * How a browser lays tracks out in SDP. Everything that differs between Unified Plan and Plan B is
 * behind this interface. Calls never overlap, and each `offer` is followed by one `answer`.
 */
export interface SdpPlan {
  /** Only Unified Plan has simulcast, and senders that can do without a track. */
  readonly isUnified: boolean;
  /** Gives the media's tracks a place in the next offer. If that fails, `detach` must follow. */
  attach(media: MediaSpec): Promise<void>;
  /** Takes them out of the next offer, which must be answered before the next `attach`. */
  detach(media: MediaSpec): Promise<void>;
  /** Makes and applies an offer. Returns its connection info. */
  offer(options?: { iceRestart: boolean }): Promise<ConnectionInfo>;
  /** The media's tracks in that offer. */
  describe(media: MediaSpec): TrackInfo[];
  /** Records the server's side of the tracks, or throws if it does not fit the offer. */
  accept(media: MediaSpec, tracks: TrackInfo[]): void;
  /** Builds and applies the answer. Media that was not accepted is inactive in it. */
  answer(server: ConnectionInfo): Promise<void>;
  receivedTracks(media: MediaSpec): MediaStreamTrack[];
  senders(media: MediaSpec): RTCRtpSender[];
  mids(media: MediaSpec): string[];
}

let acceptedStreams = 0;

/** Unique in the page: Plan B names tracks by it, and one may take another connection's place. */
export const nextSerial = () => ++acceptedStreams;

/**
 * The server's track for `section`, checked. It has a `source` exactly if the browser receives it.
 * `serial` is the stream's number.
 */
export function acceptTrack(
  media: MediaSpec,
  serial: number,
  section: OfferedSection,
  tracks: TrackInfo[],
): TrackInfo {
  const track = tracks.find(({ kind }) => kind === section.kind);
  if (!track || (!media.sends && !track.source)) {
    throw new ErizoError('internal', `The server did not describe the ${section.kind} track`);
  }
  checkAnswerTrack(section, track);
  // Tracks that share an msid play in sync. Ours is unique and safe; a publisher's may be neither.
  const stream = `stream-${String(serial)}`;
  const msid = { stream, track: `${stream}-${track.kind}` };
  return { ...track, source: !media.sends && track.source ? { ...track.source, msid } : undefined };
}
