import fc from 'fast-check';
import { parse } from 'sdp-transform';
import { describe, expect, test } from 'vitest';
import { ErizoError } from '../../../lib/protocol/errors.js';
import { checkAnswerTrack, writeAnswer } from '../../../lib/sdp/answer.js';
import { describeTrack, readOffer } from '../../../lib/sdp/offer.js';

const MID = 'urn:ietf:params:rtp-hdrext:sdes:mid';
const CANDIDATE = 'candidate:1 1 UDP 5 192.0.2.1 40000 typ host ufrag abcd';
const SESSION = `v=0
a=fingerprint:SHA-256 0A:1B
a=ice-ufrag:1234
a=ice-pwd:${'p'.repeat(22)}
a=setup:actpass
`;
const OFFER = `${SESSION}a=group:BUNDLE camera 1
m=video 9 UDP/TLS/RTP/SAVPF 120 124
a=mid:camera
a=sendonly
a=${CANDIDATE}
a=end-of-candidates
a=msid:{stream-id} {track-id}
a=extmap:3 ${MID}
a=extmap:5 urn:example:other
a=extmap:6/recvonly urn:example:one-way
a=rtpmap:124 rtx/90000
a=rtpmap:120 VP8/90000
a=fmtp:120 max-fs=12288; level=042e00
a=rtcp-fb:120 nack pli
a=rtcp-fb:* goog-remb
a=ssrc:22 cname:777
a=ssrc:11 cname:777
a=ssrc-group:FID 11 22
m=audio 0 UDP/TLS/RTP/SAVPF 109
a=bundle-only
a=mid:1
a=recvonly
a=rtpmap:109 opus/48000/2
m=audio 0 UDP/TLS/RTP/SAVPF 0
a=mid:closed
a=rtpmap:0 PCMU/8000
m=application 9 UDP/DTLS/SCTP webrtc-datachannel
a=mid:data
`;
const SERVER = {
  ice: { ufrag: 'abcd', pwd: 's'.repeat(22), lite: true },
  dtls: { role: 'passive', fingerprints: [{ algorithm: 'sha-256', value: 'cc:dd' }] },
  candidates: [{ candidate: CANDIDATE }, { candidate: '' }],
};
const VP8 = { name: 'vp8', clockRate: 90_000, parameters: {}, feedback: [] };

const answerTo = (offer, sections = [], connection = SERVER) =>
  writeAnswer(offer, { connection, version: 1, sections: new Map(sections) });

