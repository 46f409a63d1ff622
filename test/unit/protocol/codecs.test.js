import { expect, test } from 'vitest';
import { codecsOf, MEDIA_CONFIGURATIONS } from '../../../lib/config/media.ts';
import { capabilitiesFor } from '../../../lib/erizojs/capabilities.ts';
import { isSameCodec } from '../../../lib/protocol/codecs.ts';

const video = (name, parameters = {}) => ({ name, clockRate: 90_000, parameters, feedback: [] });
const h264 = (id, mode = '1') =>
  video('H264', { 'profile-level-id': id, 'packetization-mode': mode });

test.each([
  [h264('42e01f'), h264('42C034'), true],
  [h264('42e01f'), h264('4de01f'), true],
  [h264('42e01f'), h264('42001f'), false],
  [h264('42e01f'), h264('4d001f'), false],
  [h264('42e01f'), h264('42e01f', '0'), false],
  [h264('64001f'), h264('640032'), true],
  [h264('64001f'), h264('640c1f'), false],
  [video('h264'), h264('42001f', '0'), true],
  [video('VP9'), video('vp9', { 'profile-id': '0' }), true],
  [video('VP9'), video('VP9', { 'profile-id': '2' }), false],
  [video('AV1'), video('AV1', { 'level-idx': '5', profile: '0' }), true],
  [video('AV1'), video('AV1', { profile: '1' }), false],
])('codecs match by profile, not by level: case %#', (a, b, same) => {
  expect([isSameCodec(a, b), isSameCodec(b, a)]).toEqual([same, same]);
});

test('the core forwards every codec of every configuration, and each has both kinds', () => {
  for (const codecs of Object.values(MEDIA_CONFIGURATIONS)) {
    const [audio, pictures] = capabilitiesFor(['audio', 'video'], codecs).map(
      (t) => t.codecs.length,
    );
    expect(audio * pictures).toBeGreaterThan(0);
    expect(audio + pictures).toBe(codecs.length);
  }
});

test.each([undefined, 'nonsense', 'constructor'])('the configuration %s is the default', (name) => {
  expect(codecsOf(name).map((codec) => codec.name)).toEqual(['opus', 'VP8']);
});
