import { ErizoError } from '../../protocol/errors.js';
import { MAX_TREE_DEPTH, type RelayOffer } from '../../protocol/relay.js';
import { noSuchStream } from '../sources.js';
import type { Link } from './link.js';
import type { Links } from './links.js';
import type { Peers } from './peers.js';
import type { Upstream } from './upstream.js';

/** Each level of the tree can take a second request, after its link has been made. */
const MAX_REQUESTS = 2 * MAX_TREE_DEPTH;

export interface Search {
  streamId: number;
  origin: string;
  /** The relay that flows now, if one does. */
  current: () => Upstream | undefined;
  signal: AbortSignal;
}

export type Finding = { link: Link; offer: RelayOffer } | { movedTo: string };

/**
 * Walks down the tree from the origin to the first ErizoJS with a place. Throws `not-found` if the
 * origin lacks the stream; after any other error a later search may succeed.
 */
export async function findParent(peers: Peers, links: Links, search: Search): Promise<Finding> {
  const { streamId, origin, signal } = search;
  let peerId = origin;
  for (let requests = 0; requests < MAX_REQUESTS && peerId !== peers.ownId; requests++) {
    signal.throwIfAborted();
    const link = links.to(peerId);
    const current = search.current();
    const ssrc = current?.link === link ? current?.offer.ssrc : undefined;
    const reply = await peers.ask(peerId, 'attach', { streamId, origin, linkId: link?.id, ssrc });
    if (reply.answer === 'accepted' && link) return { link, offer: reply };
    if (reply.answer === 'moved') return { movedTo: reply.erizoId };
    if (reply.answer === 'no-stream' && peerId === origin) throw noSuchStream(streamId);
    if (reply.answer === 'redirect') {
      peerId = reply.erizoId;
    } else if (reply.answer === 'no-link') {
      link?.close();
      signal.throwIfAborted();
      await links.open(peerId);
    } else {
      break;
    }
  }
  throw new ErizoError('unavailable', 'No node has a place for another relay of it');
}
