/** What one ErizoJS says to another, to relay streams. None of it is public. */
import * as v from 'valibot';
import { Id, integer } from './schema.js';
import { StreamId } from './signalling.js';

export const RelaySettings = v.object({
  /** Where other nodes reach this one, if not where clients do. */
  address: v.optional(v.string()),
  /** How many others get one stream from this ErizoJS. */
  fanOut: integer(1, 256),
});
export type RelaySettings = v.InferOutput<typeof RelaySettings>;

/** Where a stream is published. */
export const Origin = v.object({ erizoId: Id });

export const PeerMessage = v.unknown();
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
