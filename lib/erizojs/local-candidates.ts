import { formatCandidate, type IceCandidate } from '../protocol/candidate.js';
import type { CandidateInit } from '../protocol/connection.js';
import { familyOf } from './addresses.js';
import type { Engine, EngineCandidate } from './engine.js';

const UDP_TYPE_PREFERENCE = 126;
/** Below a relay over UDP too, which carries a call better than TCP does. */
const TCP_TYPE_PREFERENCE = 1;
/** RFC 6544, section 4.2: the direction preference of a passive host candidate is 4. */
const BEST_PASSIVE_PREFERENCE = 4 * 2 ** 13 + 0x1fff;

type LocalCandidate = EngineCandidate & Partial<Pick<IceCandidate, 'protocol' | 'tcpType'>>;

/** A lite agent's candidates, best first, followed by their end. */
export function hostCandidates(
  addresses: string[],
  { port, listensOnTcp }: Pick<Engine, 'port' | 'listensOnTcp'>,
): (LocalCandidate | undefined)[] {
  const udp = addresses.map((address, rank) => ({
    address,
    priority: priority(UDP_TYPE_PREFERENCE, 0xffff - rank),
  }));
  const tcp = addresses.map((address, rank) => ({
    address,
    priority: priority(TCP_TYPE_PREFERENCE, BEST_PASSIVE_PREFERENCE - rank),
    protocol: 'tcp',
    tcpType: 'passive',
  }));
  const candidates = (listensOnTcp ? [...udp, ...tcp] : udp).map((each, index): LocalCandidate => ({
    ...each,
    foundation: String(index + 1),
    port,
    type: 'host',
  }));
  return [...candidates, undefined];
}

/** Without a candidate, the end marker. */
export function toCandidateInit(
  candidate: LocalCandidate | undefined,
  ufrag: string,
): CandidateInit {
  if (!candidate) return { candidate: '', usernameFragment: ufrag };
  // RFC 8839 gives these values for a related address that is kept private.
  const related = candidate.type !== 'host' && {
    relatedAddress: familyOf(candidate.address) === 'ipv4' ? '0.0.0.0' : '::',
    relatedPort: 9,
  };
  const fields = { protocol: 'udp', ...candidate, ...related, component: 1, extensions: [] };
  return { candidate: formatCandidate(fields), usernameFragment: ufrag };
}

/** RFC 8445, section 5.1.2.1, for a candidate of component 1. */
function priority(typePreference: number, localPreference: number): number {
  return typePreference * 2 ** 24 + localPreference * 2 ** 8 + 255;
}
