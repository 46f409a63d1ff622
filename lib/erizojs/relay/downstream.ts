import type { RelayDemand, RelayState } from '../../protocol/relay.js';
import type { Source } from '../source.js';
import { Courier } from './courier.js';
import type { Link } from './link.js';

/** A child that never had the answer to its `attach` must not hold a place. */
const CONFIRMATION_TIMEOUT_MS = 15_000;

/** The parent's half of a relay. */
export class Downstream {
  readonly nativeId: number;
  readonly ssrc: number;
  readonly #source: Source;
  readonly #encodings: number;
  readonly #onChange: () => void;
  readonly #courier: Courier<RelayState>;
  readonly #deadline: NodeJS.Timeout;
  #demand: RelayDemand | undefined;
  #isOver = false;

  constructor(
    readonly link: Link,
    source: Source,
    offered: RelayState,
    onChange: () => void,
  ) {
    link.requireRoom();
    const { id, ssrc } = link.engine.addRelay(link.nativeId, source.nativeId);
    this.nativeId = id;
    this.ssrc = ssrc;
    this.#source = source;
    this.#encodings = source.encodings;
    this.#onChange = onChange;
    this.#courier = new Courier(async (state) => {
      const params = { linkId: link.id, ssrc, state };
      const { isKnown } = await link.peers.ask(link.peerId, 'update', params);
      if (!isKnown) this.drop();
    }, offered);
    this.#deadline = setTimeout(() => {
      this.drop();
    }, CONFIRMATION_TIMEOUT_MS);
    link.outgoing.set(ssrc, this);
    link.review();
  }

  get streamId(): number {
    return this.#source.streamId;
  }

  get layers(): number {
    return this.#demand?.layers ?? 0;
  }

  get isLeaving(): boolean {
    return this.#demand?.isLeaving ?? false;
  }

  get isOver(): boolean {
    return this.#isOver;
  }

  onDemand(demand: RelayDemand): void {
    clearTimeout(this.#deadline);
    const before = this.layers;
    this.#demand = demand;
    if (demand.layers !== before) {
      this.link.engine.controlRelay(this.nativeId, demand.layers);
      this.#source.onDemandMoved(before - 1, demand.layers - 1);
    }
    this.#onChange();
  }

  tell(state: RelayState): void {
    // The child's stream was made for a number of encodings, so it must ask again.
    if (this.#source.encodings !== this.#encodings) this.end();
    else if (this.#demand) this.#courier.send(state);
  }

  end(): void {
    if (this.#isOver) return;
    this.link.sayFarewell('end', this.ssrc);
    this.drop();
  }

  /** For a child that knows already. */
  drop(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    clearTimeout(this.#deadline);
    this.#courier.stop();
    this.link.outgoing.delete(this.ssrc);
    this.link.review();
    this.link.engine.removeStream(this.nativeId);
    this.#source.onDemandMoved(this.layers - 1, -1);
    this.#onChange();
  }
}
