/** Reads an SDP offer into connection info and media info. */
import { parse, type MediaDescription, type SessionDescription } from 'sdp-transform';
import { isSameCodec } from '../protocol/codecs.js';
import { ConnectionInfo, type CandidateInit } from '../protocol/connection.js';
import { ErizoError } from '../protocol/errors.js';
import type {
  HeaderExtension,
  NumberedCodec,
  TrackCapabilities,
  TrackInfo,
} from '../protocol/media.js';
import { check } from '../protocol/schema.js';
import { asText, keepRepairs, readCodecs, readParameters } from './codecs.js';

export type Direction = 'sendrecv' | 'sendonly' | 'recvonly' | 'inactive';
export type Source = NonNullable<TrackInfo['source']>;

/** One m-line of an offer. */
export interface OfferedSection {
  mid: string;
  kind: string;
  protocol: string;
  /** The m-line's format list, as written. */
  formats: string;
  direction: Direction;
  /** The offerer has closed this section. */
  rejected: boolean;
  /** In the offerer's order of preference. */
  codecs: NumberedCodec[];
  /** Firefox's rid extensions are `sendOnly`, which an answer must mirror. */
  extensions: (HeaderExtension & { sendOnly?: true })[];
  /** The simulcast layers that the offerer would send, in its order. */
  layers: { rid: string; paused: boolean; restrictions?: Record<string, string> }[];
  /** What the offerer sends here, if anything. */
  source?: Source;
  /** The same by track id, for Plan B, where it sends many tracks here. */
  sourcesByTrack: Map<string, Source>;
}

export interface Offer {
  connection: ConnectionInfo;
  sections: OfferedSection[];
  /** The mids of its BUNDLE group. */
  bundle: string[];
  /** Whether two-byte header extensions may be mixed with one-byte ones. */
  mixesExtensions: boolean;
}

/** Throws `bad-request` if the offer lacks what a bundled connection needs. */
export function readOffer(sdp: string): Offer {
  // The answer repeats parts of the offer, and a NUL would cut it short for a reader written in C.
  if (/^[a-z]=.*\0/m.test(sdp)) throw invalid('a line holds a NUL character');
  const session = parse(sdp);
  const sections = session.media.map((media) => readSection(media, session));
  if (new Set(sections.map(({ mid }) => mid)).size < sections.length) {
    throw invalid('two media sections have the same mid');
  }
  const first = session.media.find((media) => !isRejected(media));
  if (!first) throw invalid('it has no open media section');
  const mixesExtensions = /^a=extmap-allow-mixed/m.test(sdp);
  const bundle = /^a=group:BUNDLE (.*)/m.exec(sdp)?.[1]?.trim().split(' ') ?? [];
  return { connection: readConnection(session, first, sdp), sections, bundle, mixesExtensions };
}

/** The media info of a section, cut down to what the server can use. */
export function describeTrack(section: OfferedSection, usable: TrackCapabilities): TrackInfo {
  return {
    kind: usable.kind,
    mid: section.mid,
    codecs: section.codecs.flatMap((codec) => {
      const match = usable.codecs.find((other) => isSameCodec(other, codec));
      return match ? keepRepairs(codec, match) : [];
    }),
    extensions: section.extensions
      .filter(({ uri }) => usable.extensions.includes(uri))
      .map(({ id, uri }) => ({ id, uri })),
    ...(section.source && { source: section.source }),
  };
}

function invalid(problem: string): ErizoError {
  return new ErizoError('bad-request', `Invalid offer: ${problem}`);
}

function isRejected(media: MediaDescription): boolean {
  return media.port === 0 && !media.bundleOnly;
}

function readConnection(
  session: SessionDescription,
  media: MediaDescription,
  sdp: string,
): ConnectionInfo {
  const fingerprint = media.fingerprint ?? session.fingerprint;
  if (!fingerprint) throw invalid('it has no DTLS fingerprint');
  const connection = {
    ice: {
      ufrag: asText(media.iceUfrag ?? session.iceUfrag),
      pwd: asText(media.icePwd ?? session.icePwd),
    },
    dtls: {
      role: media.setup ?? session.setup,
      fingerprints: [
        { algorithm: asText(fingerprint.type).toLowerCase(), value: fingerprint.hash },
      ],
    },
    candidates: readCandidates(sdp, asText(media.mid)),
  };
  return check(ConnectionInfo, connection, 'Invalid offer');
}

