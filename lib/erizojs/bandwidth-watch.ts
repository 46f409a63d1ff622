import type { StreamStats } from './engine.js';
import { SAMPLE_INTERVAL_MS } from './shortage.js';
import type { Snapshot } from './stream-stats.js';

/** What a connection has for one of its videos, in bit/s. */
export interface Share {
  bandwidth: number;
  /** The estimate at which `bandwidth` would be this much. */
  estimateFor(bandwidth: number): number;
}

export interface Watched {
  readonly nativeId: number;
  /** Undefined while its connection is down. */
  onShare(share: Share | undefined): void;
}

/** What a connection sends. */
interface Load {
  audio: number;
  video: number;
  runningVideos: number;
}

/** Samples the bandwidth of the subscriptions that ask for it. With none, it does nothing. */
export class BandwidthWatch {
  readonly #snapshot: () => Promise<Snapshot>;
  readonly #watched = new Set<Watched>();
  #timer: NodeJS.Timeout | undefined;
  #isSampling = false;

  constructor(snapshot: () => Promise<Snapshot>) {
    this.#snapshot = snapshot;
  }

  add(subscription: Watched): void {
    this.#watched.add(subscription);
    this.#timer ??= setInterval(() => void this.#sample(), SAMPLE_INTERVAL_MS);
  }

  delete(subscription: Watched): void {
    this.#watched.delete(subscription);
    if (this.#watched.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  async #sample(): Promise<void> {
    if (this.#isSampling) return;
    this.#isSampling = true;
    // A busy engine may give no statistics, and then the next sample will do.
    const snapshot = await this.#snapshot().catch(() => undefined);
    this.#isSampling = false;
    if (!snapshot) return;
    const loads = loadsOf(snapshot);
    for (const subscription of this.#watched) {
      subscription.onShare(shareOf(subscription.nativeId, snapshot, loads));
    }
  }
}

const bitrateOf = ({ tracks }: StreamStats, kind: string) =>
  tracks.find((track) => track.kind === kind)?.bitrate ?? 0;

/** By connection id. */
function loadsOf({ streams }: Snapshot): Map<number, Load> {
  const loads = new Map<number, Load>();
  for (const stream of streams.values()) {
    if (stream.direction !== 'subscribed') continue;
    const load = loads.get(stream.connectionId) ?? { audio: 0, video: 0, runningVideos: 0 };
    const video = bitrateOf(stream, 'video');
    load.audio += bitrateOf(stream, 'audio');
    load.video += video;
    if (video > 0) load.runningVideos++;
    loads.set(stream.connectionId, load);
  }
  return loads;
}

/** What the other videos leave, but at least an equal part: they grow into a stopped one's. */
function shareOf(id: number, snapshot: Snapshot, loads: Map<number, Load>): Share | undefined {
  const stream = snapshot.streams.get(id);
  const load = stream && loads.get(stream.connectionId);
  const connection = stream && snapshot.connections.get(stream.connectionId);
  if (!stream || !load || connection?.state !== 'connected') return undefined;
  const own = bitrateOf(stream, 'video');
  const others = load.video - own;
  const parts = load.runningVideos + (own > 0 ? 0 : 1);
  const forVideo = Math.max(0, connection.estimate - load.audio);
  return {
    bandwidth: Math.round(Math.max(forVideo - others, forVideo / parts)),
    estimateFor: (bandwidth) => load.audio + Math.min(bandwidth + others, bandwidth * parts),
  };
}
