import { expect, test } from 'vitest';
import { maySendTo, reachableAddresses } from '../../../lib/erizojs/addresses.ts';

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

test.each([
  ['unspecified', ['0.0.0.0', '0.1.2.3', '::', '0:0::0']],
  ['multicast', ['224.0.0.251', '239.255.255.250', 'ff02::1', 'FF0E::1']],
  ['broadcast', ['255.255.255.255']],
  ['link-local', ['169.254.0.9', 'fe80::1', 'febf::1']],
  ['loopback', ['127.0.0.1', '127.9.9.9', '::1', '0:0:0:0:0:0:0:1']],
  [
    'disguised',
    ['::ffff:127.0.0.1', '::ffff:7f00:1', '::ffff:a9fe:9', '::ffff:e000:1', '::7f00:1'],
  ],
])('no check goes to a %s address', (_, addresses) => {
  expect(addresses.filter((address) => maySendTo(address, ['192.0.2.1']))).toEqual([]);
});

test('checks go to public and private hosts, and to the loopback address that is advertised', () => {
  const hosts = [
    '198.51.100.1',
    '10.0.0.9',
    '223.255.255.1',
    '2001:db8::9',
    'fd00::9',
    '127.0.0.1',
  ];
  expect([...hosts, '127.0.0.2', '::1'].filter((each) => maySendTo(each, ['127.0.0.1']))).toEqual(
    hosts,
  );
});