/** Taken from the text, as sdp-transform drops the extensions that it does not know. */
export function readCandidates(sdp: string, sdpMid: string | undefined): CandidateInit[] {
  const lines = new Set(sdp.match(/^a=candidate:.*/gm));
  const limit = 63; // connection info holds 64, with the end marker
  const candidates = [...lines].slice(0, limit).map((line) => line.slice('a='.length));
  if (/^a=end-of-candidates/m.test(sdp)) candidates.push('');
  return candidates.map((candidate) => ({ candidate, sdpMid }));
}

function readSection(media: MediaDescription, session: SessionDescription): OfferedSection {
  const mid = asText(media.mid);
  if (!mid) throw invalid('a media section has no mid');
  const direction = media.direction ?? session.direction ?? 'sendrecv';
  return {
    mid,
    kind: asText(media.type),
    protocol: asText(media.protocol),
    formats: asText(media.payloads),
    direction,
    rejected: isRejected(media),
    codecs: readCodecs(media),
    extensions: readExtensions(media, direction),
    layers: readLayers(media),
    ...(direction.startsWith('send') && { source: readSource(media) }),
    sourcesByTrack: readSourcesByTrack(media),
  };
}

/** Without those that cannot be used: encrypted ones, and one-way ones that go the wrong way. */
function readExtensions(
  media: MediaDescription,
  direction: Direction,
): OfferedSection['extensions'] {
  return (media.ext ?? []).flatMap(({ value: id, uri, direction: way = 'sendrecv', ...ext }) => {
    const sendOnly = way === 'sendonly' && direction === 'sendonly';
    if (ext['encrypt-uri'] || (way !== 'sendrecv' && !sendOnly)) return [];
    return { id, uri: asText(uri), ...(sendOnly && { sendOnly }) };
  });
}

function readLayers({ simulcast, rids }: MediaDescription): OfferedSection['layers'] {
  const list = simulcast?.dir1 === 'send' ? simulcast.list1 : simulcast?.list2;
  return asText(list)
    .split(';')
    .flatMap((alternatives) => {
      const [, pause, rid] = /^(~?)([\w-]+)/.exec(alternatives) ?? [];
      if (!rid) return [];
      const params = rids?.find(({ id }) => asText(id) === rid)?.params;
      return {
        rid,
        paused: Boolean(pause),
        ...(params && { restrictions: readParameters(params) }),
      };
    });
}

function readEncodings(media: MediaDescription): Source['encodings'] {
  // Simulcast goes by rid alone: Chromium lists no SSRCs, and Firefox's may change.
  const layers = readLayers(media);
  if (layers.length > 1) return layers.map(({ rid }) => ({ rid }));
  // In these groups, every SSRC after the first carries repairs of the first.
  const groups = (media.ssrcGroups ?? [])
    .filter(({ semantics }) => /^(FID|FEC)/.test(semantics))
    .map(({ semantics, ssrcs }) => ({ semantics, ids: asText(ssrcs).split(' ').map(Number) }));
  const ssrc = media.ssrcs?.find(({ id }) => !groups.some(({ ids }) => ids.includes(id, 1)))?.id;
  if (!ssrc) return [{}];
  const rtxSsrc = groups.find(({ semantics, ids }) => semantics === 'FID' && ids[0] === ssrc)
    ?.ids[1];
  return [{ ssrc, ...(rtxSsrc && { rtxSsrc }) }];
}

function readSource(media: MediaDescription): Source {
  const lines = media.ssrcs ?? [];
  const cname = asText(lines.find(({ attribute }) => attribute === 'cname')?.value);
  const msid = readMsid(media);
  return {
    ...(msid && { msid }),
    ...(cname && { cname }),
    encodings: readEncodings(media),
  };
}

function readSourcesByTrack(media: MediaDescription): Map<string, Source> {
  const lines = media.ssrcs ?? [];
  const named = lines.filter(({ attribute }) => attribute === 'msid');
  const sources = new Map<string, Source>();
  for (const name of new Set(named.map(({ value }) => value))) {
    const [stream, track] = asText(name).split(' ');
    if (!stream || !track) continue;
    const ids = named.filter(({ value }) => value === name).map(({ id }) => id);
    const ssrcs = lines.filter(({ id }) => ids.includes(id));
    sources.set(track, { ...readSource({ ...media, ssrcs }), msid: { stream, track } });
  }
  return sources;
}

function readMsid(media: MediaDescription): Source['msid'] {
  // Firefox's ids are in braces, which sdp-transform files under `invalid`.
  const braced = media.invalid?.map(({ value }) => /^msid:(\S+) (\S+)/.exec(value)).find(Boolean);
  const stream = asText(braced?.[1] ?? media.msid?.[0]?.id);
  const track = asText(braced?.[2] ?? media.msid?.[0]?.appdata);
  return stream && track ? { stream, track } : undefined;
}
