import * as v from 'valibot';
import { integer, list, text } from './schema.js';

const iceText = (minLength: number) =>
  v.pipe(text(256), v.minLength(minLength), v.regex(/^[\w+/=#-]+$/, 'Expected ICE characters'));

export const Fingerprint = v.object({
  algorithm: v.picklist(['sha-1', 'sha-224', 'sha-256', 'sha-384', 'sha-512']),
  value: v.pipe(
    text(191),
    v.regex(/^[0-9a-f]{2}(:[0-9a-f]{2})+$/i, 'Expected hex pairs joined by colons'),
  ),
});
export type Fingerprint = v.InferOutput<typeof Fingerprint>;

/** The shape of RTCIceCandidateInit. An empty `candidate` ends the generation. */
export const CandidateInit = v.object({
  candidate: text(1024),
  sdpMid: v.nullish(text(64)),
  sdpMLineIndex: v.nullish(integer(0, 0xffff)),
  usernameFragment: v.nullish(text(256)),
});
export type CandidateInit = v.InferOutput<typeof CandidateInit>;

export const Candidate = v.union([CandidateInit, text(1024)]);
export type Candidate = v.InferOutput<typeof Candidate>;

/** Connection info: sent once by each end, with a connection's first stream. */
export const ConnectionInfo = v.object({
  ice: v.object({
    ufrag: iceText(4),
    pwd: iceText(22),
    lite: v.optional(v.boolean()),
    /** The tags of `a=ice-options`. */
    options: v.optional(list(iceText(1), 8)),
  }),
  dtls: v.object({
    role: v.picklist(['actpass', 'active', 'passive']),
    fingerprints: v.pipe(list(Fingerprint, 8), v.minLength(1)),
  }),
  /** Those known so far; the rest are trickled. A last empty one says that none follow. */
  candidates: list(CandidateInit, 64),
});
export type ConnectionInfo = v.InferOutput<typeof ConnectionInfo>;

export const IceServer = v.object({
  urls: list(text(512), 16),
  username: v.optional(text(512)),
  credential: v.optional(text(512)),
});
export type IceServer = v.InferOutput<typeof IceServer>;
