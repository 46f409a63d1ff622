import { describe, expect, test } from 'vitest';
import { IceWitness, likelyCause } from '../../../lib/erizojs/ice-failure.ts';

const PUBLIC = { advertised: ['203.0.113.7'] };
const PRIVATE = { advertised: ['172.17.0.2', 'fd00::2'] };
const RANGE = { addresses: [], minPort: 50_000, maxPort: 50_999 };
const STUN = { address: '192.0.2.1', port: 3478 };
const USUAL = {
  plan: PUBLIC,
  port: 40_000,
  clientAddress: '198.51.100.9',
  anyConnected: false,
  anyPacket: false,
};
const NO_PACKET = /No packet from anyone has ever reached UDP port 40000: .*firewall/;
const UNREACHABLE = /only private addresses .*--public-ip/;

test.each([
  ['a silent port', {}, NO_PACKET],
  ['a client of unknown address', { plan: PRIVATE, clientAddress: undefined }, NO_PACKET],
  ['a private server and a public client', { plan: PRIVATE }, /172\.17\.0\.2.*198\.51\.100\.9/],
  ['the same, while local clients connect', { plan: PRIVATE, anyConnected: true }, UNREACHABLE],
  ['a private server and client', { plan: PRIVATE, clientAddress: '::ffff:10.0.0.9' }, NO_PACKET],
  ['a private server behind a local proxy', { plan: PRIVATE, clientAddress: '::1' }, NO_PACKET],
  [
    'a server on loopback',
    { plan: { advertised: ['127.0.0.1'] }, clientAddress: '10.0.0.9' },
    UNREACHABLE,
  ],
  [
    'one public address among others',
    { plan: { advertised: ['10.0.0.1', '2001:db8::1'] } },
    NO_PACKET,
  ],
  ['others connecting', { anyConnected: true, anyPacket: true }, /blocks UDP.*TURN/],
  ['a silent port with TCP', { tcp: true }, /ever reached UDP or TCP port 40000/],
  ['others connecting, with TCP', { tcp: true, anyConnected: true }, /UDP and that TCP port.*TURN/],
  ['stray packets alone', { anyPacket: true }, /Packets have reached.*203\.0\.113\.7/],
  ['full ICE', { plan: { ...PUBLIC, gathering: RANGE } }, /^No client has ever.*50000 to 50999/],
  ['full ICE with STUN', { plan: { ...PRIVATE, gathering: { ...RANGE, stun: STUN } } }, /firewall/],
])('the likely cause with %s', (_, evidence, cause) => {
  expect(likelyCause({ ...USUAL, ...evidence })).toMatch(cause);
});

describe('the witness', () => {
  test('asks the engine once for many failures, and afresh for later ones', async () => {
    let asked = 0;
    const stats = async () => ({ workers: [{ datagramsReceived: asked++ }] });
    const witness = new IceWitness({ port: 40_000, stats });
    const causes = await Promise.all([witness.explain(PUBLIC), witness.explain(PUBLIC)]);
    expect(causes).toEqual(Array(2).fill(expect.stringMatching(NO_PACKET)));
    expect(await witness.explain(PUBLIC)).toMatch(/Packets have reached/);
  });
});
