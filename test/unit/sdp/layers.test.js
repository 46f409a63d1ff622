import { parse } from 'sdp-transform';
import { expect, test } from 'vitest';
import { checkAnswerTrack, writeAnswer } from '../../../lib/sdp/answer.js';
import { describeTrack, readOffer } from '../../../lib/sdp/offer.js';

const OFFER = `v=0
a=fingerprint:sha-256 0A:1B
a=ice-ufrag:1234
a=ice-pwd:${'p'.repeat(22)}
a=setup:actpass
a=extmap-allow-mixed
m=audio 9 UDP/TLS/RTP/SAVPF 111 63 0
a=mid:microphone
a=sendonly
a=rtpmap:111 opus/48000/2
a=rtcp-fb:111 transport-cc
a=rtpmap:63 red/48000/2
a=fmtp:63 111/111
a=rtpmap:0 PCMU/8000
m=video 9 UDP/TLS/RTP/SAVPF 96 97 114 115
a=mid:camera
a=sendonly
a=rtpmap:96 VP8/90000
a=rtpmap:97 rtx/90000
a=fmtp:97 apt=96;rtx-time=3000
a=rtpmap:114 red/90000
a=rtpmap:115 rtx/90000
a=fmtp:115 apt=114
a=ssrc:11 cname:c
a=extmap:9/sendonly urn:ietf:params:rtp-hdrext:sdes:rtp-stream-id
a=rid:1 send
a=rid:2 send
a=rid:3 send
a=simulcast:send 1;2;~3
m=video 9 UDP/TLS/RTP/SAVPF 96 97
a=mid:viewer
a=recvonly
a=rtpmap:96 VP8/90000
a=rtpmap:97 rtx/90000
a=fmtp:97 apt=96
`;
const connection = {
  ice: { ufrag: 'abcd', pwd: 's'.repeat(22) },
  dtls: { role: 'passive', fingerprints: [{ algorithm: 'sha-256', value: 'cc:dd' }] },
  candidates: [],
};
const offer = readOffer(OFFER);
const [microphone, camera, viewer] = offer.sections;
const sent = (section, more) => ({ ...section, receives: true, sources: [], ...more });

function answerLines(section, answered, to = offer) {
  const sections = new Map(answered && [[section.mid, answered]]);
  const [session, ...media] = writeAnswer(to, { connection, version: 1, sections }).split(
    /^(?=m=)/m,
  );
  return (session + media[offer.sections.indexOf(section)]).split('\r\n');
}

test('RTX and RED are fields of their codec, reported only where the server can use them', () => {
  expect(microphone.codecs).toMatchObject([{ name: 'opus', redPayloadType: 63 }, { name: 'PCMU' }]);
  expect(microphone.codecs[1]).not.toHaveProperty('redPayloadType');
  const vp8 = { name: 'VP8', clockRate: 90_000, parameters: {}, feedback: [] };
  const described = (codec) => describeTrack(camera, { codecs: [codec], extensions: [] }).codecs;
  expect(described(vp8)).toEqual([{ ...vp8, payloadType: 96 }]);
  expect(described({ ...vp8, rtx: true, red: true })).toEqual([
    { ...vp8, payloadType: 96, rtxPayloadType: 97 },
  ]);
});

test('RED is answered ahead of Opus', () => {
  expect(answerLines(microphone, sent(microphone))).toEqual(
    expect.arrayContaining([
      'm=audio 9 UDP/TLS/RTP/SAVPF 63 111 0',
      'a=rtpmap:63 red/48000/2',
      'a=fmtp:63 111/111',
      'a=rtcp-fb:111 transport-cc',
    ]),
  );
});

test('a repair format that was not offered is refused', () => {
  const codecs = [{ ...camera.codecs[0], rtxPayloadType: 115 }];
  expect(() => checkAnswerTrack(camera, { kind: 'video', codecs })).toThrow(/no video codec/);
});

test('simulcast is described by its rids, and never by SSRCs', () => {
  expect(camera.source.encodings).toEqual([{ rid: '1' }, { rid: '2' }, { rid: '3' }]);
});

test.each([
  ['accepted', sent(camera, { rids: ['1', '2', '3'] }), '1;2;~3'],
  ['idle', sent(camera, { rids: ['1', '2', '3'], receives: false }), '1;2;~3'],
  ['unanswered', undefined, '1;2;~3'],
  ['partly accepted', sent(camera, { rids: ['1', '2', '9'] }), '1;2'],
])('the layers of an %s section stay, and so do their pauses', (_, answered, list) => {
  const lines = answerLines(camera, answered).filter((line) => /^a=(rid|simulcast)/.test(line));
  const rids = list.match(/\d/g).map((rid) => `a=rid:${rid} recv`);
  expect(lines).toEqual([...rids, `a=simulcast:recv ${list}`]);
});

test.each([false, true])('a received RTX stream is grouped with its media, Plan B %s', (planB) => {
  const source = { msid: { stream: 's', track: 't' }, encodings: [{ ssrc: 5, rtxSsrc: 6 }] };
  const sections = new Map([['viewer', { ...viewer, receives: false, sources: [source] }]]);
  const media = parse(writeAnswer(offer, { connection, version: 1, sections, planB })).media[2];
  const values = (name) =>
    media.ssrcs.filter((line) => line.attribute === name).map((line) => line.value);
  expect(media.ssrcGroups).toEqual([{ semantics: 'FID', ssrcs: '5 6' }]);
  expect(media.fmtp).toEqual([{ payload: 97, config: 'apt=96' }]);
  expect([values('cname'), values('msid')]).toEqual([[5, 5], planB ? ['s t', 's t'] : []]);
});

test("Firefox's one-way rid extension is used, and answered the other way", () => {
  const uri = 'urn:ietf:params:rtp-hdrext:sdes:rtp-stream-id';
  expect(describeTrack(camera, { codecs: [], extensions: [uri] }).extensions).toEqual([
    { id: 9, uri },
  ]);
  expect(answerLines(camera, sent(camera))).toContain(`a=extmap:9/recvonly ${uri}`);
});

test('two-byte extensions are allowed only if offered', () => {
  const plain = readOffer(OFFER.replace('a=extmap-allow-mixed\n', ''));
  expect(answerLines(camera)).toContain('a=extmap-allow-mixed');
  expect(answerLines(camera, undefined, plain)).not.toContain('a=extmap-allow-mixed');
});
