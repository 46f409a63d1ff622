import type { Logger } from '../../logging/logger.js';
import { ErizoError, messageOf } from '../../protocol/errors.js';
import type { RelayOffer, RelayState } from '../../protocol/relay.js';
import type { Source } from '../source.js';
import type { Link } from './link.js';
import type { Links } from './links.js';
import type { Peers } from './peers.js';
import { findParent } from './search.js';
import { Upstream } from './upstream.js';

const FIRST_RETRY_MS = 50;
const LAST_RETRY_MS = 2000;

export interface FollowerOptions {
  source: Source;
  peers: Peers;
  links: Links;
  log: Logger;
  isDraining: () => boolean;
  onChange: () => void;
  /** The origin does not have the stream. */
  onMissing: (error: ErizoError) => void;
}

/**
 * Keeps a source fed from a stream that is published elsewhere. It finds a parent, and another
 * whenever that one will no longer do; the old relay runs until the new one flows.
 */
export class Follower {
  /** Why it has no parent yet. */
  obstacle = '';
  readonly #options: FollowerOptions;
  #origin: string;
  #current: Upstream | undefined;
  /** The relay that will replace the current one. */
  #next: Upstream | undefined;
  /** Exists from the start of a search until its relay flows or the pause after it ends. */
  #attempt: AbortController | undefined;
  #pause: NodeJS.Timeout | undefined;
  #failures = 0;

  constructor(origin: string, options: FollowerOptions) {
    this.#origin = origin;
    this.#options = options;
  }

  get origin(): string {
    return this.#origin;
  }

  /** From the publisher's ErizoJS to the parent, as last heard. */
  get path(): string[] {
    return this.#current?.state.path ?? [];
  }

  /** It has a parent that is staying, in the origin's tree. */
  get isSettled(): boolean {
    const parent = this.#flowing?.state;
    return parent?.path[0] === this.#origin && !parent.isLeaving;
  }

  /** For news of the origin, which is worth a search at once. Call `review` afterwards. */
  aimAt(origin: string): void {
    if (origin !== this.#origin || this.#pause) this.#endAttempt();
    if (origin !== this.#origin) this.#failures = 0;
    this.#origin = origin;
  }

  review(hasAudience: boolean): void {
    if (this.isSettled || !hasAudience) this.#endAttempt();
    else if (!this.#attempt) void this.#search();
    const { source, isDraining } = this.#options;
    const demand = { layers: source.wantedLayers, isLeaving: isDraining() };
    this.#current?.ask(demand);
    this.#next?.ask(demand);
  }

  /** The relay that feeds the source is left for the source to release. */
  stop(): void {
    this.#endAttempt();
  }

  get #flowing(): Upstream | undefined {
    return this.#current?.isFlowing ? this.#current : undefined;
  }

  async #search(): Promise<void> {
    const { source, peers, links, onChange } = this.#options;
    const { signal } = (this.#attempt = new AbortController());
    const { streamId } = source;
    const current = () => this.#flowing;
    if (this.#failures === 0) this.obstacle = 'Its node has not answered';
    try {
      const found = await findParent(peers, links, {
        streamId,
        origin: this.#origin,
        current,
        signal,
      });
      if ('link' in found) this.#onOffer(found.link, found.offer, signal);
      else if (!signal.aborted) this.#onMoved(found.movedTo);
    } catch (error) {
      if (!signal.aborted) this.#onFailure(error);
    }
    onChange();
  }

  #onOffer(link: Link, offer: RelayOffer, signal: AbortSignal): void {
    const held = link.incoming.get(offer.ssrc);
    if (signal.aborted) {
      if (!held) link.sayFarewell('detach', offer.ssrc);
    } else if (held) {
      this.#endAttempt();
      held.update(offer.state);
    } else {
      this.obstacle = 'No UDP has passed between the nodes; check cluster.relayIP and the firewall';
      this.#next = this.#receive(link, offer);
    }
  }

  #receive(link: Link, offer: RelayOffer): Upstream {
    const { source, onChange } = this.#options;
    const upstream: Upstream = new Upstream(link, source.streamId, offer, {
      onFlowing: () => {
        this.#switchTo(upstream);
      },
      onUpdate: (before) => {
        this.#obey(upstream, before);
      },
      onLost: () => {
        if (upstream === this.#next) this.#onFailure(new Error('The link to its node was lost'));
        onChange();
      },
    });
    return upstream;
  }

  #switchTo(upstream: Upstream): void {
    const { source, onChange } = this.#options;
    const { nativeId, offer } = upstream;
    this.#current = upstream;
    this.#next = undefined;
    this.#failures = 0;
    this.#endAttempt();
    source.start({
      nativeId,
      tracks: offer.tracks,
      capabilities: offer.capabilities,
      isRelayed: true,
      onLayersWanted: onChange,
      release: () => {
        upstream.close();
      },
    });
    this.#obey(upstream, offer.state);
  }

  #obey(upstream: Upstream, before: RelayState): void {
    const { source, peers, onChange } = this.#options;
    const { origin, path, settings } = upstream.state;
    // What this one has heard of the origin by itself may be newer than its parent's news.
    if (before.origin === this.#origin && origin !== peers.ownId) this.aimAt(origin);
    // Searches that cross can close a ring, which the path shows once it has gone round.
    if (path.includes(peers.ownId)) upstream.detach();
    else source.replaceSettings(settings);
    onChange();
  }

  /** It is followed after a pause, because for a moment two may each name the other. */
  #onMoved(origin: string): void {
    if (origin !== this.#options.peers.ownId) this.#origin = origin;
    this.#onFailure(new Error('It is moving to another node'));
  }

  #onFailure(error: unknown): void {
    const { source, log, onChange, onMissing } = this.#options;
    this.#endAttempt();
    this.obstacle = messageOf(error);
    log.debug({ streamId: source.streamId, reason: this.obstacle }, 'Found no relay');
    const retry = () => {
      this.#endAttempt();
      onChange();
    };
    this.#attempt = new AbortController();
    this.#pause = setTimeout(retry, Math.min(FIRST_RETRY_MS * 2 ** this.#failures, LAST_RETRY_MS));
    this.#failures += 1;
    if (!(error instanceof ErizoError && error.code === 'not-found')) return;
    // The news of that origin was stale, if a relay still brings the stream.
    const believed = this.#flowing?.state.origin;
    if (believed && believed !== this.#options.peers.ownId) this.#origin = believed;
    onMissing(error);
  }

  #endAttempt(): void {
    clearTimeout(this.#pause);
    this.#attempt?.abort();
    this.#next?.close();
    this.#pause = this.#attempt = this.#next = undefined;
  }
}
