/** Writes the SDP answer to an offer from the server's connection info and media info. */
import { write, type MediaDescription } from 'sdp-transform';
import { isSameCodec } from '../protocol/codecs.js';
import type { ConnectionInfo } from '../protocol/connection.js';
import { ErizoError } from '../protocol/errors.js';
import type { NumberedCodec, TrackInfo } from '../protocol/media.js';
import { codecLines, keepRepairs } from './codecs.js';
import type { Direction, Offer, OfferedSection, Source } from './offer.js';

/** The server's side of one section. An idle one keeps its codecs, extensions and rids. */
export interface AnsweredSection extends Pick<TrackInfo, 'codecs' | 'extensions' | 'rids'> {
  /** Whether the server takes what the offerer sends here. */
  receives: boolean;
  /** What the server sends here: one track at most, except in Plan B. */
  sources: Source[];
}

export interface Answer {
  connection: ConnectionInfo;
  /** Rises with each answer on a connection. */
  version: number;
  /** By mid. An offered section that is missing here becomes inactive. */
  sections: ReadonlyMap<string, AnsweredSection>;
  /** Tracks are named by their SSRCs, not by their sections. */
  planB?: boolean;
}

type CodecTable = Map<number, NumberedCodec>;

/** The answer has the offer's sections, in the offer's order and under its numbers. */
export function writeAnswer(offer: Offer, answer: Answer): string {
  const open = offer.sections.filter(isAnswerable);
  const codecs = bundleCodecs(open, answer);
  const media = offer.sections.map((section) => {
    if (!isAnswerable(section)) return rejectedSection(section);
    return {
      ...mediaSection(section, answer, codecs),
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
    ...(offer.mixesExtensions && { extmapAllowMixed: 'extmap-allow-mixed' }),
    // An encoder with one track need not offer a group, and then the answer may not have one.
    ...((offer.bundle.length > 0 || open.length > 1) && {
      groups: [{ type: 'BUNDLE', mids: open.map(({ mid }) => mid).join(' ') }],
    }),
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
  return section.codecs.some(
    (offered) =>
      offered.payloadType === codec.payloadType &&
      isSameCodec(offered, codec) &&
      [undefined, offered.rtxPayloadType].includes(codec.rtxPayloadType) &&
      [undefined, offered.redPayloadType].includes(codec.redPayloadType),
  );
}

/** Even a section that carries nothing needs a codec. */
function placeholderCodecs({ codecs }: OfferedSection): NumberedCodec[] {
  return codecs.slice(0, 1).map((codec) => keepRepairs(codec, {}));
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
      if (!answered || (answered.receives || answered.sources.length > 0) !== active) continue;
      for (const codec of answered.codecs) {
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
    ...codecLines(placeholderCodecs(section)),
    ...(section.codecs.length === 0 && { payloads: section.formats }),
  };
}

function mediaSection(
  section: OfferedSection,
  answer: Answer,
  table: CodecTable,
): MediaDescription {
  const answered = answer.sections.get(section.mid);
  const chosen = answered?.codecs.filter((codec) => offers(section, codec)) ?? [];
  const codecs = chosen.length > 0 ? chosen : placeholderCodecs(section);
  const usable = chosen.length > 0 ? answered : undefined;
  const sources = usable && section.direction.includes('recv') ? usable.sources : [];
  const receives = Boolean(usable?.receives) && section.direction.includes('send');
  // Chromium never offers an extension again once a section's answer has left it out.
  const extensions = section.extensions.filter(
    ({ uri }) => answered?.extensions.some((extension) => extension.uri === uri) ?? true,
  );
  return {
    ...sectionHead(section),
    port: 9,
    direction: directionOf(sources.length > 0, receives),
    rtcpMux: 'rtcp-mux',
    rtcpRsize: 'rtcp-rsize',
    ext: extensions.map(({ id, uri, sendOnly }) => ({
      value: id,
      uri,
      ...(sendOnly && { direction: 'recvonly' }),
    })),
    ...codecLines(
      codecs.map((codec) => ({
        ...codec,
        parameters: (table.get(codec.payloadType) ?? codec).parameters,
      })),
    ),
    ...simulcastLines(section, answered),
    ...sourceLines(sources, answer.planB ?? false),
  };
}

function directionOf(sends: boolean, receives: boolean): Direction {
  if (sends) return receives ? 'sendrecv' : 'sendonly';
  return receives ? 'recvonly' : 'inactive';
}

/** A layer that an answer leaves out is gone for good, and Chromium resumes one that it does not mark paused. */
function simulcastLines(section: OfferedSection, answered: AnsweredSection | undefined) {
  const layers = section.layers.filter(({ rid }) => !answered || answered.rids?.includes(rid));
  if (layers.length === 0) return {};
  const list1 = layers.map(({ rid, paused }) => (paused ? `~${rid}` : rid)).join(';');
  return {
    rids: layers.map(({ rid }) => ({ id: rid, direction: 'recv' })),
    simulcast: { dir1: 'recv' as const, list1 },
  };
}

function sourceLines(sources: Source[], planB: boolean) {
  const ssrcs = sources.flatMap(({ msid, cname, encodings }) =>
    encodings
      .flatMap(({ ssrc, rtxSsrc }) => [ssrc, rtxSsrc])
      .flatMap((id) => {
        if (id === undefined) return [];
        const lines = [{ id, attribute: 'cname', value: cname ?? String(encodings[0]?.ssrc) }];
        if (planB && msid)
          lines.push({ id, attribute: 'msid', value: `${msid.stream} ${msid.track}` });
        return lines;
      }),
  );
  const ssrcGroups = sources
    .flatMap(({ encodings }) => encodings)
    .flatMap(({ ssrc, rtxSsrc }) =>
      ssrc && rtxSsrc ? { semantics: 'FID', ssrcs: [ssrc, rtxSsrc].join(' ') } : [],
    );
  const msid = planB ? undefined : sources[0]?.msid;
  return { msid: msid && [{ id: msid.stream, appdata: msid.track }], ssrcs, ssrcGroups };
}

function transportLines({ ice, dtls }: ConnectionInfo) {
  const [fingerprint] = dtls.fingerprints;
  if (!fingerprint || dtls.role === 'actpass') {
    throw new ErizoError('bad-request', 'An answer needs a fingerprint and a definite DTLS role');
  }
  return {
    iceUfrag: ice.ufrag,
    icePwd: ice.pwd,
    iceOptions: ice.options?.length ? ice.options.join(' ') : 'trickle',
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
