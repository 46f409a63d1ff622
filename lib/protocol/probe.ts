/** Messages between the doctor and the process that loads the addon for it. They are not public. */
import * as v from 'valibot';
import { Fingerprint } from './connection.js';
import { IceSettings, Port } from './erizojs.js';
import { Empty } from './schema.js';

/** Something that will work badly, and the command or setting that cures it. */
const Concern = v.object({ text: v.string(), remedy: v.string() });
export type Concern = v.InferOutput<typeof Concern>;

const Credentials = v.object({ ufrag: v.string(), pwd: v.string() });

/** A negotiated connection with one audio track, as its client sees it. */
const ProbeLeg = v.object({
  /** On 127.0.0.1. */
  port: Port,
  localIce: Credentials,
  remoteIce: Credentials,
  remoteFingerprints: v.array(Fingerprint),
  dtlsRole: v.picklist(['active', 'passive']),
  ssrc: v.number(),
  payloadType: v.number(),
});
export type ProbeLeg = v.InferOutput<typeof ProbeLeg>;

export const probeApi = {
  versions: {
    params: Empty,
    result: v.object({
      libnice: v.string(),
      libsrtp: v.string(),
      openssl: v.string(),
      opensslBuilt: v.string(),
    }),
  },
  /** Those that a server with these settings would advertise. Needs no addon. */
  addresses: {
    params: v.object({ ice: IceSettings, publicIp: v.optional(v.string()) }),
    result: v.array(
      v.object({ address: v.string(), scope: v.picklist(['loopback', 'private', 'public']) }),
    ),
  },
  'socket-buffers': {
    params: Empty,
    result: v.object({ wanted: v.number(), concern: v.optional(Concern) }),
  },
  gso: { params: Empty, result: v.object({ fault: v.optional(v.string()) }) },
  /** That of the clients of `media`. */
  fingerprint: { params: Empty, result: Fingerprint },
  /** Sends packets as the publisher, and checks each as the subscriber. */
  media: {
    params: v.object({ publisher: ProbeLeg, subscriber: ProbeLeg, timeoutMs: v.number() }),
    result: v.object({ packets: v.number(), srtpProfile: v.string() }),
  },
} as const;
export type ProbeApi = typeof probeApi;
