import { randomUUID } from 'node:crypto';
import type { Logger } from '../../logging/logger.js';
import { ErizoError } from '../../protocol/errors.js';
import type { PeerApi } from '../../protocol/relay.js';
import type { Handlers } from '../../rpc/api.js';
import type { Engine, EngineEvent } from '../engine.js';
import { Link } from './link.js';
import type { Peers } from './peers.js';

const MAX_LINKS = 1024;

interface LinksOptions {
  engine: Engine;
  peers: Peers;
  /** Where others can reach this engine. */
  address: () => string | undefined;
  log: Logger;
}

/** One link for each peer. Only the end with the lower id makes one, so two never cross. */
export class Links {
  readonly #options: LinksOptions;
  /** Both by the peer's id. */
  readonly #links = new Map<string, Link>();
  readonly #opening = new Map<string, Promise<void>>();
  readonly #byNativeId = new Map<number, Link>();
  #isClosed = false;

  readonly handlers = {
    'open-link': ({ from, linkId, fingerprint }) => {
      const { engine } = this.#options;
      const address = this.#options.address();
      if (!address) {
        throw new ErizoError(
          'unavailable',
          'A node has no address for relays: set cluster.relayIP',
        );
      }
      this.#makeRoom(from);
      const { id, ufrag, pwd } = engine.createLink({ remoteFingerprints: [fingerprint] });
      this.#add(from, linkId, id);
      return { fingerprint: engine.fingerprint, dial: { address, port: engine.port, ufrag, pwd } };
    },
    'need-link': async ({ from }) => {
      this.#links.get(from)?.close();
      await this.open(from);
      return {};
    },
    'close-link': (request) => {
      this.named(request)?.close();
      return {};
    },
  } satisfies Partial<Handlers<PeerApi>>;

  constructor(options: LinksOptions) {
    this.#options = options;
  }

  get all(): Link[] {
    return [...this.#links.values()];
  }

  to(peerId: string): Link | undefined {
    return this.#links.get(peerId);
  }

  /** Undefined unless both ends mean the same link. */
  named({ from, linkId }: { from: string; linkId?: string }): Link | undefined {
    const link = this.#links.get(from);
    return link?.id === linkId ? link : undefined;
  }

  isOpening(peerId: string): boolean {
    return this.#opening.has(peerId);
  }

  /** Resolves once both ends have the link, which may be before it has connected. */
  async open(peerId: string): Promise<void> {
    let opening = this.#opening.get(peerId);
    if (!opening && !this.#links.has(peerId)) {
      this.#makeRoom(peerId);
      opening = this.#negotiate(peerId).finally(() => this.#opening.delete(peerId));
      this.#opening.set(peerId, opening);
    }
    await opening;
  }

  onEngineEvent(event: EngineEvent): void {
    if (event.type !== 'connection-state') return;
    const { connectionId, state, cause, detail } = event;
    const link = this.#byNativeId.get(connectionId);
    if (!link) return;
    const level = state === 'failed' ? 'warn' : 'debug';
    this.#options.log[level]({ peerId: link.peerId, cause, detail }, `Link ${state}`);
    if (state === 'connected') link.onConnected();
    if (state === 'failed' || state === 'closed') link.close();
    if (state !== 'failed') return;
    // Sent once: if it is lost, the other end's own timeout tells it.
    this.#options.peers.ask(link.peerId, 'close-link', { linkId: link.id }).catch(() => undefined);
  }

  close(): void {
    this.#isClosed = true;
    for (const link of this.all) link.close();
  }

  async #negotiate(peerId: string): Promise<void> {
    const { engine, peers } = this.#options;
    if (peerId < peers.ownId) {
      await peers.ask(peerId, 'need-link', {});
      return;
    }
    const linkId = randomUUID();
    const offer = { linkId, fingerprint: engine.fingerprint };
    const { fingerprint, dial } = await peers.ask(peerId, 'open-link', offer);
    if (this.#isClosed) return;
    this.#add(peerId, linkId, engine.createLink({ remoteFingerprints: [fingerprint], dial }).id);
  }

  #makeRoom(peerId: string): void {
    this.#links.get(peerId)?.close();
    if (this.#links.size + this.#opening.size >= MAX_LINKS) {
      const message = `A media process can have links to at most ${String(MAX_LINKS)} others`;
      throw new ErizoError('limit', message);
    }
  }

  #add(peerId: string, id: string, nativeId: number): void {
    const { engine, peers } = this.#options;
    const onClosed = () => {
      this.#links.delete(peerId);
      this.#byNativeId.delete(nativeId);
    };
    const link = new Link({ id, peerId, nativeId, engine, peers, onClosed });
    this.#links.set(peerId, link);
    this.#byNativeId.set(nativeId, link);
  }
}
