import type { Codec } from '../protocol/media.js';

function audio(name: string, clockRate: number, extra: Partial<Codec> = {}): Codec {
  return { name, clockRate, parameters: {}, feedback: [], ...extra };
}

function video(name: string, parameters: Codec['parameters'] = {}): Codec {
  return { name, clockRate: 90_000, parameters, feedback: [] };
}

const OPUS = audio('opus', 48_000, {
  channels: 2,
  parameters: { minptime: '10', useinbandfec: '1' },
});
const PCMU = audio('PCMU', 8000);
const VP8 = video('VP8');
const VP9 = video('VP9', { 'profile-id': '0' });
const AV1 = video('AV1');
// Constrained Baseline, which every H.264 decoder can play.
const H264 = video('H264', {
  'level-asymmetry-allowed': '1',
  'packetization-mode': '1',
  'profile-level-id': '42e01f',
});

const DEFAULT_CODECS = [OPUS, VP8];
export const FORWARDED_CODECS = [OPUS, PCMU, VP8, H264, VP9, AV1];

/** The codecs that a room may use, best first, by the name in its `mediaConfiguration`. */
export type MediaConfigurations = Record<string, Codec[]>;

export const MEDIA_CONFIGURATIONS: MediaConfigurations = {
  default: DEFAULT_CODECS,
  VP8_AND_OPUS: [OPUS, VP8],
  VP9_AND_OPUS: [OPUS, VP9],
  H264_AND_OPUS: [OPUS, H264],
  AV1_AND_OPUS: [OPUS, AV1],
  VP8_AND_PCMU: [PCMU, VP8],
  ANY_CODEC: FORWARDED_CODECS,
};

/** An unknown name gets the default, as in Licode. */
export function codecsOf(name = 'default', configurations = MEDIA_CONFIGURATIONS): Codec[] {
  return configurations[Object.hasOwn(configurations, name) ? name : 'default'] ?? DEFAULT_CODECS;
}
