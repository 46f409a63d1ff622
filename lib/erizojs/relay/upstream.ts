import type { RelayDemand, RelayOffer, RelayState } from '../../protocol/relay.js';
import { Courier } from './courier.js';
import type { Link } from './link.js';

export interface UpstreamListener {
  /** The parent has begun to send, and the link is up. */
  onFlowing: () => void;
  onUpdate: (before: RelayState) => void;
  onLost: () => void;
}

/** The child's half of a relay. Once lost it is silent, but holds its subscribers until closed. */
export class Upstream {
  readonly nativeId: number;
  readonly #listener: UpstreamListener;
  readonly #courier: Courier<RelayDemand>;
  #phase: 'offered' | 'confirmed' | 'flowing' | 'over' = 'offered';
  #state: RelayState;
  #layers = 1;

  constructor(
    readonly link: Link,
    readonly streamId: number,
    readonly offer: RelayOffer,
    listener: UpstreamListener,
  ) {
    const { ssrc, tracks, state } = offer;
    link.requireRoom();
    this.nativeId = link.engine.addRelayedStream(link.nativeId, tracks, ssrc);
    this.#listener = listener;
    this.#state = state;
    this.#courier = new Courier(async (demand) => {
      const params = { linkId: link.id, ssrc, demand };
      const { isKnown } = await link.peers.ask(link.peerId, 'demand', params);
      if (!isKnown) this.lose();
      if (this.#phase === 'offered') this.#phase = 'confirmed';
      if (link.hasConnected) this.onLinkConnected();
    });
    link.incoming.set(ssrc, this);
    link.review();
  }

  get isFlowing(): boolean {
    return this.#phase === 'flowing';
  }

  get state(): RelayState {
    return this.#state;
  }

  get layers(): number {
    return this.#layers;
  }

  ask(demand: RelayDemand): void {
    this.#layers = demand.layers;
    this.#courier.send(demand);
  }

  update(state: RelayState): void {
    const before = this.#state;
    this.#state = state;
    if (this.isFlowing) this.#listener.onUpdate(before);
  }

  onLinkConnected(): void {
    if (this.#phase !== 'confirmed') return;
    this.#phase = 'flowing';
    this.#listener.onFlowing();
  }

  /** The parent has dropped its half. */
  lose(): void {
    if (this.#leaveLink()) this.#listener.onLost();
  }

  detach(): void {
    if (this.#leaveLink()) this.link.sayFarewell('detach', this.offer.ssrc);
  }

  close(): void {
    this.detach();
    this.link.engine.removeStream(this.nativeId);
  }

  #leaveLink(): boolean {
    if (this.#phase === 'over') return false;
    this.#phase = 'over';
    this.#courier.stop();
    this.link.incoming.delete(this.offer.ssrc);
    this.link.review();
    return true;
  }
}
