import type { Logger } from '../../logging/logger.js';
import { ErizoError } from '../../protocol/errors.js';
import {
  peerApi,
  type PeerApi,
  type PeerMessage,
  type RelayReport,
  type RelaySettings,
} from '../../protocol/relay.js';
import { check } from '../../protocol/schema.js';
import type { Handlers } from '../../rpc/api.js';
import type { Engine, EngineEvent, StreamStats } from '../engine.js';
import type { IcePlan } from '../network.js';
import type { Source } from '../source.js';
import type { Sources } from '../sources.js';
import { Links } from './links.js';
import { Peers, type AskPeer } from './peers.js';
import { reportOn } from './report.js';
import { TreeNode } from './tree-node.js';

const MAX_STREAMS = 16_384;

type Streams = Map<number, StreamStats>;

export interface RelayOptions extends RelaySettings {
  askPeer: AskPeer;
}

interface RelaysOptions extends RelayOptions {
  erizoId: string;
  engine: Engine;
  sources: Sources;
  icePlan: () => IcePlan;
  log: Logger;
}

/** The streams that one ErizoJS of a cluster gets from others, and gives to them. */
export class Relays {
  readonly #options: RelaysOptions;
  readonly #peers: Peers;
  readonly #links: Links;
  readonly #handlers: Handlers<PeerApi>;
  /** By stream id. A source has one from the first time that it concerns another ErizoJS. */
  readonly #nodes = new Map<number, TreeNode>();
  #isDraining = false;

  constructor(options: RelaysOptions) {
    const { erizoId, askPeer, engine, sources, log } = options;
    const address = () => options.address ?? options.icePlan().advertised[0];
    this.#options = options;
    this.#peers = new Peers(erizoId, askPeer);
    const links = (this.#links = new Links({ engine, peers: this.#peers, address, log }));
    this.#handlers = {
      ...links.handlers,
      attach: (request) => {
        const source = sources.find(request.streamId);
        return source ? this.#nodeOf(source).attach(request) : { answer: 'no-stream' };
      },
      demand: (request) => {
        const relay = links.named(request)?.outgoing.get(request.ssrc);
        relay?.onDemand(request.demand);
        return { isKnown: relay !== undefined };
      },
      detach: (request) => {
        links.named(request)?.outgoing.get(request.ssrc)?.drop();
        return {};
      },
      update: (request) => {
        const relay = links.named(request)?.incoming.get(request.ssrc);
        relay?.update(request.state);
        return { isKnown: relay !== undefined };
      },
      end: (request) => {
        links.named(request)?.incoming.get(request.ssrc)?.lose();
        return {};
      },
    };
  }

  serve({ method, params }: PeerMessage): unknown {
    if (!Object.hasOwn(peerApi, method)) {
      throw new ErizoError('bad-request', `Unknown method ${JSON.stringify(method)}`);
    }
    const name = method as keyof PeerApi;
    const handler = this.#handlers[name] as (params: unknown) => unknown;
    return handler(check(peerApi[name].params, params, `Invalid ${name}`));
  }

  /** Calls `subscribe` once the stream is here, which it may be already. */
  fetch<Value>(
    { clientId, streamId }: { clientId: string; streamId: number },
    origin: string,
    subscribe: () => Value,
  ): Value | Promise<Value> {
    const { sources } = this.#options;
    const old = this.#nodes.get(streamId);
    if (old?.isLeftOver(origin)) sources.end(old.source);
    const known = sources.find(streamId);
    // The controller's news may be stale, so it never turns a root into a follower.
    if (known?.isInput || (known?.isPublishedHere && !this.follows(known))) return subscribe();
    if (!known) this.#requireRoom();
    const node = this.#nodeOf(known ?? sources.create(streamId));
    node.follow(origin);
    return node.source.isReady ? subscribe() : node.wait(clientId, subscribe);
  }

  moveOrigin(streamId: number, origin: string): void {
    const source = this.#options.sources.find(streamId);
    if (source && !source.isInput) this.#nodeOf(source).follow(origin);
  }

  follows(source: Source): boolean {
    return this.#nodes.get(source.streamId)?.isFollowing ?? false;
  }

  /** Ends a client's wait for one stream, or for all. */
  cancel(clientId: string, streamId?: number): void {
    if (streamId !== undefined) this.#nodes.get(streamId)?.cancel(clientId);
    else for (const node of this.#nodes.values()) node.cancel(clientId);
  }

  /** Returns how many relays it still sends. */
  drain(): number {
    this.#isDraining = true;
    for (const node of this.#nodes.values()) node.review();
    return this.#links.all.reduce((sum, { outgoing }) => sum + outgoing.size, 0);
  }

  /** Statistics cover the whole engine, so they are not taken for nothing. */
  async report(streams: () => Streams | Promise<Streams>): Promise<RelayReport[]> {
    const links = this.#links.all;
    return links.length > 0 ? reportOn(links, await streams()) : [];
  }

  onPeerExited(erizoId: string): void {
    this.#links.to(erizoId)?.close();
  }

  onSourceEnded({ streamId }: Source): void {
    this.#nodes.get(streamId)?.close();
    this.#nodes.delete(streamId);
  }

  onEngineEvent(event: EngineEvent): void {
    this.#links.onEngineEvent(event);
  }

  close(): void {
    for (const { source } of this.#nodes.values()) this.#options.sources.end(source);
    this.#links.close();
  }

  #requireRoom(): void {
    if (this.#nodes.size < MAX_STREAMS) return;
    const message = `A media process can relay at most ${String(MAX_STREAMS)} streams`;
    throw new ErizoError('limit', message);
  }

  #nodeOf(source: Source): TreeNode {
    const known = this.#nodes.get(source.streamId);
    if (known) return known;
    const { sources, fanOut, log } = this.#options;
    const node = new TreeNode({
      ...{ source, fanOut, log, peers: this.#peers, links: this.#links },
      isDraining: () => this.#isDraining,
      onUnused: () => {
        sources.end(source);
      },
    });
    this.#nodes.set(source.streamId, node);
    return node;
  }
}
