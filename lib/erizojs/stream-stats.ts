import { ErizoError, messageOf } from '../protocol/errors.js';
import type { LegReport, StreamStatsReport } from '../protocol/stats.js';
import type { ConnectionStats, Engine, StreamStats } from './engine.js';
import type { Source } from './source.js';
import type { Subscription } from './subscription.js';

/** A snapshot covers the whole engine, so all requests share one for this long. */
const SNAPSHOT_LIFE_MS = 1000;
const MAX_SUBSCRIBERS_REPORTED = 50;

/** By native id. */
export interface Snapshot {
  streams: Map<number, StreamStats>;
  connections: Map<number, ConnectionStats>;
}

export class StreamStatsReporter {
  readonly #engine: Engine;
  #snapshot: Promise<Snapshot> | undefined;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  snapshot(): Promise<Snapshot> {
    return (this.#snapshot ??= this.#takeSnapshot());
  }

  async report(source: Source, askerId: string): Promise<StreamStatsReport> {
    const snapshot = await this.snapshot();
    const subscribers: StreamStatsReport['subscribers'] = {};
    for (const subscription of sampleOf(source, askerId)) {
      const leg = subscription.isNegotiated && legOf(subscription.nativeId, snapshot);
      const { connection, state } = subscription;
      if (leg) subscribers[connection.clientId] = { ...leg, layer: state.layer };
    }
    const subscriberCount = source.subscriptions.size;
    const publisher = source.isReady ? legOf(source.nativeId, snapshot) : undefined;
    return { publisher, subscribers, subscriberCount };
  }

  async #takeSnapshot(): Promise<Snapshot> {
    try {
      const { streams, connections } = await this.#engine.stats();
      return { streams: byId(streams), connections: byId(connections) };
    } catch (cause) {
      throw new ErizoError('unavailable', `No statistics just now: ${messageOf(cause)}`, { cause });
    } finally {
      setTimeout(() => (this.#snapshot = undefined), SNAPSHOT_LIFE_MS).unref();
    }
  }
}

export function byId<Item extends { id: number }>(items: Item[]): Map<number, Item> {
  return new Map(items.map((item) => [item.id, item]));
}

function sampleOf({ subscriptions }: Source, askerId: string): Set<Subscription> {
  const own = subscriptions.get(askerId);
  const sample = new Set(own ? [own] : []);
  for (const subscription of subscriptions.values()) {
    if (sample.size >= MAX_SUBSCRIBERS_REPORTED) break;
    sample.add(subscription);
  }
  return sample;
}

export function sumOf<Field extends string>(items: Record<Field, number>[], field: Field): number {
  return items.reduce((sum, item) => sum + item[field], 0);
}

/** Names each field of the connection, so that no client learns another's address. */
function legOf(nativeId: number, { streams, connections }: Snapshot): LegReport | undefined {
  const stream = streams.get(nativeId);
  const connection = stream && connections.get(stream.connectionId);
  if (!connection) return undefined;
  const { estimate, downlinkLoss, uplinkLoss, roundTripMs, pacerDelayMs } = connection;
  return {
    tracks: stream.tracks,
    total: { bitrate: stream.tracks.reduce((sum, { bitrate }) => sum + bitrate, 0) },
    connection: { estimate, downlinkLoss, uplinkLoss, roundTripMs, pacerDelayMs },
  };
}
