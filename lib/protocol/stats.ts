/** The reply to `stream-stats`. Bitrates are in bit/s, and losses from 0 to 1. */
import * as v from 'valibot';
import { MediaKind } from './media.js';
import { Layer } from './settings.js';

/** One per SSRC. */
const TrackReport = v.object({
  kind: MediaKind,
  ssrc: v.number(),
  packets: v.number(),
  bytes: v.number(),
  packetsLost: v.number(),
  keyframeRequests: v.number(),
  nackedPackets: v.number(),
  retransmittedPackets: v.number(),
  bitrate: v.number(),
  roundTripMs: v.number(),
});

/** The stream on its way from its publisher, or to one subscriber. */
export const LegReport = v.object({
  tracks: v.array(TrackReport),
  total: v.object({ bitrate: v.number() }),
  connection: v.object({
    estimate: v.number(),
    downlinkLoss: v.number(),
    uplinkLoss: v.number(),
    roundTripMs: v.number(),
    pacerDelayMs: v.number(),
  }),
  /** Subscribers only. */
  layer: v.optional(v.nullable(Layer)),
});
export type LegReport = v.InferOutput<typeof LegReport>;

export const StreamStatsReport = v.object({
  /** Absent for a moment after the stream starts. */
  publisher: v.optional(LegReport),
  /** By client id. In a crowd, only some, and always the client that asked. */
  subscribers: v.record(v.string(), LegReport),
  subscriberCount: v.number(),
});
export type StreamStatsReport = v.InferOutput<typeof StreamStatsReport>;
