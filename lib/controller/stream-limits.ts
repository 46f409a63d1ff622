import { ErizoError } from '../protocol/errors.js';
import type { Attributes } from '../protocol/signalling.js';
import { bytesOf } from './budget.js';
import type { Member } from './member.js';
import type { RoomStream } from './stream.js';

// Together these keep the reply to a join well under what a socket may have unsent.
const MAX_STREAMS = 4096;
const MAX_ATTRIBUTE_KIB = 4096;
// And these keep one client from using them up.
const MAX_STREAMS_PER_CLIENT = 64;
const MAX_ATTRIBUTE_KIB_PER_CLIENT = 256;

/** Throws `limit` unless a room with `others` has space for a stream with these attributes. */
export function requireSpace(others: RoomStream[], owner: Member, attributes: Attributes): void {
  const own = others.filter((stream) => stream.owner === owner);
  const bytes = bytesOf(attributes);
  for (const [holder, streams, maxStreams, maxKib] of [
    ['A client', own, MAX_STREAMS_PER_CLIENT, MAX_ATTRIBUTE_KIB_PER_CLIENT],
    ['A room', others, MAX_STREAMS, MAX_ATTRIBUTE_KIB],
  ] as const) {
    if (streams.length >= maxStreams) {
      throw new ErizoError('limit', `${holder} can have at most ${String(maxStreams)} streams`);
    }
    if (streams.reduce((sum, stream) => sum + stream.attributeBytes, bytes) > maxKib * 1024) {
      throw new ErizoError(
        'limit',
        `${holder} can have at most ${String(maxKib)} KiB of attributes`,
      );
    }
  }
}
