import type { NetworkInterfaceInfo } from 'node:os';
import type { CandidateInit } from '../protocol/connection.js';

const MAX_ADDRESSES = 16;
const LINK_LOCAL = /^(169\.254\.|fe[89ab][\da-f]:)/i;

/** The addresses worth advertising, IPv4 first. Firefox ignores loopback, so it is a last resort. */
export function reachableAddresses(interfaces: NodeJS.Dict<NetworkInterfaceInfo[]>): string[] {
  const addresses = Object.values(interfaces)
    .flatMap((entries) => entries ?? [])
    .filter(({ internal, address }) => !internal && !LINK_LOCAL.test(address))
    .sort((a, b) => a.family.localeCompare(b.family))
    .map(({ address }) => address);
  return addresses.length > 0 ? [...new Set(addresses)].slice(0, MAX_ADDRESSES) : ['127.0.0.1'];
}

/** Host candidates, best first, followed by the end marker. */
export function hostCandidates(addresses: string[], port: number, ufrag: string): CandidateInit[] {
  const lines = addresses.map((address, index) =>
    [`candidate:${String(index + 1)}`, 1, 'udp', priority(index), address, port, 'typ host'].join(
      ' ',
    ),
  );
  return [...lines, ''].map((candidate) => ({ candidate, usernameFragment: ufrag }));
}

/** RFC 8445, section 5.1.2.1, for a host candidate of component 1. */
function priority(rank: number): number {
  return 126 * 2 ** 24 + (0xffff - rank) * 2 ** 8 + 255;
}
