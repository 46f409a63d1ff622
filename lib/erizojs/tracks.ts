/** Turns an agreed track into what the engine is given and what the client is told. */
import { ErizoError } from '../protocol/errors.js';
import {
  EXTENSION_URIS,
  MAX_SPATIAL_LAYERS,
  type Encoding,
  type TrackInfo,
} from '../protocol/media.js';
import type { AgreedTrack } from './capabilities.js';
import type { TrackOptions } from './engine.js';

/** The others carry their layers in one encoding. */
const SIMULCAST_CODECS = ['vp8', 'h264'];

interface SettledTrack {
  options: TrackOptions;
  answer: TrackInfo;
}

export function publishedTrack(track: AgreedTrack): SettledTrack {
  const encodings = acceptedEncodings(track);
  requireRecognisable(track, encodings);
  const { options, answer } = settle(track, encodings);
  const rids = encodings.flatMap(({ rid }) => rid ?? []);
  return { options, answer: rids.length > 0 ? { ...answer, rids } : answer };
}

/** Browsers keep tracks in sync when they share a CNAME and a stream id: `name` is both. */
export function subscribedTrack(
  track: AgreedTrack,
  name: string,
  nextSsrc: () => number,
): SettledTrack {
  const hasRtx = track.codec.rtxPayloadType !== undefined;
  const encodings = [{ ssrc: nextSsrc(), ...(hasRtx && { rtxSsrc: nextSsrc() }) }];
  const { options, answer } = settle(track, encodings);
  const msid = { stream: name, track: `${name}-${answer.kind}` };
  return {
    options: { ...options, cname: name },
    answer: { ...answer, source: { msid, cname: name, encodings } },
  };
}

function settle({ offered, codec, extensions }: AgreedTrack, encodings: Encoding[]): SettledTrack {
  const { kind, mid } = offered;
  const { name, clockRate, payloadType, rtxPayloadType, redPayloadType, feedback } = codec;
  const engineCodec = { name, clockRate, payloadType, rtxPayloadType, redPayloadType, feedback };
  return {
    options: { kind, mid, codec: engineCodec, encodings, extensions },
    answer: { kind, mid, codecs: [codec], extensions },
  };
}

/** The largest of those offered, as many as the codec can have. */
function acceptedEncodings(track: AgreedTrack): Encoding[] {
  const { offered, codec } = track;
  const limit = SIMULCAST_CODECS.includes(codec.name.toLowerCase()) ? MAX_SPATIAL_LAYERS : 1;
  return (offered.source?.encodings ?? [{}]).slice(-limit).map(({ ssrc, rtxSsrc, rid }) => ({
    ssrc,
    rtxSsrc: codec.rtxPayloadType === undefined ? undefined : rtxSsrc,
    rid: hasExtension(track, EXTENSION_URIS.rid) ? rid : undefined,
  }));
}

function requireRecognisable(track: AgreedTrack, encodings: Encoding[]): void {
  const { kind, mid } = track.offered;
  const refuse = (need: string) => new ErizoError('bad-request', `The ${kind} track needs ${need}`);
  const withoutSsrc = encodings.filter(({ ssrc }) => ssrc === undefined);
  if (withoutSsrc.length > 0 && mid === undefined) throw refuse('an SSRC or a mid');
  // A lone encoding can be known by its payload type; the engine checks that no other track has it.
  if (encodings.length > 1 && withoutSsrc.length > 0 && !hasExtension(track, EXTENSION_URIS.mid)) {
    throw refuse('SSRCs or the MID extension, for simulcast');
  }
  if (encodings.length > 1 && withoutSsrc.some(({ rid }) => rid === undefined)) {
    throw refuse('an SSRC, or a rid and the RID extension, for each encoding');
  }
  const names = encodings
    .flatMap(({ ssrc, rtxSsrc, rid }) => [ssrc, rtxSsrc, rid])
    .filter((name) => name !== undefined);
  if (new Set(names).size < names.length) throw refuse('SSRCs and rids that all differ');
}

function hasExtension({ extensions }: AgreedTrack, wanted: string): boolean {
  return extensions.some(({ uri }) => uri === wanted);
}
