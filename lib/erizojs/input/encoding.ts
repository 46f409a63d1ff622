/** Decides what is copied and what is transcoded, and says so to FFmpeg. */
import { ErizoError } from '../../protocol/errors.js';
import type { MediaKind, TrackCapabilities } from '../../protocol/media.js';
import { subscriberCapabilities } from '../capabilities.js';
import type { TrackOptions } from '../engine.js';
import { FIRST_TRACK, type Contents } from './contents.js';

const PACKET_BYTES = '1200';

interface Recipe {
  /** Matches FFmpeg's description of a track that every browser with the codec can decode. */
  copyable?: RegExp;
  copy?: string;
  encode: string;
}

/** At most 720 lines and 40 frames a second. Nobody can ask for a keyframe, so each second has one. */
const PICTURE = [
  "-vf select='isnan(prev_selected_t)+gte(t-prev_selected_t,0.025)'," +
    "scale='min(iw,1280)':'min(ih,720)':force_original_aspect_ratio=decrease:force_divisible_by=2",
  '-pix_fmt yuv420p -fps_mode vfr -enc_time_base 1:1000 -threads 2',
  '-force_key_frames expr:if(isnan(prev_forced_t),1,gte(t,prev_forced_t+1))',
].join(' ');
const VPX = `${PICTURE} -deadline realtime -cpu-used 8 -lag-in-frames 0 -auto-alt-ref 0 -b:v 1500k`;

/** By lower-case name. FFmpeg cannot put AV1 into RTP. */
const RECIPES: Partial<Record<string, Recipe>> = {
  opus: {
    copyable: /^opus\b.*, (mono|stereo)\b/,
    encode: '-c libopus -ar 48000 -ac 2 -b:a 96k',
  },
  // A copy would keep the source's packets, which can be far longer than 20 ms.
  pcmu: { encode: '-c pcm_mulaw -af aresample=8000,asetnsamples=160 -ac 1' },
  vp8: { copyable: /^vp8\b/, encode: `-c libvpx ${VPX} -crf 10` },
  vp9: { copyable: /^vp9 \(Profile 0\)/, encode: `-c libvpx-vp9 ${VPX} -crf 30` },
  h264: {
    // The other profiles allow B-frames, which WebRTC does not.
    copyable: /^h264 \((Constrained )?Baseline\)/,
    // Each keyframe must start with its parameter sets, not with a delimiter or a comment.
    copy: '-bsf:v h264_mp4toannexb,filter_units=remove_types=6|9|12,dump_extra',
    encode:
      `-c libx264 ${PICTURE} -profile:v baseline -level 3.1 -preset veryfast -tune zerolatency ` +
      '-crf 23 -maxrate 1500k -bufsize 1500k',
  },
};

export function canCopy(codecName: string, kind: MediaKind, contents: Contents): boolean {
  if (kind === 'video' && contents.hasRareKeyframes) return false;
  return RECIPES[codecName.toLowerCase()]?.copyable?.test(contents[kind] ?? '') ?? false;
}

/** For each wanted kind that is there, one of the room's codecs: one that needs no work if it can. */
export function chooseTracks(room: TrackCapabilities[], contents: Contents): TrackCapabilities[] {
  const present = room.filter(({ kind }) => contents[kind] !== undefined);
  if (present.length === 0) {
    const kinds = room.map(({ kind }) => kind).join(' or ');
    throw new ErizoError('bad-request', `The source has no ${kinds}`);
  }
  const chosen = present.map(({ kind, codecs }) => {
    const possible = codecs.filter(({ name }) => RECIPES[name.toLowerCase()]);
    const codec = possible.find(({ name }) => canCopy(name, kind, contents)) ?? possible[0];
    if (codec) return codec;
    const message = `External input can send none of this room's ${kind} codecs`;
    throw new ErizoError('no-common-codec', message);
  });
  return subscriberCapabilities(present, chosen);
}

/** What the engine is told of the tracks. Their SSRCs count up from `firstSsrc`. */
export function feedTracks(tracks: TrackCapabilities[], firstSsrc: number): TrackOptions[] {
  return tracks.flatMap(({ kind, codecs }, index) =>
    codecs.slice(0, 1).map(({ name, clockRate }) => ({
      kind,
      codec: { name, clockRate, payloadType: 96 + index, feedback: [] },
      encodings: [{ ssrc: firstSsrc + index }],
      extensions: [],
    })),
  );
}

/** FFmpeg's outputs: each track that the source has, as RTP on descriptor 3. */
export function outputsFor(tracks: TrackOptions[], contents: Contents): string[] {
  // With one start, the sender reports of the two tracks keep them in sync.
  const start = String(Date.now() * 1000);
  return tracks.flatMap(({ kind, codec, encodings }) => {
    const recipe = RECIPES[codec.name.toLowerCase()];
    if (!recipe || contents[kind] === undefined) return [];
    const coding = canCopy(codec.name, kind, contents)
      ? `-c copy ${recipe.copy ?? ''}`.trim()
      : recipe.encode;
    return [
      ...['-map', FIRST_TRACK[kind], ...coding.split(' ')],
      ...['-payload_type', String(codec.payloadType), '-ssrc', String(encodings[0]?.ssrc)],
      ...['-start_time_realtime', start, '-packetsize', PACKET_BYTES],
      // FFmpeg counts VP9 in RTP as experimental.
      ...['-strict', 'experimental', '-f', 'rtp', 'pipe:3'],
    ];
  });
}
