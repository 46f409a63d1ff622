import type { PeerApi, RelayState } from '../../protocol/relay.js';
import type { Params, Result } from '../../rpc/api.js';
import type { Source } from '../source.js';
import { Downstream } from './downstream.js';
import type { Links } from './links.js';

export type AttachRequest = Params<PeerApi, 'attach'>;
export type AttachAnswer = Result<PeerApi, 'attach'>;

interface ChildrenOptions {
  source: Source;
  links: Links;
  fanOut: number;
  onChange: () => void;
}

/** Those that get one stream from this ErizoJS. */
export class Children {
  readonly #options: ChildrenOptions;
  /** By the child's id. */
  readonly #relays = new Map<string, Downstream>();
  #redirects = 0;

  constructor(options: ChildrenOptions) {
    this.#options = options;
  }

  get size(): number {
    return this.#relays.size;
  }

  admit(request: AttachRequest, state: RelayState): AttachAnswer {
    const { source, links } = this.#options;
    const refusal = this.#relays.has(request.from) ? undefined : this.#refusalIfFull();
    if (refusal) return refusal;
    const link = links.named(request);
    if (!link) return { answer: links.isOpening(request.from) ? 'busy' : 'no-link' };

    let relay = this.#relays.get(request.from);
    if (!relay || relay.ssrc !== request.ssrc) {
      relay?.drop();
      relay = new Downstream(link, source, state, () => {
        if (this.#relays.get(request.from)?.isOver) this.#relays.delete(request.from);
        this.#options.onChange();
      });
      this.#relays.set(request.from, relay);
    }
    const { tracks, capabilities } = source.feed;
    return { answer: 'accepted', ssrc: relay.ssrc, tracks, capabilities, state };
  }

  tell(state: RelayState): void {
    for (const relay of this.#relays.values()) relay.tell(state);
  }

  dismiss(): void {
    for (const relay of this.#relays.values()) relay.end();
  }

  /** A child that is leaving gives up its place early, because its own children need one. */
  #refusalIfFull(): AttachAnswer | undefined {
    const { fanOut } = this.#options;
    const staying = [...this.#relays.values()].filter((relay) => !relay.isLeaving);
    if (staying.length < fanOut && this.size < 2 * fanOut) return undefined;
    // Taking turns keeps the tree shallow, and an asker that one child fails gets another.
    const next = staying[this.#redirects++ % staying.length];
    return next ? { answer: 'redirect', erizoId: next.link.peerId } : { answer: 'busy' };
  }
}
