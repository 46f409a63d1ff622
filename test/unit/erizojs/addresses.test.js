import { expect, test } from 'vitest';
import { reachableAddresses } from '../../../lib/erizojs/addresses.ts';

const entry = (address, internal = false) => ({
  address,
  internal,
  family: address.includes(':') ? 'IPv6' : 'IPv4',
});
const lo = [entry('127.0.0.1', true), entry('::1', true)];

test('real addresses are advertised once each, IPv4 first', () => {
  const eth0 = ['2001:db8::5', 'fe80::1', '192.0.2.5', '169.254.1.1'].map((a) => entry(a));
  const eth1 = [entry('192.0.2.5'), entry('10.0.0.2')];
  expect(reachableAddresses({ lo, eth0, eth1 })).toEqual(['192.0.2.5', '10.0.0.2', '2001:db8::5']);
});

test('loopback is the last resort', () => {
  expect(reachableAddresses({ lo, eth0: [entry('fe80::1')] })).toEqual(['127.0.0.1']);
});

test('the list is bounded', () => {
  const eth0 = Array.from({ length: 100 }, (_, n) => entry(`10.0.0.${n}`));
  expect(reachableAddresses({ eth0 })).toHaveLength(16);
});
