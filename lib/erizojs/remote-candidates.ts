import { isIP } from 'node:net';
import type { Logger } from '../logging/logger.js';
import { parseCandidate, type IceCandidate } from '../protocol/candidate.js';
import type { Candidate, CandidateInit } from '../protocol/connection.js';
import { messageOf } from '../protocol/errors.js';
import { canonicalAddress, maySendTo } from './addresses.js';
import { CANDIDATE_TYPES, type EngineCandidate } from './engine.js';

/** Each one costs a few checks to an address of the client's choice. */
const MAX_ACCEPTED = 32;
const MAX_EARLY = 64;
const MAX_LOG_LINES = 3;
/** Below it are a host's own services, never a client. */
const MIN_PORT = 1024;

export interface IceAgent {
  /** The client's current ufrag. */
  remoteUfrag: string;
  /** The server's own addresses. */
  advertised: string[];
  add(candidate: EngineCandidate): void;
  end(): void;
}

/** Decides which of one connection's candidates reach its ICE agent. None is ever an error. */
export class RemoteCandidates {
  readonly #log: Pick<Logger, 'info'>;
  /** By address and port. */
  readonly #priorities = new Map<string, number>();
  readonly #early: CandidateInit[] = [];
  #agent: IceAgent | undefined;
  #accepted = 0;
  #dropped = 0;
  #hasEnded = false;

  constructor(log: Pick<Logger, 'info'>) {
    this.#log = log;
  }

  /**
   * Begins a generation. `known` came with the connection info, and so precede any that overtook it.
   */
  start(agent: IceAgent, known: CandidateInit[]): void {
    this.#agent = agent;
    this.#priorities.clear();
    this.#accepted = 0;
    this.#hasEnded = false;
    const all = [...known, ...this.#early.splice(0)];
    const isEnd = ({ candidate }: CandidateInit) => Number(candidate === '');
    for (const candidate of all.sort((a, b) => isEnd(a) - isEnd(b))) this.receive(candidate);
  }

  receive(given: Candidate): void {
    const init = typeof given === 'string' ? { candidate: given } : given;
    if (this.#agent) this.#consider(init, this.#agent);
    else if (this.#early.length < MAX_EARLY) this.#early.push(init);
    else this.#drop('Too many came before the first negotiation');
  }

  #consider({ candidate: line, usernameFragment }: CandidateInit, agent: IceAgent): void {
    let candidate: IceCandidate | undefined;
    try {
      candidate = line === '' ? undefined : parseCandidate(line);
    } catch (error) {
      this.#drop(messageOf(error));
      return;
    }
    const ufrags = [usernameFragment, new Map(candidate?.extensions).get('ufrag')];
    if (ufrags.some((ufrag) => ufrag && ufrag !== agent.remoteUfrag)) {
      this.#drop('It belongs to another ufrag');
    } else if (candidate) {
      this.#add(candidate, agent);
    } else if (!this.#hasEnded) {
      this.#hasEnded = true;
      agent.end();
    }
  }

  #add(candidate: IceCandidate, agent: IceAgent): void {
    const { foundation, component, protocol, priority, port } = candidate;
    const type = CANDIDATE_TYPES.find((known) => known === candidate.type);
    // Every browser sends some of these. A name, `.local` or not, is never looked up (RFC 8839).
    if (!type || component !== 1 || protocol !== 'udp' || !isIP(candidate.address)) return;

    const address = canonicalAddress(candidate.address);
    const key = `${address} ${String(port)}`;
    if (priority <= (this.#priorities.get(key) ?? 0)) return;
    if (this.#hasEnded) {
      this.#drop('It follows the end of candidates');
    } else if (port < MIN_PORT || !maySendTo(address, agent.advertised)) {
      this.#drop('The server sends nothing to such an address or port');
    } else if (this.#accepted === MAX_ACCEPTED) {
      this.#drop(`A connection has at most ${String(MAX_ACCEPTED)}`);
    } else {
      this.#accepted += 1;
      this.#priorities.set(key, priority);
      agent.add({ foundation, priority, address, port, type });
    }
  }

  #drop(reason: string): void {
    if (++this.#dropped > MAX_LOG_LINES) return;
    const suffix = this.#dropped === MAX_LOG_LINES ? '; no more are logged' : '';
    this.#log.info({ reason }, `Dropped a candidate${suffix}`);
  }
}
