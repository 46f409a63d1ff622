import type { RelayReport } from '../../protocol/relay.js';
import type { StreamStats } from '../engine.js';
import { sumOf } from '../stream-stats.js';
import type { Downstream } from './downstream.js';
import type { Link } from './link.js';
import type { Upstream } from './upstream.js';

export function reportOn(links: Link[], streams: Map<number, StreamStats>): RelayReport[] {
  const describe = (relay: Upstream | Downstream, direction: RelayReport['direction']) => {
    const tracks = streams.get(relay.nativeId)?.tracks ?? [];
    return {
      streamId: relay.streamId,
      peerId: relay.link.peerId,
      direction,
      layers: relay.layers,
      packets: sumOf(tracks, 'packets'),
      bytes: sumOf(tracks, 'bytes'),
      packetsLost: sumOf(tracks, 'packetsLost'),
      retransmittedPackets: sumOf(tracks, 'retransmittedPackets'),
    };
  };
  return links.flatMap(({ incoming, outgoing }) => [
    ...[...incoming.values()].map((relay) => describe(relay, 'in')),
    ...[...outgoing.values()].map((relay) => describe(relay, 'out')),
  ]);
}
