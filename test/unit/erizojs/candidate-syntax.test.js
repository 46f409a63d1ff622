import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatCandidate, parseCandidate } from '../../../lib/protocol/candidate.ts';

const SEEDED = { seed: 8839, numRuns: 1000 };
const HOST = 'candidate:1 1 udp 5 192.0.2.1 4000 typ host';

const address = fc.oneof(
  fc.ipV4(),
  fc.ipV6(),
  fc.uuid().map((name) => `${name}.local`),
);
const candidates = fc.record(
  {
    foundation: fc.stringMatching(/^[A-Za-z0-9+/]{1,32}$/),
    component: fc.integer({ min: 1, max: 256 }),
    protocol: fc.constantFrom('udp', 'tcp', 'future'),
    priority: fc.integer({ min: 1, max: 2 ** 32 - 1 }),
    address,
    port: fc.nat(0xffff),
    type: fc.constantFrom('host', 'srflx', 'prflx', 'relay', 'future'),
    extensions: fc.array(fc.tuple(fc.stringMatching(/^x-[a-z]+$/), fc.stringMatching(/^[!-~]+$/))),
    relatedAddress: address,
    relatedPort: fc.nat(0xffff),
    tcpType: fc.constantFrom('active', 'passive', 'so'),
  },
  {
    requiredKeys: [
      'foundation',
      'component',
      'protocol',
      'priority',
      'address',
      'port',
      'type',
      'extensions',
    ],
  },
);

test('every field of a candidate is read, in any letter case', () => {
  const line =
    'a=Candidate:a+B 2 TCP 4294967295 2001:db8::1 9 TYP SRFLX raddr :: rport 0 ' +
    'tcptype Active generation 0 ufrag x/Y\r\n';
  expect(parseCandidate(line)).toEqual({
    foundation: 'a+B',
    component: 2,
    protocol: 'tcp',
    priority: 4_294_967_295,
    address: '2001:db8::1',
    port: 9,
    type: 'srflx',
    relatedAddress: '::',
    relatedPort: 0,
    tcpType: 'active',
    extensions: [
      ['generation', '0'],
      ['ufrag', 'x/Y'],
    ],
  });
});

test('what is written is read back, with or without a=', () => {
  const property = fc.property(candidates, fc.constantFrom('', 'a='), (candidate, prefix) => {
    expect(parseCandidate(prefix + formatCandidate(candidate))).toEqual(candidate);
  });
  fc.assert(property, SEEDED);
});

test('a damaged line is a SyntaxError, or else a candidate that is written on one line', () => {
  const damage = fc.tuple(fc.nat(80), fc.nat(4), fc.string({ unit: 'binary-ascii', maxLength: 3 }));
  const outcomes = new Set();
  const property = fc.property(candidates, damage, (candidate, [at, length, inserted]) => {
    const line = formatCandidate(candidate);
    let parsed;
    try {
      parsed = parseCandidate(line.slice(0, at) + inserted + line.slice(at + length));
    } catch (error) {
      expect(error).toBeInstanceOf(SyntaxError);
    }
    outcomes.add(Boolean(parsed));
    if (parsed) expect(formatCandidate(parsed)).toMatch(/^candidate:[ -~]+$/);
  });
  fc.assert(property, SEEDED);
  expect(outcomes.size).toBe(2);
});

test.each([
  ['line', HOST.replace('candidate:', '')],
  ['line', `${HOST}\r\na=ice-lite`],
  ['foundation', HOST.replace(':1', `:${'f'.repeat(33)}`)],
  ['component', HOST.replace(' 1 ', ' 0 ')],
  ['priority', HOST.replace(' 5 ', ' 4294967296 ')],
  ['priority', HOST.replace(' 5 ', ' 1e3 ')],
  ['address', HOST.replace('192.0.2.1', 'fe80::1%eth0')],
  ['port', HOST.replace('4000', '65536')],
  ['"typ"', HOST.replace('typ ', '')],
  ['type', HOST.replace(' host', '')],
  ['rport', `${HOST} raddr 0.0.0.0 rport`],
])('a bad %s is named: %j', (field, line) => {
  expect(() => parseCandidate(line)).toThrow(`The candidate's ${field} is malformed`);
});
