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
const FEEDBACK: Record<MediaKind, string[]> = {
  audio: ['transport-cc'],
  video: ['nack', 'nack pli', 'ccm fir', 'transport-cc', 'goog-remb'],
};
const { mid, transportCc, audioLevel, videoOrientation, rid, repairedRid, dependencyDescriptor } =
  EXTENSION_URIS;
const EXTENSIONS: Record<MediaKind, string[]> = {
  audio: [mid, transportCc, audioLevel],
  video: [mid, transportCc, videoOrientation, rid, repairedRid, dependencyDescriptor],
};

export type Direction = 'published' | 'subscribed';

const isNamed = (codec: Codec, name: string) => codec.name.toLowerCase() === name;

/** What a publisher's tracks may use in a room that has these codecs. */
export function capabilitiesFor(kinds: MediaKind[], roomCodecs: Codec[]): TrackCapabilities[] {
  return [...new Set(kinds)].map((kind) => {
    const codecs = roomCodecs
      .filter(({ name }) => CODEC_NAMES[kind].includes(name.toLowerCase()))
      .map((codec) => ({
        ...codec,
        feedback: FEEDBACK[kind],
        ...(kind === 'video' && { rtx: true }),
        ...(isNamed(codec, 'opus') && { red: true }),
      }));
    return { kind, codecs, extensions: extensionsFor(codecs, EXTENSIONS[kind]) };
  });
}

/** Nothing is transcoded, so subscribers can have only the codecs that the publisher sends. */
export function subscriberCapabilities(
  published: TrackCapabilities[],
  sent: Codec[],
): TrackCapabilities[] {
  return published.map(({ kind, ...track }) => {
    const codecs = track.codecs.filter((codec) => sent.some((used) => isSameCodec(used, codec)));
    const extensions = track.extensions.filter((uri) => uri !== rid && uri !== repairedRid);
    return { kind, codecs, extensions: extensionsFor(codecs, extensions) };
  });
}

/** The other codecs say in their payload which layer a packet is in. */
function extensionsFor(codecs: Codec[], uris: string[]): string[] {
  const hasAv1 = codecs.some((codec) => isNamed(codec, 'av1'));
  return uris.filter((uri) => hasAv1 || uri !== dependencyDescriptor);
}

/** What both ends will use for one track, under the client's numbers. */
export interface AgreedTrack {
  offered: TrackInfo;
  codec: NumberedCodec;
  extensions: HeaderExtension[];
}

/** Matches the client's tracks to the reserved ones, one for one. */
export function agreeOnTracks(
  reserved: TrackCapabilities[],
  offer: TrackInfo[],
  direction: Direction,
): AgreedTrack[] {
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
      .map((capabilities) => agreeOnTrack(capabilities, offered, direction)),
  );
}

function agreeOnTrack(
  capabilities: TrackCapabilities,
  offered: TrackInfo,
  direction: Direction,
): AgreedTrack {
  const codec = chooseCodec(capabilities.codecs, offered);
  const extensions = chooseExtensions(extensionsFor([codec], capabilities.extensions), offered);
  // The feedback and its sequence numbers are each useless without the other.
  const hasTransportCc =
    codec.feedback.includes('transport-cc') && extensions.some(({ uri }) => uri === transportCc);
  // Without RTX, a packet sent again would reuse its SRTP nonce.
  const canRepair = direction === 'published' || codec.rtxPayloadType !== undefined;
  const feedback = codec.feedback.filter(
    (type) => (type !== 'transport-cc' || hasTransportCc) && (type !== 'nack' || canRepair),
  );
  return {
    offered,
    codec: { ...codec, feedback },
    extensions: extensions.filter(({ uri }) => uri !== transportCc || hasTransportCc),
  };
}

function chooseCodec(supported: Codec[], offered: TrackInfo): NumberedCodec {
  for (const { rtx, red, ...codec } of supported) {
    const match = offered.codecs.find((candidate) => isSameCodec(codec, candidate));
    if (!match) continue;
    const { payloadType, rtxPayloadType, redPayloadType } = match;
    const numbers = {
      payloadType,
      ...(rtx && rtxPayloadType !== undefined && { rtxPayloadType }),
      ...(red && redPayloadType !== undefined && { redPayloadType }),
    };
    checkPayloadTypes(Object.values(numbers));
    // The parameters stay the server's: a payload type must mean one thing across the bundle.
    const feedback = codec.feedback.filter((type) => match.feedback.includes(type));
    return { ...codec, feedback, ...numbers };
  }
  const names = supported.map(describeCodec).join(' or ');
  const message = `No ${offered.kind} codec in common: the track needs ${names}, which this client lacks`;
  throw new ErizoError('no-common-codec', message);
}

function checkPayloadTypes(types: number[]): void {
  // RFC 5761, section 4: on a shared port these would be taken for RTCP.
  if (types.some((type) => type >= 64 && type <= 95)) {
    throw new ErizoError('bad-request', 'Payload types 64 to 95 cannot share a port with RTCP');
  }
  if (new Set(types).size < types.length) {
    throw new ErizoError('bad-request', 'RTX and RED need payload types of their own');
  }
}

function chooseExtensions(supported: string[], offered: TrackInfo): HeaderExtension[] {
  const chosen = supported.flatMap((uri) => offered.extensions.find((e) => e.uri === uri) ?? []);
  if (new Set(chosen.map(({ id }) => id)).size < chosen.length) {
    throw new ErizoError('bad-request', `Two ${offered.kind} header extensions share an id`);
  }
  return chosen;
}
