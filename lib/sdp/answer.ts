/** Writes the SDP answer to an offer from the server's connection info and media info. */
import { write, type MediaDescription } from 'sdp-transform';
import { isSameCodec } from '../protocol/codecs.js';
import type { ConnectionInfo } from '../protocol/connection.js';
import { ErizoError } from '../protocol/errors.js';
import type { NumberedCodec, TrackInfo } from '../protocol/media.js';
import type { Direction, Offer, OfferedSection } from './offer.js';

/** The server's side of one section. An idle one keeps its last track, so that its numbers stay. */
export interface AnsweredSection {
  track: TrackInfo;
  active: boolean;
}

export interface Answer {
  connection: ConnectionInfo;
  /** Rises with each answer on a connection. */
  version: number;
  /** By mid. An offered section that is missing here becomes inactive. */
  sections: ReadonlyMap<string, AnsweredSection>;
}

type CodecTable = Map<number, NumberedCodec>;

/** The answer has the offer's sections, in the offer's order and under its numbers. */
export function writeAnswer(offer: Offer, answer: Answer): string {
  const open = offer.sections.filter(isAnswerable);
  const codecs = bundleCodecs(open, answer);
  const media = offer.sections.map((section) => {
    if (!isAnswerable(section)) return rejectedSection(section);
    return {
      ...mediaSection(section, answer.sections.get(section.mid), codecs),
      ...transportLines(answer.connection),
      ...(section === open[0] && candidateLines(answer.connection)),
    };
  });
  return write({
    version: 0,
    origin: {
      username: '-',
      sessionId: 1,
      sessionVersion: answer.version,
      netType: 'IN',
      ipVer: 4,
      address: '0.0.0.0',
    },
    name: '-',
    timing: { start: 0, stop: 0 },
    ...(answer.connection.ice.lite && { icelite: 'ice-lite' }),
    groups: [{ type: 'BUNDLE', mids: open.map(({ mid }) => mid).join(' ') }],
    msidSemantic: { semantic: 'WMS', token: '*' },
    media,
  });
}

/** Throws unless `track` can answer `section`. One wrong track would spoil the whole answer. */
export function checkAnswerTrack(section: OfferedSection, track: TrackInfo): void {
  if (track.codecs.length === 0 || !track.codecs.every((codec) => offers(section, codec))) {
    const message = `The server chose no ${track.kind} codec that this client offered`;
    throw new ErizoError('no-common-codec', message);
  }
}

function offers(section: OfferedSection, codec: NumberedCodec): boolean {
  return section.codecs.some((c) => c.payloadType === codec.payloadType && isSameCodec(c, codec));
}

function isAnswerable({ rejected, codecs }: OfferedSection): boolean {
  return !rejected && codecs.length > 0;
}

/** In a bundle a payload type has one meaning, parameters included. Active sections decide it. */
function bundleCodecs(sections: OfferedSection[], answer: Answer): CodecTable {
  const table: CodecTable = new Map();
  for (const active of [true, false]) {
    for (const section of sections) {
      const answered = answer.sections.get(section.mid);
      if (answered?.active !== active) continue;
      for (const codec of answered.track.codecs) {
        if (offers(section, codec) && !table.has(codec.payloadType)) {
          table.set(codec.payloadType, codec);
        }
      }
    }
  }
  return table;
}

function sectionHead({ kind, protocol, mid }: OfferedSection) {
  return { type: kind, protocol, mid, connection: { version: 4, ip: '0.0.0.0' } };
}

function rejectedSection(section: OfferedSection): MediaDescription {
  return {
    ...sectionHead(section),
    port: 0,
    direction: 'inactive',
    ...codecLines(section.codecs.slice(0, 1)),
    ...(section.codecs.length === 0 && { payloads: section.formats }),
  };
}

function mediaSection(
  section: OfferedSection,
  answered: AnsweredSection | undefined,
  table: CodecTable,
): MediaDescription {
  const chosen = answered?.track.codecs.filter((codec) => offers(section, codec)) ?? [];
  // Even an inactive section needs a codec.
  const codecs = chosen.length > 0 ? chosen : section.codecs.slice(0, 1);
  const track = answered?.active && chosen.length > 0 ? answered.track : undefined;
  const direction = track ? answerDirection(section.direction, track) : 'inactive';
  // Chromium never offers an extension again once a section's answer has left it out.
  const extensions = section.extensions.filter(
    ({ uri }) => answered?.track.extensions.some((extension) => extension.uri === uri) ?? true,
  );
  return {
    ...sectionHead(section),
    port: 9,
    direction,
    rtcpMux: 'rtcp-mux',
    rtcpRsize: 'rtcp-rsize',
    ext: extensions.map(({ id, uri }) => ({ value: id, uri })),
    ...codecLines(codecs.map((codec) => table.get(codec.payloadType) ?? codec)),
    ...(direction === 'sendonly' && track?.source && sourceLines(track.source)),
  };
}

function answerDirection(offered: Direction, track: TrackInfo): Direction {
  if (track.source) return offered.includes('recv') ? 'sendonly' : 'inactive';
  return offered.includes('send') ? 'recvonly' : 'inactive';
}

function codecLines(codecs: NumberedCodec[]) {
  return {
    payloads: codecs.map(({ payloadType }) => payloadType).join(' '),
    rtp: codecs.map((codec) => ({
      payload: codec.payloadType,
      codec: codec.name,
      rate: codec.clockRate,
      encoding: codec.channels,
    })),
    fmtp: codecs.flatMap(({ payloadType, parameters }) => {
      const pairs = Object.entries(parameters).map(([key, value]) => `${key}=${value}`);
      return pairs.length > 0 ? { payload: payloadType, config: pairs.join(';') } : [];
    }),
    rtcpFb: codecs.flatMap(({ payloadType, feedback }) =>
      feedback.map((type) => ({ payload: payloadType, type })),
    ),
  };
}

function sourceLines({ msid, cname, encodings }: NonNullable<TrackInfo['source']>) {
  return {
    msid: msid && [{ id: msid.stream, appdata: msid.track }],
    ssrcs: encodings.flatMap(({ ssrc }) =>
      ssrc === undefined ? [] : { id: ssrc, attribute: 'cname', value: cname ?? String(ssrc) },
    ),
  };
}

function transportLines({ ice, dtls }: ConnectionInfo) {
  const [fingerprint] = dtls.fingerprints;
  if (!fingerprint || dtls.role === 'actpass') {
    throw new ErizoError('bad-request', 'An answer needs a fingerprint and a definite DTLS role');
  }
  return {
    iceUfrag: ice.ufrag,
    icePwd: ice.pwd,
    iceOptions: 'trickle',
    setup: dtls.role,
    fingerprint: { type: fingerprint.algorithm, hash: fingerprint.value.toUpperCase() },
  };
}

/** `invalid` is sdp-transform's name for lines that it writes as they are. */
function candidateLines({ candidates }: ConnectionInfo) {
  const lines = candidates
    .map(({ candidate }) => candidate.replace(/^a=/, ''))
    .filter((candidate) => /^candidate:[ -~]+$/.test(candidate));
  if (candidates.at(-1)?.candidate === '') lines.push('end-of-candidates');
  return { invalid: lines.map((value) => ({ value })) };
}
