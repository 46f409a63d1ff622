import { formatCandidate } from '../protocol/candidate.js';
import type { CandidateInit } from '../protocol/connection.js';
import { familyOf } from './addresses.js';
import type { EngineCandidate } from './engine.js';

/** A lite agent's candidates, best first, followed by the end marker. */
export function hostCandidates(addresses: string[], port: number, ufrag: string): CandidateInit[] {
  const candidates = addresses.map((address, rank): EngineCandidate => {
    return { foundation: String(rank + 1), priority: priority(rank), address, port, type: 'host' };
  });
  return [...candidates, undefined].map((candidate) => toCandidateInit(candidate, ufrag));
}

/** Without a candidate, the end marker. */
export function toCandidateInit(
  candidate: EngineCandidate | undefined,
  ufrag: string,
): CandidateInit {
  if (!candidate) return { candidate: '', usernameFragment: ufrag };
  // RFC 8839 gives these values for a related address that is kept private.
  const related = candidate.type !== 'host' && {
    relatedAddress: familyOf(candidate.address) === 'ipv4' ? '0.0.0.0' : '::',
    relatedPort: 9,
  };
  const fields = { ...candidate, ...related, component: 1, protocol: 'udp', extensions: [] };
  return { candidate: formatCandidate(fields), usernameFragment: ufrag };
}

/** RFC 8445, section 5.1.2.1, for a host candidate of component 1. */
function priority(rank: number): number {
  return 126 * 2 ** 24 + (0xffff - rank) * 2 ** 8 + 255;
}
