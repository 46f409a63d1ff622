import fc from 'fast-check';
import { expect, test } from 'vitest';
import { H264, MID, obsOffer, OPUS, plus, receiving, RID, sending, VP8 } from './offers.js';
import { idOf, linesOf, startGateway } from './support.js';

const DIRECTION = /^a=(sendonly|recvonly|sendrecv|inactive)/;

async function startAnyCodec() {
  const gateway = await startGateway();
  await gateway.world.token({ mediaConfiguration: 'ANY_CODEC' });
  const tracks = () => [...gateway.world.engine.streams.values()].at(-1).tracks;
  return { ...gateway, tracks };
}

test.each([
  ['actpass', 'passive'],
  ['active', 'passive'],
  ['passive', 'active'],
])('setup:%s is answered with %s', async (setup, role) => {
  const { world, publish } = await startGateway();
  const reply = await publish(sending([OPUS], { setup }));
  expect(linesOf(reply, /^a=setup/)).toEqual([`a=setup:${role}`]);
  expect([...world.engine.connections.values()][0].options.dtlsRole).toBe(role);
});

test("OBS's offer is answered under its own numbers", async () => {
  const { publish, tracks } = await startAnyCodec();
  expect(linesOf(await publish(obsOffer()), /^a=(rtpmap|rtcp-fb|recvonly|group)/)).toEqual([
    'a=group:BUNDLE 0 1',
    'a=rtpmap:111 opus/48000/2',
    'a=recvonly',
    'a=rtpmap:96 H264/90000',
    'a=rtcp-fb:96 nack',
    'a=rtcp-fb:96 nack pli',
    'a=rtcp-fb:96 goog-remb',
    'a=recvonly',
  ]);
  expect(tracks()).toMatchObject([
    { encodings: [{ ssrc: 5000 }] },
    { encodings: [{ ssrc: 5001 }] },
  ]);
});

test.each([
  [['0', '1', '2'], '2 1 0'],
  [['0', '1', '2', '3'], '2 1 0'],
  [['f', 'h', 'q'], 'q h f'],
  [['h', 'l'], 'l h'],
  [['0 max-width=320', '1 max-width=1280;max-fps=30', '2 max-width=640'], '0 2 1'],
  [['b', 'a'], 'b a'],
])('the simulcast layers %j are, smallest first, %s', async (layers, order) => {
  const { publish, tracks } = await startAnyCodec();
  const rids = layers.map((layer) => layer.split(' ')[0]);
  const ridLines = layers.map((layer) => `a=rid:${layer.replace(/^\w+/, '$& send')}`);
  const reply = await publish(
    obsOffer(MID, RID, ...ridLines, `a=simulcast:send ${rids.join(';')}`),
  );
  expect(tracks()[1].encodings.map(({ rid }) => rid)).toEqual(order.split(' '));
  expect(linesOf(reply, /^a=simulcast/)).toEqual([
    `a=simulcast:recv ${rids.slice(0, 3).join(';')}`,
  ]);
});

test('a static payload type needs no rtpmap, and a lone track no BUNDLE, SSRC or MID', async () => {
  const { publish, tracks } = await startAnyCodec();
  const reply = await publish(sending([{ ...OPUS, formats: '8 0', lines: [] }], { bundle: false }));
  expect(linesOf(reply, /^a=(rtpmap|group)/)).toEqual(['a=rtpmap:0 PCMU/8000']);
  expect(tracks()).toMatchObject([{ codec: { name: 'PCMU', payloadType: 0 }, encodings: [{}] }]);
});

test('an odd msid or CNAME does no harm, and a data channel is declined', async () => {
  const { publish } = await startGateway();
  const audio = plus(OPUS, `a=msid:${'m'.repeat(99)} é`, 'a=ssrc:7 cname:two words');
  const data = { kind: 'application', formats: 'webrtc-datachannel', lines: [] };
  const reply = await publish(sending([audio, data], { direction: 'sendrecv' }));
  expect(linesOf(reply, /^m=/).map((line) => line.split(' ')[1])).toEqual(['9', '0']);
  expect(linesOf(reply, DIRECTION)).toEqual(['a=recvonly', 'a=inactive']);
});

test.each([
  ['audio', [OPUS], ['a=sendonly', 'a=inactive']],
  ['video', [VP8], ['a=inactive', 'a=sendonly']],
  ['both', [OPUS, VP8], ['a=sendonly', 'a=sendonly']],
])('a player that offers audio and video gets a stream of %s', async (_, sections, directions) => {
  const { publish, play } = await startGateway();
  await publish(sending(sections));
  const reply = await play();
  expect(linesOf(reply, DIRECTION)).toEqual(directions);
  expect(linesOf(reply, /^a=msid:/)).toHaveLength(sections.length);
});

test('a player of one kind gets the newest stream that has it', async () => {
  const { publish, play } = await startGateway();
  const [both, silent] = [idOf(await publish()), idOf(await publish(sending([VP8])))];
  expect(idOf(await play('', receiving([OPUS])))).toBe(both);
  expect(await play(`/${silent}`, receiving([OPUS]))).toMatchObject({
    statusCode: 422,
    body: 'The stream has no audio',
  });
});

test.each([
  [sending([OPUS, VP8], { bundle: false }), /use the max-bundle policy/],
  [sending([VP8, VP8]), /one video track at most/],
  [obsOffer(), /video is H264 .* the room takes VP8\. Set the encoder .* ANY_CODEC/],
])('an offer that cannot be served whole gets 422 and the remedy (%#)', async (offer, remedy) => {
  const { world, publish } = await startGateway();
  expect(await publish(offer)).toMatchObject({
    statusCode: 422,
    body: expect.stringMatching(remedy),
  });
  expect(world.logs.at(-1).reason).toMatch(remedy);
  expect((await world.join()).joined.streams).toEqual([]);
});

test("a player without the stream's codec is told which it needs", async () => {
  const { publish, play } = await startAnyCodec();
  await publish(sending([H264]));
  expect(await play()).toMatchObject({
    statusCode: 422,
    body: expect.stringMatching(/video is VP8, but the stream is H264/),
  });
});

test('a damaged offer is served or refused, and is never a fault of the server', async () => {
  const { publish, play, follow } = await startAnyCodec();
  await publish(obsOffer());
  const offer = obsOffer(MID, RID, 'a=simulcast:send 0;1').replaceAll('sendonly', 'sendrecv');
  const damage = fc.tuple(fc.nat(offer.length), fc.nat(40), fc.string({ maxLength: 4 }));
  for (const [at, length, text] of fc.sample(damage, { seed: 1, numRuns: 60 })) {
    const damaged = offer.slice(0, at) + text + offer.slice(at + length);
    const reply = await (at % 2 ? publish(damaged) : play('', damaged));
    expect([201, 400, 422], damaged).toContain(reply.statusCode);
    if (reply.statusCode === 201) await follow('DELETE', reply);
  }
});
