import { processUsage } from '../logging/process-usage.js';
import {
  MAX_CONNECTIONS_SHOWN,
  type ClientMedia,
  type ConnectionView,
  type MediaMonitorApi,
  type MediaUsage,
  type StreamView,
} from '../protocol/monitor.js';
import type { Handlers } from '../rpc/api.js';
import type { Connection } from './connection.js';
import type { Media } from './media.js';
import { Publication } from './publication.js';
import { sumOf, type Snapshot } from './stream-stats.js';

const MAX_CONNECT_TIMES = 10_000;
const MAX_STREAMS_SHOWN = 32;

export interface Observed {
  /** One set per Worker. */
  counters: () => Promise<Record<string, number>[]>;
  snapshot: () => Promise<Snapshot>;
  connectionsOf: (clientId: string) => Connection[];
  connectionCount: () => number;
  relays: () => Promise<MediaUsage['relays']>;
}

/** Answers the monitor's questions about one ErizoJS. */
export class Observer {
  readonly #observed: Observed;
  readonly #openedAt = new WeakMap<Connection, number>();
  readonly #connectSeconds: number[] = [];

  readonly handlers: Handlers<MediaMonitorApi> = {
    usage: () => this.#usage(),
    inspect: async ({ clientIds }) => {
      const snapshot = await this.#observed.snapshot();
      return { clients: clientIds.map((clientId) => this.#mediaOf(clientId, snapshot)) };
    },
  };

  constructor(observed: Observed) {
    this.#observed = observed;
  }

  onOpened(connection: Connection): void {
    this.#openedAt.set(connection, performance.now());
  }

  /** Only a connection's first time counts. */
  onConnected(connection: Connection): void {
    const openedAt = this.#openedAt.get(connection);
    this.#openedAt.delete(connection);
    if (openedAt === undefined || this.#connectSeconds.length >= MAX_CONNECT_TIMES) return;
    this.#connectSeconds.push((performance.now() - openedAt) / 1000);
  }

  async #usage(): Promise<MediaUsage> {
    const counters: MediaUsage['counters'] = {};
    for (const worker of await this.#observed.counters()) {
      for (const [name, value] of Object.entries(worker)) {
        counters[name] = (counters[name] ?? 0) + value;
      }
    }
    // A busy engine may give no statistics, and the counters are wanted most of all then.
    const relays = await this.#observed.relays().catch(() => undefined);
    return {
      ...(relays && { relays }),
      counters,
      connections: this.#observed.connectionCount(),
      process: processUsage(),
      connectSeconds: this.#connectSeconds.splice(0),
    };
  }

  #mediaOf(clientId: string, snapshot: Snapshot): ClientMedia {
    const all = this.#observed.connectionsOf(clientId);
    const connections = all.slice(0, MAX_CONNECTIONS_SHOWN).map((it) => viewOf(it, snapshot));
    return { clientId, connectionCount: all.length, connections };
  }
}

function viewOf(connection: Connection, snapshot: Snapshot): ConnectionView {
  const stats = connection.isOpen ? snapshot.connections.get(connection.nativeId) : undefined;
  const streams = [...connection.media.values()].map((media) => streamViewOf(media, snapshot));
  const published = streams.filter(({ direction }) => direction === 'published');
  const subscribed = streams.filter(({ direction }) => direction === 'subscribed');
  return {
    id: connection.id,
    state: stats?.state ?? 'new',
    path: stats?.remoteAddress ? `${stats.protocol} ${stats.remoteAddress}` : undefined,
    roundTripMs: stats?.roundTripMs ?? 0,
    estimate: stats?.estimate ?? 0,
    uplinkBitrate: sumOf(published, 'bitrate'),
    downlinkBitrate: sumOf(subscribed, 'bitrate'),
    uplinkLoss: stats?.uplinkLoss ?? 0,
    downlinkLoss: stats?.downlinkLoss ?? 0,
    streamCount: streams.length,
    streams: [...published, ...subscribed].slice(0, MAX_STREAMS_SHOWN),
  };
}

function streamViewOf(media: Media, { streams }: Snapshot): StreamView {
  const tracks = (media.isNegotiated ? streams.get(media.nativeId)?.tracks : undefined) ?? [];
  return {
    streamId: media.streamId,
    direction: media instanceof Publication ? 'published' : 'subscribed',
    kinds: media.capabilities.map(({ kind }) => kind),
    bitrate: sumOf(tracks, 'bitrate'),
    packetsLost: sumOf(tracks, 'packetsLost'),
  };
}
