import type { Attributes, BandwidthAlert, SubscriptionState } from '../protocol/signalling.js';
import type { ErizoStream } from './stream.js';

/** Each event of a stream, with its fields besides `type`. */
export interface StreamEvents {
  'access-accepted': { stream: ErizoStream };
  /** `msg` is the browser's error. */
  'access-denied': { stream: ErizoStream; msg: unknown };
  /** `msg` is the kind of the track that ended, or `input` when an external input has. */
  'stream-ended': { stream: ErizoStream; msg: string };
  /** `msg` is what the publisher gave to `sendData`. */
  'stream-data': { stream: ErizoStream; msg: unknown };
  /** `bandwidth`, in bit/s, has crossed the publisher's `minVideoBW`. */
  'bandwidth-alert': { stream: ErizoStream; bandwidth: number; msg: BandwidthAlert['message'] };
  /** The browser's autoplay policy has silenced the player, until `resumePlayback`. */
  'playback-blocked': { stream: ErizoStream };
  'playback-resumed': { stream: ErizoStream };
  'stream-attributes-update': { stream: ErizoStream; attrs: Attributes };
  /** What the publisher now has muted. */
  'stream-muted': { stream: ErizoStream; audio: boolean; video: boolean };
  /** A subscription has been made anew after an outage, and its MediaStream has new tracks. */
  'stream-restored': { stream: ErizoStream };
  'stream-layer': { stream: ErizoStream } & SubscriptionState;
}
