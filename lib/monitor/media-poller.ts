import type { AgentStatus } from '../protocol/agent.js';
import type { MediaUsage } from '../protocol/monitor.js';
import type { RelayReport } from '../protocol/relay.js';
import type { MediaPlane } from '../rpc/media-plane.js';
import { ifInTime } from './patience.js';

/** What one ErizoJS has done since its last answer. */
export interface Growth {
  counters: Record<string, number>;
  cpuSeconds: number;
  connectSeconds: number[];
  /** Only their `packets` are increments. */
  relays: RelayReport[];
}

export interface MediaReading {
  status: AgentStatus;
  /** By erizoId. A process that did not answer in time is missing. */
  usages: Map<string, MediaUsage>;
}

interface Followed {
  last?: MediaUsage;
  request?: Promise<MediaUsage>;
}

/** Reports each process's totals as increments, so that sums outlive the processes. */
export class MediaPoller {
  readonly #media: MediaPlane;
  readonly #onGrowth: (growth: Growth) => void;
  readonly #followed = new Map<string, Followed>();

  constructor(media: MediaPlane, onGrowth: (growth: Growth) => void) {
    this.#media = media;
    this.#onGrowth = onGrowth;
  }

  async poll(): Promise<MediaReading> {
    const status = await this.#media.agent.request('status', {});
    const running = new Set(status.erizos.map(({ erizoId }) => erizoId));
    for (const erizoId of this.#followed.keys()) {
      if (!running.has(erizoId)) this.#followed.delete(erizoId);
    }
    const usages = new Map<string, MediaUsage>();
    const readings = [...running].map(async (erizoId) => {
      const usage = await ifInTime(() => this.#ask(erizoId));
      if (usage) usages.set(erizoId, usage);
    });
    await Promise.all(readings);
    return { status, usages };
  }

  /** One request at a time: answers stay in order, and a process that hangs gathers no queue. */
  #ask(erizoId: string): Promise<MediaUsage> {
    const followed = this.#followed.get(erizoId) ?? {};
    this.#followed.set(erizoId, followed);
    return (followed.request ??= this.#media
      .erizo(erizoId)
      .request('usage', {})
      .then((usage) => {
        this.#onGrowth(growthOf(followed.last, usage));
        return (followed.last = usage);
      })
      .finally(() => (followed.request = undefined)));
  }
}

function growthOf(before: MediaUsage | undefined, now: MediaUsage): Growth {
  const counters = Object.entries(now.counters).map(
    ([name, total]) => [name, total - (before?.counters[name] ?? 0)] as const,
  );
  return {
    counters: Object.fromEntries(counters),
    cpuSeconds: now.process.cpuSeconds - (before?.process.cpuSeconds ?? 0),
    connectSeconds: now.connectSeconds,
    relays: growthOfRelays(before?.relays ?? [], now.relays ?? []),
  };
}

function growthOfRelays(before: RelayReport[], now: RelayReport[]): RelayReport[] {
  const keyOf = ({ streamId, peerId, direction }: RelayReport) =>
    [streamId, peerId, direction].join(' ');
  const earlier = new Map(before.map((relay) => [keyOf(relay), relay.packets]));
  return now.map((relay) => {
    const growth = relay.packets - (earlier.get(keyOf(relay)) ?? 0);
    // A relay that was set up again counts from 0.
    return growth < 0 ? relay : { ...relay, packets: growth };
  });
}