describe('reading an offer', () => {
  test('gives connection info, with numeric text kept as text', () => {
    expect(readOffer(OFFER).connection).toEqual({
      ice: { ufrag: '1234', pwd: 'p'.repeat(22) },
      dtls: { role: 'actpass', fingerprints: [{ algorithm: 'sha-256', value: '0A:1B' }] },
      candidates: [CANDIDATE, ''].map((candidate) => ({ candidate, sdpMid: 'camera' })),
    });
  });

  test("gives media info under the offer's numbers, with only what the server can use", () => {
    const usable = { kind: 'video', codecs: [VP8], extensions: [MID, 'urn:example:one-way'] };
    expect(describeTrack(readOffer(OFFER).sections[0], usable)).toEqual({
      kind: 'video',
      mid: 'camera',
      codecs: [
        {
          name: 'VP8',
          clockRate: 90_000,
          payloadType: 120,
          parameters: { 'max-fs': '12288', level: '042e00' },
          feedback: ['nack pli', 'goog-remb'],
        },
      ],
      extensions: [{ id: 3, uri: MID }],
      source: {
        msid: { stream: '{stream-id}', track: '{track-id}' },
        cname: '777',
        encodings: [{ ssrc: 11, rtxSsrc: 22 }],
      },
    });
  });

  test.each([
    [/no open media section/, SESSION],
    [/no DTLS fingerprint/, OFFER.replace(/a=fingerprint.*/, '')],
    [/ice\.pwd/, OFFER.replace(/a=ice-pwd.*/, '')],
    [/NUL character/, OFFER.replace('a=mid:1', 'a=mid:1\0')],
    [/no mid/, OFFER.replace('a=mid:1', '')],
    [/same mid/, OFFER.replace('a=mid:1', 'a=mid:camera')],
  ])('says %s', (message, sdp) => {
    expect(() => readOffer(sdp)).toThrow(message);
  });

  test('and answering it either works or says bad-request, however it is damaged', () => {
    const junk = fc.oneof(fc.string(), fc.constantFrom('\n', '\nm=', '\na=', '\na=5', ' ', '0'));
    const edits = fc.array(fc.tuple(fc.nat(OFFER.length), fc.nat(20), junk), { minLength: 1 });
    const property = fc.property(edits, (changes) => {
      const sdp = changes.reduce(
        (text, [at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut),
        OFFER,
      );
      try {
        const offer = readOffer(sdp);
        return parse(answerTo(offer)).media.length === offer.sections.length;
      } catch (error) {
        return error instanceof ErizoError && error.code === 'bad-request';
      }
    });
    expect(fc.check(property, { seed: 1, numRuns: 2000 }).counterexample).toBeNull();
  });
});

describe('writing an answer', () => {
  const offer = readOffer(OFFER);

  test('bundles the open sections on a lite agent, and rejects the others', () => {
    const sdp = answerTo(offer);
    const { icelite, groups, media } = parse(sdp);
    expect([icelite, groups]).toEqual(['ice-lite', [{ type: 'BUNDLE', mids: 'camera 1' }]]);
    expect(media.map(({ port, setup }) => [port, setup])).toEqual([
      [9, 'passive'],
      [9, 'passive'],
      [0, undefined],
      [0, undefined],
    ]);
    expect(sdp).toContain(`\r\na=${CANDIDATE}\r\na=end-of-candidates\r\nm=audio`);
    expect(sdp).toContain('m=application 0 UDP/DTLS/SCTP webrtc-datachannel');
  });

  test("repeats the server's ICE options", () => {
    const connection = { ...SERVER, ice: { ...SERVER.ice, options: ['trickle', 'ice2'] } };
    expect(answerTo(offer, [], connection)).toContain('a=ice-options:trickle ice2\r\n');
  });

  test('drops a candidate that would add lines', () => {
    const candidates = [{ candidate: `${CANDIDATE}\r\nm=audio` }, { candidate: 'nonsense' }];
    expect(answerTo(offer, [], { ...SERVER, candidates })).not.toMatch(/candidate|nonsense/);
  });

  test('refuses an undecided DTLS role and a renumbered codec', () => {
    const undecided = { ...SERVER, dtls: { ...SERVER.dtls, role: 'actpass' } };
    expect(() => answerTo(offer, [], undecided)).toThrow(/DTLS role/);
    const track = { kind: 'video', codecs: [{ ...VP8, payloadType: 124 }], extensions: [] };
    expect(() => checkAnswerTrack(offer.sections[0], track)).toThrow(/no video codec/);
  });

  const section = fc.record({
    mid: fc.stringMatching(/^[a-z0-9]{1,4}$/),
    kind: fc.constantFrom('audio', 'video'),
    direction: fc.constantFrom('sendonly', 'recvonly'),
    use: fc.constantFrom('active', 'idle', 'unanswered'),
    parameter: fc.constantFrom('0', '1'),
    ssrc: fc.integer({ min: 1, max: 0xffffffff }),
  });
  const bundle = fc.record({
    plan: fc.uniqueArray(section, { selector: ({ mid }) => mid, minLength: 1 }),
    numbers: fc.uniqueArray(fc.integer({ min: 96, max: 127 }), { minLength: 2, maxLength: 2 }),
    extensionId: fc.integer({ min: 1, max: 14 }),
  });

  test('keeps order, mids and numbers, and one meaning for each payload type', () => {
    const property = fc.property(bundle, ({ plan, numbers: [audio, video], extensionId }) => {
      const number = { audio, video };
      const lines = plan.map(({ mid, kind, direction }) =>
        [
          `m=${kind} 9 UDP/TLS/RTP/SAVPF ${number[kind]}`,
          `a=mid:${mid}\na=${direction}\na=extmap:${extensionId} ${MID}`,
          `a=rtpmap:${number[kind]} ${kind === 'audio' ? 'opus/48000/2' : 'VP8/90000'}`,
        ].join('\n'),
      );
      const offered = readOffer(SESSION + lines.join('\n'));
      const answered = plan.flatMap(({ mid, direction, use, parameter, ssrc }, index) => {
        const { codecs, extensions } = offered.sections[index];
        const answer = {
          extensions,
          codecs: [{ ...codecs[0], parameters: { x: parameter } }],
          receives: use === 'active' && direction === 'sendonly',
          sources: use === 'active' && direction === 'recvonly' ? [{ encodings: [{ ssrc }] }] : [],
        };
        return use === 'unanswered' ? [] : [[mid, answer]];
      });
      const { media } = parse(answerTo(offered, answered));

      expect(media.map(({ mid }) => String(mid))).toEqual(plan.map(({ mid }) => mid));
      plan.forEach(({ kind, direction, use, ssrc }, index) => {
        const opposite = direction === 'sendonly' ? 'recvonly' : 'sendonly';
        const expected = use === 'active' ? opposite : 'inactive';
        expect(media[index]).toMatchObject({
          direction: expected,
          payloads: number[kind],
          ext: [{ value: extensionId, uri: MID }],
          fmtp: media.find(({ type }) => type === kind).fmtp,
        });
        expect(media[index].ssrcs?.[0].id).toBe(expected === 'sendonly' ? ssrc : undefined);
      });
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});
