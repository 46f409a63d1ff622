import { randomInt, randomUUID } from 'node:crypto';
import type { Logger } from '../logging/logger.js';
import type { CandidateInit, ConnectionInfo } from '../protocol/connection.js';
import { ErizoError, messageOf } from '../protocol/errors.js';
import type { Engine, EngineCandidate, IceCredentials } from './engine.js';
import { hostCandidates, toCandidateInit } from './local-candidates.js';
import type { Media } from './media.js';
import type { IcePlan } from './network.js';
import { RemoteCandidates } from './remote-candidates.js';

/** 0 is for browsers' probes and 1 for the core's own reports. */
const MIN_SSRC = 2;
/** Leaves two thousand million to count up through. */
const MAX_FIRST_SSRC = 0x7fffffff;
/** After each, a full agent sends checks to more addresses of the client's choice. */
const MAX_RESTARTS_PER_MINUTE = 60;

/** One PeerConnection of one client. Its native half exists from the first negotiation on. */
export class Connection {
  readonly id = randomUUID();
  readonly media = new Map<string, Media>();
  readonly remoteCandidates: RemoteCandidates;
  /** The IP address that the client's signalling comes from. */
  clientAddress: string | undefined;
  /** Whether ICE and DTLS have ever been up. */
  hasConnected = false;
  #local: IceCredentials = { ufrag: '', pwd: '' };
  #remote = this.#local;
  #role: 'active' | 'passive' = 'passive';
  /** A full agent's candidates so far, and then their end. */
  readonly #gathered: (EngineCandidate | undefined)[] = [];
  #restartTimes: number[] = [];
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
    if (this.isOpen) {
      throw new ErizoError('conflict', 'Only the first negotiation may carry connection info');
    }
    this.#role = remote.dtls.role === 'passive' ? 'active' : 'passive';
    const { id, ...local } = refusable(() =>
      this.engine.createConnection({
        remoteIce: { ufrag: remote.ice.ufrag, pwd: remote.ice.pwd },
        remoteFingerprints: remote.dtls.fingerprints,
        dtlsRole: this.#role,
        gathering: plan.gathering,
      }),
    );
    this.#nativeId = id;
    this.#plan = plan;
    this.#beginIce(local, remote.ice, remote.candidates);
    return this.#describe();
  }

  /** Credentials that are already in use restart nothing, so a client may repeat its request. */
  restartIce(remote: IceCredentials, plan: IcePlan): ConnectionInfo {
    const id = this.nativeId;
    if (remote.ufrag === this.#remote.ufrag && remote.pwd === this.#remote.pwd) {
      return this.#describe();
    }
    this.#countRestart();
    const local = refusable(() => this.engine.restartIce(id, remote));
    // A full agent keeps its sockets, and with them its addresses.
    if (!plan.gathering) this.#plan = plan;
    this.#beginIce(local, remote, []);
    return this.#describe();
  }

  /** What the client is told of a candidate that the full agent has gathered, or of their end. */
  advertise(candidate: EngineCandidate | undefined): CandidateInit {
    const { advertised } = this.#plan;
    const [publicIp] = advertised;
    const isBehindNat = candidate?.type === 'host' && !advertised.includes(candidate.address);
    const shown = isBehindNat && publicIp ? { ...candidate, address: publicIp } : candidate;
    this.#gathered.push(shown);
    return toCandidateInit(shown, this.#local.ufrag);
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

  #beginIce(local: IceCredentials, remote: IceCredentials, known: CandidateInit[]): void {
    const id = this.nativeId;
    this.#local = local;
    this.#remote = remote;
    this.remoteCandidates.start(
      {
        remoteUfrag: remote.ufrag,
        advertised: this.#plan.advertised,
        add: (candidate) => {
          this.engine.addRemoteCandidate(id, candidate);
        },
        end: () => {
          this.engine.endRemoteCandidates(id);
        },
      },
      known,
    );
  }

  #describe(): ConnectionInfo {
    const { advertised, gathering } = this.#plan;
    const { ufrag, pwd } = this.#local;
    const lite = !gathering;
    const candidates = lite ? hostCandidates(advertised, this.engine) : this.#gathered;
    return {
      // `ice2` claims RFC 8445, and libnice follows RFC 5245.
      ice: { ufrag, pwd, lite, options: lite ? ['trickle', 'ice2'] : ['trickle'] },
      dtls: { role: this.#role, fingerprints: [this.engine.fingerprint] },
      candidates: candidates.map((candidate) => toCandidateInit(candidate, ufrag)),
    };
  }

  #countRestart(): void {
    const now = performance.now();
    this.#restartTimes = this.#restartTimes.filter((time) => now - time < 60_000);
    if (this.#restartTimes.length >= MAX_RESTARTS_PER_MINUTE) {
      const limit = String(MAX_RESTARTS_PER_MINUTE);
      throw new ErizoError('limit', `A connection can restart ICE at most ${limit} times a minute`);
    }
    this.#restartTimes.push(now);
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
