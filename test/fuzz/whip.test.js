import fc from 'fast-check';
import { beforeEach, expect } from 'vitest';
import { H264, ICE, MID, obsOffer, OPUS, plus, RID, sending, VP8 } from '../unit/whip/offers.js';
import { startGateway } from '../unit/whip/support.js';
import { damageText, textDamage } from './support/damage.js';
import { fuzz } from './support/runs.js';
import { CANDIDATES } from './support/samples.js';

const SIMULCAST = [MID, RID, 'a=rid:q send', 'a=rid:h send', 'a=simulcast:send q;h'];
const RTX = [
  'a=rtpmap:97 rtx/90000',
  'a=fmtp:97 apt=96',
  'a=ssrc-group:FID 7 8',
  'a=ssrc:7 cname:c',
];
const CANDIDATE_LINES = CANDIDATES.map((line) => `a=${line || 'end-of-candidates'}`);

const OFFERS = [
  sending([plus(OPUS, MID, ...CANDIDATE_LINES), plus(VP8, ...SIMULCAST)]),
  sending([plus(OPUS, MID), plus({ ...VP8, formats: '96 97' }, ...RTX)]),
  sending([plus(H264, MID)]),
  obsOffer(),
];
const FRAGMENTS = [ICE, ['a=ice-ufrag:next', `a=ice-pwd:${'n'.repeat(24)}`]].map((ice) =>
  [...ice, 'm=audio 9 UDP/TLS/RTP/SAVPF 111', 'a=mid:0', ...CANDIDATE_LINES, ''].join('\r\n'),
);

const damaged = (originals) =>
  fc
    .tuple(fc.constantFrom(...originals), fc.array(textDamage, { maxLength: 3 }))
    .map(([original, edits]) => edits.reduce(damageText, original));

let gateway;
beforeEach(async () => {
  gateway = await startGateway();
  await gateway.publish();
});

function expectSafeSdp({ body }) {
  expect(body).toMatch(/^(?:[a-z]=[^\0\r\n]+\r\n)+$/);
  expect(body).not.toMatch(/undefined|NaN|\[object /);
}

fuzz(
  'damaged WHIP and WHEP offers and fragments are served or refused, and leave nothing behind',
  60,
  fc.asyncProperty(
    fc.boolean(),
    damaged(OFFERS),
    fc.array(damaged(FRAGMENTS), { maxLength: 3 }),
    async (isPlayer, offer, fragments) => {
      const { world, publish, play, follow } = gateway;
      const connections = world.engine.connections.size;
      const created = await (isPlayer
        ? play('', offer.replaceAll('sendonly', 'recvonly'))
        : publish(offer));
      expect([201, 400, 413, 422], created.body).toContain(created.statusCode);
      if (created.statusCode === 201) {
        expectSafeSdp(created);
        for (const payload of fragments) {
          const headers = { 'content-type': 'application/trickle-ice-sdpfrag', 'if-match': '*' };
          const patched = await follow('PATCH', created, { ...headers, payload });
          expect([200, 204, 400, 409, 413, 422], patched.body).toContain(patched.statusCode);
          if (patched.statusCode === 200) expectSafeSdp(patched);
        }
        expect((await follow('DELETE', created)).statusCode).toBe(200);
      }
      await world.settle();
      expect(world.errors).toEqual([]);
      expect(world.engine.connections.size).toBe(connections);
    },
  ),
);
