import * as v from 'valibot';
import { integer, list, text, word } from './schema.js';

export const MediaKind = v.picklist(['audio', 'video']);
export type MediaKind = v.InferOutput<typeof MediaKind>;

export const MAX_SPATIAL_LAYERS = 3;
export const MAX_TEMPORAL_LAYERS = 3;

const PayloadType = integer(0, 127);
const Ssrc = integer(1, 0xffffffff);
/** RFC 8851's characters, and no more than a one-byte header extension holds. */
const Rid = v.pipe(text(16), v.regex(/^[\w-]+$/, 'Expected letters, digits, - or _'));

/** A codec apart from any connection's numbering. */
export const Codec = v.object({
  /** The encoding name, in any letter case: `opus`, `VP8`. */
  name: word(32),
  clockRate: integer(1000, 192_000),
  channels: v.optional(integer(1, 8)),
  /** The `a=fmtp` pairs. */
  parameters: v.pipe(v.record(word(64), word(256)), v.maxEntries(32)),
  /** The `a=rtcp-fb` values: `nack pli`, `ccm fir`. */
  feedback: list(v.pipe(text(32), v.regex(/^[\w -]+$/)), 16),
  /** In capabilities: it may be sent with RTX, or inside RED. Neither is a codec of its own. */
  rtx: v.optional(v.boolean()),
  red: v.optional(v.boolean()),
});
export type Codec = v.InferOutput<typeof Codec>;

/** A codec with the numbers that the client's offer gave it. */
export const NumberedCodec = v.object({
  ...Codec.entries,
  payloadType: PayloadType,
  rtxPayloadType: v.optional(PayloadType),
  redPayloadType: v.optional(PayloadType),
});
export type NumberedCodec = v.InferOutput<typeof NumberedCodec>;

export const HeaderExtension = v.object({ id: integer(1, 255), uri: word(128) });
export type HeaderExtension = v.InferOutput<typeof HeaderExtension>;

export const Encoding = v.object({
  ssrc: v.optional(Ssrc),
  rtxSsrc: v.optional(Ssrc),
  rid: v.optional(Rid),
});
export type Encoding = v.InferOutput<typeof Encoding>;

/** Media info: one track, as one end describes it. Only its sender fills in `source`. */
export const TrackInfo = v.object({
  kind: MediaKind,
  /** Absent where several tracks share a media section (Plan B). */
  mid: v.optional(word(16)),
  codecs: list(NumberedCodec, 32),
  extensions: list(HeaderExtension, 32),
  source: v.optional(
    v.object({
      msid: v.optional(v.object({ stream: word(64), track: word(64) })),
      cname: v.optional(word(64)),
      /** Smallest first. */
      encodings: v.pipe(list(Encoding, 4), v.minLength(1)),
    }),
  ),
  /** In the answer to a simulcast track: the encodings that the server takes. */
  rids: v.optional(list(Rid, MAX_SPATIAL_LAYERS)),
});
export type TrackInfo = v.InferOutput<typeof TrackInfo>;

/** What the server can use for one track. The client reports only these from its offer. */
export const TrackCapabilities = v.object({
  kind: MediaKind,
  /** Best first. */
  codecs: list(Codec, 32),
  extensions: list(word(128), 32),
});
export type TrackCapabilities = v.InferOutput<typeof TrackCapabilities>;

export const EXTENSION_URIS = {
  mid: 'urn:ietf:params:rtp-hdrext:sdes:mid',
  audioLevel: 'urn:ietf:params:rtp-hdrext:ssrc-audio-level',
  videoOrientation: 'urn:3gpp:video-orientation',
  transportCc: 'http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01',
  rid: 'urn:ietf:params:rtp-hdrext:sdes:rtp-stream-id',
  repairedRid: 'urn:ietf:params:rtp-hdrext:sdes:repaired-rtp-stream-id',
  dependencyDescriptor:
    'https://aomediacodec.github.io/av1-rtp-spec/#dependency-descriptor-rtp-header-extension',
} as const;
