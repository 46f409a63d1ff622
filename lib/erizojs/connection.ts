import { randomInt, randomUUID } from 'node:crypto';
import type { ConnectionInfo } from '../protocol/connection.js';
import { ErizoError, messageOf } from '../protocol/errors.js';
import { hostCandidates } from './candidates.js';
import type { Engine } from './engine.js';
import type { Media } from './media.js';

/** 0 is for browsers' probes and 1 for the core's own reports. */
const MIN_SSRC = 2;
/** Leaves two thousand million to count up through. */
const MAX_FIRST_SSRC = 0x7fffffff;

/** One PeerConnection of one client. Its native half exists from the first negotiation on. */
export class Connection {
  readonly id = randomUUID();
  readonly media = new Map<string, Media>();
  #nativeId: number | undefined;
  #lastSsrc = randomInt(MIN_SSRC, MAX_FIRST_SSRC);

  constructor(
    readonly engine: Engine,
    readonly clientId: string,
    readonly singlePC: boolean,
  ) {}

  get isOpen(): boolean {
    return this.#nativeId !== undefined;
  }

  get nativeId(): number {
    if (this.#nativeId === undefined) {
      throw new ErizoError('bad-request', 'The first negotiation needs connection info');
    }
    return this.#nativeId;
  }

  /** Takes the client's connection info and returns the server's. */
  open(remote: ConnectionInfo, addresses: string[]): ConnectionInfo {
    if (this.isOpen) {
      throw new ErizoError('conflict', 'Only the first negotiation may carry connection info');
    }
    const role = remote.dtls.role === 'passive' ? 'active' : 'passive';
    const { id, ufrag, pwd } = refusable(() =>
      this.engine.createConnection({
        remoteIce: { ufrag: remote.ice.ufrag, pwd: remote.ice.pwd },
        remoteFingerprints: remote.dtls.fingerprints,
        dtlsRole: role,
      }),
    );
    this.#nativeId = id;
    return {
      ice: { ufrag, pwd, lite: true },
      dtls: { role, fingerprints: [this.engine.fingerprint] },
      candidates: hostCandidates(addresses, this.engine.port, ufrag),
    };
  }

  /** Counts upwards, because SRTP would reuse a nonce if an SSRC came twice. */
  nextSsrc(): number {
    const taken = new Set([...this.media.values()].flatMap((media) => media.clientSsrcs));
    do this.#lastSsrc += 1;
    while (taken.has(this.#lastSsrc));
    return this.#lastSsrc;
  }

  close(): void {
    if (this.#nativeId !== undefined) this.engine.closeConnection(this.#nativeId);
  }
}

/** Runs an engine call made from a client's values, so that the client learns why it failed. */
export function refusable<Value>(call: () => Value): Value {
  try {
    return call();
  } catch (cause) {
    if (cause instanceof ErizoError) throw cause;
    throw new ErizoError('bad-request', `The media engine refused: ${messageOf(cause)}`, { cause });
  }
}
