import { expect, test } from 'vitest';
import { EXTENSION_URIS } from '../../../lib/protocol/media.ts';
import { newestStream, useCall, withEverything, withSimulcast } from './support/call.js';

const call = useCall();

const tracksOf = ({ answer }) => answer.added[0].tracks;
const extensionsOf = ({ extensions }) =>
  extensions.map(({ uri }) => Object.keys(EXTENSION_URIS).find((n) => EXTENSION_URIS[n] === uri));
const editVideo = (edit) => (track) => {
  withSimulcast(track);
  if (track.kind === 'video') edit(track);
};
const without = (name) => (track) => {
  track.extensions = track.extensions.filter(({ uri }) => uri !== EXTENSION_URIS[name]);
};

test('a publisher gets RED for audio, and RTX and its rids for video', async () => {
  const [audio, video] = tracksOf(await call.alice.publish({}, withSimulcast));
  expect(audio.codecs[0]).toMatchObject({ redPayloadType: 63, feedback: ['transport-cc'] });
  expect(audio.codecs[0]).not.toHaveProperty('rtxPayloadType');
  expect(extensionsOf(audio)).toEqual(['mid', 'transportCc', 'audioLevel']);
  expect(video.rids).toEqual(['q', 'h', 'f']);
  expect(extensionsOf(video)).toEqual([
    'mid',
    'transportCc',
    'videoOrientation',
    'rid',
    'repairedRid',
  ]);
  const { codec, encodings } = newestStream(call.world.engine).tracks[1];
  expect(encodings).toEqual([{ rid: 'q' }, { rid: 'h' }, { rid: 'f' }]);
  expect(codec).toEqual({
    name: 'VP8',
    clockRate: 90_000,
    payloadType: 120,
    rtxPayloadType: 97,
    feedback: ['nack', 'nack pli', 'ccm fir', 'transport-cc', 'goog-remb'],
  });
});

test('a subscriber gets RED and RTX though the publisher has neither, and no rids', async () => {
  const { streamId } = await call.alice.publish();
  const [audio, video] = tracksOf(await call.bob.subscribe(streamId, {}, withEverything));
  const [{ ssrc }] = audio.source.encodings;
  expect(audio.codecs[0].redPayloadType).toBe(63);
  expect(video.source.encodings).toEqual([{ ssrc: ssrc + 1, rtxSsrc: ssrc + 2 }]);
  expect(newestStream(call.world.engine).tracks[1].encodings).toEqual(video.source.encodings);
  expect(video.codecs[0].feedback).toContain('nack');
  expect(extensionsOf(video)).toEqual(['mid', 'transportCc', 'videoOrientation']);
});

test('a subscriber without RTX gets no nack', async () => {
  const { streamId } = await call.alice.publish({}, withEverything);
  const [, video] = tracksOf(await call.bob.subscribe(streamId));
  expect(video.codecs[0].feedback).toEqual(['nack pli']);
  expect(video.source.encodings[0]).not.toHaveProperty('rtxSsrc');
});

test.each([
  ['extension', without('transportCc')],
  ['feedback', (track) => (track.codecs[1].feedback = [])],
])('transport-cc is left out whole without its %s', async (_, edit) => {
  const [, video] = tracksOf(await call.alice.publish({}, editVideo(edit)));
  expect(video.codecs[0].feedback).not.toContain('transport-cc');
  expect(extensionsOf(video)).not.toContain('transportCc');
});

test.each([
  ['AV1_AND_OPUS', true, ['f']],
  ['VP9_AND_OPUS', false, ['f']],
  ['ANY_CODEC', false, ['q', 'h', 'f']],
])('in %s, the dependency descriptor is %s and the rids %j', async (name, isUsed, rids) => {
  const client = await call.world.join({ room: name, mediaConfiguration: name });
  const published = await client.publish({}, withSimulcast);
  const subscribed = await client.subscribe(published.streamId, {}, withEverything);
  expect(tracksOf(published)[1].rids).toEqual(rids);
  for (const [, video] of [published, subscribed].map(tracksOf)) {
    expect(extensionsOf(video).includes('dependencyDescriptor')).toBe(isUsed);
  }
});

test.each([
  ['the RID extension', without('rid')],
  ['all differ', (track) => (track.source.encodings[1].rid = 'q')],
  ['all differ', (track) => (track.source.encodings = [{ ssrc: 5, rtxSsrc: 5 }])],
  ['of their own', (track) => (track.codecs[1].rtxPayloadType = 120)],
  ['64 to 95', (track) => (track.codecs[1].rtxPayloadType = 72)],
])('a bad video track is refused with "%s"', async (text, edit) => {
  await call.alice.publish();
  const { answer } = await call.alice.publish({}, editVideo(edit));
  expect(answer.refused).toMatchObject([
    { error: { code: 'bad-request', message: expect.stringContaining(text) } },
  ]);
});
