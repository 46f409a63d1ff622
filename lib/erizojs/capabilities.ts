import { describeCodec, isSameCodec } from '../protocol/codecs.js';
import { ErizoError } from '../protocol/errors.js';
import {
  EXTENSION_URIS,
  type Codec,
  type HeaderExtension,
  type MediaKind,
  type NumberedCodec,
  type TrackCapabilities,
  type TrackInfo,
} from '../protocol/media.js';

/** What the core can forward, by lower-case name. */
const CODEC_NAMES: Record<MediaKind, string[]> = {
  audio: ['opus', 'pcmu'],
  video: ['vp8', 'vp9', 'h264', 'av1'],
};
const FEEDBACK: Record<MediaKind, string[]> = { audio: [], video: ['nack pli', 'ccm fir'] };
const EXTENSIONS: Record<MediaKind, string[]> = {
  audio: [EXTENSION_URIS.mid, EXTENSION_URIS.audioLevel],
  video: [EXTENSION_URIS.mid, EXTENSION_URIS.videoOrientation],
};

/** What a publisher's tracks may use in a room that has these codecs. */
export function capabilitiesFor(kinds: MediaKind[], roomCodecs: Codec[]): TrackCapabilities[] {
  return [...new Set(kinds)].map((kind) => ({
    kind,
    codecs: roomCodecs
      .filter(({ name }) => CODEC_NAMES[kind].includes(name.toLowerCase()))
      .map((codec) => ({ ...codec, feedback: FEEDBACK[kind] })),
    extensions: EXTENSIONS[kind],
  }));
}

/** What both ends will use for one track, under the client's numbers. */
export interface AgreedTrack {
  offered: TrackInfo;
  codec: NumberedCodec;
  extensions: HeaderExtension[];
}

/** Matches the client's tracks to the reserved ones, one for one. */
export function agreeOnTracks(reserved: TrackCapabilities[], offer: TrackInfo[]): AgreedTrack[] {
  const kindsOf = (tracks: { kind: MediaKind }[]) =>
    tracks
      .map(({ kind }) => kind)
      .sort()
      .join(', ');
  if (kindsOf(reserved) !== kindsOf(offer)) {
    const message = `Expected the tracks [${kindsOf(reserved)}] but received [${kindsOf(offer)}]`;
    throw new ErizoError('bad-request', message);
  }
  return offer.flatMap((offered) =>
    reserved
      .filter(({ kind }) => kind === offered.kind)
      .map((capabilities) => ({
        offered,
        codec: chooseCodec(capabilities.codecs, offered),
        extensions: chooseExtensions(capabilities.extensions, offered),
      })),
  );
}

function chooseCodec(supported: Codec[], offered: TrackInfo): NumberedCodec {
  for (const codec of supported) {
    const match = offered.codecs.find((candidate) => isSameCodec(codec, candidate));
    if (!match) continue;
    // RFC 5761, section 4: on a shared port these would be taken for RTCP.
    if (match.payloadType >= 64 && match.payloadType <= 95) {
      throw new ErizoError('bad-request', 'Payload types 64 to 95 cannot share a port with RTCP');
    }
    // The parameters stay the server's: a payload type must mean one thing across the bundle.
    const feedback = codec.feedback.filter((type) => match.feedback.includes(type));
    return { ...codec, feedback, payloadType: match.payloadType };
  }
  const names = supported.map(describeCodec).join(' or ');
  const message = `No ${offered.kind} codec in common: the track needs ${names}, which this client lacks`;
  throw new ErizoError('no-common-codec', message);
}

function chooseExtensions(supported: string[], offered: TrackInfo): HeaderExtension[] {
  const chosen = supported.flatMap((uri) => offered.extensions.find((e) => e.uri === uri) ?? []);
  if (new Set(chosen.map(({ id }) => id)).size < chosen.length) {
    throw new ErizoError('bad-request', `Two ${offered.kind} header extensions share an id`);
  }
  return chosen;
}
