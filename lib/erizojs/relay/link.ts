import { ErizoError } from '../../protocol/errors.js';
import type { Engine } from '../engine.js';
import { Courier } from './courier.js';
import type { Downstream } from './downstream.js';
import type { Peers } from './peers.js';
import type { Upstream } from './upstream.js';

/** A handshake costs round trips, so a link is kept a while after its last relay. */
const LINGER_MS = 10_000;
/** As many as the engine allows on a connection. */
const MAX_RELAYS = 4096;

interface LinkParts {
  /** The same at both ends. */
  id: string;
  peerId: string;
  nativeId: number;
  engine: Engine;
  peers: Peers;
  onClosed: () => void;
}

/** The one connection between two ErizoJS. It carries relays in both directions. */
export class Link {
  readonly id: string;
  readonly peerId: string;
  readonly nativeId: number;
  readonly engine: Engine;
  readonly peers: Peers;
  /** Both by SSRC. Call `review` after a change. */
  readonly incoming = new Map<number, Upstream>();
  readonly outgoing = new Map<number, Downstream>();
  readonly #farewells = new Set<Courier<number>>();
  readonly #onClosed: () => void;
  #hasConnected = false;
  #isClosed = false;
  #idle: NodeJS.Timeout | undefined;

  constructor(parts: LinkParts) {
    this.id = parts.id;
    this.peerId = parts.peerId;
    this.nativeId = parts.nativeId;
    this.engine = parts.engine;
    this.peers = parts.peers;
    this.#onClosed = parts.onClosed;
    this.review();
  }

  get hasConnected(): boolean {
    return this.#hasConnected;
  }

  requireRoom(): void {
    if (this.#isClosed) throw new ErizoError('unavailable', 'The link has closed');
    if (this.incoming.size + this.outgoing.size + this.#farewells.size >= MAX_RELAYS) {
      throw new ErizoError('limit', `A link can carry at most ${String(MAX_RELAYS)} streams`);
    }
  }

  review(): void {
    clearTimeout(this.#idle);
    if (this.#isClosed || this.incoming.size + this.outgoing.size > 0) return;
    this.#idle = setTimeout(() => {
      this.close();
    }, LINGER_MS);
  }

  /** Tells the other end that a relay is over, until it has heard or the link has gone. */
  sayFarewell(method: 'detach' | 'end', ssrc: number): void {
    if (this.#isClosed) return;
    const courier = new Courier<number>(async () => {
      await this.peers.ask(this.peerId, method, { linkId: this.id, ssrc });
      this.#farewells.delete(courier);
    });
    this.#farewells.add(courier);
    courier.send(ssrc);
  }

  onConnected(): void {
    this.#hasConnected = true;
    for (const upstream of [...this.incoming.values()]) upstream.onLinkConnected();
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#onClosed();
    clearTimeout(this.#idle);
    for (const courier of this.#farewells) courier.stop();
    for (const downstream of this.outgoing.values()) downstream.drop();
    this.engine.closeConnection(this.nativeId);
    for (const upstream of this.incoming.values()) upstream.lose();
  }
}
