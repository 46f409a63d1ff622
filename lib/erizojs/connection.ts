import { randomInt, randomUUID } from 'node:crypto';
import type { Logger } from '../logging/logger.js';
import type { CandidateInit, ConnectionInfo } from '../protocol/connection.js';
import { ErizoError, messageOf } from '../protocol/errors.js';
import type { Engine, EngineCandidate } from './engine.js';
import { hostCandidates, toCandidateInit } from './local-candidates.js';
import type { Media } from './media.js';
import type { IcePlan } from './network.js';
import { RemoteCandidates } from './remote-candidates.js';

/** 0 is for browsers' probes and 1 for the core's own reports. */
const MIN_SSRC = 2;
/** Leaves two thousand million to count up through. */
const MAX_FIRST_SSRC = 0x7fffffff;

/** One PeerConnection of one client. Its native half exists from the first negotiation on. */
export class Connection {
  readonly id = randomUUID();
  readonly media = new Map<string, Media>();
  readonly remoteCandidates: RemoteCandidates;
  /** The IP address that the client's signalling comes from. */
  clientAddress: string | undefined;
  #ufrag = '';
  #plan: IcePlan = { advertised: [] };
  #nativeId: number | undefined;
  #lastSsrc = randomInt(MIN_SSRC, MAX_FIRST_SSRC);

  constructor(
    readonly engine: Engine,
    readonly clientId: string,
    readonly singlePC: boolean,
    log: Logger,
  ) {
    this.remoteCandidates = new RemoteCandidates(log.child({ clientId, connectionId: this.id }));
  }

  get isOpen(): boolean {
    return this.#nativeId !== undefined;
  }

  get plan(): IcePlan {
    return this.#plan;
  }

  get nativeId(): number {
    if (this.#nativeId === undefined) {
      throw new ErizoError('bad-request', 'The first negotiation needs connection info');
    }
    return this.#nativeId;
  }

  /** Takes the client's connection info and returns the server's. */
  open(remote: ConnectionInfo, plan: IcePlan): ConnectionInfo {
    const { advertised, gathering } = plan;
    if (this.isOpen) {
      throw new ErizoError('conflict', 'Only the first negotiation may carry connection info');
    }
    const role = remote.dtls.role === 'passive' ? 'active' : 'passive';
    const { id, ufrag, pwd } = refusable(() =>
      this.engine.createConnection({
        remoteIce: { ufrag: remote.ice.ufrag, pwd: remote.ice.pwd },
        remoteFingerprints: remote.dtls.fingerprints,
        dtlsRole: role,
        gathering,
      }),
    );
    this.#nativeId = id;
    this.#ufrag = ufrag;
    this.#plan = plan;
    this.remoteCandidates.start(
      {
        remoteUfrag: remote.ice.ufrag,
        advertised,
        add: (candidate) => {
          this.engine.addRemoteCandidate(id, candidate);
        },
        end: () => {
          this.engine.endRemoteCandidates(id);
        },
      },
      remote.candidates,
    );
    const lite = !gathering;
    return {
      // `ice2` claims RFC 8445, and libnice follows RFC 5245.
      ice: { ufrag, pwd, lite, options: lite ? ['trickle', 'ice2'] : ['trickle'] },
      dtls: { role, fingerprints: [this.engine.fingerprint] },
      candidates: lite ? hostCandidates(advertised, this.engine.port, ufrag) : [],
    };
  }

  /** What the client is told of a candidate that the full agent has gathered, or of their end. */
  advertise(candidate: EngineCandidate | undefined): CandidateInit {
    const { advertised } = this.#plan;
    const [publicIp] = advertised;
    const isBehindNat = candidate?.type === 'host' && !advertised.includes(candidate.address);
    const shown = isBehindNat && publicIp ? { ...candidate, address: publicIp } : candidate;
    return toCandidateInit(shown, this.#ufrag);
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
