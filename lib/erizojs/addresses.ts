import { BlockList, isIPv4, SocketAddress } from 'node:net';
import type { NetworkInterfaceInfo } from 'node:os';

const MAX_ADDRESSES = 16;

const LINK_LOCAL = subnets('169.254.0.0/16', 'fe80::/10');
const LOOPBACK = subnets('127.0.0.0/8', '::1/128');
/** RFC 1918, carrier-grade NAT and unique local addresses. */
const PRIVATE = subnets(
  '10.0.0.0/8',
  '172.16.0.0/12',
  '192.168.0.0/16',
  '100.64.0.0/10',
  'fc00::/7',
);
/** Unspecified, multicast, and reserved up to broadcast. `::/96` also spells IPv4 addresses. */
const NO_SINGLE_HOST = subnets('0.0.0.0/8', '224.0.0.0/3', '::/96', 'ff00::/8');

/** Each is a subnet or one address. */
export function subnets(...prefixes: string[]): (address: string) => boolean {
  const list = new BlockList();
  for (const prefix of prefixes) {
    const [network = '', length] = prefix.split('/');
    if (length === undefined) list.addAddress(network, familyOf(network));
    else list.addSubnet(network, Number(length), familyOf(network));
  }
  return (address) => list.check(address, familyOf(address));
}

export function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIPv4(address) ? 'ipv4' : 'ipv6';
}

/** The one spelling of an IP address. An IPv4-mapped one becomes IPv4. */
export function canonicalAddress(address: string): string {
  const canonical = new SocketAddress({ address, family: familyOf(address) }).address;
  return canonical.replace(/^::ffff:(?=\d+\.)/, '');
}

/** How far an IP address can be reached from. */
export function scopeOf(address: string): 'loopback' | 'private' | 'public' {
  const canonical = canonicalAddress(address);
  if (LOOPBACK(canonical)) return 'loopback';
  return PRIVATE(canonical) || LINK_LOCAL(canonical) ? 'private' : 'public';
}

/** The addresses worth advertising, IPv4 first. Firefox ignores loopback, so it is a last resort. */
export function reachableAddresses(interfaces: NodeJS.Dict<NetworkInterfaceInfo[]>): string[] {
  const addresses = Object.values(interfaces)
    .flatMap((entries) => entries ?? [])
    .filter(({ internal, address }) => !internal && !LINK_LOCAL(address))
    .sort((a, b) => a.family.localeCompare(b.family))
    .map(({ address }) => address);
  return addresses.length > 0 ? [...new Set(addresses)].slice(0, MAX_ADDRESSES) : ['127.0.0.1'];
}

/**
 * Whether a client may have the server send checks to this IP address. A subnet's own broadcast
 * address passes here, and is refused by the kernel: no socket has SO_BROADCAST.
 */
export function maySendTo(address: string, advertised: string[]): boolean {
  const target = canonicalAddress(address);
  if (LOOPBACK(target)) return advertised.includes(target);
  return !LINK_LOCAL(target) && !NO_SINGLE_HOST(target);
}
