/** What one ErizoJS says to another, to relay streams. None of it is public. */
import * as v from 'valibot';
import { Fingerprint } from './connection.js';
import {
  Encoding,
  HeaderExtension,
  MAX_SPATIAL_LAYERS,
  MediaKind,
  NumberedCodec,
  TrackCapabilities,
} from './media.js';
import { Empty, Id, integer, list, word } from './schema.js';
import { PublicationSettings } from './settings.js';
import { StreamId } from './signalling.js';

export const MAX_TREE_DEPTH = 32;

export const RelaySettings = v.object({
  /** Where other nodes reach this one, if not where clients do. */
  address: v.optional(v.string()),
  /** How many others get one stream from this ErizoJS. */
  fanOut: integer(1, 256),
});
export type RelaySettings = v.InferOutput<typeof RelaySettings>;

/** Where a stream is published. */
export const Origin = v.object({ erizoId: Id });

/** What a parent passes down, at the start and at each change. */
const RelayState = v.object({
  /** Where the parent has heard that the stream is published. */
  origin: Id,
  /** Whom the packets pass: from the first, who has the publisher, to the parent. */
  path: v.pipe(list(Id, MAX_TREE_DEPTH), v.minLength(1)),
  /** The child should find another parent. */
  isLeaving: v.boolean(),
  settings: PublicationSettings,
});
export type RelayState = v.InferOutput<typeof RelayState>;

/** What a child passes up. */
const RelayDemand = v.object({
  /** How many of the lowest simulcast layers. */
  layers: integer(1, MAX_SPATIAL_LAYERS),
  /** The child takes no children of its own. */
  isLeaving: v.boolean(),
});
export type RelayDemand = v.InferOutput<typeof RelayDemand>;

const PublishedTrack = v.object({
  kind: MediaKind,
  codec: v.omit(NumberedCodec, ['parameters']),
  mid: v.optional(word(16)),
  encodings: list(Encoding, MAX_SPATIAL_LAYERS),
  extensions: list(HeaderExtension, 32),
});

/** Names a relay on its link. */
const Ssrc = integer(0, 0xffffffff);

const RelayOffer = v.object({
  answer: v.literal('accepted'),
  ssrc: Ssrc,
  tracks: list(PublishedTrack, 2),
  capabilities: list(TrackCapabilities, 2),
  state: RelayState,
});
export type RelayOffer = v.InferOutput<typeof RelayOffer>;

const From = v.object({ from: Id });
const OfRelay = v.object({ ...From.entries, linkId: Id, ssrc: Ssrc });
/** An end that hears `false` drops its half, so the two agree again after any lost message. */
const Known = v.object({ isKnown: v.boolean() });

/** Any of these can be repeated, and can take effect after its sender has given up on it. */
export const peerApi = {
  /** From the one with the lower id, which then dials. It replaces any link between the two. */
  'open-link': {
    params: v.object({ ...From.entries, linkId: Id, fingerprint: Fingerprint }),
    result: v.object({
      fingerprint: Fingerprint,
      dial: v.object({
        address: word(64),
        port: integer(1, 0xffff),
        ufrag: word(256),
        pwd: word(256),
      }),
    }),
  },
  /** From the one with the higher id, which has no link. Answered once `open-link` has been. */
  'need-link': { params: From, result: Empty },
  /** The link has failed at the sender's end. */
  'close-link': { params: v.object({ ...From.entries, linkId: Id }), result: Empty },
  /** Asks to be a child. Nothing is sent before the first `demand`. */
  attach: {
    params: v.object({
      ...From.entries,
      streamId: StreamId,
      origin: Id,
      linkId: v.optional(Id),
      /** The relay that the asker has from this parent already, and would keep. */
      ssrc: v.optional(Ssrc),
    }),
    result: v.variant('answer', [
      RelayOffer,
      /** `redirect` names a child to ask instead, and `moved` the stream's new origin. */
      v.object({ answer: v.picklist(['redirect', 'moved']), erizoId: Id }),
      v.object({ answer: v.picklist(['no-link', 'no-stream', 'busy']) }),
    ]),
  },
  demand: { params: v.object({ ...OfRelay.entries, demand: RelayDemand }), result: Known },
  detach: { params: OfRelay, result: Empty },
  update: { params: v.object({ ...OfRelay.entries, state: RelayState }), result: Known },
  end: { params: OfRelay, result: Empty },
} as const;
export type PeerApi = typeof peerApi;

/** One request of `peerApi`, which agents carry unread. */
export const PeerMessage = v.object({ method: word(64), params: v.unknown() });
export type PeerMessage = v.InferOutput<typeof PeerMessage>;
export const PeerReply = v.unknown();

/** One stream on one link, as one end counts it. */
export const RelayReport = v.object({
  streamId: StreamId,
  /** The ErizoJS at the other end. */
  peerId: Id,
  direction: v.picklist(['in', 'out']),
  /** How many of the lowest simulcast layers are in demand. */
  layers: v.number(),
  packets: v.number(),
  bytes: v.number(),
  packetsLost: v.number(),
  retransmittedPackets: v.number(),
});
export type RelayReport = v.InferOutput<typeof RelayReport>;
